"""Connections, transactions and locks, alike on SQLite and PostgreSQL."""

import hashlib
import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from sqlalchemy import URL, Connection, Engine, create_engine, event, func, make_url, select
from sqlalchemy.exc import ArgumentError, DBAPIError, NoSuchModuleError, OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError
from sqlalchemy.orm import Session

from barstress.db.schema import is_current, upgrade
from barstress.models.errors import InputError

__all__ = ["BusyError", "Database", "DatabaseError", "Session"]

# A 10 GB file is one transaction, and SQLite has one writer at a time.
PATIENT_S = 6 * 3600.0


class DatabaseError(Exception):
    """The database failed or cannot be reached. The transaction changed nothing."""


class BusyError(DatabaseError):
    """Another process holds what was asked for."""


class Database:
    """A database whose schema is up to date."""

    def __init__(self, url: str) -> None:
        self.url = _parse(url)
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        if self.is_sqlite:
            self.path.parent.mkdir(parents=True, exist_ok=True)
        self.engine = _sqlite_engine(self.url) if self.is_sqlite else _postgres_engine(self.url)
        # Switching a new SQLite file to WAL does not wait for others, so that is locked too.
        with self._failures(), self.exclusive("schema"), self.engine.connect() as connection:
            if not is_current(connection):
                connection.rollback()
                with connection.execution_options(writing=True).begin():
                    upgrade(connection)

    @property
    def path(self) -> Path:
        """The SQLite file."""
        return Path(self.url.database or "")

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def reading(self) -> Iterator[Session]:
        """One consistent view, which never waits for a writer."""
        snapshot = {} if self.is_sqlite else {"isolation_level": "REPEATABLE READ"}
        engine = self.engine.execution_options(**snapshot)
        with self._failures(), Session(engine, autoflush=False) as session:
            yield session

    @contextmanager
    def writing(self, *subject: str, wait_s: float = PATIENT_S) -> Iterator[Session]:
        """A transaction that has `subject` to itself, and commits wholly or not at all."""
        engine = self.engine.execution_options(writing=True, wait_s=wait_s)
        with self._failures(), Session(engine, expire_on_commit=False) as session, session.begin():
            if self.is_sqlite:
                session.connection()
            else:
                wait_ms = str(max(1, int(wait_s * 1000)))
                session.execute(select(func.set_config("lock_timeout", wait_ms, True)))
                session.execute(select(func.pg_advisory_xact_lock(_lock_key("write", *subject))))
            yield session

    @contextmanager
    def exclusive(self, *subject: str, wait_s: float = PATIENT_S) -> Iterator[None]:
        """A lock across transactions and processes. It is free at once if its holder dies."""
        key = _lock_key("exclusive", *subject)
        if self.is_sqlite:
            folder = self.path.with_name(f"{self.path.name}-locks")
            folder.mkdir(exist_ok=True)
            lock = FileLock(folder / f"{key % 2**64:016x}")
            try:
                lock.acquire(wait_s)
            except Timeout:
                raise BusyError("Another run is at work. Try again when it has ended.") from None
            try:
                yield
            finally:
                lock.release()
            return
        engine = self.engine.execution_options(isolation_level="AUTOCOMMIT")
        with self._failures(), engine.connect() as connection:
            _wait(lambda: connection.scalar(select(func.pg_try_advisory_lock(key))), wait_s)
            try:
                yield
            finally:
                # Closing frees the lock, also where the connection has been cut.
                connection.invalidate()

    @contextmanager
    def _failures(self) -> Iterator[None]:
        try:
            yield
        except PoolTimeoutError:
            raise BusyError("Every database connection is in use. Try again shortly.") from None
        except DBAPIError as error:
            if _is_lock_timeout(error):
                raise BusyError("The database is busy with an ingest. Try again shortly.") from None
            where = self.url.set(query={}).render_as_string(hide_password=True)
            cause = " ".join(str(error.orig).split())[:300]
            raise DatabaseError(f"The database at {where} failed: {cause}") from error


def _parse(text: str) -> URL:
    fix = "Write it as postgresql://user:password@host/name, or leave it unset for SQLite."
    try:
        url = make_url(text.replace("postgres://", "postgresql://", 1))
    except (ArgumentError, ValueError):
        raise InputError(f"BARSTRESS_DATABASE_URL is not a database URL. {fix}") from None
    if url.drivername.startswith("postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if url.drivername != "sqlite" or url.database in (None, "", ":memory:"):
        raise InputError(f"BARSTRESS_DATABASE_URL names an unsupported database. {fix}")
    return url


def _postgres_engine(url: URL) -> Engine:
    defaults = {"connect_timeout": "10", "keepalives_idle": "60"}
    try:
        return create_engine(
            url.set(query={**defaults, **url.query}),
            pool_pre_ping=True,
            pool_size=10,
            max_overflow=20,
            hide_parameters=True,
        )
    except (ImportError, NoSuchModuleError):
        raise InputError('PostgreSQL needs its driver: pip install ".[postgres]".') from None


def _sqlite_engine(url: URL) -> Engine:
    engine = create_engine(url, pool_size=10, max_overflow=-1, hide_parameters=True)

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: Any) -> None:
        connection.isolation_level = None
        for pragma in (
            "page_size = 8192",
            "journal_mode = WAL",
            "journal_size_limit = 67108864",
            "synchronous = FULL",
            "foreign_keys = ON",
        ):
            connection.execute(f"PRAGMA {pragma}")

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        options = connection.get_execution_options()
        if not options.get("writing"):
            connection.exec_driver_sql("BEGIN")
            return
        driver = connection.connection.driver_connection
        assert isinstance(driver, sqlite3.Connection)
        # SQLite's own waiting cannot be interrupted, so it waits in short turns.
        driver.execute("PRAGMA busy_timeout = 200")
        try:
            _wait(lambda: _take_write_lock(connection), options.get("wait_s", PATIENT_S))
        finally:
            driver.execute("PRAGMA busy_timeout = 5000")

    return engine


def _take_write_lock(connection: Connection) -> bool:
    try:
        connection.exec_driver_sql("BEGIN IMMEDIATE")
    except OperationalError as error:
        if _is_lock_timeout(error):
            return False
        raise
    return True


def _wait(attempt: Callable[[], object], wait_s: float) -> None:
    deadline = time.monotonic() + wait_s
    while not attempt():
        if time.monotonic() >= deadline:
            raise BusyError("Another run is at work. Try again when it has ended.")
        time.sleep(0.05)


def _is_lock_timeout(error: DBAPIError) -> bool:
    sqlite_code = getattr(error.orig, "sqlite_errorcode", 0) & 0xFF
    return sqlite_code == sqlite3.SQLITE_BUSY or getattr(error.orig, "sqlstate", "") == "55P03"


def _lock_key(*subject: str) -> int:
    return int.from_bytes(hashlib.sha256(repr(subject).encode()).digest()[:8], signed=True)
