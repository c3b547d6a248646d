"""What differs between SQLite and PostgreSQL: how they are set up, lock and fail."""

import json
import sqlite3
import time
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, func, make_url, select
from sqlalchemy.exc import ArgumentError, DBAPIError, NoSuchModuleError, OperationalError

from barstress.db.errors import BusyError, DamagedDataError
from barstress.db.tables import checksums
from barstress.models.errors import InputError

# A 10 GB file is one transaction, and SQLite has one writer at a time.
PATIENT_S = 6 * 3600.0
# The server ends the transaction of a client that has lost power after two minutes, and so frees
# its locks. By default it waits for over two hours.
DEAD_CLIENT = {
    "tcp_keepalives_idle": "60",
    "tcp_keepalives_interval": "10",
    "tcp_keepalives_count": "6",
    "tcp_user_timeout": "120000",
}


def parse_url(text: str) -> URL:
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


@lru_cache(maxsize=8)
def engine_for(url: URL) -> Engine:
    """Kept, with its compiled statements: compiling them again is a third of a small run."""
    engine = _sqlite_engine(url) if url.get_backend_name() == "sqlite" else _postgres_engine(url)
    checksums.note_changes(engine)
    return engine


def _postgres_engine(url: URL) -> Engine:
    defaults = {
        "connect_timeout": "10",
        "keepalives_idle": "60",
        "keepalives_interval": "10",
        "keepalives_count": "6",
    }
    try:
        return create_engine(
            url.set(query={**defaults, **url.query}),
            pool_pre_ping=True,
            pool_size=10,
            max_overflow=20,
            hide_parameters=True,
            # A prepared statement belongs to a session, which PgBouncer shares among clients.
            connect_args={"prepare_threshold": None},
        )
    except (ImportError, NoSuchModuleError):
        raise InputError('PostgreSQL needs its driver: pip install ".[postgres]".') from None


def _sqlite_engine(url: URL) -> Engine:
    engine = create_engine(
        url, pool_size=10, max_overflow=-1, hide_parameters=True, json_deserializer=_parse_json
    )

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
            try:
                connection.execute(f"PRAGMA {pragma}")
            except UnicodeDecodeError:
                # SQLite's own message quotes the damaged text.
                error = sqlite3.DatabaseError("malformed database schema")
                error.sqlite_errorcode = sqlite3.SQLITE_CORRUPT
                raise error from None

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
            wait(lambda: _take_write_lock(connection), options.get("wait_s", PATIENT_S))
        finally:
            # An interrupt closes the connection.
            if not connection.invalidated:
                driver.execute("PRAGMA busy_timeout = 5000")

    return engine


def _take_write_lock(connection: Connection) -> bool:
    try:
        connection.exec_driver_sql("BEGIN IMMEDIATE")
    except OperationalError as error:
        if is_lock_timeout(error):
            return False
        raise
    return True


def _parse_json(text: str) -> Any:
    try:
        return json.loads(text)
    except ValueError:
        raise DamagedDataError.of("a text cannot be read") from None


def take_advisory_lock(connection: Connection, key: int) -> bool:
    if not connection.scalar(select(func.pg_try_advisory_xact_lock(key))):
        connection.rollback()
        return False
    # The transaction is idle for as long as the run takes. It keeps no snapshot, so vacuum goes on.
    patience = {"idle_in_transaction_session_timeout": "0"}
    if (connection.dialect.server_version_info or ()) >= (17,):
        patience["transaction_timeout"] = "0"
    set_for_transaction(connection, patience | DEAD_CLIENT)
    return True


def set_for_transaction(connection: Connection, settings: dict[str, str]) -> None:
    connection.exec_driver_sql("; ".join(f"SET LOCAL {k} = {v}" for k, v in settings.items()))


def wait(attempt: Callable[[], object], wait_s: float) -> None:
    deadline = time.monotonic() + wait_s
    while not attempt():
        if time.monotonic() >= deadline:
            raise BusyError("Another run is at work. Try again when it has ended.")
        time.sleep(0.05)


def is_lock_timeout(error: DBAPIError) -> bool:
    sqlite_code = getattr(error.orig, "sqlite_errorcode", 0) & 0xFF
    return sqlite_code == sqlite3.SQLITE_BUSY or getattr(error.orig, "sqlstate", "") == "55P03"


def is_undecodable(error: DBAPIError) -> bool:
    return str(error.orig).startswith("Could not decode to UTF-8")


def is_corruption(error: DBAPIError) -> bool:
    sqlite_code = getattr(error.orig, "sqlite_errorcode", 0) & 0xFF
    is_sqlite_file = sqlite_code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
    return is_sqlite_file or getattr(error.orig, "sqlstate", "") in ("XX001", "XX002")
