"""Stages of the test of `barstress up`: what Prefect's users see and do, on the same server."""

import os
import sys
import time
from contextlib import contextmanager

import httpx
import pytest

import barstress
from barstress.db.database import DatabaseError
from barstress.flows import run as steps
from barstress.flows.settings import Settings
from tests.durability.receivers import webhook
from tests.service.running import CALM, OVER_THE_LIMIT, alerts
from tests.sites import SITE, Bridge, table


def logs_and_one_artifact_tell_what_a_run_found(service):
    prefect = service.prefect
    found = [a for a in prefect.ask("/artifacts/filter", {}) if "today.csv | stored" in a["data"]]
    [artifact] = found
    assert artifact["key"] == "barstress-bridge"
    assert "| C1 | exceeded |" in artifact["data"]
    assert "| critical | stress_range | open |" in artifact["data"]
    run = {"id": artifact["flow_run_id"]}
    service.wait("its log", lambda: "Stress range at C1" in prefect.log(run))
    assert "today.csv" in prefect.log(run)
    service.wait_for_a_run()
    service.wait_for_a_run()
    assert prefect.ask("/artifacts/filter", {"sort": "CREATED_DESC"})[0] == artifact


def an_upload_is_a_flow_run_and_its_alert_fires_an_automation(service):
    prefect = service.prefect
    with webhook() as hook:
        block_type = prefect.ask("/block_types/slug/webhook")["id"]
        of_type = {"block_schemas": {"block_type_id": {"any_": [block_type]}}}
        block = {
            "name": "hook",
            "block_type_id": block_type,
            "block_schema_id": prefect.ask("/block_schemas/filter", of_type)[0]["id"],
            "data": {"url": f"http://127.0.0.1:{hook.server_port}", "allow_private_urls": True},
        }
        action = {
            "type": "call-webhook",
            "block_document_id": prefect.ask("/block_documents/", block)["id"],
            "payload": '{"message": "{{ event.event }} {{ event.payload.kind }}"}',
        }
        trigger = {
            "type": "event",
            "posture": "Reactive",
            "expect": ["barstress.alert.*"],
            "match": {"barstress.kind": "file_rejected", "barstress.structure": "bridge"},
        }
        made = prefect.ask("/automations/", {"name": "a", "trigger": trigger, "actions": [action]})
        before = len(prefect.runs("COMPLETED"))
        reply = service.post("/structures/bridge/sources/dic/files", files={"file": ("a.csv", "?")})
        assert reply.status_code in (202, 422)
        service.wait("its flow run", lambda: len(prefect.runs("COMPLETED")) > before)
        service.wait("the automation", lambda: hook.taken)
        [file] = (f for f in service.get("/structures/bridge/files") if f["status"] == "rejected")
        service.post(f"/structures/bridge/files/{file['id']}/withdraw").raise_for_status()
        service.wait("the second call", lambda: len(hook.taken) == 2)
        assert [each["message"] for each in hook.taken] == [
            "barstress.alert.opened file_rejected",
            "barstress.alert.cleared file_rejected",
        ]
        prefect.delete(f"/automations/{made['id']}")


def cancelling_stops_a_run_and_deleting_one_does_not(service):
    prefect = service.prefect
    with service.held_run() as run:
        prefect.ask(f"/flow_runs/{run['id']}/set_state", {"state": {"type": "CANCELLING"}})
        service.wait("its end", lambda: prefect.state(run) == "CANCELLED")
    with service.held_run() as run:
        prefect.delete(f"/flow_runs/{run['id']}")
        since_ns = time.time_ns()
    service.wait_for_a_run(since_ns)
    service.wait_for_rest()
    assert prefect.runs("CRASHED") == []
    assert "crashed" not in service.processes.log(service.name)


@contextmanager
def own_bridge(service, name):
    """Another installation, whose flow runs in this process report to the same server."""
    from barstress.flows.scheduling.connection import finish_reporting, using_server

    folder = service.processes.folder / name
    bridge = Bridge(folder, Settings.from_environment(folder / "home"))
    os.utime(bridge.put("a.csv", table(OVER_THE_LIMIT)), (0, time.time() - 60))
    with using_server(service.prefect.url):
        yield bridge
        finish_reporting()


