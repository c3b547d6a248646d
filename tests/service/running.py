"""Real processes for a test, and what they have done."""

import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import httpx
import psutil
import pytest

from barstress.db.alerts import find_alerts
from barstress.db.structures import find_structure
from barstress.flows.workspace import Workspace

# The machine may be loaded, and a wait that ends well costs nothing.
PATIENCE_S = 400
BARSTRESS = [sys.executable, "-m", "barstress"]
ROOT = Path(__file__).parents[2]
CALM = [0.10, 0.11, 0.10]
OVER_THE_LIMIT = [0.1, 0.2, 0.1, 0.2, 0.1]


class Processes:
    """Starts processes with a log each, and can tell all that descend from them."""

    def __init__(self, folder):
        self.folder, self.started = folder, {}
        self.hosts_path = folder / "hosts.txt"
        # Prefect holds its telemetry back by itself where CI is set, which would prove nothing.
        ours = ("PREFECT_", "BARSTRESS_", "DO_NOT_TRACK", "CI", "GITHUB_", "GITLAB_")
        self.environment = {
            **{k: v for k, v in os.environ.items() if not k.startswith(ours)},
            "PYTHONPATH": os.pathsep.join([str(Path(__file__).with_name("guard")), str(ROOT)]),
            "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
            "BARSTRESS_TEST_HOSTS": str(self.hosts_path),
        }
        for name in [name for name in self.environment if name.lower().endswith("_proxy")]:
            del self.environment[name]

    def start(self, name, command, environment):
        with (self.folder / f"{name}.log").open("wb") as log:
            self.started[name] = subprocess.Popen(
                [str(part) for part in command],
                env={**self.environment, **environment},
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=subprocess.STDOUT,
            )
        return self.started[name]

    def run(self, name, command, environment):
        """The exit status and the output."""
        return self.start(name, command, environment).wait(PATIENCE_S), self.log(name)

    def log(self, name):
        return (self.folder / f"{name}.log").read_text(encoding="utf-8")

    def wait_until_up(self, name):
        self.wait("the addresses", lambda: "  Prefect  " in self.log(name), name)

    def wait(self, what, condition, *needed):
        """Gives the condition's first true value. The `needed` processes must live meanwhile."""
        deadline = time.monotonic() + PATIENCE_S
        while not (value := condition()):
            dead = [name for name in needed if self.started[name].poll() is not None]
            if dead or time.monotonic() > deadline:
                logs = "\n".join(f"--- {name}\n{self.log(name)[-4000:]}" for name in self.started)
                pytest.fail(f"Waited in vain for {what}. Ended: {dead}\n{logs}")
            time.sleep(0.2)
        return value

    def children(self, name, role):
        found = []
        for child in psutil.Process(self.started[name].pid).children():
            with suppress(psutil.Error):
                if role in child.cmdline():
                    found.append(child)
        return found

    def alive(self):
        """With orphans, which are known by this test's folder in their environment."""
        found = []
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                if process.environ().get("BARSTRESS_TEST_HOSTS") == str(self.hosts_path):
                    found.append(process)
        return found

    def hosts_reached(self):
        return set(self.hosts_path.read_text().split()) - {"localhost", "::1", "None"}

    def close(self):
        for process in self.alive():
            with suppress(psutil.Error):
                process.kill()
        for process in self.started.values():
            process.wait()


class Prefect:
    """A Prefect server as its own pages see it."""

    def __init__(self, port, auth=None):
        self.url = f"http://127.0.0.1:{port}/api"
        self.options = {"auth": auth, "trust_env": False, "timeout": 120, "verify": False}

    def ask(self, path, body=None, method=None):
        method = method or ("GET" if body is None else "POST")
        # It answers 503 while its database is busy, and its own client asks again too.
        for _ in range(30):
            reply = httpx.request(method, self.url + path, json=body, **self.options)
            if reply.status_code != 503:
                break
            time.sleep(1)
        return reply.raise_for_status().json() if reply.content else None

    def deployments(self):
        return self.ask("/deployments/filter", {})

    def deployment(self, structure_id):
        mine = (d for d in self.deployments() if d["parameters"]["structure_id"] == structure_id)
        return next(mine)

    def runs(self, *states):
        wanted = {"state": {"type": {"any_": states}}}
        return self.ask("/flow_runs/filter", {"flow_runs": wanted, "sort": "START_TIME_ASC"})

    def state(self, run):
        return self.ask(f"/flow_runs/{run['id']}")["state_type"]

    def tasks(self, run):
        of_run = {"flow_runs": {"id": {"any_": [run["id"]]}}}
        return {task["name"]: task["state_type"] for task in self.ask("/task_runs/filter", of_run)}

    def log(self, run):
        lines = self.ask("/logs/filter", {"logs": {"flow_run_id": {"any_": [run["id"]]}}})
        return "\n".join(line["message"] for line in lines)

    def delete(self, path):
        self.ask(path, method="DELETE")


def status_of(url, **headers):
    try:
        reply = httpx.get(url, headers=headers, trust_env=False, timeout=60, verify=False)
    except httpx.TransportError:
        return None
    return reply.status_code


def alerts(settings, kind, structure_id="bridge", **filters):
    with Workspace.open(settings) as workspace, workspace.database.reading() as session:
        found = find_alerts(session, structure_id=structure_id, kind=kind, **filters)
        return [alert.message for alert in found]


def last_success_ns(settings, structure_id="bridge"):
    with Workspace.open(settings) as workspace, workspace.database.reading() as session:
        structure = find_structure(session, structure_id)
        return (structure and structure.last_success_ns) or 0
