"""Fail each operation of each step in turn, repeat the step, and compare with an undisturbed one.

Without BARSTRESS_TEST_ALL_FAULTS, only a few seeded operations of each step fail.
"""

import os
import random
import time
from contextlib import ExitStack, suppress
from zipfile import ZipFile

import pytest

from barstress.db import series
from barstress.flows.admin.verify import verify
from barstress.flows.run import run_site
from barstress.flows.settings import Settings
from barstress.flows.workspace import Workspace
from barstress.models.series.conversion import EARLIEST_NS, LATEST_NS
from tests.durability.installations import all_rows
from tests.durability.receivers import webhook
from tests.faults.copies import saved
from tests.faults.injection import CRASH, ERROR, NO_ANSWER, Crash, failing
from tests.faults.life import STEPS, Life, restore
from tests.postgres import postgres_database

ALL_FAULTS = bool(os.environ.get("BARSTRESS_TEST_ALL_FAULTS"))
QUICK_FAULTS = {"sqlite": 3, "postgres": 1}


@pytest.fixture(params=QUICK_FAULTS)
def life(request, tmp_path, monkeypatch):
    with ExitStack() as stack:
        url = stack.enter_context(postgres_database()) if request.param == "postgres" else None
        settings = Settings.from_environment(tmp_path / "home", url)
        life = Life(tmp_path, settings, stack.enter_context(webhook()))
        monkeypatch.setenv("BARSTRESS_HOME", str(settings.home))
        monkeypatch.setenv("BARSTRESS_DATABASE_URL", settings.database_url)
        monkeypatch.setenv("RELEASE_HOOK", life.hook.url)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield life


def outcome(life, since_ns):
    """What a user has after one more run, without the ids and clock times that may differ."""
    result, rows = run_site(life.settings, life.site), all_rows(life.settings)
    sources = {row["id"]: row["name"] for row in rows["sources"]}
    with Workspace.open(life.settings) as workspace, workspace.database.reading() as session:
        damaged = verify(workspace).damaged
        readings = {
            (sources[row["source_id"]], row["quantity"], row["name"]): [
                pair
                for part in series.read(session, row["id"], EARLIEST_NS, LATEST_NS)
                for pair in zip(part.time_ns.tolist(), part.values.tolist(), strict=True)
            ]
            for row in rows["series"]
        }
    assert (result.errors, result.undelivered, damaged) == ([], [], [])
    return {
        "readings": readings,
        "cracks": result.cracks,
        "verdicts": result.verdicts,
        "files": sorted((row["path"], row["status"], row["samples"]) for row in rows["files"]),
        "alerts": {
            (a.kind, a.crack, a.status, a.severity, a.value, a.comment) for a in result.alerts
        },
        "decisions": {(row["start_ns"], row["end_ns"], row["reason"]) for row in rows["decisions"]},
        "keys": [row["sha256"] for row in rows["api_keys"]],
    }, {
        # A fault may add to these, with an alert of its own or a message that is sent twice.
        "history": {(row["action"], row["crack"]) for row in rows["history"]},
        "messages": set(life.hook.titles),
        "alerts that were there": {
            (row["id"], row["status"]) for row in rows["alerts"] if row["opened_ns"] < since_ns
        },
    }


def faults_of(operations, database):
    chance = random.Random(len(operations))
    faults = [
        (number, how)
        for number, name in enumerate(operations)
        for how in (ERROR, CRASH, NO_ANSWER)
        # A crash before a statement leaves the same as one before its transaction's commit.
        if how == ERROR or name == "COMMIT" or (how == CRASH and name[0].islower())
    ]
    return faults if ALL_FAULTS else chance.sample(faults, QUICK_FAULTS[database])


def check_faults(life, step, action, database):
    """Leaves the installation as the undisturbed step does."""
    backup, problems, count = life.folder / "backup.zip", [], 0
    started_ns = time.time_ns()
    with saved(life.settings) as put_back:
        life.hook.taken.clear()
        with failing(life.folder) as survey:
            assert action() == 0
        expected, least = outcome(life, started_ns)
        for number, how in faults_of(survey.operations, database):
            put_back()
            life.hook.taken.clear()
            try:
                with failing(life.folder, number, how) as injection, suppress(Crash):
                    status = None
                    status = action()
                count += injection.has_failed
                if backup.exists():
                    with ZipFile(backup) as archive:
                        assert archive.testzip() is None
                # A user repeats only what did not report success.
                if status != 0:
                    assert action() in ((0, 2) if step is restore else (0,))
                got, at_least = outcome(life, started_ns)
                for name in expected:
                    assert got[name] == expected[name], f"{name}: {got[name]}, not {expected[name]}"
                for name in least:
                    assert least[name] <= at_least[name], f"lacks {least[name] - at_least[name]}"
            except Exception as error:
                problems.append(f"{how} at {number} ({survey.operations[number]}): {error!r:.900}")
        put_back()
    assert action() == 0
    return count, problems


def name_of(steps):
    return steps[0].__name__ if len(steps) == 1 else "all"


@pytest.mark.timeout(3600)
@pytest.mark.parametrize(
    "steps", [[each] for each in STEPS] if ALL_FAULTS else [STEPS], ids=name_of
)
def test_no_fault_loses_anything(life, steps, capsys):
    database = life.settings.database_url.split(":")[0].removesuffix("ql")
    for step in STEPS[: STEPS.index(steps[-1]) + 1]:
        action = step(life)
        if step not in steps:
            assert action() == 0
            continue
        count, problems = check_faults(life, step, action, database)
        capsys.readouterr()
        if ALL_FAULTS:
            with capsys.disabled():
                print(f"\n{step.__name__} on {database}: {count} faults", *problems, sep="\n")
        assert count > 0
        assert problems == []
