"""Bringing a database's schema up to date."""

from pathlib import Path

from sqlalchemy import Connection, inspect, text

from barstress.models.errors import InputError

MIGRATIONS = Path(__file__).with_name("migrations")


def revisions() -> list[str]:
    """Every revision, oldest first. Read from the file names, to spare importing Alembic."""
    return sorted(path.name.split("_")[0] for path in (MIGRATIONS / "versions").glob("[0-9]*.py"))


def stored_revision(connection: Connection) -> str | None:
    """None for a database without a schema."""
    if not inspect(connection).has_table("alembic_version"):
        return None
    revision: str | None = connection.scalar(text("SELECT version_num FROM alembic_version"))
    if revision is not None and revision not in revisions():
        raise InputError(
            f"The database has schema {revision}, which this barstress does not know. "
            "Upgrade barstress, or use another database."
        )
    return revision


def upgrade(connection: Connection, revision: str = "head") -> None:
    """Run the missing migrations in the caller's transaction. The caller holds the schema lock."""
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    command.upgrade(config, revision)
