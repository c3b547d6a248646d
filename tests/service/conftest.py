import pytest

from barstress.flows.workspace import Workspace
from tests.service.running import Processes


@pytest.fixture
def processes(tmp_path):
    started = Processes(tmp_path)
    yield started
    started.close()


@pytest.fixture
def workspace(local_bridge):
    with Workspace.open(local_bridge.settings) as opened:
        yield opened
