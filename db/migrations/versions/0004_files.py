"""What is known of files and clocks."""

import time

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"

ROW_NUMBER = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
AHEAD_NS = 15 * 3600 * 10**9
YEAR_NS = 365 * 86_400 * 10**9
YEAR_2001_NS = 978_307_200 * 10**9


def upgrade() -> None:
    for table, name in (("remarks", "label"), ("series", "label"), ("sources", "unreachable")):
        op.add_column(table, sa.Column(name, sa.Text(), nullable=False, server_default=""))
    op.add_column("files", sa.Column("assumptions", sa.JSON(), nullable=False, server_default="[]"))
    for name in ("stretches", "replaced", "lowered", "before_withdrawal"):
        op.add_column("files", sa.Column(name, sa.JSON(), nullable=True))
    for name in ("newest_ns", "noticed_ns", "grown_into"):
        op.add_column("files", sa.Column(name, sa.BigInteger(), nullable=True))
    op.add_column("chunks", sa.Column("withdrawn_file_id", sa.BigInteger(), nullable=True))
    for table in ("scans", "frames"):
        op.add_column(
            table, sa.Column("withdrawn", sa.Boolean(), nullable=False, server_default=sa.false())
        )
    op.create_table(
        "repeats",
        sa.Column("id", ROW_NUMBER, nullable=False),
        sa.Column("source_id", ROW_NUMBER, nullable=False),
        sa.Column("series_id", ROW_NUMBER, nullable=True),
        sa.Column("file_id", sa.BigInteger(), nullable=False),
        sa.Column("first_ns", sa.BigInteger(), nullable=False),
        sa.Column("last_ns", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(["source_id"], ["sources.id"], "fk_repeats_source_id"),
        sa.ForeignKeyConstraint(["series_id"], ["series.id"], "fk_repeats_series_id"),
        sa.PrimaryKeyConstraint("id", name="pk_repeats"),
    )
    op.create_index(
        "ix_repeats_source_id_series_id_last_ns", "repeats", ["source_id", "series_id", "last_ns"]
    )
    _date_stored_files()


def _date_stored_files() -> None:
    """Only each file's first and last time are known, so those stand for its wrong times."""
    numbers = ("id", "samples", "first_ns", "last_ns", "seen_ns", "newest_ns", "noticed_ns")
    files = sa.table(
        "files", *(sa.column(n, sa.BigInteger) for n in numbers), sa.column("stretches", sa.JSON)
    )
    connection, limit_ns, column = op.get_bind(), time.time_ns() + AHEAD_NS, files.c
    has_readings = (column.samples > 0) & column.last_ns.between(YEAR_2001_NS, limit_ns)
    connection.execute(files.update().where(has_readings).values(newest_ns=column.last_ns))
    is_odd = (column.first_ns < YEAR_2001_NS) | (column.last_ns > limit_ns)
    query = sa.select(column.id, column.first_ns, column.last_ns).where(is_odd)
    for file_id, first_ns, last_ns in connection.execute(query).all():
        if last_ns > limit_ns:
            stretches = [[first_ns, first_ns, ""]] if first_ns <= limit_ns else []
            stretches.append([max(first_ns, limit_ns), last_ns, "ahead"])
        elif last_ns - first_ns > 10 * YEAR_NS:
            stretches = [[first_ns, first_ns, ""], [last_ns, last_ns, ""]]
        else:
            stretches = [[first_ns, last_ns, ""]]
        dated = {"stretches": stretches, "noticed_ns": column.seen_ns}
        connection.execute(files.update().where(column.id == file_id).values(dated))
