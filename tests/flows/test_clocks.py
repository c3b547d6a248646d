"""A wrong clock loses no reading and hides no dead gauge, and old files end no silence."""

from datetime import UTC, datetime, timedelta

import pytest

from barstress.db import structures
from barstress.flows.store.clock import trusted_span
from barstress.ingest.units import to_ns
from barstress.models.series.conversion import EARLIEST_NS, LATEST_NS
from tests.flows.accidents import (
    CALM,
    OVERLOAD,
    add,
    alerts_of,
    dated,
    let_time_go_by,
    new_year,
    now,
    rows,
    take_note,
    withdraw,
)
from tests.flows.test_fields import CAMERA, FIBRE, frame, odisi
from tests.sites import ONE_CRACK, SITE, START, table, viewing


def span(bridge, name="dic"):
    with viewing(bridge) as (session, site):
        return trusted_span(session, site, structures.get_source(session, "bridge", name))


@pytest.mark.parametrize("ahead_days", [1, 3650, 36_500])
def test_rows_from_the_future_count_but_are_not_the_latest(local_bridge, ahead_days):
    old, wrong = now() - timedelta(days=60), now() + timedelta(days=ahead_days)
    result = add(local_bridge, "a.csv", dated(old, CALM) + rows(wrong, OVERLOAD))
    (crack,) = result.cracks
    assert {"clock_wrong", "crack_width"} <= alerts_of(result).keys()
    assert span(local_bridge) == (EARLIEST_NS, to_ns(wrong) - 1)
    assert (crack.samples, crack.last_time, crack.stale) == (10, old + timedelta(seconds=4), True)


def test_true_readings_overtake_those_of_a_clock_that_was_ahead(local_bridge, monkeypatch):
    add(local_bridge, "a.csv", dated(now() + timedelta(days=1), CALM))
    let_time_go_by(monkeypatch, days=2)
    assert "clock_wrong" in alerts_of(local_bridge.run())
    assert alerts_of(add(local_bridge, "b.csv", dated(now(), CALM))) == {}
    assert span(local_bridge) == (EARLIEST_NS, LATEST_NS)


@pytest.mark.parametrize(
    "restart", [*map(new_year, (1970, 1990, 2000, 2099)), datetime(1980, 1, 6, tzinfo=UTC)]
)
def test_a_logger_that_restarts_twice_loses_neither_file(local_bridge, restart):
    add(local_bridge, "good.csv", table(CALM))
    add(local_bridge, "first.csv", dated(restart, OVERLOAD))
    before = span(local_bridge)
    result = add(local_bridge, "second.csv", dated(restart, CALM))
    assert {"clock_wrong", "crack_width"} <= alerts_of(result).keys()
    assert (result.cracks[0].samples, result.files[-1].conflicts) == (15, 0)
    assert before == span(local_bridge) and before[0] < to_ns(START) < before[1]
    assert not before[0] <= to_ns(restart + timedelta(days=1)) <= before[1]


@pytest.mark.parametrize("year", [2000, 2010])
def test_restarts_within_a_download_count_once_however_often_it_comes(local_bridge, year):
    text = table(CALM) + rows(new_year(year), OVERLOAD) + rows(new_year(year), CALM)
    assert add(local_bridge, "a.csv", text).cracks[0].samples == 15
    result = add(local_bridge, "b.csv", text + rows(START + timedelta(days=1), CALM))
    assert (result.cracks[0].samples, result.cracks[0].width_max_mm) == (20, 0.45)
    assert "clock_wrong" in alerts_of(result)


def test_restarts_whose_times_interleave_make_no_false_cycles(local_bridge):
    local_bridge.put("a.csv", dated(new_year(2000), [0.1] * 20))
    result = add(local_bridge, "b.csv", dated(new_year(2000) + timedelta(seconds=0.5), [0.12] * 20))
    assert result.cracks[0].samples == 40 and result.cracks[0].cycles <= 0.5


def test_files_with_a_reset_clock_do_not_end_silence(local_bridge, monkeypatch):
    assert alerts_of(add(local_bridge, "a.csv", dated(new_year(2000), CALM))).keys() == {
        "clock_wrong"
    }
    let_time_go_by(monkeypatch, hours=25)
    result = add(local_bridge, "b.csv", dated(new_year(2000) + timedelta(days=1), CALM))
    assert alerts_of(result).keys() == {"clock_wrong", "source_silent"}


