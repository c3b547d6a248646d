import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import text

from barstress.db.database import BusyError, Database, DatabaseError
from barstress.db.tables import Base
from barstress.models.errors import InputError


@pytest.fixture
def database(bridge):
    opened = Database(bridge.settings.database_url)
    yield opened
    opened.close()


def test_the_migrations_build_the_schema_that_the_code_expects(database):
    with database.engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), Base.metadata) == []


def test_a_database_of_a_later_version_is_refused(database, bridge):
    with database.writing() as session:
        session.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(InputError, match="Upgrade barstress"):
        Database(bridge.settings.database_url)


def test_locks_keep_others_out_and_readers_never_wait(database):
    with database.exclusive("a"), database.writing("a"):
        with pytest.raises(BusyError), database.exclusive("a", wait_s=0):
            pass
        with pytest.raises(BusyError), database.writing("a", wait_s=0.1):
            pass
        with database.exclusive("b", wait_s=0), database.reading() as session:
            assert session.scalar(text("SELECT count(*) FROM files")) == 0


def test_a_failed_connection_does_not_show_the_password():
    with pytest.raises(DatabaseError) as caught:
        Database("postgresql://someone:hunter2@127.0.0.1:1/none")
    assert "hunter2" not in str(caught.value)


@pytest.mark.parametrize("url", ["nonsense", "mysql://host/name", "sqlite://"])
def test_an_unusable_url_names_its_setting(url):
    with pytest.raises(InputError, match="BARSTRESS_DATABASE_URL"):
        Database(url)
