import pytest

from tests.trial.recordings import Campaign


@pytest.fixture
def campaign(tmp_path, monkeypatch):
    monkeypatch.setenv("BARSTRESS_HOME", str(tmp_path / "home"))
    return Campaign(tmp_path)
