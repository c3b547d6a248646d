import time
from datetime import UTC, datetime, timedelta

import pytest
from sqlalchemy import event, select

from barstress.db.tables.alerts import Notification
from barstress.flows.alerts import judging
from barstress.flows.alerts.acknowledging import acknowledge
from barstress.flows.alerts.raising import raise_alerts, report_trouble
from barstress.flows.run import run_site
from barstress.flows.workspace import Workspace
from tests.sites import ONE_CRACK, SITE, START, STRUCTURE, WIDTH_SOURCE, table, viewing

QUIET, NEAR, OVER = [0.15, 0.16, 0.15], [0.15, 0.19, 0.15], [0.15, 0.2, 0.15]


class Feed:
    """Adds files one after another in time, and runs after each."""

    def __init__(self, bridge, site=SITE):
        self.bridge, self.rows = bridge, 0
        bridge.describe(site)

    def __call__(self, readings, **options):
        self.bridge.put(f"{self.rows}.csv", table(readings, self.rows, **options))
        self.rows += len(readings)
        return {alert.kind: alert for alert in self.bridge.run().alerts}

    def acknowledge(self, alert):
        with Workspace.open(self.bridge.settings) as workspace:
            acknowledge(workspace, alert.id)


def test_one_alert_per_crack_and_kind_escalates_and_keeps_the_worst(bridge):
    feed = Feed(bridge)
    assert feed(QUIET) == {}
    warning = feed(NEAR)["stress_range"]
    assert (warning.severity, warning.limit, warning.count) == ("warning", 70, 1)
    feed(OVER)
    feed([0.15, 0.22, 0.15])
    (alert,) = feed(OVER).values()
    assert (alert.id, alert.severity, alert.count) == (warning.id, "critical", 3)
    assert alert.value == bridge.run().cracks[0].traffic_range_mpa
    assert alert.time == START + timedelta(seconds=10)
    assert alert.limit_source == "EN 1992-1-1:2004, straight bar"


def test_an_acknowledged_alert_reopens_only_on_a_new_exceedance(bridge):
    feed = Feed(bridge)
    feed.acknowledge(feed(OVER)["stress_range"])
    assert feed(QUIET)["stress_range"].status == "acknowledged"
    assert feed(OVER)["stress_range"].status == "open"


def test_a_crack_that_stays_wide_reopens_only_when_clearly_worse(bridge):
    feed = Feed(bridge)
    feed.acknowledge(feed([0.31, 0.32])["crack_width"])
    assert feed([0.32, 0.33])["crack_width"].status == "acknowledged"
    assert feed([0.34, 0.36])["crack_width"].status == "open"


def test_stress_width_and_damage_have_limits_of_their_own(bridge):
    alerts = Feed(bridge, SITE + "[fatigue]\ndamage_limit = 1e-5")([0.1, 0.35, 0.1, 0.32, 0.31])
    assert {kind: (a.severity, a.limit, a.count) for kind, a in alerts.items()} == {
        "stress_range": ("critical", 70, 2),
        "damage": ("critical", 1e-5, 1),
        "stress": ("critical", 400, 2),
        "crack_width": ("warning", 0.3, 2),
    }


def test_the_aashto_limit_is_that_of_the_worst_cycle(local_bridge):
    alert = Feed(local_bridge, SITE + "[fatigue]\ncode = 'aashto'")([0.2, 0.25, 0.2])[
        "stress_range"
    ]
    assert alert.limit == pytest.approx((26 - 22 * 347.54 / 500) * 6.894757, rel=1e-4)


def test_an_alert_clears_when_the_site_file_no_longer_gives_it(bridge):
    assert Feed(bridge)(OVER)
    bridge.describe(SITE + "[fatigue]\nrange_limit_mpa = 150")
    assert bridge.run().alerts == []


def test_messages_are_owed_on_opening_and_escalation_by_severity(bridge, monkeypatch):
    monkeypatch.delenv("UNSET_HOOK", raising=False)
    targets = '[[notify]]\nurl = "${UNSET_HOOK}"\n'
    targets += '[[notify]]\nurl = "${UNSET_HOOK}/b"\nmin_severity = "critical"'
    feed = Feed(bridge, SITE + targets)
    for readings in (NEAR, NEAR, OVER, OVER):
        feed(readings)
    with viewing(bridge) as (session, _):
        owed = session.scalars(select(Notification).order_by(Notification.id)).all()
        assert [each.event for each in owed] == ["opened", "escalated", "escalated"]


def test_a_rejected_file_alerts_until_it_is_mended(bridge):
    feed = Feed(bridge)
    assert "inbox/0.csv" in feed([200, 240], header="time,C1")["file_rejected"].message
    bridge.put("0.csv", table([200, 201], header="time,C1 [um]"))
    assert bridge.run().alerts == []


def test_a_silent_source_alerts_until_a_new_reading_comes(bridge, monkeypatch):
    feed = Feed(bridge)
    feed(QUIET)
    later = time.time_ns() + 25 * 3600 * 10**9
    monkeypatch.setattr(time, "time_ns", lambda: later)
    bridge.put("again.csv", table(QUIET[:2]))
    assert [alert.kind for alert in bridge.run().alerts] == ["source_silent"]
    assert feed(QUIET) == {}


