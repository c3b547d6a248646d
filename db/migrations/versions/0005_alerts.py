"""Comments, reminders and recipients of alerts, recorded verdicts, and limited keys."""

import time

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    for column in (
        sa.Column("acknowledged_by", sa.Text()),
        sa.Column("comment", sa.Text()),
        sa.Column("notified_value", sa.Double()),
        sa.Column("remind_from_ns", sa.BigInteger(), nullable=False, server_default="0"),
        sa.Column("version", sa.Text(), nullable=False, server_default=""),
    ):
        op.add_column("alerts", column)
    op.add_column("notifications", sa.Column("reached", sa.JSON()))
    op.add_column("api_keys", sa.Column("structures", sa.JSON()))
    op.create_table(
        "recorded_verdicts",
        sa.Column("structure_id", sa.Text(), nullable=False),
        sa.Column("crack", sa.Text(), nullable=False),
        sa.Column("verdict", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["structure_id"], ["structures.id"], "fk_recorded_verdicts_structure_id"
        ),
        sa.PrimaryKeyConstraint("structure_id", "crack", name="pk_recorded_verdicts"),
    )
    op.get_bind().execute(
        sa.text(
            "UPDATE alerts SET notified_value = value, remind_from_ns = :now "
            "WHERE status != 'cleared'"
        ),
        {"now": time.time_ns()},
    )
