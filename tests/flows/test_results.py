from datetime import timedelta

import numpy as np
import pytest

import barstress
from barstress.flows.views.cracks import pick_track
from barstress.flows.views.fatigue import fatigue
from tests.sites import SITE, START, STRUCTURE, WIDTH_SOURCE, stress_of, table, traffic, viewing

TIE = barstress.Tie(bar_diameter_mm=18, reinforcement_ratio=0.0254, fcm_mpa=43.1, bond_index=0.088)
INSPECTIONS = '[sources.visits]\nkind = "inspection"\nfiles = "inbox/visits/*.csv"\n'
WATCHED_FOR_EVER = SITE + "silent_after_s = 0\n"


def after(cycles):
    return TIE.model_copy(update={"prior_cycles": cycles})


def test_constant_cycles_match_a_sum_by_hand(bridge, small_chunks):
    bridge.put("a.csv", table([0.15, 0.2] * 50 + [0.15]))
    (row,) = bridge.run().cracks
    # 49 cycles close, each after those before it; two halves stay open.
    ranges = np.array([barstress.stress_ranges(0.15, 0.2, 131, after(n))[:2] for n in range(50)])
    damage = ((ranges * 1.15 / 162.5) ** 9 / 1e6).sum(axis=0)
    assert row.cycles == 50
    assert (row.range_max_mpa, row.range_max_upper_mpa) == pytest.approx((80.92, 102.45), rel=1e-3)
    assert (row.damage, row.damage_upper) == pytest.approx(damage, rel=1e-9, abs=0)
    assert row.life_years == pytest.approx(100 / damage[0] / (365.25 * 86_400))
    assert row.stress_last_mpa == pytest.approx(barstress.stress_from_width(0.15, 131, after(49)))


def test_the_peak_stress_need_not_be_at_the_widest_reading(local_bridge):
    local_bridge.put("a.csv", table([0.1, 0.2, *[0.1, 0.15] * 5000, 0.2001, *[0.1] * 9]))
    (row,) = local_bridge.run().cracks
    assert (row.width_max_mm, row.stress_max_time) == (0.2001, START + timedelta(seconds=1))
    assert row.stress_max_mpa == pytest.approx(347.54, rel=1e-4)


@pytest.mark.parametrize("max_points", [8, 60, 400])
@pytest.mark.parametrize("span", [(None, None), (33, 611), (100, 110), (0, 346), (5000, 6000)])
def test_a_thinned_span_keeps_its_peaks(local_bridge, small_chunks, max_points, span):
    readings = np.random.default_rng(0).uniform(0.1, 0.2, 700).round(4)
    local_bridge.put("a.csv", table(readings))
    local_bridge.run()
    start, end = (None if s is None else START + timedelta(seconds=s) for s in span)
    whole = stress_of(local_bridge, start=start, end=end, max_points=10**6)
    thinned = stress_of(local_bridge, start=start, end=end, max_points=max_points)
    assert whole.width_mm == readings[span[0] : span[1] and span[1] + 1].tolist()
    assert len(thinned.time) <= max_points
    assert set(zip(thinned.time, thinned.stress_mpa, strict=True)) <= set(
        zip(whole.time, whole.stress_mpa, strict=True)
    )
    assert max(thinned.stress_mpa, default=0) == max(whole.stress_mpa, default=0)
    for extreme in (min, max):
        assert extreme(thinned.width_mm, default=0) == extreme(whole.width_mm, default=0)


def test_gaps_are_listed_and_not_monitored(bridge):
    bridge.put("a.csv", table([0.1, 0.11] * 5))
    bridge.put("b.csv", table([0.1, 0.11] * 5, first_row=1000))
    assert bridge.run().cracks[0].monitored_s == 18
    assert stress_of(bridge).gaps == [
        (START + timedelta(seconds=9), START + timedelta(seconds=1000))
    ]


def test_spacing_comes_from_the_site_file_the_neighbours_or_an_estimate(local_bridge):
    cracks = """[cracks]
    A = { member = "deck", position_mm = 0 }
    B = { member = "deck", position_mm = 100 }
    C = { member = "deck", position_mm = 300, spacing_mm = 90 }
    D = { member = "deck", position_mm = 2000 }
    E = { member = "deck" }
    """
    local_bridge.describe(STRUCTURE + cracks + WIDTH_SOURCE)
    local_bridge.put("a.csv", table([(0.1,) * 5] * 2, header="time,A,B,C,D,E"))
    rows = local_bridge.run().cracks
    estimate = 1.5 * 41 + 0.9 * 18 / (7.2 * 0.0254)
    assert [row.spacing_mm for row in rows] == pytest.approx([100, 150, 90, 1700, estimate])
    assert [row.flags for row in rows] == [
        [*flags, "short_record"] for flags in ([], [], [], ["spacing_large"], ["spacing_estimated"])
    ]


def test_an_inspection_changes_another_sources_stress_from_its_date_on(bridge, small_chunks):
    bridge.describe(SITE + INSPECTIONS)
    bridge.put("a.csv", table([0.2] * 30))
    bridge.run()
    header = "time,crack,width [mm],splitting width [mm]"
    bridge.put("visits/a.csv", table([("C1", 0.2, 0.3)], first_row=20, header=header))
    bridge.run()
    assert stress_of(bridge).stress_mpa == pytest.approx([347.54] * 20 + [338.2] * 10, rel=1e-4)