def test_the_alert_clears_once_it_is_acknowledged_and_the_clock_is_right(bridge):
    alert = alerts_of(add(bridge, "a.csv", dated(new_year(2000), CALM)))["clock_wrong"]
    take_note(bridge, alert)
    result = add(bridge, "b.csv", dated(new_year(2000) + timedelta(hours=1), CALM))
    assert [each.status for each in result.alerts] == ["acknowledged"]
    assert add(bridge, "c.csv", table(CALM)).alerts == bridge.run().alerts == []
    result = add(bridge, "d.csv", dated(new_year(1970), CALM))
    assert "inbox/d.csv" in alerts_of(result)["clock_wrong"].message
    assert withdraw(bridge, result.files[-1].id).alerts == []


@pytest.mark.parametrize(
    ("site", "years"),
    [
        (SITE, [2026, 2010, 2016]),
        (SITE, [1999.5, 2000]),
        (SITE, [2000, 2000.9, 2001.8, 2002.7]),
        (SITE + "ended = 2000-06-01", [2000]),
        (SITE.replace("crack-width", "inspection"), [1970, 1980, 2000, 2026]),
    ],
    ids=["back-filled", "begun before", "going on", "ended", "inspections"],
)
def test_old_dates_that_are_true_raise_nothing(local_bridge, site, years):
    local_bridge.describe(site)
    for year in years:
        start = new_year(int(year)) + timedelta(days=round(year % 1 * 365))
        local_bridge.put(f"{year}.csv", dated(start, [0.1]))
    assert "clock_wrong" not in alerts_of(local_bridge.run())
    assert span(local_bridge) == (EARLIEST_NS, LATEST_NS)


def test_a_fibre_that_restarts_twice_loses_no_scan(bridge):
    bridge.describe(FIBRE)
    add(bridge, "good.tsv", odisi([1000, 1010]))
    add(bridge, "a.tsv", odisi([1000, 2400]).replace("2026-03", "2000-01"))
    result = add(bridge, "b.tsv", odisi([1000, 1020]).replace("2026-03", "2000-01"))
    assert {row.samples for row in result.cracks} == {6}
    assert {"clock_wrong", "stress_range"} <= alerts_of(result).keys()


def test_frames_without_times_have_no_wrong_clock_and_end_silence(local_bridge, monkeypatch):
    local_bridge.describe(CAMERA.replace("start = 2026-03-01T00:00:00", ""))
    add(local_bridge, "1.csv", frame({}))
    let_time_go_by(monkeypatch, hours=25)
    assert alerts_of(local_bridge.run()).keys() == {"source_silent"}
    assert add(local_bridge, "2.csv", frame({})).alerts == []


def test_only_a_reading_newer_than_all_before_ends_silence(local_bridge, monkeypatch):
    header = "time,C1 [mm],C2 [mm]"
    add(local_bridge, "a.csv", table(list(zip(CALM, CALM, strict=True)), header=header))
    let_time_go_by(monkeypatch, hours=25)
    local_bridge.describe(SITE + 'timezone = "UTC-2"' + ONE_CRACK.replace("C1", "C2"))
    assert "source_silent" in alerts_of(local_bridge.run())
    assert "source_silent" in alerts_of(add(local_bridge, "b.csv", dated(new_year(2025), CALM)))
    assert "source_silent" not in alerts_of(add(local_bridge, "c.csv", table(CALM, 5)))


def test_a_finished_campaign_is_never_silent_or_stuck(local_bridge, monkeypatch):
    local_bridge.describe(SITE + "ended = 2026-03-03")
    add(local_bridge, "a.csv", table([0.1] * 30, interval_s=3600))
    let_time_go_by(monkeypatch, days=400)
    result = local_bridge.run()
    assert (result.alerts, result.cracks[0].stale) == ([], False)


@pytest.mark.parametrize(
    ("crack", "column", "is_named"),
    [("C02", "C2", True), ("C-2", "c_2", True), ("Crak2", "Crack 2", True), ("C3", "C2", False)],
)
def test_a_column_that_is_almost_a_cracks_name_is_named(local_bridge, crack, column, is_named):
    local_bridge.describe(SITE + ONE_CRACK.replace("C1", crack))
    result = add(local_bridge, "a.csv", table([(0.1, 0.1)], header=f"time,C1,{column}"))
    found = [(a.kind, a.crack, f'column = "{column}"' in a.message) for a in result.alerts]
    assert found == [("channel_silent", crack, True)] * is_named
