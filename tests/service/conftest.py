import os
import tempfile

import pytest

from barstress.flows.workspace import Workspace
from tests.service.running import Processes

# Some tests import Prefect, which would read and make its folder in the user's home.
_PREFECT_HOME = tempfile.TemporaryDirectory()
os.environ["PREFECT_HOME"] = _PREFECT_HOME.name


@pytest.fixture
def processes(tmp_path):
    started = Processes(tmp_path)
    yield started
    started.close()


@pytest.fixture
def workspace(local_bridge):
    with Workspace.open(local_bridge.settings) as opened:
        yield opened
