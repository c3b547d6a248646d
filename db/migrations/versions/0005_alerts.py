"""Comments, reminders and recipients of alerts, recorded verdicts, and limited keys."""

import json
import time
from datetime import UTC, datetime, timedelta

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    for column in (
        sa.Column("acknowledged_by", sa.Text()),
        sa.Column("comment", sa.Text()),
        sa.Column("notified_value", sa.Double()),
        sa.Column("read_until_ns", sa.BigInteger()),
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
    connection = op.get_bind()
    connection.execute(
        sa.text(
            "UPDATE alerts SET notified_value = value, remind_from_ns = :now "
            "WHERE status != 'cleared'"
        ),
        {"now": time.time_ns()},
    )
    _note_last_readings(connection)


def _note_last_readings(connection: sa.Connection) -> None:
    """Readings after these are news, while the results of those before are only rebuilt."""
    found = connection.execute(
        sa.text(
            "SELECT alerts.id, tracks.result FROM alerts "
            "JOIN sources ON sources.structure_id = alerts.structure_id "
            "JOIN tracks ON tracks.source_id = sources.id AND tracks.crack = alerts.crack "
            "WHERE alerts.status != 'cleared' AND tracks.result != ''"
        )
    )
    last_ns: dict[int, int] = {}
    for alert_id, result in found.all():
        if text := json.loads(result)["row"].get("last_time"):
            since_1970 = datetime.fromisoformat(text) - datetime(1970, 1, 1, tzinfo=UTC)
            time_ns = since_1970 // timedelta(microseconds=1) * 1000
            last_ns[alert_id] = max(time_ns, last_ns.get(alert_id, time_ns))
    if last_ns:
        connection.execute(
            sa.text("UPDATE alerts SET read_until_ns = :time WHERE id = :id"),
            [{"id": alert_id, "time": time_ns} for alert_id, time_ns in last_ns.items()],
        )
