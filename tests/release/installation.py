"""The installation that release 0.1.0 left behind, unpacked for a test."""

import json
import shutil
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest
import sqlalchemy as sa

from barstress.db.schema import upgrade
from barstress.flows.admin.backup import restore_backup
from barstress.flows.settings import Settings
from tests.durability.receivers import webhook
from tests.postgres import postgres_database

DATA = Path(__file__).with_name("data")
ANSWERS = json.loads((DATA / "answers.json").read_text())


@contextmanager
def released(folder, database="sqlite", origin="database"):
    """Settings, site file and webhook. The environment names them, as it would for a user."""
    shutil.unpack_archive(DATA / "installation.zip", folder)
    with ExitStack() as stack:
        url = stack.enter_context(postgres_database()) if database == "postgres" else None
        settings = Settings.from_environment(folder / "home", url)
        if origin == "backup":
            shutil.rmtree(settings.home)
            restore_backup(settings, DATA / "backup.zip")
        elif url:
            copy_rows(settings.home / "barstress.db", url)
            (settings.home / "barstress.db").unlink()
        hook, patch = (
            stack.enter_context(webhook()),
            stack.enter_context(pytest.MonkeyPatch.context()),
        )
        patch.setenv("BARSTRESS_HOME", str(settings.home))
        patch.setenv("BARSTRESS_DATABASE_URL", settings.database_url)
        patch.setenv("RELEASE_HOOK", hook.url)
        patch.setenv("no_proxy", "127.0.0.1")
        yield settings, folder / "site/site.toml", hook


def released_rows(folder):
    """By table, as the release wrote them."""
    shutil.unpack_archive(DATA / "installation.zip", folder)
    return _rows(folder / "home/barstress.db")


def _rows(path):
    engine, schema = sa.create_engine(f"sqlite:///{path}", poolclass=sa.NullPool), sa.MetaData()
    with engine.connect() as connection:
        schema.reflect(connection, only=lambda name, _: name != "alembic_version")
        return {
            table.name: [row._asdict() for row in connection.execute(sa.select(table))]
            for table in schema.sorted_tables
        }


def copy_rows(path, url):
    """The release's schema and rows on PostgreSQL, with no later migration applied."""
    url, schema = sa.make_url(url).set(drivername="postgresql+psycopg"), sa.MetaData()
    with sa.create_engine(url, poolclass=sa.NullPool).begin() as connection:
        upgrade(connection, "0001")
        schema.reflect(connection)
        for name, rows in _rows(path).items():
            connection.execute(sa.insert(schema.tables[name]), rows)
            if isinstance(rows[0]["id"], int):
                sequence = sa.func.pg_get_serial_sequence(name, "id")
                connection.execute(sa.select(sa.func.setval(sequence, max(r["id"] for r in rows))))
