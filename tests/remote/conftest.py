import os

import pytest

from tests.remote.servers import PASSWORD


@pytest.fixture(autouse=True)
def only_made_up_secrets(monkeypatch, tmp_path):
    """No client may find the keys, hosts or proxies of whoever runs the tests."""
    for name in list(os.environ):
        if name.upper().startswith(("AWS_", "FSSPEC_")) or name.upper().endswith("_PROXY"):
            monkeypatch.delenv(name)
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    monkeypatch.setenv("HOME", str(tmp_path / "user"))
    monkeypatch.setenv("TEST_PASSWORD", PASSWORD)


@pytest.fixture
def serve(tmp_path):
    started = []

    def serve(kind, *args):
        started.append(server := kind(tmp_path / f"server-{len(started)}", *args))
        server.start()
        return server

    yield serve
    for server in started:
        server.stop()
