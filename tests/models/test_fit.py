import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from barstress.example import bridge
from barstress.models.bond.bar_stress import (
    elastic_range,
    stress_from_width,
    stress_ranges,
    width_from_stress,
)
from barstress.models.bond.fit import compare_with_fibre
from barstress.models.ties.tie import Tie

pytestmark = pytest.mark.filterwarnings("error")

TIE = Tie(bar_diameter_mm=18, reinforcement_ratio=0.025, fcm_mpa=43)
EPOCH_NS = 1_780_000_000 * 10**9


def lorries(seconds):
    """From 0 to 1, with a lorry about every 15 s in each ten minutes."""
    random = np.random.default_rng(1)
    arrivals, weights = np.arange(40) * 15 + random.uniform(3, 12, 40), random.uniform(0.3, 1, 40)
    slot = (seconds % 600 // 15).astype(int)
    phase = np.clip((seconds % 600 - arrivals[slot]) / 4, -0.5, 0.5)
    return weights[slot] / weights.max() * np.cos(np.pi * phase) ** 2


def record(*, bond=1.0, stiffness=200.0, offset_s=0.0, rates=(10, 25), load=lorries, starts=(0,)):
    """A tie that unloads elastically by up to 0.03 mm from 0.2 mm, seen by noisy instruments."""
    true = TIE.model_copy(update={"bond_factor": bond, "unloading_stiffness_mpa_per_mm": stiffness})
    random = np.random.default_rng(2)
    dic_s, fibre_s = (np.add.outer(starts, np.arange(0, 600, 1 / rate)).ravel() for rate in rates)
    width = 0.2 - 0.03 * (1 - load(dic_s))
    stress = stress_from_width(0.2, 150, true) - elastic_range(
        0.03 * (1 - load(fibre_s)), 150, true
    )
    return [
        EPOCH_NS + np.rint(dic_s * 1e9).astype(np.int64),
        width + random.normal(0, 0.0003, width.shape),
        EPOCH_NS + np.rint((fibre_s + offset_s) * 1e9).astype(np.int64),
        stress + random.normal(0, 0.2, stress.shape),
    ]


def compare(series, absolute=True):
    return compare_with_fibre(*series, TIE, 150, 0, 0, absolute)


@pytest.mark.parametrize(
    ("bond", "stiffness", "offset_s", "rates"),
    [(1, 200, 0, (10, 10)), (0.5, 80, -58.33, (10, 25)), (1.6, 400, 41.07, (50, 4))],
)
def test_known_bond_stiffness_and_offset_are_recovered(bond, stiffness, offset_s, rates):
    fit = compare(record(bond=bond, stiffness=stiffness, offset_s=offset_s, rates=rates))
    assert fit.offset_s == pytest.approx(offset_s, abs=0.02)
    assert fit.correlation > 0.99
    assert fit.bond_factor == pytest.approx(bond, rel=0.03)
    assert fit.unloading_stiffness_mpa_per_mm == pytest.approx(stiffness, rel=0.05)
    assert fit.notes == []
    true = TIE.model_copy(update={"bond_factor": bond})
    expected = stress_from_width(0.2, 150, true) / stress_from_width(0.2, 150, TIE)
    assert fit.stress_ratio == pytest.approx(expected, rel=0.005)


def test_bursts_a_year_apart_with_dropouts_and_disorder_still_align():
    series = record(offset_s=12.5, starts=(0, 6000, 31_536_000))
    series[1][::7] = series[3][1000:3000] = np.nan
    series[0], series[1] = series[0][::-1], series[1][::-1]
    fit = compare(series)
    assert fit.offset_s == pytest.approx(12.5, abs=0.02)
    assert fit.range_upper_ratio == pytest.approx(1, abs=0.02)


def test_a_width_read_every_five_seconds_aligns_to_a_fraction_of_that():
    assert compare(record(offset_s=20.4, rates=(0.2, 10))).offset_s == pytest.approx(20.4, abs=0.1)


def test_many_short_bursts_align_as_finely_as_one_long_one():
    seconds = np.add.outer(np.arange(300) * 600.0, np.arange(200) / 50).ravel()
    load = np.sin(3 * seconds + np.sin(1.7 * seconds)) ** 2
    times = np.rint(seconds * 1e9).astype(np.int64)
    fit = compare([times, 0.2 - 0.03 * load, times + 9_310_000_000, 300 - 60 * load])
    assert fit.offset_s == pytest.approx(9.31, abs=0.005)


def test_noise_in_the_width_does_not_bias_the_range():
    series = record(starts=(0, 600, 1200))
    series[1] += np.random.default_rng(3).normal(0, 0.003, series[1].shape)
    assert compare(series).range_upper_ratio == pytest.approx(1, abs=0.02)


def test_a_fibre_tared_under_load_gives_the_stiffness_alone():
    series = record(stiffness=120)
    series[3] -= series[3][0]
    fit = compare(series, absolute=False)
    assert fit.stress_ratio is fit.bond_factor is None
    assert fit.unloading_stiffness_mpa_per_mm == pytest.approx(120, rel=0.05)
    assert "changes only" in fit.notes[0]


def test_a_steady_ramp_gives_the_bond_factor_alone():
    times = EPOCH_NS + np.arange(600) * 10**9
    stress = np.linspace(20, 400, 600)
    width = width_from_stress(stress, 150, TIE.model_copy(update={"bond_factor": 0.6}))
    fit = compare([times, width, times, stress])
    assert fit.bond_factor == pytest.approx(0.6, rel=0.01)
    assert fit.offset_s is None
    assert fit.range_ratio is fit.unloading_stiffness_mpa_per_mm is None
    assert "never falls" in fit.notes[-1]


def test_a_periodic_load_takes_the_least_offset_and_says_so():
    fit = compare(record(offset_s=0.7, load=lambda seconds: np.sin(seconds) ** 2))
    assert fit.offset_s == pytest.approx(0.7, abs=0.02)
    assert "repeats" in fit.notes[0]


def test_hourly_readings_are_compared_on_their_own_clocks():
    times = EPOCH_NS + np.arange(96) * 3600 * 10**9
    width = 0.2 + 0.02 * np.sin(np.arange(96) / 24 * 2 * np.pi)
    fit = compare([times, width, times, stress_from_width(width, 150, TIE)])
    assert fit.offset_s is fit.unloading_stiffness_mpa_per_mm is None
    assert (fit.stress_ratio, fit.range_ratio) == pytest.approx((1, 1), abs=0.001)
    assert "loading curve" in fit.notes[-1]


def test_ranges_capped_by_reversed_bond_leave_the_stiffness_open():
    times = EPOCH_NS + np.arange(40) * 10**9
    width = np.tile([0.25, 0.02], 20)
    stiff = TIE.model_copy(update={"unloading_stiffness_mpa_per_mm": 2000})
    fall = stress_ranges(width, 0.25, 150, stiff).range_upper_mpa
    fit = compare([times, width, times, stress_from_width(0.25, 150, TIE) - fall])
    assert fit.unloading_stiffness_mpa_per_mm is None
    assert "another stiffness" in fit.notes[-1]


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda stress: np.random.default_rng(4).permutation(stress), "do not move together"),
        (lambda stress: stress - 150, "No bond factor"),
        (lambda stress: stress + 300, "yielded"),
    ],
)
def test_a_stress_that_bond_cannot_explain_fits_no_factor(change, said):
    series = record()
    fit = compare([*series[:3], change(series[3])])
    assert fit.bond_factor is None
    assert said in " ".join(fit.notes)


