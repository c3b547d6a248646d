"""When the queue makes a run of its own accord, and when the service raises `run_failed`."""

import threading
import time
from datetime import datetime

import pytest

from barstress.flows.scheduling.queue import LONGEST_RETRY_S, RunQueue, RunState, retry_wait_s
from barstress.flows.scheduling.schedule import RunSchedule
from barstress.flows.scheduling.site_files import SiteFiles
from barstress.service.processes import free_port
from barstress.service.watch import GRACE_S, LONGEST_RUN_S, lateness, watch_runs
from tests.api.clients import eventually
from tests.service.running import alerts, last_success_ns

EVERY_5_MINUTES = RunSchedule(300, None, "UTC")


def late_by(after_s, schedule=EVERY_5_MINUTES, crowded_until_s=0, **fields):
    state = RunState(**fields)
    return lateness(state, schedule, state.ended_s + crowded_until_s, state.ended_s + after_s)


def test_a_run_is_missed_once_its_time_and_the_grace_are_over():
    assert late_by(300 + GRACE_S - 1) is None
    assert "No run has been made" in late_by(300 + GRACE_S + 1)


def test_a_cron_is_not_missed_before_it_is_due():
    schedule = RunSchedule(300, "0 3 1 1 *", "Europe/Zurich")
    due_s = schedule.due_after(time.time()) - time.time()
    assert late_by(due_s + GRACE_S - 10, schedule) is None
    assert "0 3 1 1 *" in late_by(due_s + GRACE_S + 10, schedule)


def test_a_cron_follows_the_structures_summer_time():
    schedule = RunSchedule(300, "0 6 * * *", "Europe/Zurich")
    eve, morning = map(datetime.fromisoformat, ("2026-03-28T12:00Z", "2026-03-29T04:00Z"))
    assert schedule.due_after(eve.timestamp()) == morning.timestamp()


def test_busy_workers_excuse_a_late_run_for_an_hour():
    assert late_by(LONGEST_RUN_S, crowded_until_s=LONGEST_RUN_S) is None
    assert late_by(LONGEST_RUN_S + 400, crowded_until_s=LONGEST_RUN_S + 400) is not None


def test_a_run_that_does_not_end_is_reported():
    assert late_by(LONGEST_RUN_S - 1, thread=threading.current_thread()) is None
    assert "over an hour" in late_by(LONGEST_RUN_S + 1, thread=threading.current_thread())


def test_retries_after_crashes_slow_down_but_never_stop():
    waits = [retry_wait_s(crashes) for crashes in range(1, 2000)]
    assert waits == sorted(waits)
    assert (waits[0], waits[-1]) == (2, LONGEST_RETRY_S)


def test_a_file_being_written_gets_one_second_look(workspace):
    served = []
    queue = RunQueue(workspace, lambda _, begin: served.append(begin()) or 0.01, 1)
    queue.request("bridge")
    queue.start()
    eventually(lambda: len(served) == 2 and not queue.states["bridge"].is_running)
    queue.stop()
    assert served == [True, True]
    assert list((workspace.settings.home / "run-queue").iterdir()) == []


def test_the_api_leaves_its_runs_to_the_service_while_there_is_one(workspace):
    made, stuck = [], threading.Event()

    def runner(name):
        def run(structure_id, begin):
            begin()
            made.append((name, structure_id))
            stuck.wait(60 if structure_id == "long" else 0)

        return run

    api, service = RunQueue(workspace, runner("api"), 1), RunQueue(workspace, runner("up"), 2)
    service.start(alone=True)
    api.start()
    long = api.request("long")
    eventually(lambda: made)
    short = api.request("short")
    eventually(lambda: not short.path.exists())
    stuck.set()
    eventually(lambda: not long.path.exists())
    service.stop(wait_s=60)
    last = api.request("last")
    eventually(lambda: not last.path.exists())
    api.stop()
    assert made == [("up", "long"), ("up", "short"), ("api", "last")]


@pytest.mark.parametrize("silent_s, raised", [(10, 0), (1000, 1)])
def test_runs_that_stop_raise_run_failed_until_one_succeeds(
    local_bridge, workspace, silent_s, raised
):
    local_bridge.run()
    queue = RunQueue(workspace, None, 1)
    queue.states["bridge"].ended_s = queue.crowded_s = time.monotonic() - silent_s
    watch_runs(queue, {"bridge": EVERY_5_MINUTES}, {})
    assert len(alerts(local_bridge.settings, "run_failed")) == raised
    local_bridge.run()
    assert alerts(local_bridge.settings, "run_failed") == []


def test_a_requested_run_is_made_though_prefect_is_away(local_bridge, workspace, monkeypatch):
    from prefect.client.orchestration import SyncPrefectClient

    from barstress.flows.scheduling.deployments import Deployments
    from barstress.service.dispatch import Dispatcher

    monkeypatch.setenv("BARSTRESS_HOME", str(workspace.settings.home))
    away = Deployments(SyncPrefectClient(f"http://127.0.0.1:{free_port()}/api"), "tag")
    dispatcher = Dispatcher(
        workspace, SiteFiles(workspace, [local_bridge.site_path]), away, 1, None
    )
    dispatcher.queue.request("bridge")
    dispatcher.queue.start(alone=True)
    try:
        eventually(lambda: last_success_ns(workspace.settings))
    finally:
        dispatcher.stop(wait_s=10)
    assert alerts(workspace.settings, "run_failed") == []
