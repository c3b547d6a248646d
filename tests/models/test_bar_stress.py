import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import barstress
from barstress import InputError, Tie
from barstress.models.calculators.catalogue import MODELS

TC12 = {"bar_diameter_mm": 18, "reinforcement_ratio": 0.0254, "fcm_mpa": 43.1, "bond_index": 0.088}
ties = st.builds(
    Tie,
    bar_diameter_mm=st.floats(6, 40),
    reinforcement_ratio=st.floats(0.003, 0.1),
    fcm_mpa=st.floats(15, 100),
    casting=st.sampled_from(["good", "poor"]),
    prior_cycles=st.floats(0, 1e9),
    shrinkage_strain=st.floats(-0.0005, 0),
)
spacings = st.floats(30, 1000)


@given(ties, spacings, st.floats(0, 1))
def test_forward_then_inverse_returns_the_stress(tie, spacing, splitting):
    stress = np.linspace(0, 600, 25)
    width = barstress.width_from_stress(stress, spacing, tie, splitting_width_mm=splitting)
    back = barstress.stress_from_width(width, spacing, tie, splitting_width_mm=splitting)
    assert back == pytest.approx(stress, abs=1e-6)


@given(ties, spacings)
def test_stress_rises_with_width_through_both_cracking_stages(tie, spacing):
    stress = barstress.stress_from_width(np.geomspace(1e-6, 2, 3000), spacing, tie)
    assert (np.diff(stress) > 0).all()


@given(ties, spacings, st.floats(0, 0.5), st.floats(0, 0.5))
def test_the_upper_range_is_never_below_the_range(tie, spacing, low, opening):
    ranges = barstress.stress_ranges(low, low + opening, spacing, tie)
    ends = barstress.stress_from_width([low, low + opening], spacing, tie)
    assert ranges.range_mpa == pytest.approx(ends[1] - ends[0], abs=1e-9)
    assert ranges.range_upper_mpa >= ranges.range_mpa


def test_a_closed_crack_has_no_stress_and_a_missing_width_stays_missing():
    stress = barstress.stress_from_width([-0.01, 0, np.nan], 131, Tie(**TC12))
    assert stress[:2].tolist() == [0, 0]
    assert np.isnan(stress[2])
    assert np.isnan(barstress.width_from_stress(np.nan, 131, Tie(**TC12)))


def test_arrays_of_widths_and_spacings_broadcast():
    spacing = np.array([[100], [131], [200]])
    ranges = barstress.stress_ranges(0.15, [0.2, 0.21], spacing, Tie(**TC12))
    assert ranges.range_mpa.shape == (3, 2)
    assert ranges.range_upper_mpa[1, 0] == pytest.approx(102.45, rel=1e-3)


@pytest.mark.parametrize(
    ("inputs", "flags"),
    [
        ({"width_mm": 0.2}, []),
        ({"width_mm": 0.35}, ["above_yield"]),
        ({"width_mm": 0.3, "cover_mm": 18}, ["above_yield", "beyond_peak_bond"]),
        ({"width_mm": 0.2, "cover_mm": 60}, ["large_cover"]),
        ({"width_mm": 0.004}, ["below_resolution"]),
        ({"width_mm": -0.1}, ["below_resolution", "negative_width"]),
        ({"width_mm": 0.2, "spacing_mm": None}, ["spacing_estimated"]),
    ],
)
def test_results_outside_the_tested_range_carry_a_flag(inputs, flags):
    crack = {**TC12, "spacing_mm": 131, "cover_mm": 41, **inputs}
    assert barstress.bar_stress(**crack).flags == flags


@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        ({"reinforcement_ratio": 2.5}, "reinforcement_ratio: 2.5 is outside.*0.025 for 2.5 %"),
        ({"es_mpa": 200}, "es_mpa.*200000 for 200 GPa"),
        ({"spacing_mm": None}, "give spacing_mm, or cover_mm"),
        ({"spacing": 100}, "unknown key. Did you mean spacing_mm"),
        ({"width_mm": float("nan")}, "width_mm.*finite"),
        ({"width_mm": True}, "width_mm: true is not a number"),
    ],
)
def test_a_wrong_input_is_refused_with_its_fix(inputs, words):
    with pytest.raises(InputError, match=words):
        barstress.bar_stress(**{**TC12, "width_mm": 0.2, "spacing_mm": 131, **inputs})


def test_arrays_in_micrometres_are_refused():
    with pytest.raises(InputError, match=r"width_mm: 240\.0 is outside"):
        barstress.stress_from_width([0.2, 240], 131, Tie(**TC12))


def test_every_named_model_is_a_public_function():
    assert {name.replace("-", "_") for name in MODELS} < set(dir(barstress))
    assert all(hasattr(barstress, name) for name in dir(barstress))