def test_silent_and_stuck_channels_alert_and_clear_themselves(bridge):
    feed = Feed(bridge, SITE + ONE_CRACK.replace("C1", "C2"))
    hourly = {"interval_s": 3600, "header": "time,C1,C2"}
    assert feed([(0.1, 0.1), (0.11, 0.11)], **hourly) == {}
    alerts = feed([(0.12, "")] * 30, **hourly)
    assert {kind: alert.crack for kind, alert in alerts.items()} == {
        "channel_stuck": "C1",
        "channel_silent": "C2",
    }
    assert feed([(0.11, 0.11)], **hourly) == {}


def test_another_sources_exceedance_reopens_an_acknowledged_alert(bridge):
    feed = Feed(bridge, SITE + '[sources.gauge]\nkind = "crack-width"\nfiles = "inbox/gauge/*"')
    feed.acknowledge(feed([0.15, 0.22, 0.15])["stress_range"])
    bridge.put("gauge/a.csv", table(OVER, 100))
    assert [alert.status for alert in bridge.run().alerts] == ["open"]


def test_a_rejected_file_overwritten_by_another_reopens_its_alert(bridge):
    feed = Feed(bridge)
    feed.acknowledge(feed([200], header="time,C1")["file_rejected"])
    assert bridge.run().alerts[0].status == "acknowledged"
    bridge.put("0.csv", table([210, 220], header="time,C1"))
    assert bridge.run().alerts[0].status == "open"


def test_taking_out_the_worst_of_two_acknowledged_exceedances_reopens_nothing(local_bridge):
    feed = Feed(local_bridge)
    feed([0.15, 0.22, 0.15])
    feed.acknowledge(feed(OVER)["stress_range"])
    local_bridge.put("0.csv", table(QUIET))
    alerts = {alert.kind: alert for alert in local_bridge.run().alerts}
    assert (alerts["stress_range"].count, alerts["stress_range"].status) == (1, "acknowledged")


def test_the_alert_step_makes_no_statement_per_crack_and_writes_nothing_when_idle(new_bridge):
    def statements(cracks):
        bridge, names = new_bridge(), [f"C{number}" for number in range(cracks)]
        listed = "".join(ONE_CRACK.replace("C1", name) for name in names)
        bridge.describe(STRUCTURE + listed + WIDTH_SOURCE)
        header = ",".join(["time", *(f"{name} [mm]" for name in names)])
        bridge.put("a.csv", table([(width,) * cracks for width in OVER], header=header))
        assert len(bridge.run().alerts) == cracks
        with Workspace.open(bridge.settings) as workspace:
            made = []
            engine = workspace.database.engine
            event.listen(engine, "before_cursor_execute", lambda *given: made.append(given[2]))
            raise_alerts(workspace, "bridge")
        return made

    few, many = statements(2), statements(12)
    assert len(few) == len(many)
    assert not [each for each in many if each.startswith(("INSERT", "UPDATE", "DELETE"))]


def test_kept_verdicts_are_used_only_while_nothing_has_changed(local_bridge, monkeypatch):
    monkeypatch.setattr(judging, "LEAST_CRACKS_KEPT", 1)
    monkeypatch.setattr(judging, "_kept", {})
    # Long enough that readings of START are not stale.
    site = SITE + f"silent_after_s = {(datetime.now(UTC) - START).total_seconds() + 3600}\n"
    feed = Feed(local_bridge, site)
    feed(QUIET)
    with Workspace.open(local_bridge.settings) as workspace:
        first, again = (raise_alerts(workspace, "bridge").verdicts[0] for _ in range(2))
        assert again is first
        assert "stress_range" in feed(OVER)
        local_bridge.describe(site + "[traffic]\nsince = 1965\nrequired_until = 2200")
        local_bridge.run()
        assert judging._kept["bridge"].site.traffic.since == 1965
        report_trouble(workspace, "bridge", "data_corrupt", "Damaged.")
        (row,) = raise_alerts(workspace, "bridge").cracks
        assert ("data_corrupt" in row.flags, row.stale) == (True, False)

        class Tomorrow(datetime):
            @classmethod
            def now(cls, zone):
                return datetime.now(zone) + timedelta(days=1)

        for module in ("alerts.judging", "assess.verdicts"):
            monkeypatch.setattr(f"barstress.flows.{module}.datetime", Tomorrow)
        assert raise_alerts(workspace, "bridge").cracks[0].stale


def test_an_unexpected_error_shows_no_password_in_its_alert(local_bridge, monkeypatch):
    def fail(*_):
        raise RuntimeError("sftp://logger:hunter22@host failed")

    monkeypatch.setattr("barstress.flows.run.assess_source", fail)
    (alert,) = run_site(local_bridge.settings, local_bridge.site_path).alerts
    assert alert.kind == "run_failed" and "sftp://***@host" in alert.message
