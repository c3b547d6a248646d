"""The API as its tests reach it: in this process, or as `barstress serve` on loopback."""

import os
import re
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import httpx
from fastapi.testclient import TestClient

from barstress.api.app import create_app
from barstress.example import write_example
from barstress.flows.admin.keys import add_key
from barstress.flows.settings import Settings
from barstress.flows.workspace import Workspace
from tests.shared_data import ROOT
from tests.sites import Bridge

BRIDGE = "/v1/structures/bridge"
UPLOAD = f"{BRIDGE}/sources/dic/files"
CALM = [0.10, 0.11, 0.10]
# Its range exceeds the fatigue limit.
HEAVY = [0.10, 0.35, 0.10]


@contextmanager
def serving(bridge, address="127.0.0.1"):
    """`address` is only what the application is told: nothing is sent anywhere."""
    with Workspace.open(bridge.settings) as workspace:
        app = create_app(workspace)
        with TestClient(app, base_url="http://127.0.0.1", client=(address, 1)) as client:
            client.workspace = workspace
            yield client


def example_bridge(folder, database_url=None):
    bridge = Bridge(folder, Settings.from_environment(folder / "home", database_url))
    bridge.site_path.unlink()
    write_example(folder, end=datetime.now(UTC))
    return bridge


def upload(client, content, name="readings.csv", to=UPLOAD, **options):
    return client.post(to, files={"file": (name, content)}, **options)


def get(client, path, **query):
    reply = client.get(path, params=query)
    assert reply.status_code == 200, reply.text
    return reply.json()


def crack_row(client):
    return get(client, f"{BRIDGE}/cracks")["items"][0]


def refusal(reply, status):
    """The detail of an error, which must have the one shape."""
    assert reply.status_code == status, reply.text
    assert reply.json().keys() == {"error", "detail"}
    return reply.json()["detail"]


def new_key(bridge, name, access):
    with Workspace.open(bridge.settings) as workspace:
        return {"Authorization": f"Bearer {add_key(workspace, name, access)}"}


def eventually(condition):
    deadline = time.monotonic() + 90
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return found


@dataclass
class Server:
    process: subprocess.Popen
    log_path: Path
    client: httpx.Client = None

    @property
    def log(self):
        return self.log_path.read_text(encoding="utf-8")

    @property
    def port(self):
        return self.client.base_url.port


@contextmanager
def server_process(bridge, **environment):
    log_path = bridge.folder / "serve.log"
    with log_path.open("wb") as log:
        process = subprocess.Popen(
            [sys.executable, "-m", "barstress", "serve", "--port", "0"],
            env={**os.environ, **bridge.environment, **environment},
            cwd=ROOT,
            stdout=log,
            stderr=log,
        )
    server = Server(process, log_path)

    def address():
        assert process.poll() is None, server.log
        return re.search(r"Serving on (\S+)", server.log)

    try:
        url = eventually(address)[1]
        with httpx.Client(base_url=url, timeout=150, trust_env=False) as server.client:
            yield server
    finally:
        process.kill()
        process.wait()
