import gc
import itertools
import os
import tempfile
from contextlib import ExitStack

import pytest
from hypothesis import HealthCheck, settings

from barstress.collector import collect_less_often
from barstress.db.database import Database
from barstress.flows.settings import Settings
from tests.postgres import postgres_database
from tests.sites import Bridge

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=50,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# No test may touch the installation of whoever runs it.
for _name in (
    "BARSTRESS_HOME",
    "BARSTRESS_DATABASE_URL",
    "BARSTRESS_PUBLIC_URL",
    "PREFECT_API_URL",
):
    os.environ.pop(_name, None)
# Thousands of small databases are made and deleted, which is far quicker in memory.
MEMORY = "/dev/shm"
if os.access(MEMORY, os.W_OK):
    _room = os.statvfs(MEMORY)
    if _room.f_bavail * _room.f_frsize > 4e9 and not _room.f_flag & os.ST_NOEXEC:
        os.environ.setdefault("PYTEST_DEBUG_TEMPROOT", MEMORY)
collect_less_often()
# Prefect would read and make its folder in the user's home.
_PREFECT_HOME = tempfile.TemporaryDirectory()
os.environ["PREFECT_HOME"] = _PREFECT_HOME.name


def pytest_collection_modifyitems(items):
    """The slowest folders go first, so that no core waits for another at the end."""
    items.sort(key=lambda item: item.path.parent.name not in ("service", "faults", "durability"))


def pytest_collection_finish():
    """All that is imported by now stays, so the garbage collector need not look at it again."""
    gc.freeze()


@pytest.fixture(scope="session")
def migrated_postgres():
    """Copying an empty schema takes a fraction of the time of its migrations."""
    with postgres_database() as url:
        Database(url).close()
        yield url.rpartition("/")[2].partition("?")[0]


@pytest.fixture(params=["sqlite", "postgres"])
def new_bridge(request, tmp_path):
    """Makes bridges that share nothing. The test runs once on each kind of database."""
    numbers = itertools.count()
    with ExitStack() as databases:

        def make():
            folder, url = tmp_path / f"bridge-{next(numbers)}", None
            if request.param == "postgres":
                template = request.getfixturevalue("migrated_postgres")
                url = databases.enter_context(postgres_database(template))
            return Bridge(folder, Settings.from_environment(folder / "home", url))

        yield make


@pytest.fixture
def bridge(new_bridge):
    return new_bridge()


@pytest.fixture
def local_bridge(tmp_path):
    """On SQLite alone, for what no database can change."""
    return Bridge(tmp_path / "bridge", Settings.from_environment(tmp_path / "home"))
