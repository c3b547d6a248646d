"""A checksum on each row of records and results. Binary values have their own: see `codec`.

Any INSERT or UPDATE through SQLAlchemy leaves the checksum empty, and the transaction fills it in
before it commits. So no other code needs to know of it. A migration that changes what a row
holds must set its checksum to NULL.
"""

import json
import zlib
from collections.abc import Collection, Mapping, Sequence
from functools import cache
from typing import Any

import sqlalchemy as sa
from sqlalchemy.engine.default import DefaultExecutionContext
from sqlalchemy.orm import Session, mapped_column
from sqlalchemy.orm.attributes import flag_modified

from barstress.db.errors import DamagedDataError
from barstress.db.tables.base import Base

# Verdicts rest on these, so a damaged row raises an error as soon as it is loaded.
STRICT_TABLES = ("decisions", "frames", "layouts", "tracks")
# These are checked by `barstress verify`. An error on loading would keep its alert from being sent.
OTHER_TABLES = (
    *("alerts", "api_keys", "files", "history"),
    *("remarks", "repeats", "sources", "structures"),
)
TABLES = (*STRICT_TABLES, *OTHER_TABLES)
# Its rows cannot be updated, so they get their checksum as they are inserted.
HISTORY = "history"
# What every run writes anew needs no checksum.
RENEWED = ("heard_ns", "last_success_ns", "registered_ns", "scheduled", "site_path")
# No CRC-32 is negative. It keeps a damaged row known as such when it is updated.
DAMAGED = -1
BATCH_ROWS = 1000


def add_columns() -> None:
    """Give the tables their checksum. `db.tables` calls this once."""
    for mapper in Base.registry.mappers:
        model, name = mapper.class_, mapper.class_.__tablename__
        if name not in TABLES:
            continue
        default = _of_new_entry if name == HISTORY else None
        model.checksum = mapped_column(sa.BigInteger, default=default, onupdate=lambda: None)
        if name != HISTORY:
            missing = sa.text("checksum IS NULL")
            sa.Index(None, model.checksum, sqlite_where=missing, postgresql_where=missing)
        sa.event.listen(model, "load", _check_loaded)
        sa.event.listen(model, "before_update", _keep_damage_known)


def note_changes(engine: sa.Engine) -> None:
    """Collect the names of changed tables in the execution option `changed`."""

    @sa.event.listens_for(engine, "before_execute")
    def note(_: Any, statement: Any, __: Any, ___: Any, options: Mapping[str, Any]) -> None:
        if isinstance(statement, sa.Insert | sa.Update) and "changed" in options:
            options["changed"].add(statement.table.description)


def add_missing(connection: sa.Connection, tables: Collection[str] = TABLES) -> None:
    """Fill in the checksums, from the rows as the database gives them back."""
    for name in sorted(name for name in tables if name in TABLES and name != HISTORY):
        missing, fill = _statements(name)
        while rows := connection.execute(missing).all():
            connection.execute(fill, [{"row": row[0], "sum": _crc(name, row[1:])} for row in rows])
            if len(rows) < BATCH_ROWS:
                break


def check_row(name: str, row: Mapping[Any, Any]) -> None:
    """Raise DamagedDataError unless a whole row, by the names of its columns, is sound."""
    stored = row.get("checksum")
    if stored is not None and stored != _crc(name, [row[each.name] for each in _columns(name)]):
        raise _damaged(name, row["id"])


def checked_rows(session: Session, model: type[Base], rows: sa.Select[Any]) -> Sequence[Any]:
    """Run a `select(model.__table__)` without the cost of ORM objects, and check each row."""
    found = session.connection().execute(rows).all()
    for row in found:
        check_row(model.__tablename__, row._mapping)
    return found


def require_sound(loaded: Base) -> None:
    state = sa.inspect(loaded)
    if state.info.get("is_damaged"):
        raise _damaged(loaded.__tablename__, state.dict["id"])


def _damaged(name: str, row_id: object) -> DamagedDataError:
    return DamagedDataError.of(f"row {row_id} of {name} does not match its checksum")


@cache
def _columns(name: str) -> list[sa.Column[Any]]:
    columns = (c for c in Base.metadata.tables[name].columns if c.name not in RENEWED)
    kept = (c for c in columns if not isinstance(c.type, sa.LargeBinary))
    return sorted((c for c in kept if c.name not in ("id", "checksum")), key=lambda c: c.name)


@cache
def _attributes(model: type[Base]) -> list[str]:
    mapper = sa.inspect(model)
    return [mapper.get_property_by_column(each).key for each in _columns(model.__tablename__)]


@cache
def _statements(name: str) -> tuple[sa.Select[Any], sa.Update]:
    table = Base.metadata.tables[name]
    fill = sa.update(table).where(table.c.id == sa.bindparam("row"))
    missing = (
        sa.select(table.c.id, *_columns(name)).where(table.c.checksum.is_(None)).limit(BATCH_ROWS)
    )
    return missing, fill.values(checksum=sa.bindparam("sum"))


def _crc(name: str, values: Sequence[Any]) -> int:
    """Empty values are left out, so a new column that may be NULL changes no checksum."""
    texts = [
        f"{column.name}={value if isinstance(value, str) else _text(value)}"
        for column, value in zip(_columns(name), values, strict=True)
        # SQLite stores NaN as NULL.
        if value is not None and value == value
    ]
    return zlib.crc32("\0".join(texts).encode(errors="surrogatepass"))


def _text(value: Any) -> str:
    """The same from both databases: SQLite drops the sign of a zero."""
    if isinstance(value, list | dict):
        return json.dumps(value) if value else ""
    return repr(value + 0.0 if isinstance(value, float) else value)


def _of_new_entry(context: DefaultExecutionContext) -> int:
    given = context.get_current_parameters()  # type: ignore[no-untyped-call]
    return _crc(HISTORY, [given.get(column.name) for column in _columns(HISTORY)])


def _check_loaded(loaded: Base, _: Any) -> None:
    name, values, keys = loaded.__tablename__, vars(loaded), _attributes(type(loaded))
    if values.get("checksum") is None or not values.keys() >= {*keys}:
        return
    if values["checksum"] != _crc(name, [values[key] for key in keys]):
        sa.inspect(loaded).info["is_damaged"] = True
        if name in STRICT_TABLES:
            require_sound(loaded)


def _keep_damage_known(_: Any, __: Any, changed: Base) -> None:
    """An update must not give a damaged row a good checksum, unless it replaces all of it."""
    state = sa.inspect(changed)
    if not state.info.get("is_damaged"):
        return
    if all(state.attrs[key].history.added for key in _attributes(type(changed))):
        state.info["is_damaged"] = False
    else:
        state.dict["checksum"] = DAMAGED
        flag_modified(changed, "checksum")
