import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from barstress.models.bond import uncertainty
from barstress.models.bond.bar_stress import stress_from_width, stress_ranges
from barstress.models.bond.uncertainty import Nominal, Spreads, estimate_uncertainty
from barstress.models.calculators.uncertainty import StressUncertaintyInputs, stress_uncertainty
from barstress.models.ties.tie import Tie

pytestmark = pytest.mark.filterwarnings("error")

TIE = Tie(bar_diameter_mm=18, reinforcement_ratio=0.025, fcm_mpa=43, cover_mm=40)
CERTAIN = dict.fromkeys(Spreads.model_fields, 0)
SPECTRUM = (np.array([0.15, 0.15]), np.array([0.17, 0.2]), np.array([1000.0, 3.0]))


def damage_per_cycle(range_mpa):
    return (range_mpa / 140) ** 9 / 1e6


def estimate(spreads=None, **changes):
    inputs = {"largest_cycle_mm": (0.15, 0.2), "spectrum": SPECTRUM} | changes
    spreads = spreads or Spreads()
    return estimate_uncertainty(TIE, 150, 0.2, spreads, damage_per_cycle=damage_per_cycle, **inputs)


def intervals(found):
    return found.stress_max_mpa, found.range_max_mpa, found.range_max_upper_mpa, found.damage


def exact(tie, spacing=150, scale=1, offset=0):
    low, high = (widths * scale + offset for widths in SPECTRUM[:2])
    ranges = stress_ranges(low, high, spacing, tie)
    damage = damage_per_cycle(ranges.range_mpa) @ SPECTRUM[2]
    stress = stress_from_width(high[1], spacing, tie)
    return [stress, ranges.range_mpa[1], ranges.range_upper_mpa[1], damage]


def test_without_spreads_every_interval_is_the_model_itself():
    for interval, value in zip(intervals(estimate(Spreads(**CERTAIN))), exact(TIE), strict=True):
        assert [interval.low, interval.nominal, interval.high] == pytest.approx([value] * 3)
        assert interval.influences == []


def test_the_default_bond_spread_runs_from_half_to_twice_the_bond():
    found = estimate(Spreads(**CERTAIN | {"bond_relative": Spreads().bond_relative}))
    half, twice = (exact(TIE.model_copy(update={"bond_factor": f})) for f in (0.5, 2))
    assert [interval.low for interval in intervals(found)] == pytest.approx(half, rel=0.01)
    assert [interval.high for interval in intervals(found)] == pytest.approx(twice, rel=0.03)
    assert [(i.input, i.share) for i in found.damage.influences] == [("bond", 1)]


def test_intervals_match_plain_monte_carlo_on_the_public_model():
    draws = np.random.default_rng(0).normal(size=(6000, 5))
    results = []
    for offset, scale, spacing, bond, shrinkage in draws:
        update = {"bond_factor": np.exp(0.42 * bond), "shrinkage_strain": min(1e-4 * shrinkage, 0)}
        tie = TIE.model_copy(update=update)
        results.append(exact(tie, 150 * np.exp(0.1 * spacing), np.exp(0.1 * scale), 0.01 * offset))
    for interval, values in zip(intervals(estimate()), np.array(results).T, strict=True):
        # 1,000 draws place a 5 % point to 0.7 points of probability; this is three times that.
        shares = [np.mean(values < interval.low), np.mean(values > interval.high)]
        assert shares == pytest.approx([0.05, 0.05], abs=0.02)


def test_intervals_are_scaled_to_the_exact_results():
    plain = estimate()
    scaled = estimate(nominal=Nominal(*(1.1 * value for value in exact(TIE))))
    for one, other in zip(intervals(plain), intervals(scaled), strict=True):
        assert other.nominal == pytest.approx(1.1 * one.nominal)
        assert (other.low, other.high) == pytest.approx((1.1 * one.low, 1.1 * one.high), rel=0.01)


def test_an_estimated_spacing_widens_the_interval_and_leads_the_ranking():
    measured, estimated = estimate().range_max_mpa, estimate(spacing_estimated=True).range_max_mpa
    assert estimated.low < measured.low < measured.high < estimated.high
    assert estimated.influences[0].input == "spacing"
    assert sum(influence.share for influence in estimated.influences) == pytest.approx(1)
    assert "shrinkage" not in [influence.input for influence in estimated.influences]


def test_a_thinned_spectrum_gives_the_interval_of_the_whole(monkeypatch):
    random = np.random.default_rng(1)
    low = random.uniform(0.01, 0.2, 1000)
    spectrum = (low, low + random.uniform(0.005, 0.06, 1000), random.integers(0, 50, 1000) * 1.0)
    inputs = {"spectrum": spectrum, "nominal": Nominal(300, 60, 80, 1e-4)}
    thinned = estimate(**inputs).damage
    monkeypatch.setattr(uncertainty, "SPECTRUM_BINS", 1000)
    whole = estimate(**inputs).damage
    assert (thinned.low, thinned.high) == pytest.approx((whole.low, whole.high), rel=0.03)


def test_a_crack_without_cycles_has_only_a_stress_interval():
    found = estimate(largest_cycle_mm=None, spectrum=(np.array([]),) * 3)
    assert intervals(found) == (estimate().stress_max_mpa, None, None, None)


@given(
    st.lists(st.floats(-1, 10), min_size=2, max_size=2).map(sorted),
    st.none() | st.floats(10, 5000),
    st.floats(-0.002, 0),
    st.floats(0, 1),
)
def test_the_named_model_brackets_the_plain_estimate(widths, spacing, shrinkage, spread):
    crack = StressUncertaintyInputs(
        **TIE.model_dump() | {"shrinkage_strain": shrinkage},
        spacing_mm=spacing,
        width_min_mm=widths[0],
        width_mm=widths[1],
        uncertainty={"bond_relative": spread, "width_relative": spread, "width_mm": spread / 2},
    )
    found = stress_uncertainty(crack)
    ranges = stress_ranges(*widths, found.spacing_mm, crack)
    expected = crack.stress_mpa(widths[1]), ranges.range_mpa, ranges.range_upper_mpa
    results = found.stress_mpa, found.range_mpa, found.range_upper_mpa
    for interval, value in zip(results, expected, strict=True):
        assert interval.low <= interval.nominal <= interval.high
        assert interval.nominal == pytest.approx(value, abs=1e-9)
