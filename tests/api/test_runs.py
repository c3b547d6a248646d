"""The runs that the API makes after a change, a stop or an upgrade."""

import pytest
from sqlalchemy import text

from barstress.api import runs
from barstress.db.database import DatabaseError
from barstress.flows.run import run_lock
from barstress.flows.scheduling import queue
from barstress.flows.settings import VERSION
from barstress.flows.workspace import Workspace
from tests.api.clients import CALM, crack_row, eventually, get, serving, upload
from tests.sites import SITE, table


def requests(bridge):
    return list((bridge.settings.home / "run-queue").glob("*"))


def test_the_next_server_makes_the_run_that_a_stop_prevented(local_bridge, monkeypatch):
    monkeypatch.setattr(runs, "BEGIN_WITHIN_S", 0.1)
    local_bridge.run()
    with serving(local_bridge) as client, run_lock(client.workspace, "bridge"):
        assert upload(client, table(CALM)).status_code == 202
        client.app.state.runs.queue.stop(wait_s=60)
    with serving(local_bridge) as client:
        eventually(lambda: crack_row(client)["samples"] == 3)
        eventually(lambda: not requests(local_bridge))


@pytest.mark.parametrize("left", ["run-queue/0a-600000", "owed-passes/0a"])
def test_a_request_of_a_killed_or_earlier_server_is_served_at_the_start(local_bridge, left):
    local_bridge.describe(SITE + "[schedule]\nsettle_s = 0.2")
    local_bridge.run()
    local_bridge.put("a.csv", table(CALM))
    path = local_bridge.settings.home / left
    path.parent.mkdir()
    path.write_text("bridge")
    with serving(local_bridge) as client:
        eventually(lambda: crack_row(client)["samples"] == 3 and not path.exists())


def test_a_run_is_tried_again_after_the_database_failed(local_client, monkeypatch):
    run_structure, failures = runs.run_structure, [DatabaseError("cut")]

    def flaky(*arguments, **options):
        if failures:
            raise failures.pop()
        return run_structure(*arguments, **options)

    monkeypatch.setattr(runs, "run_structure", flaky)
    monkeypatch.setattr(queue, "FIRST_RETRY_S", 0)
    assert upload(local_client, table(CALM)).json()["status"] == "stored"
    assert not failures
    assert get(local_client, "/v1/alerts", kind="run_failed")["items"] == []


def test_results_of_an_earlier_version_are_rebuilt_at_the_start_and_only_then(bridge):
    bridge.put("a.csv", table(CALM))
    bridge.run()
    with serving(bridge) as client:
        assert requests(bridge) == []
    with Workspace.open(bridge.settings) as workspace, workspace.database.writing() as session:
        older = f"recipe = replace(recipe, '{VERSION}', '0.0.1'), checksum = NULL"
        session.execute(text(f"UPDATE tracks SET {older}"))
        session.execute(text("DELETE FROM assessments"))
    with serving(bridge) as client:
        eventually(lambda: not requests(bridge))
        with client.workspace.database.reading() as session:
            assert VERSION in session.scalar(text("SELECT recipe FROM tracks"))