def test_series_that_never_overlap_give_nothing():
    assert compare(record(offset_s=5000)) is None


def test_the_numerical_solution_lies_between_the_two_ranges():
    crack = bridge.CRACKS["C2"]
    response, tie = bridge.response(crack), bridge.MEMBERS[crack.member].tie
    times = np.rint(bridge.elapsed_seconds().ravel() * 1e9).astype(np.int64)
    series = times, response.width_mm, times + 2 * 10**9, response.stress_mpa
    fit = compare_with_fibre(*series, tie, crack.spacing_mm, 0, 0, True)
    assert fit.offset_s == pytest.approx(2, abs=0.01)
    assert fit.range_upper_ratio < 1 < fit.range_ratio
    assert 100 < fit.unloading_stiffness_mpa_per_mm < 200


@given(st.data())
def test_any_series_gives_a_finite_result_or_nothing(data):
    series = []
    for low, high in ((-1, 10), (-500, 2000)):
        step = data.draw(st.sampled_from([1, 10**6, 10**9, 10**13]))
        rows = st.tuples(st.integers(0, 60), st.floats(low, high) | st.sampled_from([np.nan, 0.2]))
        table = np.array(data.draw(st.lists(rows, min_size=data.draw(st.sampled_from([0, 40])))))
        times, values = table.reshape(-1, 2).T
        series += [times.astype(np.int64) * step, values]
    fit = compare(series)
    assert fit is None or (fit.samples >= 10 and (fit.bond_factor or fit.notes))
