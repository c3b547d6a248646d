"""Suspect readings from file to alert, and what people decide about them. All are simulated."""

import json
from datetime import timedelta

import numpy as np
import pytest

from barstress.cli import main
from barstress.flows.assess.decisions import decide, undo
from barstress.flows.views.readings import set_aside_readings
from barstress.flows.workspace import Workspace
from barstress.models.series import values as cutting
from tests.api.clients import serving
from tests.sites import SITE, START, stress_of, table, traffic, viewing

WATCHED = SITE + "silent_after_s = 0\n"
API = "/v1/structures/bridge"


def with_fault(height_mm=1.6):
    widths = traffic(22)
    widths[505:508] = [height_mm] * 3
    return widths


def at(seconds):
    return START + timedelta(seconds=seconds)


def kinds(result):
    return {alert.kind: alert.severity for alert in result.alerts}


def act(bridge, action, start_s, end_s, **more):
    with Workspace.open(bridge.settings) as workspace:
        span = at(start_s), at(end_s)
        return decide(workspace, "bridge", "C1", action, span, "checked", "inspector", **more)


@pytest.fixture
def faulty(bridge):
    bridge.describe(WATCHED)
    bridge.put("a.csv", table(with_fault(), interval_s=0.2))
    return bridge


def test_suspect_readings_warn_and_say_what_they_would_mean(faulty):
    result = faulty.run()
    (row,), (alert,), (verdict,) = result.cracks, result.alerts, result.verdicts
    assert (row.samples, row.suspect, row.width_max_mm, row.verdict) == (1100, 3, 0.12, "warning")
    assert (alert.kind, alert.severity, alert.time) == ("suspect_readings", "warning", at(101))
    assert alert.value > 2400 and f"{alert.value:,.0f} MPa" in verdict.reasons[0]
    for most in (20, 2000):
        series = stress_of(faulty, max_points=most)
        drawn = set(zip(series.width_mm, series.status, strict=True))
        assert {(1.6, "suspect"), (0.12, "counted")} <= drawn and len(series.time) <= most


def test_a_decision_settles_them_survives_a_rebuild_and_can_be_undone(faulty):
    before = faulty.run().cracks
    kept = act(faulty, "keep", 101, 101)
    assert kinds(faulty.run())["stress"] == "critical"
    excluded = act(faulty, "exclude", 100.9, 101.5)
    faulty.describe(WATCHED.replace("131", "140"))
    result = faulty.run()
    row = result.cracks[0]
    assert (row.samples, row.suspect, row.excluded, row.verdict) == (1100, 0, 3, "within_limits")
    assert result.alerts == []
    faulty.describe(WATCHED)
    with Workspace.open(faulty.settings) as workspace:
        for each in (kept, excluded):
            undo(workspace, "bridge", each.id, "checker")
    assert faulty.run().cracks == before
    with viewing(faulty) as (session, site):
        found = set_aside_readings(session, site)
    assert [each.undone_by for each in found.decisions] == ["checker"] * 2
    assert [(each.start, each.end) for each in found.suspect] == [(at(101), at(101.4))]


def test_a_jump_counts_at_once_and_is_set_aside_only_when_the_width_is_back(local_bridge):
    widths = with_fault()
    local_bridge.put("a.csv", table(widths[:507], interval_s=0.2))
    assert kinds(local_bridge.run())["stress"] == "critical"
    local_bridge.put("b.csv", table(widths[507:], 507, interval_s=0.2))
    assert kinds(local_bridge.run()) == {"suspect_readings": "warning"}


def test_a_crack_with_every_reading_excluded_does_not_pass(faulty):
    faulty.run()
    act(faulty, "exclude", 0, 10**6)
    (row,) = faulty.run().cracks
    assert (row.excluded, row.verdict, row.stress_max_mpa) == (1100, "unverified", None)
    assert set(stress_of(faulty).status) == {"excluded"}


def test_an_old_overload_dates_its_alerts(local_bridge):
    widths = 0.1 + 0.02 * np.sin(np.arange(400) / 30)
    widths[20] = 0.45
    local_bridge.describe(WATCHED + "[fatigue]\ndamage_limit = 1e-4")
    local_bridge.put("a.csv", table(widths.round(4), interval_s=200))
    alerts = local_bridge.run().alerts
    assert {a.kind: a.time for a in alerts} == dict.fromkeys(
        ("stress_range", "stress", "crack_width", "damage"), at(4000)
    )


