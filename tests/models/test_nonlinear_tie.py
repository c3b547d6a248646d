import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from barstress.models.calculators.nonlinear_tie import NonlinearTieInputs, nonlinear_tie
from barstress.models.errors import InputError
from barstress.models.ties import linear_tie
from barstress.models.ties.nonlinear_tie import cracking, equilibrium, laws

T12B1 = {
    "length_mm": 1200,
    "bar_diameter_mm": 12,
    "concrete_area_mm2": 14287,
    "fcm_mpa": 17.5,
    "fct_mpa": 1.5,
    "load_kn": 50.8,
}
T20B1 = T12B1 | {
    "bar_diameter_mm": 20,
    "concrete_area_mm2": 14086,
    "fcm_mpa": 27,
    "fct_mpa": 1.7,
    "load_kn": 72,
}
YANKELEVSKY = {
    "bar_diameter_mm": 10,
    "concrete_area_mm2": 6714.4,
    "ec_mpa": 27794,
    "es_mpa": 158970,
    "fct_mpa": 2.62,
    "bond_stiffness_mpa_per_mm": 174,
}
BRITTLE = {
    "length_mm": 762,
    "fcm_mpa": 30,
    "strength_gradient": 0,
    "load_kn": 28,
    "fracture_energy_n_per_mm": 0.001,
}


def analyse(tie, **changes):
    return nonlinear_tie(NonlinearTieInputs(**tie | changes))


def bond_along(law, slips_mm):
    slip, bond, stresses = np.zeros(1), np.zeros(1), []
    for slip_mm in slips_mm:
        bond, _ = law.respond(np.array([slip_mm]), slip, bond)
        slip = np.array([slip_mm])
        stresses.append(float(bond[0]))
    return stresses


def test_bond_follows_vollum_equation_1_and_stays_level_past_the_peak():
    stresses = bond_along(laws.mc90_bond(25), [0.001, 0.1, 0.6, 2])
    assert stresses == pytest.approx([0.2, 10 * (0.1 / 0.6) ** 0.4, 10, 10])


def test_bond_unloads_and_reloads_along_its_initial_slope():
    peak, unloaded, reloaded = bond_along(laws.mc90_bond(25), [0.1, 0.09, 0.1])
    assert (unloaded, reloaded) == pytest.approx((peak - 200 * 0.01, peak))


def test_reversed_slip_meets_the_mirrored_curve():
    peak, sliding, reversed_ = bond_along(laws.mc90_bond(25), [0.1, 0.02, -0.1])
    assert reversed_ == pytest.approx(-peak)
    assert -peak < sliding < 0


def test_opening_a_crack_takes_the_fracture_energy():
    prism = NonlinearTieInputs(**T12B1, fracture_energy_n_per_mm=0.07).prism
    width_mm = np.linspace(1e-9, 0.3, 30_001)
    stress_mpa, _ = laws.bridging_stress(width_mm, width_mm, 1.5, prism.free_width_mm)
    assert np.trapezoid(stress_mpa, width_mm) == pytest.approx(0.07, rel=1e-4)


def test_a_narrowing_crack_unloads_towards_the_origin():
    stress_mpa, _ = laws.bridging_stress(np.array([0.05, 0.025, 0]), np.full(3, 0.05), 2, 0.1)
    assert stress_mpa == pytest.approx([1, 0.5, 0])


def test_linear_bond_gives_yankelevskys_cracks_and_elongation():
    exact = linear_tie.LinearTie(**YANKELEVSKY)
    result = analyse(YANKELEVSKY | BRITTLE, element_mm=1)
    first, second, third = (n / 1000 for n in linear_tie.cracking_loads_n(exact, 762, 28_000))
    last = linear_tie.load_history(exact, 762, 28_000)[-1]
    loads_kn = [third, second, third, first, third, second, third]
    assert result.cracks.cracking_load_kn == pytest.approx(loads_kn, rel=2e-4)
    assert result.cracks.position_mm == pytest.approx(np.arange(1, 8) * 762 / 8, abs=0.1)
    assert result.cracks.width_mm == pytest.approx([last.width_mm] * 7, rel=2e-4)
    assert result.mean_strain == pytest.approx(last.elongation_mm / 762, rel=2e-4)


def test_linear_bond_profiles_converge_on_yankelevskys_at_second_order():
    errors = []
    for element_mm in (762 / 50, 762 / 100, 762 / 200):
        profile = analyse(YANKELEVSKY | BRITTLE, load_kn=15, element_mm=element_mm).profile
        exact = linear_tie.profiles(
            linear_tie.LinearTie(**YANKELEVSKY), 762, 15_000, np.array(profile.position_mm)
        )
        assert profile.stress_mpa == pytest.approx(exact.stress_mpa, rel=0.01)
        errors.append(np.abs(profile.slip_mm - exact.slip_mm).max())
    assert np.divide(errors[:-1], errors[1:]) == pytest.approx([4, 4], rel=0.05)


