"""Decisions on readings, and segments that know traffic from slow movement.

Segments hold nothing that cannot be rebuilt, so they start afresh.
"""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

ROW_NUMBER = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "decisions",
        sa.Column("id", ROW_NUMBER, nullable=False),
        sa.Column("structure_id", sa.Text(), nullable=False),
        sa.Column("crack", sa.Text(), nullable=False),
        sa.Column("source", sa.Text(), nullable=True),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("start_ns", sa.BigInteger(), nullable=False),
        sa.Column("end_ns", sa.BigInteger(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("decided_by", sa.Text(), nullable=False),
        sa.Column("decided_ns", sa.BigInteger(), nullable=False),
        sa.Column("undone_by", sa.Text(), nullable=True),
        sa.Column("undone_ns", sa.BigInteger(), nullable=True),
        sa.ForeignKeyConstraint(["structure_id"], ["structures.id"], "fk_decisions_structure_id"),
        sa.PrimaryKeyConstraint("id", name="pk_decisions"),
    )
    op.create_index("ix_decisions_structure_id", "decisions", ["structure_id"])
    op.create_table(
        "assessments",
        sa.Column("id", ROW_NUMBER, nullable=False),
        sa.Column("source_id", ROW_NUMBER, nullable=False),
        sa.Column("inputs", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["source_id"], ["sources.id"], "fk_assessments_source_id"),
        sa.PrimaryKeyConstraint("id", name="pk_assessments"),
        sa.UniqueConstraint("source_id", name="uq_assessments_source_id"),
    )
    op.drop_table("segments")
    op.create_table(
        "segments",
        sa.Column("id", ROW_NUMBER, nullable=False),
        sa.Column("track_id", ROW_NUMBER, nullable=False),
        *(
            sa.Column(name, sa.BigInteger(), nullable=False)
            for name in ("first_ns", "last_ns", "settled_ns", "samples")
        ),
        *(
            sa.Column(name, sa.LargeBinary(), nullable=False)
            for name in ("extremes", "gaps", "set_aside", "suspects", "totals", "hours", "outline")
        ),
        sa.ForeignKeyConstraint(["track_id"], ["tracks.id"], "fk_segments_track_id"),
        sa.PrimaryKeyConstraint("id", name="pk_segments"),
    )
    op.create_index(
        "ix_segments_track_id_last_ns", "segments", ["track_id", "last_ns"], unique=True
    )
