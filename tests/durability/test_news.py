"""When people hear of an alert again: worse, reopened, unacknowledged or cleared."""

import re
import time
from datetime import timedelta
from pathlib import Path

import pytest

from barstress.flows.alerts.acknowledging import acknowledge
from barstress.flows.alerts.kinds import KINDS
from barstress.flows.alerts.raising import report_trouble
from barstress.flows.workspace import Workspace
from tests.durability.alerting import Service
from tests.durability.receivers import notify, webhook
from tests.sites import START

ROOT = Path(__file__).parents[2]


@pytest.fixture
def service(bridge, hook):
    with Workspace.open(bridge.settings) as workspace:
        yield Service(bridge, workspace)


@pytest.fixture
def local(local_bridge, hook):
    with Workspace.open(local_bridge.settings) as workspace:
        service = Service(local_bridge, workspace)
        service.targets(hook.url)
        yield service


@pytest.fixture
def after(monkeypatch):
    """Sets the clock to some hours after the start of the test."""
    real = time.time_ns
    return lambda hours: monkeypatch.setattr(time, "time_ns", lambda: real() + int(hours * 3.6e12))


def events(hook):
    return [re.search(r"Alert: \d+, \w+, (\w+)", each["message"])[1] for each in hook.taken]


@pytest.mark.parametrize(
    ("kind", "values", "told"),
    [
        ("stress", [470, 500, 2107, 2107, 2200], [470, 2107]),
        # Small steps add up.
        ("stress", [400, 440, 480, 520], [400, 520]),
        # The false peak was excluded, so it must not hide a true one.
        ("stress", [2107, 420, 600], [2107, 600]),
        ("damage", [1, 1.5, 2.1, 3], [1, 2.1]),
        ("crack_growth", [0.04, 0.03, 0.07, 0.09], [0.04, 0.09]),
        ("fatigue_life", [30, 70, 20, 14, 0.8, 0.1, 0], [30, 14, 0.8]),
        ("source_silent", [25, 100, 1000], [25]),
    ],
)
def test_an_open_alert_is_told_again_only_when_markedly_worse(local, hook, kind, values, told):
    for value in values:
        local.one(kind, value)
    assert [float(re.search(r"Value: (\S+)", m["message"])[1]) for m in hook.taken] == told
    assert events(hook) == ["opened"] + ["worsened"] * (len(told) - 1)


@pytest.mark.parametrize(
    ("kind", "first", "no_news", "news"),
    [
        ("crack_growth", {"value": 0.04}, {"value": 0.05, "count": 2}, {"value": 0.07}),
        ("fatigue_life", {"value": 20}, {"value": 18}, {"value": 12}),
        ("fatigue_life", {"value": 20}, {"value": 40}, {"value": 0}),
        ("crack_step", {"value": 0.05}, {"value": 0.055}, {"value": 0.05, "count": 2}),
        ("suspect_readings", {"value": 900}, {"value": 1000}, {"value": 900, "count": 2}),
    ],
)
def test_an_estimate_that_moves_a_little_reopens_nothing(local, hook, kind, first, no_news, news):
    local.one(kind, **first)
    acknowledge(local.workspace, 1)
    local.one(kind, **no_news, time=START + timedelta(days=1))
    assert events(hook) == ["opened"]
    local.one(kind, **news)
    assert events(hook) == ["opened", "reopened"]


def test_reminders_go_on_until_a_critical_alert_is_acknowledged(service, hook, after):
    with webhook() as never:
        service.targets(hook.url, notify(never.url) + "remind_after_s = 0")
        service.stand(1)
        for hours, messages in ((0, 1), (23, 1), (25, 2), (26, 2), (200, 3)):
            after(hours)
            service.deliver(ignore_backoff=False)
            assert hook.hits == messages
        acknowledge(service.workspace, 1)
        after(400)
        service.deliver()
        assert (events(hook), never.hits) == (["opened", "reminder", "reminder"], 1)
    assert [row["event"] for row in service.rows()].count("reminder") == 1


def test_a_warning_has_no_reminder(local, hook, after):
    local.one("crack_width", 0.4, "warning")
    after(100)
    assert (local.deliver(), hook.hits) == (0, 1)


def test_reminders_of_one_structure_are_one_message(local, hook, after):
    for hours, cracks in ((0, 1), (3, 2), (25, 2), (28, 2)):
        after(hours)
        local.stand(cracks)
        local.deliver()
    assert hook.titles[2:] == ["Critical: 2 alerts, bridge (reminder)"]


def test_a_reminder_that_is_overtaken_by_an_acknowledgement_is_not_sent(local, hook, after):
    local.one("stress", 470)
    hook.answer = lambda _: 503
    after(25)
    local.deliver()
    acknowledge(local.workspace, 1)
    hook.answer = lambda _: 200
    local.deliver()
    assert (events(hook), local.troubles()) == (["opened"], [])


def test_those_who_were_told_hear_that_a_monitoring_alert_has_cleared(service, hook):
    with webhook() as critical_only:
        service.targets(hook.url, notify(critical_only.url, "critical"))
        service.one("source_silent", 25, "warning", source="dic", crack=None)
        service.one("stress", 470)
        service.find()
        for message in ("A chunk is damaged.", None):
            report_trouble(service.workspace, "bridge", "data_corrupt", message)
            service.deliver()
    of_both = ["Critical: data corrupt, bridge", "Cleared: data corrupt, bridge"]
    assert critical_only.titles == ["Critical: stress at C1, bridge", *of_both]
    assert hook.titles[2:] == ["Cleared: source silent at dic, bridge", *of_both]
    assert hook.taken[2]["type"] == "success"


def test_a_kind_that_is_not_listed_is_raised_and_cleared_all_the_same(local, hook):
    local.one("not_listed", source="dic")
    local.find()
    local.deliver()
    assert events(hook) == ["opened", "cleared"]


def test_every_kind_in_the_code_has_its_rule_and_its_row_in_the_manual():
    paths = [*(ROOT / "flows/assess").rglob("*.py"), *(ROOT / "flows/alerts").glob("*.py")]
    code = "".join(path.read_text(encoding="utf-8") for path in paths)
    assert set(re.findall(r'\bkind="(\w+)"', code)) <= KINDS.keys()
    manual = (ROOT / "docs/alerts.md").read_text(encoding="utf-8")
    assert set(re.findall(r"^\| `(\w+)` \| (?:critical|warning)", manual, re.M)) == KINDS.keys()