def test_slip_at_the_end_of_a_long_tie_matches_the_first_integral_of_the_bond_equation():
    tie = NonlinearTieInputs(**T12B1 | {"load_kn": 20, "element_mm": 1})
    prism, end_slip_mm = tie.prism, nonlinear_tie(tie).profile.slip_mm[-1]
    slip_mm = np.linspace(0, end_slip_mm, 10_001)
    bond_mpa = np.minimum(200 * slip_mm, 2 * math.sqrt(17.5) * (slip_mm / 0.6) ** 0.4)
    work = 2 * math.pi * 12 * prism.compliance_per_n * np.trapezoid(bond_mpa, slip_mm)
    assert math.sqrt(work) == pytest.approx(tie.stress_mpa / 200_000, rel=1e-4)


@pytest.mark.parametrize("tie", [T12B1, T20B1])
def test_a_finer_mesh_and_shorter_steps_keep_the_cracks(tie):
    prism, load_n = NonlinearTieInputs(**tie).prism, 1000 * tie["load_kn"]
    element_mm = cracking.default_element_mm(prism)
    usual = cracking.pull(prism, load_n, element_mm)
    fine = cracking.pull(prism, load_n, element_mm / 4, step_share=0.25)
    assert usual.crack_positions_mm == pytest.approx(fine.crack_positions_mm, abs=1)
    assert usual.cracking_loads_n == pytest.approx(fine.cracking_loads_n, rel=0.005)
    assert usual.state.widths_mm == pytest.approx(fine.state.widths_mm, rel=0.005)


def test_a_held_end_is_the_middle_of_a_tie_twice_as_long():
    uncracked = T12B1 | {"load_kn": 15, "element_mm": 2}
    half = analyse(uncracked, length_mm=200, far_end="held")
    whole = analyse(uncracked, length_mm=400)
    assert half.profile.stress_mpa == pytest.approx(whole.profile.stress_mpa[:101], rel=1e-5)
    assert (half.first_cracking_kn, half.mean_spacing_mm, half.width_max_mm) == (None, None, 0)


def test_the_same_inputs_give_the_same_result():
    assert analyse(T20B1) == analyse(T20B1)


@given(
    st.floats(8, 32),
    st.floats(15, 150),
    st.floats(20, 80),
    st.floats(20, 490),
    st.floats(200, 1500),
)
def test_a_tie_keeps_equilibrium_compatibility_and_strength(diameter, areas, fcm, stress, length):
    bar_mm2 = math.pi * diameter**2 / 4
    tie = NonlinearTieInputs(
        length_mm=length,
        bar_diameter_mm=diameter,
        concrete_area_mm2=areas * bar_mm2,
        fcm_mpa=fcm,
        load_kn=stress * bar_mm2 / 1000,
    )
    result = nonlinear_tie(tie)
    profile = result.profile
    assert [profile.stress_mpa[0], profile.stress_mpa[-1]] == pytest.approx([stress] * 2, rel=1e-5)
    assert max(profile.concrete_stress_mpa) <= 1.03 * tie.tensile_strength_mpa
    slips_mm = sum(result.cracks.width_mm) + profile.slip_mm[-1] - profile.slip_mm[0]
    concrete_strain = result.mean_concrete_stress_mpa / tie.concrete_modulus_mpa
    assert result.mean_strain == pytest.approx(slips_mm / length + concrete_strain, rel=1e-4)
    assert result.mean_strain < stress / 200_000
    assert np.all(np.diff(result.load_strain.load_kn) >= 0)
    assert result.load_strain.load_kn[-1] == pytest.approx(tie.load_kn)


@pytest.mark.parametrize(
    ("changes", "flags"),
    [
        ({}, []),
        ({"fy_mpa": 400}, ["above_yield"]),
        ({"concrete_area_mm2": 60_000, "load_kn": 90, "fy_mpa": 900}, ["beyond_peak_bond"]),
        ({"bond_stiffness_mpa_per_mm": 50}, ["beyond_linear_bond"]),
        ({"element_mm": 60}, ["coarse_mesh"]),
        (T20B1, ["gradual_cracking"]),
    ],
)
def test_a_result_outside_the_models_range_is_flagged(changes, flags):
    assert analyse(T12B1 | changes).flags == flags


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"length_mm": 50_000}, "over 5000 elements"),
        ({"length_mm": 50_000, "element_mm": 50, "strength_gradient": 0.5}, "over 100 cracks"),
    ],
)
def test_a_tie_that_would_run_long_is_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        analyse(T12B1 | changes)


def test_an_analysis_that_runs_out_of_work_gives_no_result(monkeypatch):
    monkeypatch.setattr(equilibrium, "WORK_LIMIT", 100_000)
    with pytest.raises(InputError, match="Lower length_mm or load_kn"):
        analyse(T12B1)
