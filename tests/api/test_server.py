"""`barstress serve` as a process of its own, on loopback."""

import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from http.server import BaseHTTPRequestHandler, HTTPServer

import psutil
import pytest

from barstress.flows.run import run_lock
from barstress.flows.workspace import Workspace
from tests.api.clients import (
    BRIDGE,
    CALM,
    HEAVY,
    UPLOAD,
    crack_row,
    eventually,
    example_bridge,
    get,
    new_key,
    refusal,
    server_process,
    upload,
)
from tests.api.model_inputs import INPUTS
from tests.shared_data import shared_file
from tests.sites import SITE, table

pytestmark = pytest.mark.skipif(os.name == "nt", reason="stops servers by POSIX signals")


def partials(bridge):
    return list((bridge.settings.home / "uploads").glob(".incoming/*"))


def test_serve_gives_beam_b9s_stresses_as_run_does(bridge, command):
    printed = command(bridge, "run", shared_file("data/beam-b9/site.toml"), "--json")[1]
    rows, cracks = json.loads(printed)["cracks"], "/v1/structures/beam-b9/cracks"
    with server_process(bridge) as server:
        assert get(server.client, cracks)["items"] == rows
        series = [get(server.client, f"{cracks}/{row['crack']}/stress") for row in rows]
        assert get(server.client, "/health")["status"] == "ok"
    peaks = [max(each["stress_mpa"]) for each in series]
    assert peaks == [row["stress_max_mpa"] for row in rows]
    assert peaks == pytest.approx([269, 840, 264, 485, 274, 232], rel=0.01)


def test_no_data_route_answers_without_a_key_and_the_log_tells_no_secret(bridge):
    bridge.put("a.csv", table(HEAVY))
    bridge.run()
    real = {"id": "bridge", "crack": "C1", "source": "dic", "member": "deck", "name": "section"}
    with server_process(bridge) as server:
        client = server.client
        refusal(client.get(BRIDGE, headers={"X-Forwarded-For": "127.0.0.1"}), 403)
        key = new_key(bridge, "owner", "write")
        secret, paths = key["Authorization"].split()[1], get(client, "/openapi.json")["paths"]
        closed = paths.keys() - {"/health", "/v1/access"}
        assert {"/metrics", "/v1/alerts"} < closed
        for template in closed:
            path = template.format_map(defaultdict(lambda: 1, real))
            for method in paths[template]:
                refusal(client.request(method, path), 401)
                refusal(client.request(method, path, params={"key": secret}), 401)
            assert client.head(path).status_code == 401
        assert "bridge" not in client.get("/health").text + client.get("/openapi.json").text
        client.get(f"/v1/structures/{secret}%0Aforged", headers=key)
        assert client.get(BRIDGE, headers=key).status_code == 200
        server.process.send_signal(signal.SIGINT)
        assert server.process.wait(60) == 0
    assert f"127.0.0.1 owner GET {BRIDGE} 200" in server.log
    assert secret not in server.log and str(bridge.folder) not in server.log
    assert all(re.match(r"\S+Z INFO ", line) for line in server.log.splitlines()), server.log


def test_waiting_and_stalled_uploads_starve_nothing_and_outlast_a_stop(local_bridge):
    """There are more of each kind than the server has threads."""
    bridge, count = local_bridge, 45
    bridge.run()
    head = (
        f"POST {UPLOAD} HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9999\r\n"
        "Content-Type: multipart/form-data; boundary=b\r\n\r\n--b\r\n"
    )
    with (
        Workspace.open(bridge.settings) as workspace,
        run_lock(workspace, "bridge"),
        server_process(bridge) as server,
        ThreadPoolExecutor(count) as pool,
    ):
        with ExitStack() as stalled:
            for _ in range(count):
                connection = socket.create_connection(("127.0.0.1", server.port))
                stalled.enter_context(connection).sendall(head.encode())
            eventually(lambda: len(partials(bridge)) == count)
            waiting = [
                pool.submit(upload, server.client, table(CALM, first_row=3 * number))
                for number in range(count)
            ]
            eventually(lambda: len(list(workspace.uploads("bridge", "dic").glob("*/*"))) == count)
            assert crack_row(server.client)["samples"] == 0
            assert not all(each.done() for each in waiting)
        eventually(lambda: not partials(bridge))
        server.process.terminate()
        assert server.process.wait(60) == 0
        assert {each.result().status_code for each in waiting} == {202}
        assert "Traceback" not in server.log
    with server_process(bridge) as server:
        eventually(lambda: crack_row(server.client)["samples"] == 3 * count)


