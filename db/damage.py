"""Finding the rows that do not match their checksums."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import sqlalchemy as sa
from sqlalchemy.exc import OperationalError
from sqlalchemy.orm import Session

from barstress.db.codec import unpack, unseal
from barstress.db.engines import is_undecodable
from barstress.db.errors import DamagedDataError
from barstress.db.tables import Base, checksums

TABLES = Base.metadata.tables
# The column by which a table's rows belong to those of another, and so to a structure.
OWNERS = {"source_id": "sources", "series_id": "series", "track_id": "tracks", "file_id": "files"}
# Their `data` starts with an array of times, which the row's other columns sum up.
TIMED = ("chunks", "scans")
LOSS_ACCEPTED = "loss_accepted"
ROWS_AT_ONCE, BINARY_ROWS_AT_ONCE = 500, 8


class DamagedRow(NamedTuple):
    table: str
    id: Any


def structure_ids(session: Session) -> list[str]:
    """Without loading the rows, which may be damaged."""
    return list(session.scalars(sa.select(TABLES["structures"].c.id).order_by("id")))


def file_problems(session: Session) -> list[str]:
    """What SQLite finds wrong with its pages, indexes and references."""
    connection = session.connection()
    if connection.dialect.name != "sqlite":
        return []
    found = connection.exec_driver_sql("PRAGMA integrity_check(5)").scalars().all()
    if list(found) != ["ok"]:
        return [" ".join(line.split()) for line in found]
    orphans = connection.exec_driver_sql("PRAGMA foreign_key_check").fetchmany(5)
    return [f"row {row} of {table} belongs to none of {owner}" for table, row, owner, _ in orphans]


def damaged_rows(
    session: Session, structure_id: str | None, progress: Callable[[str], None]
) -> Iterator[DamagedRow]:
    """Of one structure or, with None, those that belong to no structure."""
    connection = session.connection()
    for table in Base.metadata.sorted_tables:
        binary = [each for each in table.columns if isinstance(each.type, sa.LargeBinary)]
        if not binary and table.name not in checksums.TABLES:
            continue
        query = sa.select(table.c.id).where(_belongs_to(table, structure_id)).order_by(table.c.id)
        ids = connection.scalars(query).all()
        step = BINARY_ROWS_AT_ONCE if binary else ROWS_AT_ONCE
        for start in range(0, len(ids), step):
            progress(f"Checking {table.name}: {start:,} of {len(ids):,}")
            if not _are_sound(connection, table, batch := ids[start : start + step]):
                bad = (each for each in batch if not _are_sound(connection, table, [each]))
                yield from (DamagedRow(table.name, each) for each in bad)


def cells(session: Session, row: DamagedRow, *names: str) -> Sequence[Any]:
    """Numbers can always be read, also from a row whose text cannot."""
    table = TABLES[row.table]
    query = sa.select(*(table.c[name] for name in names)).where(table.c.id == row.id)
    return session.connection().execute(query).one()


def true_span(session: Session, row: DamagedRow) -> tuple[int, int]:
    """First and last time of a chunk or of scans, from the data itself where that is sound."""
    first_ns, last_ns, data = cells(session, row, "first_ns", "last_ns", "data")
    try:
        time_ns = unpack(data)[0]
    except DamagedDataError:
        return first_ns, last_ns
    return int(time_ns[0]), int(time_ns[-1])


def ids_with(session: Session, table: str, **equal_to: Any) -> list[DamagedRow]:
    query = sa.select(TABLES[table].c.id).filter_by(**equal_to)
    return [DamagedRow(table, each) for each in session.connection().scalars(query)]


def files_in_span(session: Session, source_id: int, span: tuple[int, int]) -> list[int]:
    """The stored files that may have readings in a span."""
    files = TABLES["files"].c
    query = sa.select(files.id).where(files.source_id == source_id, files.status == "stored")
    return list(session.scalars(query.where(files.first_ns <= span[1], files.last_ns >= span[0])))


def files_to_read(session: Session, structure_id: str | None, mark: str) -> list[DamagedRow]:
    files = TABLES["files"]
    query = sa.select(files.c.id).where(files.c.status == "stored", files.c.read_with == mark)
    found = session.scalars(query.where(_belongs_to(files, structure_id)))
    return [DamagedRow("files", each) for each in found]


def delete(session: Session, table: str, **equal_to: Any) -> None:
    """Without reading the rows, which may be damaged."""
    session.connection().execute(sa.delete(TABLES[table]).filter_by(**equal_to))


def overwrite(session: Session, row: DamagedRow, **values: Any) -> None:
    """The row gets a new checksum, whatever it holds."""
    table = TABLES[row.table]
    session.connection().execute(sa.update(table).where(table.c.id == row.id).values(values))


def accept(session: Session, row: DamagedRow) -> None:
    """Take a row as it stands. What cannot even be read is emptied."""
    emptied: dict[str, Any] = {"checksum": None}
    for column in TABLES[row.table].columns:
        if not _is_readable(partial(cells, session, row, column.name)):
            empty: Any = sa.null() if column.nullable else []
            emptied[column.name] = empty if isinstance(column.type, sa.JSON) else f"lost-{row.id}"
    overwrite(session, row, **emptied)


def _belongs_to(table: sa.Table, structure_id: str | None) -> sa.ColumnElement[bool]:
    if table.name == "structures":
        return table.c.id == structure_id
    if "structure_id" in table.c:
        return table.c.structure_id == structure_id
    for name, owner in OWNERS.items():
        if name in table.c:
            owned = _belongs_to(TABLES[owner], structure_id)
            return table.c[name].in_(sa.select(TABLES[owner].c.id).where(owned))
    return sa.true() if structure_id is None else sa.false()


def _are_sound(connection: sa.Connection, table: sa.Table, ids: Sequence[Any]) -> bool:
    def check() -> None:
        binary = [each.name for each in table.columns if isinstance(each.type, sa.LargeBinary)]
        for row in connection.execute(sa.select(table).where(table.c.id.in_(ids))).mappings().all():
            checksums.check_row(table.name, row)
            if table.name in TIMED:
                time_ns = unpack(row["data"])[0]
                said = row["first_ns"], row["last_ns"], row.get("samples", len(time_ns))
                if said != (time_ns[0], time_ns[-1], len(time_ns)):
                    raise DamagedDataError
            else:
                for name in binary:
                    (unpack if name == "data" else unseal)(row[name])

    return _is_readable(check)


def _is_readable(read: Callable[[], object]) -> bool:
    try:
        read()
    except DamagedDataError:
        return False
    except OperationalError as error:
        if not is_undecodable(error):
            raise
        return False
    return True


def accepted_entries(session: Session) -> set[int]:
    """The damaged entries of the history that a person has accepted. They cannot be rewritten."""
    entries = ids_with(session, "history", action=LOSS_ACCEPTED)
    sound = [e for e in entries if _are_sound(session.connection(), TABLES["history"], [e.id])]
    details = (cells(session, entry, "details")[0] for entry in sound)
    return {each["row"] for each in details if each["table"] == "history"}
