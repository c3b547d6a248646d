"""After any file operations, site edits and clock faults, results equal a fresh database's."""

import os
import shutil
import tempfile
from contextlib import ExitStack
from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import count
from pathlib import Path

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    rule,
    run_state_machine_as_test,
)

from barstress.flows.admin.verify import verify
from barstress.flows.settings import Settings
from barstress.flows.store.withdraw import reinstate_file, withdraw_file
from barstress.flows.workspace import Workspace
from tests.postgres import postgres_database
from tests.sites import SITE, START, Bridge, stress_of, table

ALL_FAULTS = bool(os.environ.get("BARSTRESS_TEST_ALL_FAULTS"))
LIMIT_KINDS = {"stress_range", "damage", "stress", "crack_width"}
# The first row of a file, in seconds from START, by what its logger's clock says.
CLOCKS = {
    "right": 0,
    "restarted": int((datetime(2000, 1, 1, tzinfo=UTC) - START).total_seconds()),
    "ahead": int((datetime(2099, 1, 1, tzinfo=UTC) - START).total_seconds()),
}
SITE_EDITS = [
    SITE,
    SITE.replace("131", "160"),
    SITE + 'decimal = "."\n',
    SITE + "[sources.dic.channels.C1]\nscale = 1.5\n",
    SITE + "[fatigue]\nrange_limit_mpa = 30\ngate_mm = 0.02\n",
]

widths = st.lists(st.sampled_from([0.1, 0.11, 0.13, 0.2, 0.45]), min_size=2, max_size=8)
clocks = st.sampled_from(["right"] * 4 + ["restarted", "ahead"])
any_one = st.integers(0, 99)


@dataclass(eq=False)
class Version:
    """One content of a file. A comment makes it unlike any other."""

    number: int
    first_row: int
    widths: list[float]
    names: list[str] = field(default_factory=list)
    file_id: int | None = None
    is_withdrawn: bool = False

    @property
    def text(self):
        return f"# export {self.number}\n" + table(self.widths, self.first_row)


class Installation(RuleBasedStateMachine):
    def __init__(self, database):
        super().__init__()
        self.stack = ExitStack()
        self.folder = Path(self.stack.enter_context(tempfile.TemporaryDirectory()))
        url = self.stack.enter_context(postgres_database()) if database == "postgres" else None
        self.bridge = Bridge(
            self.folder / "old", Settings.from_environment(self.folder / "home", url)
        )
        Workspace.open(Settings.from_environment(self.folder / "empty")).database.close()
        # In the order in which they count: the last wins.
        self.versions, self.numbers = [], count()

    def teardown(self):
        self.stack.close()

    def pick(self, choice, among=lambda version: True):
        chosen = [version for version in self.versions if among(version)]
        return chosen[choice % len(chosen)] if chosen else None

    def put(self, bridge, name, version):
        os.utime(bridge.put(name, version.text), (1.7e9 + next(self.numbers),) * 2)

    def add(self, name, first_row, values):
        self.versions.append(version := Version(next(self.numbers), first_row, values, [name]))
        self.put(self.bridge, name, version)
        self.compare(version)

    @initialize(values=widths)
    def start(self, values):
        self.add("first.csv", 0, values)

    @rule(clock=clocks, first_row=st.integers(0, 20), values=widths)
    def new_file(self, clock, first_row, values):
        self.add(f"{next(self.numbers)}.csv", CLOCKS[clock] + first_row, values)

    @rule(choice=any_one, shift=st.integers(0, 3), values=widths)
    def overwrite(self, choice, shift, values):
        """With some of the old rows, as by a logger that keeps a rolling window."""
        if old := self.pick(choice, lambda version: version.names):
            self.add(old.names.pop(), old.first_row + shift, old.widths[shift:] + values)

    @rule(choice=any_one, values=widths)
    def grow(self, choice, values):
        if version := self.pick(choice, lambda v: len(v.names) == 1 and not v.is_withdrawn):
            version.widths = version.widths + values
            self.versions.remove(version)
            self.versions.append(version)
            self.put(self.bridge, version.names[0], version)
            self.compare(version)

    @rule(choice=any_one, operation=st.sampled_from(["copy", "rename", "touch", "archive"]))
    def handle(self, choice, operation):
        if version := self.pick(choice, lambda version: version.names):
            path, name = (
                self.bridge.folder / "inbox" / version.names[0],
                f"{next(self.numbers)}.csv",
            )
            if operation == "copy":
                self.put(self.bridge, name, version)
                version.names.append(name)
            elif operation == "rename":
                path.rename(path.with_name(name))
                version.names[0] = name
            elif operation == "touch":
                self.put(self.bridge, path.name, version)
            else:
                path.unlink()
                del version.names[0]
            self.compare()

    @rule(choice=any_one)
    def withdraw_or_reinstate(self, choice):
        version = self.pick(choice)
        with Workspace.open(self.bridge.settings) as workspace:
            decide = reinstate_file if version.is_withdrawn else withdraw_file
            decide(workspace, "bridge", version.file_id)
        version.is_withdrawn = not version.is_withdrawn
        self.compare()

    @rule(text=st.sampled_from(SITE_EDITS))
    def edit_site(self, text):
        self.bridge.describe(text)
        self.compare()

    def compare(self, stored=None):
        result = self.bridge.run()
        if stored:
            (outcome,) = (each for each in result.files if each.path == f"inbox/{stored.names[0]}")
            assert outcome.status == "stored"
            stored.file_id = outcome.id
        shutil.rmtree(folder := self.folder / "fresh", ignore_errors=True)
        shutil.copytree(self.folder / "empty", folder / "home")
        fresh = Bridge(folder, Settings.from_environment(folder / "home"))
        fresh.describe(self.bridge.site_path.read_text())
        for version in self.versions:
            if not version.is_withdrawn:
                self.put(fresh, f"{version.number}.csv", version)
        assert judged(self.bridge, result) == judged(fresh, fresh.run())
        with Workspace.open(self.bridge.settings) as workspace:
            assert verify(workspace).damaged == []


def judged(bridge, result):
    alerts = {(a.kind, a.severity, a.value) for a in result.alerts if a.kind in LIMIT_KINDS}
    if not result.cracks[0].samples:
        return result.verdicts[0].verdict, alerts
    stress = stress_of(bridge)
    return result.cracks[0].model_dump(), alerts, list(stress.time), list(stress.stress_mpa)


@pytest.mark.timeout(3600)
@pytest.mark.parametrize("database", ["sqlite", "postgres"])
def test_results_equal_those_of_a_fresh_database(database):
    size = {
        "max_examples": 40 if ALL_FAULTS else 2,
        "stateful_step_count": 20 if ALL_FAULTS else 10,
    }
    # Shrinking would take many minutes.
    options = settings(phases=[Phase.generate], **size)
    run_state_machine_as_test(lambda: Installation(database), settings=options)