@pytest.mark.parametrize("seed", range(5))
def test_no_result_depends_on_the_order_of_files_and_decisions(new_bridge, monkeypatch, seed):
    monkeypatch.setattr(cutting, "SEGMENT_SAMPLES", 170)
    monkeypatch.setattr(cutting, "REACH", 60)
    random, widths = np.random.default_rng(seed), np.array(traffic(24, height_mm=0.05))
    for start in (169, *random.integers(5, 1190, 3)):
        widths[start : start + random.integers(1, 6)] = random.choice([1.5, -0.4, 0.3])
    spans = np.sort(random.uniform(0, 240, (3, 2)))
    decisions = list(
        zip(["exclude", "keep", "exclude"], spans[:, 0], spans @ [0.9, 0.1], strict=True)
    )
    lines = np.array(table(widths, interval_s=0.2).splitlines())
    parts = np.split(np.arange(1200), np.sort(random.choice(1200, 5)))
    whole, pieces = new_bridge(), new_bridge()
    for bridge in (whole, pieces):
        bridge.describe(WATCHED + "[traffic]\nsince = 1970\n[fatigue]\ntraffic_window_s = 20")
    whole.put("a.csv", "\n".join([*lines, ""]))
    whole.run()
    for decision in decisions:
        act(whole, *decision)
    for number in random.permutation(len(parts)):
        pieces.put(f"{number}.csv", "\n".join([lines[0], *lines[1:][parts[number]], ""]))
        pieces.run()
        if decisions:
            act(pieces, *decisions.pop(0))
    expected, found = whole.run(), pieces.run()
    assert (found.cracks, found.verdicts) == (expected.cracks, expected.verdicts)
    assert stress_of(pieces, max_points=50) == stress_of(whole, max_points=50)
    assert expected.cracks[0].excluded and expected.cracks[0].passages > 10


def test_the_commands(faulty, monkeypatch, capsys):
    for name, value in faulty.environment.items():
        monkeypatch.setenv(name, value)
    faulty.run()

    def command(*words, status=0):
        assert main(words) == status
        return "".join(capsys.readouterr())

    (suspect,) = json.loads(command("readings", "list", "bridge", "--json"))["suspect"]
    span = "--start", suspect["start"], "--end", suspect["end"]
    assert "reason" in command(
        "readings", "exclude", "bridge", "C1", *span, "--reason", " ", status=2
    )
    assert "C1" in command("readings", "exclude", "bridge", "C11", *span, "--reason", "x", status=2)
    said = command("readings", "exclude", "bridge", "C1", *span, "--reason", "cable [b]fault")
    assert "3 excluded and 0 suspect readings. Verdict: within limits" in said
    assert "cable [b]fault" in command("readings", "list", "bridge")
    assert "cable [b]fault" in command("history", "bridge")
    assert len(command("export", "passages", "bridge", "C1").splitlines()) == 1 + 22
    assert "0 excluded and 3 suspect" in command("readings", "undo", "1")
    assert "no decision 2" in command("readings", "undo", "2", status=2)


def test_the_routes(faulty):
    faulty.run()
    with serving(faulty) as client:
        (suspect,) = client.get(f"{API}/readings").json()["suspect"]
        span = {key: suspect[key] for key in ("start", "end")}
        assert client.post(f"{API}/cracks/C1/readings/exclude", json=span).status_code == 422
        made = client.post(f"{API}/cracks/C1/readings/exclude", json={**span, "reason": "fault"})
        assert (made.status_code, made.json()["reason"]) == (200, "fault")
        assert client.get(API).json()["verdicts"][0]["verdict"] == "within_limits"
        assert client.post(f"{API}/readings/{made.json()['id']}/undo").json()["undone_time"]
        assert client.get(f"{API}/verdicts").json()["items"][0]["verdict"] == "warning"

        times, query = [], {"limit": 5}
        while query.get("cursor", "") is not None:
            page = client.get(f"{API}/cracks/C1/passages", params=query).json()
            times += [each["time"] for each in page["items"]]
            query["cursor"] = page["next"]
        assert times == [at(10 * n + 5).isoformat().replace("+00:00", "Z") for n in range(22)]
