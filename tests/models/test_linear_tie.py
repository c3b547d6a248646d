import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError
from scipy.integrate import solve_bvp

from barstress.models.calculators.linear_bond_tie import LinearBondTieInputs, linear_bond_tie
from barstress.models.ties import linear_tie

EXAMPLE = {"length_mm": 762, "bar_diameter_mm": 10, "concrete_area_mm2": 6714.4, "fy_mpa": 358}
EXAMPLE |= {"ec_mpa": 27794, "es_mpa": 158970, "fct_mpa": 2.62, "bond_stiffness_mpa_per_mm": 174}
TIE = LinearBondTieInputs(**EXAMPLE).tie


def solve(**changes):
    return linear_bond_tie(LinearBondTieInputs(**EXAMPLE | changes))


def test_cracking_matches_yankelevsky_table_2():
    found = solve()
    assert found.cracking_loads_kn == pytest.approx([18.78, 19.40, 25.07], rel=0.001)
    assert (found.crack_count, found.spacing_mm) == (7, 762 / 8)


def test_profiles_width_and_elongation_solve_the_differential_equations():
    load, piece = 19_000, 300
    bar, concrete = TIE.bar_stiffness_n, 27794 * 6714.4

    def slopes(_, state):
        slip, force, _stretch = state
        return np.array([force / bar - (load - force) / concrete, np.pi * 1740 * slip, force / bar])

    position = np.linspace(0, piece, 61)
    solution = solve_bvp(
        slopes, lambda a, b: [a[1] - load, b[1] - load, a[2]], position, np.zeros((3, 61)), tol=1e-7
    )
    slip, force, stretch = solution.sol(position)
    found = linear_tie.profiles(TIE, piece, load, position)
    assert found.slip_mm == pytest.approx(slip, abs=1e-7)
    assert found.stress_mpa == pytest.approx(force / TIE.steel_area_mm2)
    assert found.concrete_stress_mpa == pytest.approx((load - force) / 6714.4, abs=1e-5)
    assert linear_tie.crack_width_mm(TIE, piece, load) == pytest.approx(2 * slip[-1])
    assert linear_tie.elongation_mm(TIE, piece, load) == pytest.approx(stretch[-1])


@given(st.floats(20, 800))
def test_a_piece_cracks_when_its_middle_reaches_the_tensile_strength(piece):
    load = linear_tie.cracking_load_n(TIE, piece)
    middle = linear_tie.profiles(TIE, piece, load, np.array([piece / 2]))
    assert middle.concrete_stress_mpa[0] == pytest.approx(2.62)
    assert linear_tie.min_spacing_mm(TIE, load) == pytest.approx(piece / 2)


@given(st.floats(200, 1e6))
def test_any_length_ends_with_a_spacing_of_one_to_two_least_spacings(length):
    found = solve(length_mm=length)
    assert found.min_spacing_mm <= found.spacing_mm < 2 * found.min_spacing_mm
    assert np.all(np.diff(found.force_elongation.elongation_mm) >= 0)
    assert found.elongation_mm < 358 / 158970 * length


def test_a_kilometre_of_uncracked_tie_acts_as_one_material_at_its_middle():
    found = solve(length_mm=1e6, load_kn=10)
    assert (found.crack_count, found.spacing_mm, found.width_mm) == (0, None, 0)
    composite_mm2 = 6714.4 + 158970 / 27794 * TIE.steel_area_mm2
    assert found.profile.concrete_stress_mpa[50] == pytest.approx(10_000 / composite_mm2)


def test_a_bar_too_weak_to_crack_its_concrete_is_flagged():
    found = solve(concrete_area_mm2=50_000)
    assert (found.cracking_loads_kn, found.min_spacing_mm) == ([], None)
    assert "yields_before_cracking" in found.flags


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"load_kn": 30}, "yield at 28.117 kN"),
        ({"ec_mpa": None}, "or fcm_mpa"),
        ({"concrete_area_mm2": 100}, "in mm2"),
    ],
)
def test_an_impossible_tie_is_refused_with_its_cause(change, words):
    with pytest.raises(ValidationError, match=words):
        solve(**change)
