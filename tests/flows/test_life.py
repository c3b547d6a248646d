"""Damage per year and remaining life, from simulated recordings."""

import math

import numpy as np
import pytest

import barstress
from barstress.models.fatigue.life import LONGEST_LIFE_YEARS, past_damage, remaining_years
from tests.api.clients import serving
from tests.sites import SITE, WIDTH_SOURCE, table, traffic

YEAR_S = 365.25 * 86_400
WORN = SITE.replace("bond_index", "prior_cycles = 1e9\nbond_index") + "silent_after_s = 0\n"
TIE = barstress.Tie(
    bar_diameter_mm=18, reinforcement_ratio=0.0254, fcm_mpa=43.1, bond_index=0.088, prior_cycles=1e9
)
RANGES = barstress.stress_ranges(0.1, 0.13, 131, TIE)
# One lorry's damage on the straight bar's curve of EN 1992-1-1:2004.
LORRY, LORRY_UPPER = (float(each * 1.15 / 162.5) ** 9 / 1e6 for each in RANGES[:2])
LIFE = "/v1/structures/bridge/cracks/C1/life"


def bursts(bridge, keys, count=24, lorries=1, apart_s=3600):
    bridge.describe(WORN + keys)
    for number in range(count):
        widths = traffic(lorries, height_mm=0.03)
        bridge.put(f"{number}.csv", table(widths, number * apart_s * 5, interval_s=0.2))
    return bridge.run()


def test_the_worked_example():
    past = past_damage(0.004, 50, 0.02)
    assert (round(past, 3), round(remaining_years(0.004, 1 - past, 0.02), 1)) == (0.127, 84.4)
    assert remaining_years(0.004, 1 - past_damage(0.004, 50)) == pytest.approx(200)
    assert remaining_years(0.004, -0.1) == 0
    assert remaining_years(0.004, 0.8, -0.02) == remaining_years(0, 1) == LONGEST_LIFE_YEARS


@pytest.mark.parametrize(
    ("keys", "lorries_a_year"),
    [
        ('recording = "triggered"', 24 / (23 * 3600 + 9.8) * YEAR_S),
        ('recording = "scheduled"', YEAR_S / 9.8),
        ('recording = "continuous"', YEAR_S / 9.8),
        ('recording = "passages"\n[traffic]\npassages_per_year = 20000', 20_000),
    ],
)
def test_the_damage_per_year_follows_the_recording_mode(local_bridge, keys, lorries_a_year):
    (row,) = bursts(local_bridge, keys).cracks
    assert row.damage_per_year == pytest.approx(LORRY * lorries_a_year, rel=1e-6)
    assert row.life_years == pytest.approx(1 / row.damage_per_year)
    assert (row.passages, row.remaining_years, row.verdict) == (24, None, "within_limits")


@pytest.mark.parametrize(
    ("keys", "word"), [("", "recording"), ('recording = "passages"', "passages_per")]
)
def test_there_is_no_life_where_the_site_file_does_not_say_enough(local_bridge, keys, word):
    (verdict,) = bursts(local_bridge, keys + "\n[traffic]\nsince = 1970").verdicts
    assert (verdict.damage_per_year, verdict.life_years, verdict.remaining_years) == (None,) * 3
    assert word in verdict.life_note and ("recording_unknown" in verdict.flags) == (not keys)


def test_an_outage_is_no_time_without_lorries(local_bridge):
    bursts(local_bridge, "")
    local_bridge.put("late.csv", table(traffic(1, height_mm=0.03), 5 * 30 * 86_400, interval_s=0.2))
    local_bridge.describe(WORN.replace("silent_after_s = 0", 'recording = "triggered"'))
    (row,) = local_bridge.run().cracks
    assert row.damage_per_year == pytest.approx(25 * LORRY / (23 * 3600 + 19.6) * YEAR_S)


@pytest.mark.parametrize(
    ("damage_per_year", "severity"), [(0.02, "critical"), (0.004, "warning"), (1e-5, None)]
)
def test_a_life_that_ends_too_soon_raises_an_alert(local_bridge, damage_per_year, severity):
    keys = f"since = 1976\nrequired_until = 2076\npassages_per_year = {damage_per_year / LORRY}"
    result = bursts(local_bridge, f'recording = "passages"\n[traffic]\n{keys}', count=2)
    (verdict,) = result.verdicts
    age = 50 + 59 / 365.25
    assert verdict.damage_past == pytest.approx(damage_per_year * age, rel=1e-3)
    assert verdict.remaining_years == pytest.approx(max(1 / damage_per_year - age, 0), rel=1e-3)
    assert [(a.kind, a.severity) for a in result.alerts] == [("fatigue_life", severity)] * bool(
        severity
    )


def test_a_what_if_by_query_equals_that_by_site_file_and_changes_only_the_future(local_bridge):
    keys = 'recording = "triggered"\n[traffic]\nsince = 1976\n'
    today = bursts(local_bridge, keys, count=48, apart_s=10_000).verdicts[0]
    with serving(local_bridge) as client:
        plain = client.get(LIFE).json()
        heavier = client.get(LIFE, params={"future_load_factor": 1.1}).json()
        more = client.get(LIFE, params={"future_traffic_factor": 2}).json()
        assert client.get(LIFE, params={"future_load_factor": 110}).status_code in (400, 422)
    assert plain["remaining_low_years"] < today.remaining_years < plain["remaining_high_years"]
    assert plain["remaining_years"] == today.remaining_years
    assert plain["worst_share"] == pytest.approx(10 / 48)
    assert sum(each["share"] for each in plain["drivers"]) == pytest.approx(1)
    assert heavier["damage_past"] == today.damage_past
    assert heavier["remaining_years"] == pytest.approx(today.remaining_years / 1.1**9)
    assert more["remaining_years"] == pytest.approx(today.remaining_years / 2)
    local_bridge.describe(WORN + keys + "future_load_factor = 1.1")
    assert local_bridge.run().verdicts[0].remaining_years == heavier["remaining_years"]


def test_a_slow_and_a_fast_source_give_one_life(local_bridge):
    slow = WIDTH_SOURCE.replace("dic", "gauge").replace("*", "gauge/*")
    days = 0.12 + 0.04 * np.sin(2 * math.pi * np.arange(241) / 24)
    local_bridge.put("gauge/a.csv", table(days.round(4), interval_s=3600))
    result = bursts(local_bridge, 'recording = "triggered"' + slow)
    (fast, gauge), (verdict,) = result.cracks, result.verdicts
    assert gauge.damage_per_year is None
    assert verdict.damage_per_year == pytest.approx(fast.damage_per_year + gauge.damage * 36.525)
    assert (verdict.verdict, verdict.width_max_mm, verdict.source) == ("within_limits", 0.16, "dic")