@pytest.mark.parametrize(
    ("site", "readings", "interval_s", "verdict"),
    [
        (WATCHED_FOR_EVER, traffic(), 0.2, "within_limits"),
        (SITE, traffic(), 0.2, "unverified"),
        (SITE + "ended = 2026-03-02", traffic(), 0.2, "within_limits"),
        (WATCHED_FOR_EVER, traffic(19), 0.2, "unverified"),
        (WATCHED_FOR_EVER + 'recording = "passages"', traffic(2), 0.2, "within_limits"),
        (WATCHED_FOR_EVER + 'recording = "passages"', [0.1] * 9, 0.2, "unverified"),
        (WATCHED_FOR_EVER, traffic(), 2, "unverified"),
        (WATCHED_FOR_EVER, traffic(rest_mm=-0.12), 0.2, "unverified"),
        (WATCHED_FOR_EVER, traffic(rest_mm=0), 0.2, "unverified"),
        (
            WATCHED_FOR_EVER + "channels.C1.initial_width_mm = 0",
            traffic(20, 0),
            0.2,
            "within_limits",
        ),
        (
            WATCHED_FOR_EVER.replace("cover_mm", 'bar_type = "plain"\ncover_mm'),
            traffic(),
            0.2,
            "unverified",
        ),
        (WATCHED_FOR_EVER + "stuck_after_s = 10", traffic() + [0.1] * 60, 0.2, "unverified"),
        (WATCHED_FOR_EVER + "[traffic]\nrequired_until = 2080", traffic(), 0.2, "unverified"),
        (
            SITE + "stuck_after_s = 10\nended = 2026-03-02",
            traffic() + [0.1] * 60,
            0.2,
            "unverified",
        ),
        (SITE, [0.1, 0.14], 1, "warning"),
        (SITE, [0.1, 0.2], 300, "exceeded"),
        (SITE, [0.1, 0.2], 3600, "unverified"),
    ],
)
def test_old_slow_or_doubtful_readings_never_pass(
    local_bridge, site, readings, interval_s, verdict
):
    local_bridge.describe(site)
    local_bridge.put("a.csv", table(readings, interval_s=interval_s))
    assert local_bridge.run().cracks[0].verdict == verdict


@pytest.mark.parametrize(("first_row", "share"), [(0, 1), (100, 1.5), (1000, 2)])
def test_no_moment_counts_twice_in_a_cracks_damage(bridge, first_row, share):
    worn = SITE.replace("bond_index", "prior_cycles = 1e9\nbond_index")
    bridge.describe(worn + WIDTH_SOURCE.replace("dic", "gauge").replace("*", "gauge/*"))
    bridge.put("a.csv", table([0.15, 0.2] * 100))
    bridge.put("gauge/a.csv", table([0.15, 0.2] * 100, first_row))
    bridge.run()
    with viewing(bridge) as (session, site):
        found = fatigue(site, pick_track(session, site, "C1", "dic"))
    assert found.crack_damage == pytest.approx(share * found.damage, rel=0.02, abs=0)
    assert sum(each.cycles for each in found.spectrum) == found.cycles
    assert found.history.damage[-1] == found.damage


def test_a_crack_whose_latest_readings_are_above_the_valid_range_does_not_pass(local_bridge):
    local_bridge.describe(WATCHED_FOR_EVER)
    local_bridge.put("a.csv", table([*traffic(), 12, 12], interval_s=0.2))
    (row,) = local_bridge.run().cracks
    assert (row.verdict, row.flags) == ("unverified", ["over_range"])
    local_bridge.put("b.csv", table(traffic(1), 1002, interval_s=0.2))
    assert local_bridge.run().cracks[0].verdict == "within_limits"


@pytest.mark.parametrize(
    ("typed", "flag"),
    [("0.15", None), (">0.15", "width_unbounded"), ("0.23", "initial_width_unknown")],
)
def test_an_inspection_can_keep_a_gauge_from_passing(local_bridge, typed, flag):
    local_bridge.describe(WATCHED_FOR_EVER + INSPECTIONS)
    local_bridge.put("a.csv", table(traffic(), interval_s=0.2))
    local_bridge.put("visits/a.csv", f"date,crack,width [mm]\n2026-03-01,C1,{typed}\n")
    result = local_bridge.run()
    assert result.cracks[0].flags == [flag] * bool(flag)
    assert result.verdicts[0].verdict == ("unverified" if flag else "within_limits")


@pytest.mark.parametrize(("hours", "verdict"), [(20, "within_limits"), (200, "unverified")])
def test_a_zeroed_gauge_that_watched_longer_keeps_a_crack_from_passing(
    local_bridge, hours, verdict
):
    gauge = WIDTH_SOURCE.replace("dic", "gauge").replace("*", "gauge/*")
    local_bridge.describe(WATCHED_FOR_EVER + gauge + "silent_after_s = 0")
    local_bridge.put("a.csv", table(traffic(), interval_s=0.2))
    local_bridge.put(
        "gauge/a.csv", table((0.02 * np.sin(np.arange(hours) / 4)).round(4), interval_s=3600)
    )
    (crack,) = local_bridge.run().verdicts
    assert crack.verdict == verdict
    assert ("initial_width_mm" in " ".join(crack.reasons)) == (verdict == "unverified")
