"""Whatever befalls a real `barstress run`, the next one ends with the clean run's results."""

import os
import random
import signal
from collections import defaultdict
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import pytest

from barstress.flows.alerts.delivering import deliver_due
from barstress.flows.run import run_site
from barstress.flows.settings import Settings
from barstress.flows.workspace import Workspace
from tests.durability.installations import (
    all_rows,
    barstress,
    ended,
    findings,
    small_example,
    started,
)
from tests.durability.receivers import notify, webhook
from tests.postgres import postgres_database
from tests.sites import SITE, table

pytestmark = pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals and limits")

STEPS = ("storing", "measuring", "assessing", "alerting")
KILLS_PER_STEP = 5 if os.environ.get("BARSTRESS_TEST_ALL_FAULTS") else 1


@contextmanager
def installation(kind, home):
    with ExitStack() as stack:
        url = stack.enter_context(postgres_database()) if kind == "postgres" else None
        yield Settings.from_environment(home, url)


def final_state(settings, site):
    """What one more run leaves."""
    result = run_site(settings, site)
    assert result.errors == []
    with Workspace.open(settings) as workspace:
        deliver_due(workspace, ignore_backoff=True)
    rows = all_rows(settings)
    told = sorted(row["alert_id"] for row in rows["notifications"] if row["delivered_ns"])
    assert told == [alert["id"] for alert in rows["alerts"]]
    assert len(told) == len(rows["notifications"])
    kept = ("path", "status", "sha256", "rows", "samples", "dropped", "conflicts", "message")
    return {
        "findings": findings(result),
        "files": sorted([file[key] for key in kept] for file in rows["files"]),
        "samples": sum(chunk["samples"] for chunk in rows["chunks"]),
        "scans": sorted(scans["data"] for scans in rows["scans"]),
        "segments": sorted(segment["totals"] for segment in rows["segments"]),
        "remarks": len(rows["remarks"]),
    }


@dataclass
class CleanRun:
    kind: str
    site: Path
    state: dict
    titles: list
    # By step, the first word of each statement.
    moments: dict


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    site = small_example(tmp_path_factory.mktemp("example"))
    site.write_text(site.read_text() + notify("${HOOK}"))
    return site


@pytest.fixture(scope="module", params=["sqlite", "postgres"])
def clean(request, site, tmp_path_factory):
    folder = tmp_path_factory.mktemp("clean")
    with (
        installation(request.param, folder / "home") as settings,
        webhook() as hook,
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.setenv("HOOK", hook.url)
        patch.setenv("no_proxy", "127.0.0.1")
        done = barstress(settings, "run", site, survey=folder / "moments")
        assert done.returncode == 0, done.stderr
        state = final_state(settings, site)
    moments = defaultdict(list)
    for line in (folder / "moments").read_text().splitlines():
        moments[line.split()[0]].append(line.split()[-1])
    assert state["scans"]
    assert len(hook.titles) == len(state["findings"][1]) > 0
    return CleanRun(request.param, site, state, sorted(hook.titles), moments)


@pytest.fixture
def settings(clean, hook, tmp_path, monkeypatch):
    monkeypatch.setenv("HOOK", hook.url)
    with installation(clean.kind, tmp_path / "home") as settings:
        yield settings


def assert_ends_as_the_clean_run(settings, clean, hook):
    assert final_state(settings, clean.site) == clean.state
    assert sorted(hook.titles) == clean.titles


def assert_failed_plainly(done):
    assert done.returncode == 4, done.stderr
    assert "The database at" in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize("part", range(KILLS_PER_STEP))
@pytest.mark.parametrize("step", STEPS)
def test_kill_9_at_a_random_moment_changes_no_result(clean, settings, hook, step, part):
    # One moment from each fifth of the step, so that they cannot all fall together.
    share = (part + random.Random(f"{step} {part}").random()) / KILLS_PER_STEP
    moment = int(share * len(clean.moments[step]))
    killed = barstress(settings, "run", clean.site, kill=[step, moment])
    assert killed.returncode == -signal.SIGKILL, killed.stderr
    assert_ends_as_the_clean_run(settings, clean, hook)


def test_kill_9_before_a_target_answers_sends_that_message_again(clean, settings, hook):
    with started(settings, "run", clean.site) as process:
        hook.answer = lambda _: process.kill() or 500
        assert ended(process).returncode == -signal.SIGKILL
    hook.answer = lambda _: 200
    assert_ends_as_the_clean_run(settings, clean, hook)


def test_two_ingests_at_once_store_and_notify_once(clean, settings, hook, tmp_path):
    (meeting := tmp_path / "meeting").mkdir()
    with (
        started(settings, "run", clean.site, meet=[meeting, 2]) as first,
        started(settings, "run", clean.site, meet=[meeting, 2]) as second,
    ):
        for done in (ended(first), ended(second)):
            assert done.returncode == 0, done.stderr
    assert_ends_as_the_clean_run(settings, clean, hook)


@pytest.mark.parametrize(
    ("step", "verb"),
    [
        ("storing", "INSERT"),
        ("measuring", "INSERT"),
        ("assessing", "COMMIT"),
        ("alerting", "INSERT"),
    ],
)
def test_a_connection_cut_mid_write_changes_no_result(clean, settings, hook, step, verb):
    writes = [number for number, each in enumerate(clean.moments[step]) if each == verb]
    moment = writes[len(writes) // 2]
    assert_failed_plainly(barstress(settings, "run", clean.site, cut=[step, moment]))
    assert_ends_as_the_clean_run(settings, clean, hook)


@pytest.mark.parametrize("largest_file_bytes", [100_000, 600_000])
@pytest.mark.parametrize("clean", ["sqlite"], indirect=True)
def test_a_full_disk_changes_no_result(clean, settings, hook, largest_file_bytes):
    done = barstress(settings, "run", clean.site, largest_file_bytes=largest_file_bytes)
    assert_failed_plainly(done)
    assert_ends_as_the_clean_run(settings, clean, hook)


def test_processes_that_migrate_an_empty_database_together_all_succeed(bridge, hook, tmp_path):
    bridge.put("a.csv", table([0.1, 0.17, 0.1]))
    (meeting := tmp_path / "meeting").mkdir()
    names = ["a", "b", "c"]
    with ExitStack() as stack:
        processes = []
        for name in names:
            site = bridge.folder / f"{name}.toml"
            site.write_text(SITE.replace('"bridge"', f'"{name}"') + notify(hook.url))
            run = started(bridge.settings, "run", site, meet=[meeting, len(names)])
            processes.append(stack.enter_context(run))
        for done in map(ended, processes):
            assert done.returncode == 0, done.stderr
    rows = all_rows(bridge.settings)
    assert [file["samples"] for file in rows["files"]] == [3, 3, 3]
    assert sorted(hook.titles) == [f"Critical: stress range at C1, {name}" for name in names]
