import numpy as np
import pytest

from barstress.models.fatigue.limits import FatigueRules, life_years, limits_for
from barstress.models.series.sampling import (
    find_steps,
    follow_times,
    monitored_s,
    sees_traffic,
    typical_interval_s,
)
from barstress.models.series.thinning import thin
from barstress.models.ties.tie import Materials


def limits(code="ec2-2004", detail="straight", diameter=18, mandrel=None, **rules):
    bar = Materials(bar_diameter_mm=diameter, fcm_mpa=40)
    return limits_for(FatigueRules(code=code, **rules), bar, detail, mandrel)


@pytest.mark.parametrize(
    ("code", "detail", "diameter", "curve", "limit"),
    [
        ("ec2-2004", "straight", 18, (162.5, 1e6, 5, 9), 70),
        ("ec2-2004", "welded", 18, (58.5, 1e7, 3, 5), 35),
        ("ec2-2004", "coupler", 18, (35, 1e7, 3, 5), None),
        ("ec2-2023", "straight", 12, (160, 2e6, 5, 9), 90),
        ("ec2-2023", "straight", 16, (140, 2e6, 5, 9), 73),
        ("ec2-2023", "straight", 20, (130, 2e6, 5, 9), 73),
        ("ec2-2023", "welded", 12, (100, 2e6, 3, 5), 40),
        ("ec2-2023", "welded", 14, (80, 2e6, 3, 5), 30),
        ("ec2-2023", "coupler", 20, (35, 1e7, 3, 5), 19),
        ("sia-262", "straight", 20, (162.5, 1e6, 5, 9), 116),
        ("sia-262", "straight", 22, (162.5, 1e6, 5, 9), 96),
        ("sia-262", "welded", 22, (58.5, 1e7, 3, 5), 44),
    ],
)
def test_each_code_gives_its_curve_and_limit(code, detail, diameter, curve, limit):
    found = limits(code, detail, diameter)
    assert tuple(found.curve.model_dump().values())[:4] == curve
    assert (found.range_mpa and found.range_mpa.value) == limit


def test_miner_damage_follows_both_slopes_from_the_design_knee():
    knee = 162.5 / 1.15
    damage = limits().curve.damage_per_cycle(np.array([0, knee / 2, knee, 2 * knee]))
    assert damage == pytest.approx([0, 2**-9 / 1e6, 1e-6, 2**5 / 1e6], rel=1e-12, abs=0)


def test_bending_lowers_the_curve_by_the_mandrel_ratio():
    assert limits(detail="bent", mandrel=180).curve.range_rsk_mpa == pytest.approx(162.5 * 0.61)
    assert limits(detail="bent", mandrel=900).curve.range_rsk_mpa == 162.5


def test_the_aashto_limit_falls_with_the_least_stress_and_names_its_curve():
    found = limits("aashto")
    assert found.range_limit_mpa(np.array([0, 250])) == pytest.approx([179.26, 103.42], abs=0.01)
    assert "EN 1992-1-1:2004" in found.curve.source


def test_the_users_own_values_win_and_say_so():
    own = limits(range_limit_mpa=50, range_rsk_mpa=115, knee_cycles=2e6, slope_1=4, slope_2=7)
    assert (own.range_mpa.value, own.range_mpa.source, own.curve.source) == (
        50,
        "site file",
        "site file",
    )
    assert own.curve.damage_per_cycle(np.array([200.0])) == pytest.approx(2**4 / 2e6)


def test_life_is_projected_from_monitored_time_and_not_from_the_span():
    time_ns = np.tile([3600 * 10**9, *[10**8] * 600], 24).cumsum()
    intervals, gaps, last_ns = {}, [], None
    for part in np.split(time_ns, [300, 601, 1000, 1001]):
        intervals, found = follow_times(intervals, find_steps(part, last_ns))
        gaps, last_ns = gaps + found, part[-1]
    assert [end - start for start, end in gaps] == [3600 * 10**9] * 23
    assert typical_interval_s(intervals) == pytest.approx(0.1)
    assert monitored_s(intervals) == pytest.approx(24 * 60)
    assert life_years(0.004) == 250
    assert life_years(0) is None


@pytest.mark.parametrize("seed", range(5))
def test_runs_of_steps_give_every_step_and_the_longest_gaps(seed):
    random = np.random.default_rng(seed)
    lengths = random.choice([10, 10, 10, 11, 500, 900], 40)
    steps_ns = np.repeat(lengths, random.integers(1, np.where(lengths > 11, 9, 300)))
    time_ns = steps_ns.cumsum()
    steps = find_steps(time_ns, 0)
    assert np.array_equal(np.repeat(steps.length_ns, steps.repeats), steps_ns)
    assert steps.longer_ns(11) == steps_ns[steps_ns > 11].sum()
    longest = np.sort(np.argsort(-steps_ns, kind="stable")[: min(64, (steps_ns > 11).sum())])
    assert follow_times({}, steps)[1] == [(time_ns[i] - steps_ns[i], time_ns[i]) for i in longest]


def test_one_hertz_sees_traffic_and_slower_does_not():
    assert [sees_traffic(s) for s in (0.01, 1.0, 2.0, None)] == [True, True, False, False]


@pytest.mark.parametrize("most", [2, 3, 7, 100])
def test_thinning_keeps_both_extremes_within_its_limit(most):
    random = np.random.default_rng(most)
    time_ns, values = random.integers(1, 10**9, 5000).cumsum(), random.normal(size=5000)
    kept = thin(time_ns, values, most, [0, 4999])
    assert len(kept) <= most
    assert {values.argmin(), values.argmax()} <= set(kept)


def test_sia_262_gives_a_coupler_the_limit_of_a_weld():
    bar = Materials(bar_diameter_mm=18, fcm_mpa=43)
    for detail in ("welded", "coupler"):
        assert limits_for(FatigueRules(code="sia-262"), bar, detail).range_mpa.value == 0.8 * 55