def test_a_large_upload_is_not_held_in_memory_and_its_alert_is_sent(local_bridge, tmp_path):
    heard = []

    class Hook(BaseHTTPRequestHandler):
        def do_POST(self):
            heard.append(self.rfile.read(int(self.headers["Content-Length"])))
            self.send_response(200)
            self.end_headers()

    large = tmp_path / "large.bin"
    with large.open("wb") as file:
        file.truncate(200 * 10**6)
    with HTTPServer(("127.0.0.1", 0), Hook) as hook:
        target = f'url = "json://127.0.0.1:{hook.server_port}"\nmin_severity = "critical"'
        local_bridge.describe(f"{SITE}[[notify]]\n{target}")
        local_bridge.run()
        threading.Thread(target=hook.serve_forever, args=[0.05], daemon=True).start()
        with server_process(local_bridge) as server, large.open("rb") as file:
            upload(server.client, table(HEAVY))
            assert b"C1" in eventually(lambda: heard)[0]
            process = psutil.Process(server.process.pid)
            sizes = [process.memory_info().rss]
            # The run lock keeps the reader, which has its own bounds, out of the measurement.
            with ThreadPoolExecutor(1) as pool, Workspace.open(local_bridge.settings) as workspace:
                folder = workspace.uploads("bridge", "dic")
                with run_lock(workspace, "bridge"):
                    sent = pool.submit(upload, server.client, file, "large.bin")
                    while not any(folder.glob("*/large.bin")) and not sent.done():
                        sizes.append(process.memory_info().rss)
                        time.sleep(0.02)
        hook.shutdown()
    assert "large.bin" in refusal(sent.result(), 422)
    assert max(sizes) - sizes[0] < 30 * 10**6
    shutil.rmtree(local_bridge.settings.home / "uploads")


def test_the_docs_work_in_a_browser_under_their_policy_with_no_outside_request(local_bridge):
    chromium = shutil.which("chromium") or shutil.which("google-chrome")
    if chromium is None:
        (pytest.fail if os.environ.get("BARSTRESS_TEST_REQUIRE_ALL") else pytest.skip)(
            "no Chromium"
        )
    from playwright.sync_api import sync_playwright

    outside, errors = [], []
    with server_process(local_bridge) as server, sync_playwright() as playwright:
        base = f"http://127.0.0.1:{server.port}/"
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        page.route(lambda url: not url.startswith(base), lambda r: (outside.append(r), r.abort()))
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.goto(f"{base}docs")
        page.get_by_text("Show Access").click(timeout=90_000)
        page.get_by_role("button", name="Try it out").click()
        with page.expect_response(f"{base}v1/access") as answer:
            page.get_by_role("button", name="Execute").click()
        assert answer.value.status == 200
    assert (outside, errors) == ([], [])


def test_schemathesis_finds_no_server_error(bridge, tmp_path):
    """Real ids and valid inputs are the document's examples, so that requests reach the data."""
    bridge = example_bridge(tmp_path / "example", bridge.settings.database_url)
    result = bridge.run()
    key = new_key(bridge, "fuzz", "write")["Authorization"]
    real = {"id": result.structure, "crack": "C1", "member": result.cracks[0].member}
    real |= {"source": "bar-fibre", "file_id": result.files[0].id, "name": "bar-stress"}
    real |= {"action": "exclude"}
    with server_process(bridge) as server:
        document = get(server.client, "/openapi.json")
        if not bridge.settings.database_url.startswith("sqlite"):
            # The models use no database, so once is enough for them.
            document["paths"] = {p: o for p, o in document["paths"].items() if "/models" not in p}
        for path, operations in document["paths"].items():
            for operation in operations.values():
                for parameter in operation.get("parameters", []):
                    if parameter["in"] == "path":
                        is_alert = path.startswith("/v1/alerts")
                        value = result.alerts[0].id if is_alert else real.get(parameter["name"], 1)
                        parameter["example"] = value
                        # Generated cases, too, must get past the look-up.
                        parameter["schema"] = {"type": parameter["schema"]["type"], "enum": [value]}
                if example := INPUTS.get(path.removeprefix("/v1/models/")):
                    operation["requestBody"]["content"]["application/json"]["example"] = example
        (tmp_path / "openapi.json").write_text(json.dumps(document))
        checks = "not_a_server_error,status_code_conformance,response_schema_conformance"
        run = subprocess.run(
            [
                *(sys.executable, "-m", "schemathesis.cli", "run", "openapi.json"),
                *("--url", f"http://127.0.0.1:{server.port}", "--header", f"Authorization: {key}"),
                *("--checks", checks, "--phases", "examples,fuzzing", "--seed", "1"),
                *("--max-examples", os.environ.get("BARSTRESS_TEST_FUZZ_EXAMPLES", "8")),
                *("--generation-database", "none", "--suppress-health-check", "all"),
                *("--request-timeout", "150"),
            ],
            cwd=tmp_path,
            capture_output=True,
            text=True,
            env={**os.environ, "NO_PROXY": "127.0.0.1"},
        )
    assert run.returncode == 0, run.stdout[-6000:] + run.stderr[-2000:]
    assert not re.search(r" 5\d\d \d+ ms", server.log)
    for end in ("stress", "cycles", "fatigue", "checks", "map", "withdraw", "acknowledge"):
        assert re.search(rf"/{end} 200 ", server.log), end
