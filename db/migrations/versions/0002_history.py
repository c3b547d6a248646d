"""The history of who did what, and the last reading that each alert has seen."""

import json
from datetime import UTC, datetime, timedelta

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

ROW_NUMBER = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "history",
        sa.Column("id", ROW_NUMBER, nullable=False),
        sa.Column("structure_id", sa.Text(), nullable=True),
        sa.Column("time_ns", sa.BigInteger(), nullable=False),
        sa.Column("actor", sa.Text(), nullable=False),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("crack", sa.Text(), nullable=True),
        sa.Column("source", sa.Text(), nullable=True),
        sa.Column("message", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("details", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(["structure_id"], ["structures.id"], "fk_history_structure_id"),
        sa.PrimaryKeyConstraint("id", name="pk_history"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_history_structure_id_time_ns", "history", ["structure_id", "time_ns"])
    _refuse_changes()
    # Here, because the next migration discards the results that it is read from.
    op.add_column("alerts", sa.Column("read_until_ns", sa.BigInteger()))
    _note_last_readings(op.get_bind())


def _refuse_changes() -> None:
    """A restore drops the table and inserts rows, which these triggers allow."""
    refusal = "'Entries of the history cannot be changed or deleted.'"
    # Named, so that a column that a later migration adds can be filled.
    columns = "id, structure_id, time_ns, actor, action, crack, source, message, reason, details"
    update = f"UPDATE OF {columns}"
    if op.get_bind().dialect.name == "sqlite":
        for name, change in (("update", update), ("delete", "DELETE")):
            op.execute(
                f"CREATE TRIGGER history_no_{name} BEFORE {change} ON history "
                f"BEGIN SELECT RAISE(ABORT, {refusal}); END"
            )
        return
    op.execute(
        "CREATE OR REPLACE FUNCTION barstress_keep_history() RETURNS trigger LANGUAGE plpgsql "
        f"AS $$ BEGIN RAISE EXCEPTION {refusal}; END $$"
    )
    for name, change, each in (
        ("row", f"{update} OR DELETE", "ROW"),
        ("all", "TRUNCATE", "STATEMENT"),
    ):
        op.execute(
            f"CREATE TRIGGER history_keep_{name} BEFORE {change} ON history "
            f"FOR EACH {each} EXECUTE FUNCTION barstress_keep_history()"
        )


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
