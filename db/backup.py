"""A database's rows out and in again, in a form that is the same for SQLite and PostgreSQL.

A row is one line of JSON, an array, followed by its binary values, whose lengths the line gives.
"""

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from typing import IO, Any

import sqlalchemy as sa
from pydantic import BaseModel
from sqlalchemy.orm import Session

from barstress.db.database import Database
from barstress.db.schema import upgrade
from barstress.db.tables import Base, checksums
from barstress.models.errors import InputError

# Opens the stream of the table with this name.
Streams = Callable[[str], AbstractContextManager[IO[bytes]]]

ROOT_TABLES = ("structures", "api_keys")
BATCH_ROWS = 1000
BATCH_BYTES = 8 * 1024 * 1024
# One such row can hold a whole DIC frame.
BINARY_ROWS_AT_ONCE = 8
BINARY_TABLES = frozenset(
    table.name
    for table in Base.metadata.sorted_tables
    if any(isinstance(column.type, sa.LargeBinary) for column in table.columns)
)


class Dumped(BaseModel):
    columns: list[str]
    rows: int
    # The highest id that was ever given out, which a deleted row may have had.
    last_id: int


def has_data(session: Session) -> bool:
    """Every other row belongs to a structure, or tells of a key."""
    rows = (sa.exists().select_from(Base.metadata.tables[name]) for name in ROOT_TABLES)
    return bool(session.scalar(sa.select(sa.or_(*rows))))


def dump(session: Session, streams: Streams) -> dict[str, Dumped]:
    """Write every table as the session's one snapshot has it."""
    connection, dumped = session.connection(), {}
    for table in Base.metadata.sorted_tables:
        # JSON goes as the text that is stored, so that nothing in it can change on the way.
        columns = [c.cast(sa.Text) if isinstance(c.type, sa.JSON) else c for c in table.columns]
        at_once = BINARY_ROWS_AT_ONCE if table.name in BINARY_TABLES else BATCH_ROWS
        query = sa.select(*columns).order_by(*table.primary_key)
        query, rows = query.execution_options(yield_per=at_once), 0
        with streams(table.name) as stream, connection.execute(query) as result:
            for row in result:
                cells = [len(cell) if isinstance(cell, bytes) else cell for cell in row]
                binary = [cell for cell in row if isinstance(cell, bytes)]
                stream.write(b"".join([json.dumps(cells).encode(), b"\n", *binary]))
                rows += 1
        last_id = _last_id(connection, table)
        dumped[table.name] = Dumped(columns=table.columns.keys(), rows=rows, last_id=last_id)
    return dumped


@contextmanager
def loading(
    database: Database, revision: str, tables: Mapping[str, Dumped], streams: Streams
) -> Iterator[None]:
    """Fill an empty database, in one transaction that commits when the block ends.

    The rows go into the schema that they came from, and the migrations bring both up to date.
    """
    with database.exclusive("schema"), database.writing("/restore") as session:
        connection = session.connection()
        _require_empty(session)
        if not database.is_sqlite:
            connection.exec_driver_sql(f"LOCK TABLE {', '.join(Base.metadata.tables)}")
            _require_empty(session)
        Base.metadata.drop_all(connection)
        connection.exec_driver_sql("DROP TABLE alembic_version")
        others = {*sa.inspect(connection).get_table_names(), "alembic_version"}
        upgrade(connection, revision)
        schema = sa.MetaData()
        schema.reflect(connection, only=lambda name, _: name not in others)
        expected = {name: set(table.columns.keys()) for name, table in schema.tables.items()}
        if expected != {name: set(table.columns) for name, table in tables.items()}:
            raise InputError(
                f"The backup's tables are not those of schema {revision}. "
                "Restore it with the barstress that wrote it. Nothing was changed."
            )
        for table in schema.sorted_tables:
            with streams(table.name) as stream:
                _load(connection, table, tables[table.name], stream)
            _resume_ids(connection, table, tables[table.name].last_id)
        upgrade(connection)
        checksums.add_missing(connection)
        yield


def _require_empty(session: Session) -> None:
    if has_data(session):
        raise InputError(
            "The database already has data, and a restore never overwrites any. Point "
            "BARSTRESS_HOME at a new folder, or BARSTRESS_DATABASE_URL at an empty database."
        )


def _load(connection: sa.Connection, table: sa.Table, dumped: Dumped, stream: IO[bytes]) -> None:
    types = {name: table.c[name].type for name in dumped.columns}
    binary = [name for name, kind in types.items() if isinstance(kind, sa.LargeBinary)]
    # Without a type, JSON is not encoded a second time.
    columns = (sa.column(n, None if isinstance(t, sa.JSON) else t) for n, t in types.items())
    statement = sa.insert(sa.table(table.name, *columns))
    batch: list[dict[str, Any]] = []
    size_bytes = 0
    for left in reversed(range(dumped.rows)):
        line = stream.readline()
        row = dict(zip(dumped.columns, json.loads(line), strict=True))
        size_bytes += len(line)
        for name in binary:
            if row[name] is not None:
                size_bytes += row[name]
                row[name] = stream.read(row[name])
        batch.append(row)
        if not left or len(batch) >= BATCH_ROWS or size_bytes >= BATCH_BYTES:
            connection.execute(statement, batch)
            batch, size_bytes = [], 0


def _last_id(connection: sa.Connection, table: sa.Table) -> int:
    column = table.autoincrement_column
    if column is None:
        return 0
    if connection.dialect.name == "sqlite":
        counter = sa.text("SELECT seq FROM sqlite_sequence WHERE name = :name")
        given = connection.scalar(counter, {"name": table.name})
    else:
        given = connection.scalar(sa.select(sa.func.pg_sequence_last_value(_sequence(column))))
    return max(given or 0, connection.scalar(sa.select(sa.func.max(column))) or 0)


def _resume_ids(connection: sa.Connection, table: sa.Table, last_id: int) -> None:
    """Readings carry their file's id, and the higher one wins, so ids must never go back."""
    if not last_id:
        return
    if connection.dialect.name != "sqlite":
        (column,) = table.primary_key
        connection.execute(sa.select(sa.func.setval(_sequence(column), last_id)))
        return
    # SQLite heeds this counter in tables with AUTOINCREMENT, and keeps none for the others.
    counter = {"name": table.name, "seq": last_id}
    connection.execute(sa.text("DELETE FROM sqlite_sequence WHERE name = :name"), counter)
    connection.execute(
        sa.text(
            "INSERT INTO sqlite_sequence SELECT name, :seq FROM sqlite_master "
            "WHERE name = :name AND sql LIKE '%AUTOINCREMENT%'"
        ),
        counter,
    )


def _sequence(column: sa.Column[Any]) -> sa.ColumnElement[Any]:
    return sa.func.pg_get_serial_sequence(column.table.name, column.name)
