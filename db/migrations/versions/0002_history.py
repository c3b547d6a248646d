"""The history of who did what."""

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
