import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from barstress.models.bond import fibre
from barstress.models.ties.tie import Tie

TIE = Tie(bar_diameter_mm=16, fcm_mpa=38, reinforcement_ratio=0.02)
X = np.arange(0, 600.1, 0.5)
CRACKS_MM = [300.0, 100.0, 500.0]


def tension_chord(cracks_mm=CRACKS_MM, reach_mm=100):
    """300 MPa at the cracks and a constant bond stress of 6 MPa: 4 tau / d = 1.5 MPa/mm."""
    distance_mm = np.abs(X[:, None] - cracks_mm).min(axis=1)
    return 300 - 1.5 * np.minimum(distance_mm, reach_mm)


def test_steel_is_elastic_to_yield_and_then_hardens():
    strain = np.array([0, 500, 2500, 12_500, -12_500, np.nan])
    stress = fibre.stress_from_strain(strain, TIE, None, 1000)
    np.testing.assert_array_equal(stress, [0, 100, 500, 510, -510, np.nan])


@pytest.mark.parametrize("initial_mpa", [-80, 120, 520])
def test_zero_strain_gives_the_initial_stress(initial_mpa):
    assert fibre.stress_from_strain(0.0, TIE, initial_mpa) == pytest.approx(initial_mpa)


def test_initial_stress_brings_yield_forward():
    assert fibre.stress_from_strain(3000.0, TIE, 100, 1000) == pytest.approx(501)


@given(st.floats(-5e4, 5e4), st.floats(0.01, 1e4), st.floats(-600, 600))
def test_stress_rises_with_strain(strain, rise, initial_mpa):
    low, high = fibre.stress_from_strain(np.array([strain, strain + rise]), TIE, initial_mpa)
    assert high > low


def test_bond_stress_of_a_tension_chord_is_its_constant_bond():
    stress = tension_chord()
    bond = fibre.bond_stress_mpa(X, stress, TIE)
    assert bond[np.isin(X, [250, 350])] == pytest.approx([6, -6])
    means = fibre.mean_bond_stress_mpa(X, stress * 5, bond, CRACKS_MM)
    assert means == pytest.approx([6, 6, 6], rel=0.01)


def test_bond_stress_is_not_given_past_yield():
    stress = tension_chord() + 230
    bond = fibre.bond_stress_mpa(X, stress, TIE)
    assert np.isnan(bond[stress > 500]).all()
    assert np.isfinite(bond[stress < 498]).all()
    assert np.isnan(fibre.mean_bond_stress_mpa(X, stress * 5, bond, CRACKS_MM)).all()


@pytest.mark.parametrize(("cracks_mm", "reach_mm"), [(CRACKS_MM, 100), ([300.0], 98)])
def test_slip_at_a_crack_is_the_mean_strain_times_its_reach(cracks_mm, reach_mm):
    slip = fibre.slip_mm(X, tension_chord(cracks_mm) * 5, cracks_mm)
    expected_mm = pytest.approx((1500 - 7.5 * reach_mm / 2) * 1e-6 * reach_mm, rel=0.01)
    assert slip[X == 300][0] == expected_mm
    assert -slip[X == 300.5][0] == expected_mm


def test_without_cracks_there_is_no_slip_to_give():
    assert np.isnan(fibre.slip_mm(X, tension_chord() * 5, [])).all()


def test_curvature_is_the_difference_of_the_sides_over_the_diameter_less_4_mm():
    curvature = fibre.curvature_per_mm(np.array([1120.0]), np.array([1000.0]), TIE)
    assert curvature == pytest.approx([1e-5])
