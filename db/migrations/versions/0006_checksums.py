"""Checksums on what is stored. Those of rows are filled in after the last migration."""

import hashlib
import zlib
from collections.abc import Iterator
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"

UPDATED_TABLES = (
    *("alerts", "api_keys", "decisions", "files", "frames", "layouts"),
    *("remarks", "repeats", "sources", "structures", "tracks"),
)
ROWS_AT_ONCE = 16


def upgrade() -> None:
    missing = sa.text("checksum IS NULL")
    for name in (*UPDATED_TABLES, "history"):
        op.add_column(name, sa.Column("checksum", sa.BigInteger()))
    for name in UPDATED_TABLES:
        where: dict[str, Any] = {"sqlite_where": missing, "postgresql_where": missing}
        op.create_index(f"ix_{name}_checksum", name, ["checksum"], **where)
    for name in ("chunks", "scans", "frames", "layouts"):
        _seal_values(sa.table(name, sa.column("id"), sa.column("data", sa.LargeBinary)))
    _hash_layouts_again()


def _seal_values(table: sa.TableClause) -> None:
    update = sa.update(table).where(table.c.id == sa.bindparam("row"))
    for rows in _batches(table):
        sealed = [{"row": r.id, "data": _sealed(r.data)} for r in rows if r.data[:3] == b"BS\x01"]
        if sealed:
            op.get_bind().execute(update, sealed)


def _sealed(data: bytes) -> bytes:
    data = b"BS\x02" + data[3:]
    return data + zlib.crc32(data).to_bytes(4, "little")


def _hash_layouts_again() -> None:
    """A layout is found by a hash of its bytes, so that files with the same one share it."""
    columns = sa.column("data", sa.LargeBinary), sa.column("segments", sa.JSON)
    table = sa.table("layouts", sa.column("id"), sa.column("sha256"), *columns)
    for rows in _batches(table):
        for row in rows:
            segments = {name: tuple(span) for name, span in row.segments.items()}
            digest = hashlib.sha256(row.data + repr(segments).encode()).hexdigest()
            op.execute(sa.update(table).where(table.c.id == row.id).values(sha256=digest))


def _batches(table: sa.TableClause) -> Iterator[list[Any]]:
    last_id, query = 0, sa.select(table).order_by(table.c.id).limit(ROWS_AT_ONCE)
    while rows := list(op.get_bind().execute(query.where(table.c.id > last_id))):
        yield rows
        last_id = rows[-1].id
