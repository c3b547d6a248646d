"""A user's program, written against release 0.1.0. It must never need an edit.

It uses the installation that the environment names, and returns every answer that it got.
"""

import csv
import io
import json
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, redirect_stdout

import httpx

import barstress
from barstress.cli import main

TIE = {"bar_diameter_mm": 18, "reinforcement_ratio": 0.025, "fcm_mpa": 43, "cover_mm": 40}
CRACK = {"width_mm": 0.2, "spacing_mm": 150, **TIE}
CRACKS = ("overload", "calm", "winter", "card", "F1", "W1")


def use_python(site):
    tie, result = barstress.Tie(**TIE), barstress.run(site, home=None, database_url=None)
    ranges = barstress.stress_ranges([0.1], [0.2], 150, tie, splitting_width_mm=0)
    cycles = barstress.count_cycles([0, 3, 1, 4, 0.5, 2, 0], 0.1)
    try:
        barstress.stress_from_width(-5, 150, tie)
    except barstress.InputError:
        refused = True
    return {
        "run": result.model_dump(mode="json"),
        "to_pandas": dict.fromkeys(result.to_pandas().columns),
        "bar_stress": barstress.bar_stress(**CRACK).model_dump(mode="json"),
        "evaluate": barstress.evaluate("bar-stress", **CRACK).stress_mpa,
        "stress_from_width": barstress.stress_from_width([0.1, 0.3], 150, tie).tolist(),
        "width_from_stress": barstress.width_from_stress([100, 300], 150, tie).tolist(),
        "stress_ranges": {name: part.tolist() for name, part in ranges._asdict().items()},
        "count_cycles": {name: part.tolist() for name, part in cycles._asdict().items()},
        "InputError": refused,
    }


def command(*arguments, status=0):
    with redirect_stdout(io.StringIO()) as output:
        assert main([str(each) for each in arguments]) == status, arguments
    text = output.getvalue()
    return json.loads(text) if "--json" in arguments else text


def use_commands(site):
    def exported(*arguments):
        command("export", *arguments, "--output", path := site.with_name("export.csv"))
        return _table(path.read_text(encoding="utf-8"))

    inputs = [f"{key}={value}" for key, value in CRACK.items()]
    command("run", site, "--fail-on", "warning", status=3)
    command("run", site.with_name("missing.toml"), status=2)
    command("inspect", site.parent / "inbox/hourly/winter.csv")
    command("init", site.parent / "another")
    assert "owner" in command("keys", "list")
    return {
        "run": command("run", site, "--json"),
        "files": command("files", "list", "viaduct", "--source", "logger", "--json"),
        "alerts": command("alerts", "list", site, "--all", "--json"),
        "checks": command("checks", site, "--crack", "calm", "--json"),
        "model": command("model", "bar-stress", *inputs, "--json"),
        "export stress": exported("stress", "viaduct", "card", "--source", "visits"),
        "export cycles": exported("cycles", "viaduct", "overload", "--start", "2025-03-01"),
        "export alerts": dict.fromkeys(exported("alerts", "viaduct", "--all")),
    }


def use_routes(client):
    def get(path):
        reply = client.get(path.replace("…", "/v1/structures/viaduct")).raise_for_status()
        return _table(reply.text) if "format=csv" in path else reply.json()

    paths = [
        *("/v1/structures", "…", "…/cracks", "…/files", "…/members/deck/checks"),
        *(f"…/cracks/{crack}{part}" for crack in CRACKS for part in ("", "/fatigue")),
        *("…/cracks/calm/checks", "…/cracks/overload/stress?max_points=40"),
        *("…/cracks/F1/stress?format=csv", "…/cracks/W1/stress", "…/cracks/F1/cycles?format=csv"),
        *("…/sources/fibre/profile", "/v1/alerts?status=acknowledged", "/v1/access", "/health"),
    ]
    metrics = client.get("/metrics").raise_for_status().text.splitlines()
    return {
        **{path: get(path) for path in paths},
        "model": client.post("/v1/models/bar-stress", json=CRACK).raise_for_status().json(),
        "not found": client.get("/v1/structures/none").json()["error"],
        "wrong key": client.get("/v1/alerts", headers={"Authorization": "Bearer x"}).status_code,
        "metrics": dict.fromkeys(line.split()[2] for line in metrics if line.startswith("# TYPE")),
    }


@contextmanager
def serving(key):
    """A client of `barstress serve`."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    arguments = [sys.executable, "-m", "barstress", "serve", "--port", str(port)]
    options = {"headers": {"Authorization": f"Bearer {key}"}, "trust_env": False, "timeout": 300}
    with (
        subprocess.Popen(arguments) as server,
        httpx.Client(base_url=f"http://127.0.0.1:{port}", **options) as client,
    ):
        try:
            while not _answers(client):
                assert server.poll() is None
                time.sleep(0.1)
            yield client
        finally:
            server.kill()


def _answers(client):
    try:
        return client.get("/health").is_success
    except httpx.ConnectError:
        return False


def _table(text):
    """CSV as a list of cells per column, with numbers as numbers."""

    def cell(given):
        try:
            return float(given)
        except ValueError:
            return given

    names, *rows = csv.reader(io.StringIO(text))
    return {name: [cell(row[place]) for row in rows] for place, name in enumerate(names)}