def a_failed_step_is_a_failed_task_and_a_lost_database_is_tried_again(service, monkeypatch):
    from prefect.settings import get_current_settings

    assess, store, calls = steps.assess_source, steps.store_source, []

    def assess_badly(workspace, structure_id, source, progress):
        calls.append(source)
        if source == "other":
            raise ValueError("http://me:a-password@host")
        assess(workspace, structure_id, source, progress)

    def store_at_the_second_try(*arguments, **options):
        calls.append("store")
        if len(calls) == 1:
            raise DatabaseError("cut")
        return store(*arguments, **options)

    with own_bridge(service, "failing") as bridge, monkeypatch.context() as patch:
        bridge.describe(SITE + '[sources.other]\nkind = "crack-width"\nfiles = "inbox/*.txt"')
        patch.setattr(steps, "assess_source", assess_badly)
        patch.setattr(steps, "store_source", store_at_the_second_try)
        state = barstress.monitor(bridge.site_path, bridge.settings.home, return_state=True)
    assert state.is_failed()
    assert state.message == "[sources.other]: ValueError: http://***@host"
    with pytest.raises(Exception, match=r"sources\.other"):
        state.result()
    assert calls == ["store"] * 3 + ["dic", "other"]
    assert len(alerts(bridge.settings, "stress_range")) == 1
    run = {"id": str(state.state_details.flow_run_id)}
    tasks = dict.fromkeys(
        ["ingest dic", "ingest other", "assess dic", "alert", "deliver"], "COMPLETED"
    )
    service.wait("tasks", lambda: service.prefect.tasks(run) == tasks | {"assess other": "FAILED"})
    assert "Traceback" in service.prefect.log(run)
    assert "a-password" not in service.prefect.log(run)
    assert not list(get_current_settings().home.glob("storage/*"))


def the_public_flow_runs_on_a_users_own_process_worker(service):
    from prefect.types.entrypoint import EntrypointType

    prefect, processes = service.prefect, service.processes
    environment = {
        "PREFECT_API_URL": prefect.url,
        "PREFECT_HOME": str(processes.folder / "worker-home"),
        "DO_NOT_TRACK": "1",
    }
    prefect.ask("/work_pools/", {"name": "mine", "type": "process"})
    with own_bridge(service, "own") as bridge:
        place = {"site": str(bridge.site_path), "home": str(bridge.settings.home)}
        made = barstress.monitor.deploy(
            "own",
            work_pool_name="mine",
            parameters=place,
            entrypoint_type=EntrypointType.MODULE_PATH,
            print_next_steps=False,
            ignore_warnings=True,
        )
        assert prefect.ask(f"/deployments/{made}")["entrypoint"] == "barstress.monitor"
        run = prefect.ask(f"/deployments/{made}/create_flow_run", {"state": {"type": "SCHEDULED"}})
        worker = [sys.executable, "-m", "prefect", "worker", "start", "--pool=mine", "--run-once"]
        status, output = processes.run("worker", worker, environment)
        assert (status, prefect.state(run)) == (0, "COMPLETED"), output
        assert "Stress range at C1" in prefect.log(run)
        assert len(alerts(bridge.settings, "stress_range")) == 1

        bridge.put("b.csv", table(CALM, first_row=5))
        result = barstress.monitor(**place, wait_for_writers=False)
        assert result.cracks[0].samples == 8
        assert [each.verdict for each in result.verdicts] == ["exceeded"]
    prefect.delete(f"/deployments/{made}")
    # Prefect's watch on a pool without workers can log a locked database as the server starts.
    prefect.delete("/work_pools/mine")


def structures_come_and_go_with_their_folders(service):
    south = Bridge(service.bridge.folder.with_name("south"), service.bridge.settings)
    south.describe(SITE.replace('"bridge"', '"south"'))
    south.put("a.csv", table(OVER_THE_LIMIT))
    service.wait("its alert", lambda: alerts(south.settings, "stress_range", "south"))
    assert len(service.prefect.deployments()) == 2
    south.site_path.unlink()
    service.wait("its removal", lambda: len(service.prefect.deployments()) == 1)
    assert httpx.get(service.health, trust_env=False).json()["status"] == "ok"
    assert alerts(south.settings, "stress_range", "south")


def leave_what_the_release_left(service):
    """Its deployment names a module that no longer exists. Gives one of its scheduled runs."""
    now = service.prefect.deployment("bridge")
    same = {key: now[key] for key in ("name", "flow_id", "tags", "parameters")}
    then = {"version": "0.1.0", "entrypoint": "flows.orchestration.flow.monitor"}
    made = service.prefect.ask("/deployments/", same | then)
    soon = {"type": "SCHEDULED"}
    return service.prefect.ask(f"/deployments/{made['id']}/create_flow_run", {"state": soon})
