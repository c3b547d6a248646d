import json
import socket

import pandas as pd

from tests.api.clients import BRIDGE, CALM, HEAVY, crack_row, get
from tests.sites import table


def test_a_key_is_shown_once_listed_and_revoked(bridge, client, command):
    assert "No key" in command(bridge, "keys", "list")[1]
    status, printed, _ = command(bridge, "keys", "add", "logger", "--access", "write")
    headers = {"X-API-Key": printed.strip()}
    assert status == 0 and client.get("/v1/access", headers=headers).json()["access"] == "write"
    for name in ("logger", "two words", ""):
        assert command(bridge, "keys", "add", name)[:2] == (2, "")
    assert "Did you mean logger?" in command(bridge, "keys", "revoke", "loger")[2]
    assert command(bridge, "keys", "revoke", "logger")[0] == 0
    assert client.get(BRIDGE, headers=headers).status_code == 401
    listed = command(bridge, "keys", "list")[1]
    assert "logger" in listed and "bsk_" not in listed
    assert json.loads(command(bridge, "keys", "list", "--json")[1])[0]["revoked_time"]


def test_files_are_listed_withdrawn_and_reinstated(bridge, client, command):
    bridge.put("calm.csv", table(CALM))
    bridge.run()
    without = crack_row(client)
    bridge.put("heavy.csv", table(HEAVY, first_row=3))
    bridge.describe(bridge.site_path.read_text() + "[schedule]\nsettle_s = 0")
    bridge.run()
    with_it = crack_row(client)
    listed = json.loads(command(bridge, "files", "list", bridge.site_path, "--json")[1])
    assert listed == get(client, f"{BRIDGE}/files")["items"]
    assert "inbox/heavy.csv" in command(bridge, "files", "list", "bridge", "--source", "dic")[1]
    status, printed, _ = command(bridge, "files", "withdraw", "bridge", listed[0]["id"])
    assert (status, crack_row(client)) == (0, without) and "withdrawn" in printed
    printed = command(bridge, "files", "reinstate", "bridge", listed[0]["id"], "--json")[1]
    assert (json.loads(printed)["status"], crack_row(client)) == ("stored", with_it)
    for wrong in (["withdraw", "bridge", 99], ["withdraw", "bridge", 10**30], ["list", "other"]):
        assert command(bridge, "files", *wrong)[:2] == (2, "")


def test_alerts_are_listed_and_acknowledged(bridge, command):
    assert "BARSTRESS_HOME" in command(bridge, "alerts", "list")[2]
    bridge.run()
    assert command(bridge, "alerts", "list")[1] == "No alerts.\n"
    bridge.put("a.csv", table(HEAVY))
    alerts = bridge.run().model_dump(mode="json")["alerts"]
    assert json.loads(command(bridge, "alerts", "list", "bridge", "--json")[1]) == alerts[::-1]
    assert command(bridge, "alerts", "acknowledge", alerts[0]["id"])[0] == 0
    assert "acknowledged" in command(bridge, "alerts", "list", "--all")[1]
    for wrong in (["acknowledge", 99], ["list", "typo"]):
        assert command(bridge, "alerts", *wrong)[:2] == (2, "")


def test_export_writes_what_http_gives(bridge, client, command, tmp_path):
    bridge.put("a.csv", table(HEAVY))
    bridge.run()
    for arguments, path in (
        (["stress", "bridge", "C1"], f"{BRIDGE}/cracks/C1/stress"),
        (["cycles", bridge.site_path, "C1", "--source", "dic"], f"{BRIDGE}/cracks/C1/cycles"),
        (["alerts"], "/v1/alerts"),
    ):
        assert command(bridge, "export", *arguments)[1] == client.get(f"{path}?format=csv").text
        command(bridge, "export", *arguments, "--output", tmp_path / "out.parquet")
        expected = client.get(f"{path}?format=parquet").content
        assert (tmp_path / "out.parquet").read_bytes() == expected
    stress, output = ["export", "stress", "bridge", "C1"], tmp_path / "out.csv"
    command(bridge, *stress, "--start", "2026-03-01T01:00:01+01:00", "--output", output)
    assert pd.read_csv(output).width_mm.tolist() == HEAVY[1:]
    for wrong in (
        ["--start", "soon"],
        ["--source", "typo", "--output", output],
        ["--output", tmp_path / "no" / "folder.csv"],
        ["--output", tmp_path / "book.xlsx"],
    ):
        assert command(bridge, *stress, *wrong)[:2] == (2, "")
    assert len(pd.read_csv(output)) == 2


def test_serve_says_why_it_cannot_listen(local_bridge, command, monkeypatch):
    monkeypatch.setattr("barstress.flows.scheduling.logs.start_log", lambda: None)

    def refusal(*arguments):
        status, _, message = command(local_bridge, "serve", *arguments)
        assert status == 2
        return message

    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "is in use" in refusal("--port", taken.getsockname()[1])
    assert "65535" in refusal("--port", 70_000)
    assert "no address" in refusal("--host", "a..b")
    # Should the refusal ever fail, this test must not open a port to the network.
    monkeypatch.setattr(socket, "create_server", None)
    assert "keys add" in refusal("--host", "0.0.0.0")
    monkeypatch.setenv("BARSTRESS_MAX_UPLOAD_MB", "lots")
    assert "BARSTRESS_MAX_UPLOAD_MB" in refusal()
