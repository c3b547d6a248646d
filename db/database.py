"""Connections, transactions and locks, alike on SQLite and PostgreSQL."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout
from sqlalchemy import func, select
from sqlalchemy.exc import DBAPIError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError
from sqlalchemy.orm import Session

from barstress.db import engines
from barstress.db.engines import PATIENT_S
from barstress.db.errors import BusyError, DamagedDataError, DatabaseError, NoDataError
from barstress.db.schema import revisions, stored_revision, upgrade
from barstress.db.tables import checksums

__all__ = ["PATIENT_S", "BusyError", "Database", "DatabaseError", "Session"]

# In `Session.info`: the structure that a session works on, to which any damage is reported.
STRUCTURE = "structure"


class Database:
    """A database whose schema is up to date."""

    def __init__(self, url: str, *, must_exist: bool = False) -> None:
        self.url = engines.parse_url(url)
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        # Called once a transaction has ended: with the names of the tables that it changed, or
        # with the structure and the message if it met damaged data.
        self.after_commit: Callable[[set[str]], None] = lambda tables: None
        self.after_damage: Callable[[str, str], None] = lambda structure_id, message: None
        if self.is_sqlite:
            # Connecting would create the file, and delete a write-ahead log that may be of use.
            if must_exist and not (self.path.exists() and self.path.stat().st_size):
                raise NoDataError(self.name)
            self.path.parent.mkdir(parents=True, exist_ok=True)
        self.engine = engines.engine_for(self.url)
        try:
            self._upgrade(must_exist)
        except BaseException:
            self.close()
            raise

    def _upgrade(self, must_exist: bool) -> None:
        # Switching a new SQLite file to WAL does not wait for others, so that is locked too.
        with self._failures(), self.exclusive("schema"), self.engine.connect() as connection:
            revision = stored_revision(connection)
            if revision is None and must_exist:
                raise NoDataError(self.name)
            if revision != revisions()[-1]:
                connection.rollback()
                with connection.execution_options(writing=True).begin():
                    upgrade(connection)
                    checksums.add_missing(connection)

    @property
    def path(self) -> Path:
        """The SQLite file."""
        return Path(self.url.database or "")

    @property
    def name(self) -> str:
        """For messages, without the password."""
        shown = self.url.set(query={}, drivername=self.url.get_backend_name())
        return str(self.path) if self.is_sqlite else shown.render_as_string(hide_password=True)

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def reading(self) -> Iterator[Session]:
        """One consistent view, which never waits for a writer."""
        snapshot = {} if self.is_sqlite else {"isolation_level": "REPEATABLE READ"}
        session = Session(self.engine.execution_options(**snapshot), autoflush=False)
        with self._reporting_damage(session), self._failures(), session:
            yield session

    @contextmanager
    def writing(self, *subject: str, wait_s: float = PATIENT_S) -> Iterator[Session]:
        """A transaction that has `subject` to itself, and commits wholly or not at all.

        A subject that belongs to a structure starts with its id.
        """
        changed: set[str] = set()
        engine = self.engine.execution_options(writing=True, wait_s=wait_s, changed=changed)
        session = Session(engine, expire_on_commit=False)
        if subject:
            session.info[STRUCTURE] = subject[0]
        with self._reporting_damage(session), self._failures(), session, session.begin():
            connection = session.connection()
            if not self.is_sqlite:
                wait_ms = str(max(1, int(wait_s * 1000)))
                engines.set_for_transaction(
                    connection, {"lock_timeout": wait_ms, **engines.DEAD_CLIENT}
                )
                connection.execute(select(func.pg_advisory_xact_lock(_lock_key("write", *subject))))
            yield session
            session.flush()
            checksums.add_missing(connection, changed)
        self.after_commit(changed)

    @contextmanager
    def exclusive(self, *subject: str, wait_s: float = PATIENT_S) -> Iterator[None]:
        """A lock across transactions and processes. It is free at once if its holder dies."""
        if self.is_sqlite:
            path = lock_file(self.path, *subject)
            path.parent.mkdir(exist_ok=True)
            lock = FileLock(path)
            try:
                lock.acquire(wait_s)
            except Timeout:
                raise BusyError("Another run is at work. Try again when it has ended.") from None
            try:
                yield
            finally:
                lock.release()
            return
        # A transaction holds the lock, since PgBouncer lends a session to others between two.
        engine = self.engine.execution_options(isolation_level="READ COMMITTED")
        with self._failures(), engine.connect() as connection:
            engines.wait(
                lambda: engines.take_advisory_lock(connection, _lock_key("exclusive", *subject)),
                wait_s,
            )
            try:
                yield
            finally:
                # If the connection has been cut, the lock is free already.
                with suppress(DBAPIError):
                    connection.rollback()

    @contextmanager
    def _reporting_damage(self, session: Session) -> Iterator[None]:
        try:
            yield
        except DamagedDataError as error:
            if STRUCTURE in session.info:
                self.after_damage(session.info[STRUCTURE], str(error))
            raise

    @contextmanager
    def _failures(self) -> Iterator[None]:
        try:
            yield
        except PoolTimeoutError:
            raise BusyError("Every database connection is in use. Try again shortly.") from None
        except DBAPIError as error:
            if engines.is_lock_timeout(error):
                raise BusyError("The database is busy with an ingest. Try again shortly.") from None
            cause = " ".join(str(error.orig).split())[:300]
            if engines.is_undecodable(error):
                raise DamagedDataError.of("a text cannot be read") from None
            if engines.is_corruption(error):
                cause += ". It is damaged. Keep a copy, and restore a backup into a new database."
            raise DatabaseError(f"The database at {self.name} failed: {cause}") from error


def lock_file(database: Path, *subject: str) -> Path:
    """The file behind `Database.exclusive` on SQLite."""
    folder = database.with_name(f"{database.name}-locks")
    return folder / f"{_lock_key('exclusive', *subject) % 2**64:016x}"


def _lock_key(*subject: str) -> int:
    return int.from_bytes(hashlib.sha256(repr(subject).encode()).digest()[:8], signed=True)
