"""When the service makes a pass of its own accord, and when it raises `run_failed`."""

import time
from datetime import datetime

import pytest

from barstress.flows.scheduling.schedule import Rhythm
from barstress.flows.workspace import Workspace
from barstress.service.duty import GRACE_S, LONGEST_RETRY_S, LONGEST_RUN_S, Duty
from barstress.service.watch import watch_runs
from tests.service.running import alerts

EVERY_5_MINUTES = Rhythm(300, None, "UTC", 2)


def after_a_pass(path, rhythm=EVERY_5_MINUTES, **ending):
    duty = Duty(path, rhythm)
    duty.note_start()
    duty.note_end(ending.pop("crash", None), **ending)
    return duty


def test_a_run_is_missed_once_its_time_and_the_grace_have_passed(tmp_path):
    duty = after_a_pass(tmp_path)
    assert duty.trouble(duty.ended_s + 300 + GRACE_S - 1) is None
    assert "No run has been made" in duty.trouble(duty.ended_s + 300 + GRACE_S + 1)


def test_a_cron_is_not_missed_before_it_is_due(tmp_path):
    rhythm = Rhythm(300, "0 3 1 1 *", "Europe/Zurich", 2)
    duty = after_a_pass(tmp_path, rhythm)
    due_s = duty.ended_s + rhythm.due_after(time.time()) - time.time()
    assert duty.trouble(due_s + GRACE_S - 10) is None
    assert "0 3 1 1 *" in duty.trouble(due_s + GRACE_S + 10)


def test_a_cron_follows_the_structures_summer_time():
    rhythm = Rhythm(300, "0 6 * * *", "Europe/Zurich", 2)
    eve, morning = map(datetime.fromisoformat, ("2026-03-28T12:00Z", "2026-03-29T04:00Z"))
    assert rhythm.due_after(eve.timestamp()) == morning.timestamp()


def test_busy_workers_excuse_a_late_run_for_an_hour(tmp_path):
    duty = after_a_pass(tmp_path)
    duty.crowded_s = duty.ended_s + LONGEST_RUN_S
    assert duty.trouble(duty.crowded_s) is None
    duty.crowded_s += 400
    assert duty.trouble(duty.crowded_s) is not None


def test_a_run_that_does_not_end_is_reported(tmp_path):
    duty = Duty(tmp_path, EVERY_5_MINUTES)
    duty.note_start()
    assert duty.trouble(duty.started_s + LONGEST_RUN_S - 1) is None
    assert "over an hour" in duty.trouble(duty.started_s + LONGEST_RUN_S + 1)


def test_retries_after_crashes_slow_down_but_never_stop(tmp_path):
    duty, waits = Duty(tmp_path, EVERY_5_MINUTES), []
    for _ in range(2000):
        duty.note_end("It died.")
        waits.append(round(duty.wanted_s - duty.ended_s))
    assert waits == sorted(waits)
    assert (waits[0], waits[-1]) == (2, LONGEST_RETRY_S)


def test_a_file_being_written_gets_one_second_look_before_the_schedule(tmp_path):
    duty = after_a_pass(tmp_path, is_unfinished=True)
    assert duty.wanted_s == duty.ended_s + 2
    duty.wanted_s = 0
    duty.note_start()
    duty.note_end(None, is_unfinished=True)
    assert duty.wanted_s is None


@pytest.mark.parametrize("silent_s, raised", [(10, 0), (1000, 1)])
def test_runs_that_stop_raise_run_failed_until_a_pass_succeeds(local_bridge, silent_s, raised):
    local_bridge.run()
    duty = after_a_pass(local_bridge.site_path)
    duty.ended_s -= silent_s
    duty.crowded_s = duty.ended_s
    with Workspace.open(local_bridge.settings) as workspace:
        watch_runs(workspace, {"bridge": duty}, {})
    assert len(alerts(local_bridge.settings, "run_failed")) == raised
    local_bridge.run()
    assert alerts(local_bridge.settings, "run_failed") == []
