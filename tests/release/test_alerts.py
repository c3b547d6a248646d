"""An upgrade rebuilds the results, and nobody is notified again."""

import sqlite3
import time
from contextlib import closing
from datetime import datetime, timedelta

import pytest

from barstress.flows.alerts.delivering import deliver_due
from barstress.flows.run import run_site
from barstress.flows.workspace import Workspace
from tests.durability.installations import all_rows
from tests.release.installation import ANSWERS, released

# Of the release's alerts: those of a real overload, and those of winter and of a crack card.
TRUE, FALSE = {1: "acknowledged", 2: "open", 3: "open"}, {4, 5}
LAST_ID = 7


def statuses(result):
    return {alert.id: alert.status for alert in result.alerts if alert.id in {*TRUE, *FALSE}}


def told_again(settings):
    rows = all_rows(settings)["notifications"][LAST_ID:]
    return [(row["alert_id"], row["event"]) for row in rows if row["alert_id"] <= LAST_ID]


def change_the_release(settings, statement):
    with closing(sqlite3.connect(settings.home / "barstress.db")) as connection, connection:
        connection.execute(statement)


def add_readings(site, widths):
    """To the overloaded crack, a day after the last reading that the release saw."""
    rows = ANSWERS["python"]["run"]["cracks"]
    last = max(row["last_time"] for row in rows if row["crack"] == "overload")
    start = datetime.fromisoformat(last) + timedelta(days=1)
    lines = [f"{start + timedelta(seconds=n):%FT%TZ},{w},0.1" for n, w in enumerate(widths)]
    text = "\n".join(["time,overload [mm],calm [mm]", *lines, ""])
    (site.parent / "inbox/logger/5-later.csv").write_text(text)


@pytest.mark.parametrize("database", ["sqlite", "postgres"])
def test_false_alerts_clear_and_true_ones_stay_as_they_were(tmp_path, database, monkeypatch):
    real = time.time_ns
    monkeypatch.setattr(time, "time_ns", lambda: real() + 30 * 86_400 * 10**9)
    with released(tmp_path, database) as (settings, site, _):
        with Workspace.open(settings) as workspace:
            assert deliver_due(workspace) == 0
        for _ in range(2):
            assert statuses(run_site(settings, site)) == TRUE
        assert told_again(settings) == []
        monkeypatch.setattr(time, "time_ns", lambda: real() + 32 * 86_400 * 10**9)
        run_site(settings, site)
        assert (2, "reminder") in told_again(settings)


def test_other_counts_values_and_times_are_no_news(tmp_path):
    with released(tmp_path) as (settings, site, _):
        change_the_release(
            settings,
            "UPDATE alerts SET count = 0.5, exceedances = 0.5, value = value / 2, time_ns = 1, "
            "acknowledged_value = acknowledged_value / 2",
        )
        add_readings(site, [0.1, 0.11, 0.1])
        for _ in range(2):
            assert statuses(run_site(settings, site)) == TRUE
        assert told_again(settings) == []


def test_an_exceedance_that_came_during_the_upgrade_is_news(tmp_path):
    with released(tmp_path) as (settings, site, _):
        add_readings(site, [0.1, 0.2, 0.1])
        assert statuses(run_site(settings, site))[1] == "open"
        assert told_again(settings) == [(1, "reopened")]


def test_a_failed_rebuild_clears_nothing_and_the_next_is_as_quiet(tmp_path, monkeypatch):
    with released(tmp_path) as (settings, site, _):
        change_the_release(settings, "UPDATE alerts SET count = 0.5, exceedances = 0.5")
        with monkeypatch.context() as patch:
            patch.setattr("barstress.flows.run.assess_source", lambda *_: 1 / 0)
            assert statuses(run_site(settings, site)).keys() == {*TRUE, *FALSE}
        assert statuses(run_site(settings, site)) == TRUE
        assert told_again(settings) == []


def test_the_releases_undelivered_messages_go_out(tmp_path):
    with released(tmp_path) as (settings, site, hook):
        change_the_release(settings, "UPDATE notifications SET delivered_ns = NULL WHERE id = 2")
        assert run_site(settings, site).undelivered == []
        assert sum("Alert: 2, critical, opened" in each["message"] for each in hook.taken) == 1
