"""The range limit is for traffic. Slow movement counts as damage, and exceeds no range limit."""

from datetime import datetime

import numpy as np
import pytest

from tests.trial.recordings import (
    DAY,
    HOUR,
    KINDS,
    QUICK_KINDS,
    YEAR,
    at,
    humps,
    lorries,
    stress_mpa,
)


@pytest.mark.parametrize("kind", KINDS)
def test_a_dormant_crack_that_opens_in_winter_exceeds_nothing(campaign, kind):
    times = np.linspace(0, YEAR, 25)
    widths = 0.15 - 0.03 * np.cos(2 * np.pi * times / YEAR)
    seen = campaign.record(times, widths, kind).run()
    assert seen.verdict == "unverified"
    assert not seen.critical and "stress_range" not in seen.alerts
    assert seen.row.range_max_mpa == pytest.approx(np.ptp(stress_mpa(widths)), rel=0.06)
    assert seen.row.range_max_mpa > 70 and seen.row.damage > 0


def bursts(height_mm):
    """A lorry every hour, while the sun moves the crack by 0.06 mm. The 13th comes at the top."""
    times = (np.arange(26)[:, None] * HOUR + np.arange(80) / 20).ravel()
    heights = np.where(np.arange(26) == 12, height_mm, 0.015)
    daily = 0.13 - 0.03 * np.cos(2 * np.pi * times / DAY)
    return times, daily + humps(times, np.arange(26) * HOUR + 2, heights)


@pytest.mark.parametrize("kind", QUICK_KINDS)
def test_light_traffic_on_a_large_daily_swing_passes(campaign, kind):
    seen = campaign.record(*bursts(0.02), kind, keys='recording = "triggered"').run()
    assert seen.row.traffic_range_mpa == pytest.approx(np.ptp(stress_mpa([0.16, 0.18])), rel=0.12)
    assert seen.row.range_max_mpa > 100
    assert (seen.verdict, seen.row.passages, seen.alerts) == ("within_limits", 26, {})


@pytest.mark.parametrize("kind", QUICK_KINDS)
def test_the_heaviest_lorry_counts_though_it_ends_the_longest_cycle(campaign, kind):
    seen = campaign.record(*bursts(0.06), kind, keys='recording = "triggered"').run()
    assert seen.row.traffic_range_mpa == pytest.approx(np.ptp(stress_mpa([0.16, 0.22])), rel=0.06)
    assert (seen.verdict, seen.critical) == ("exceeded", {"stress_range"})
    assert abs(seen.alerts["stress_range"].time - at(12 * HOUR + 2)).total_seconds() <= 2


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("height_mm", [0.07, -0.07], ids=["opens", "closes"])
def test_one_lorry_over_the_limit_is_enough(campaign, kind, height_mm):
    seen = campaign.record(*lorries(1, 5, height_mm, 3, every_s=4), kind).run()
    assert (seen.verdict, seen.critical) == ("exceeded", {"stress_range"})


@pytest.mark.parametrize(("window_s", "exceeds"), [(300, False), (3600, True)])
def test_the_window_says_what_is_traffic(campaign, window_s, exceeds):
    times = np.arange(0, 2 * HOUR, 1.0)
    campaign.more = f"[fatigue]\ntraffic_window_s = {window_s}"
    seen = campaign.record(times, 0.12 + humps(times, [HOUR], 0.07, HOUR)).run()
    assert (seen.verdict == "exceeded") == exceeds


def test_passages_are_listed_with_time_range_and_damage(campaign):
    times = np.arange(0, 600, 0.05)
    arrivals, heights = np.array([60, 200, 420]), np.array([0.02, 0.05, 0.03])
    # The last is a train, whose bogies never let the crack come to rest.
    train = humps(times, 520 + np.arange(12), 0.02, 1.6)
    seen = campaign.record(times, 0.12 + humps(times, arrivals, heights) + train).run()
    rows = campaign.export("passages")
    assert seen.row.passages == len(rows) == 4
    for row, arrival, height in zip(rows, arrivals, heights, strict=False):
        assert abs(datetime.fromisoformat(row["time"]) - at(arrival)).total_seconds() <= 1.5
        wanted = np.ptp(stress_mpa([0.12, 0.12 + height]))
        assert float(row["range_mpa"]) == pytest.approx(wanted, rel=0.06)
    assert sum(float(row["damage"]) for row in rows) == pytest.approx(seen.row.damage, rel=0.15)


def test_an_alert_is_dated_by_the_reading_that_caused_it(campaign):
    times = np.arange(0, 1.5 * YEAR, DAY / 4)
    widths = 0.15 + 0.01 * np.sin(2 * np.pi * times / DAY)
    widths[750] = 0.36
    seen = campaign.record(times, widths).run()
    assert seen.alerts.keys() >= {"stress", "crack_width"}
    assert {alert.time for alert in seen.alerts.values()} == {at(times[750])}
