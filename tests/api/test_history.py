"""Who did what, when and why."""

import csv
import io
import json
from datetime import UTC, datetime, timedelta

import pytest
from sqlalchemy import text

from barstress.db.database import DatabaseError
from barstress.flows.admin.history import local_user
from tests.api.clients import BRIDGE, HEAVY, get, new_key, refusal, serving
from tests.sites import SITE, table

COMMENT = '=1+1 <b>Süd</b> "seen" in /srv/a/b\non site'


@pytest.fixture
def client(bridge):
    bridge.put("a.csv", table(HEAVY))
    bridge.run()
    with serving(bridge) as client:
        yield client


def entries(client, path="/v1/history", **query):
    return get(client, path, **query)["items"]


def test_a_comment_is_kept_with_who_made_it(bridge, client):
    client.headers.update(new_key(bridge, "inspector", "write"))
    for _ in range(2):
        alert = client.post("/v1/alerts/1/acknowledge", json={"comment": COMMENT}).json()
        assert (alert["acknowledged_by"], alert["comment"]) == ("inspector", COMMENT)
    (entry,) = entries(client, action="alert_acknowledged")
    assert (entry["actor"], entry["reason"], entry["crack"]) == ("inspector", COMMENT, "C1")
    exported = client.get("/v1/alerts?format=csv&status=acknowledged").text.lstrip("\ufeff")
    (row,) = csv.DictReader(io.StringIO(exported))
    assert (row["acknowledged_by"], row["comment"]) == ("inspector", f"'{COMMENT}")

    client.post("/v1/alerts/1/acknowledge", json={"comment": "Propped.\0"})
    assert entries(client, action="alert_commented")[0]["reason"] == "Propped."
    bridge.put("b.csv", table(HEAVY, 10))
    reopened = bridge.run().alerts[0]
    assert (reopened.status, reopened.acknowledged_by, reopened.comment) == ("open", None, None)
    assert entries(client, action="alert_acknowledged") == [entry]


def test_several_alerts_take_one_comment_or_none_does(client):
    refusal(client.post("/v1/alerts/acknowledge", json={"ids": [1, 99], "comment": "x"}), 404)
    assert entries(client, "/v1/alerts", status="acknowledged") == []
    reply = client.post("/v1/alerts/acknowledge", json={"ids": [2, 1, 2], "comment": "Test load"})
    told = [(a["id"], a["comment"], a["acknowledged_by"]) for a in reply.json()["items"]]
    assert told == [(2, "Test load", "local user"), (1, "Test load", "local user")]


def test_a_comment_is_never_dropped_in_silence(client):
    path = "/v1/alerts/1/acknowledge"
    assert "comment" in refusal(client.post(path, json={"coment": "x"}), 422)
    assert "JSON" in refusal(client.post(path, data={"comment": "x"}), 422)
    assert "body" in refusal(client.post(path, params={"comment": "x"}), 422)
    assert "2000" in refusal(client.post(path, json={"comment": "x" * 2001}), 422)
    assert entries(client, "/v1/alerts", status="acknowledged") == []
    assert client.post(path).json()["status"] == "acknowledged"


def test_alerts_and_verdicts_are_recorded_when_they_change_and_only_then(bridge, client):
    before = entries(client)
    alerts = entries(client, "/v1/alerts")
    bridge.run()
    assert entries(client) == before
    limits = "range_limit_mpa = 900\nstress_limit_mpa = 900\nwidth_limit_mm = 2"
    bridge.describe(f"{SITE}[fatigue]\n{limits}")
    (verdict,) = bridge.run().verdicts
    for action in ("alert_opened", "alert_cleared"):
        recorded = {entry["details"]["alert_id"] for entry in entries(client, action=action)}
        assert recorded == {alert["id"] for alert in alerts}
    changes = [entry["details"] for entry in entries(client, action="verdict_changed")]
    assert [(each["before"], each["after"]) for each in changes] == [
        ("exceeded", verdict.verdict),
        (None, "exceeded"),
    ]
    assert changes[0]["reasons"] == verdict.reasons


def test_filters_and_pages(bridge, client):
    everything = entries(client)
    pages = [get(client, "/v1/history", limit=2)]
    while pages[-1]["next"]:
        pages.append(get(client, "/v1/history", limit=2, cursor=pages[-1]["next"]))
    assert len(pages) > 1 and [row for page in pages for row in page["items"]] == everything
    now = datetime.now(UTC)
    client.headers.update(new_key(bridge, "reader", "read"))
    assert [row["action"] for row in entries(client, since=now.isoformat())] == ["key_added"]
    assert entries(client, until=now.isoformat(), since="0001-01-01T00:00") == everything
    assert entries(client, f"{BRIDGE}/history") == entries(client, structure="bridge") == everything
    assert {row["crack"] for row in entries(client, crack="C1")} == {"C1"}
    assert entries(client, crack="\0") == entries(client, since="9999-12-31T23:59") == []
    assert "bridge" in refusal(client.get("/v1/history?structure=brigde"), 404)


def test_the_database_refuses_to_change_an_entry(client):
    before = entries(client)
    for statement in ("UPDATE history SET actor = 'x'", "DELETE FROM history"):
        writing = client.workspace.database.writing("bridge")
        with pytest.raises(DatabaseError, match="cannot be changed"), writing as session:
            session.execute(text(statement))
    assert entries(client) == before != []


def test_the_commands_write_a_history_that_a_backup_keeps(new_bridge, command, tmp_path):
    bridge, copy = new_bridge(), new_bridge()
    bridge.put("a.csv", table(HEAVY))
    bridge.run()
    secret = command(bridge, "keys", "add", "logger")[1].strip()
    command(bridge, "keys", "revoke", "logger")
    assert command(bridge, "alerts", "acknowledge", 1, 2, "--comment", "Test \x1b[2Jload")[0] == 0
    assert f"Acknowledged by {local_user()}" in command(bridge, "alerts")[1]
    assert "Reason: Test \\x1b[2Jload" in command(bridge, "history", "bridge", "--since", "7d")[1]
    tomorrow = (datetime.now(UTC) + timedelta(days=1)).date()
    assert command(bridge, "history", "--since", tomorrow)[1] == "No entries.\n"

    shown = command(bridge, "history", "--json")[1]
    latest = [(row["action"], row["actor"]) for row in json.loads(shown)[:4]]
    actions = ["alert_acknowledged", "alert_acknowledged", "key_revoked", "key_added"]
    assert latest == [(action, local_user()) for action in actions] and secret not in shown
    assert command(bridge, "backup", tmp_path / "backup.zip")[0] == 0
    assert command(copy, "restore", tmp_path / "backup.zip")[0] == 0
    assert command(copy, "history", "--json")[1] == shown
