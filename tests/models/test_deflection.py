import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad, solve_ivp

from barstress.models.calculators.catalogue import Model
from barstress.models.calculators.deflection import DeflectionInputs, deflection
from barstress.models.deflection import smeared_bar, span, stress_block
from barstress.models.errors import InputError
from barstress.models.ties.tie import Materials

BEAM = {
    "width_mm": 300,
    "height_mm": 500,
    "depth_mm": 455,
    "steel_area_mm2": 1810,
    "bar_diameter_mm": 24,
    "top_steel_area_mm2": 402,
    "top_depth_mm": 45,
    "span_mm": 7000,
    "uniform_load_kn_per_m": 23.25,
    "fcm_mpa": 25,
    "fct_mpa": 2.6,
    "ec_mpa": 31000,
    "fy_mpa": 435,
}
METHODS = ["ec2_mm", "branson_mm", "bischoff_mm", "tension_stiffening_mm", "bond_deterioration_mm"]
BAR = Materials(bar_diameter_mm=24, fcm_mpa=25, fct_mpa=2.6)


def evaluate(**changes):
    return Model("deflection", deflection, "", "").evaluate(BEAM | changes)


def test_every_method_gives_the_elastic_line_of_an_uncracked_beam():
    result = evaluate(uniform_load_kn_per_m=2, point_load_kn=5)
    x = np.array(result.shape.position_mm)
    near = np.minimum(x, 7000 - x)
    uniform = 2 * x * (7000**3 - 2 * 7000 * x**2 + x**3) / 24
    point = 5000 * near * (3 * 7000**2 - 4 * near**2) / 48
    exact_mm = (uniform + point) / (31_000 * result.uncracked_inertia_mm4)
    for method in METHODS:
        assert getattr(result.shape, method) == pytest.approx(exact_mm, rel=1e-4, abs=1e-12)
        assert getattr(result, method) == pytest.approx(exact_mm.max(), rel=1e-4)


def test_ec2_and_bischoff_match_their_closed_forms_under_a_point_load():
    result = evaluate(uniform_load_kn_per_m=None, point_load_kn=60)
    share = result.cracking_moment_knm / result.moment_knm
    cracked_mm = 60_000 * 7000**3 / (48 * 31_000 * result.cracked_inertia_mm4)
    gain = 1 - result.cracked_inertia_mm4 / result.uncracked_inertia_mm4
    assert result.bischoff_mm == pytest.approx(cracked_mm * (1 - gain * share**2))
    integrated_mm = cracked_mm * (1 - gain * share**2 * (3 - 2 * share))
    assert result.ec2_mm == pytest.approx(integrated_mm, rel=1e-4)


def test_the_stress_block_matches_temesgen_3_4_4_5():
    beam = DeflectionInputs(**BEAM | {"top_depth_mm": 41})
    (moment_nmm,), (curvature,) = stress_block.moment_curvature(
        np.array([0.00073]), np.array([200.335]), beam.section, beam.materials
    )
    assert (moment_nmm, curvature) == pytest.approx((142.4064e6, 2.468e-6), rel=1e-3)


def test_capacity_of_a_singly_reinforced_beam_is_the_yield_force_times_its_lever():
    force_n = 1810 * 435
    expected_knm = force_n * (455 - force_n / (2 * 300 * 25)) / 1e6
    assert evaluate(top_steel_area_mm2=0).capacity_knm == pytest.approx(expected_knm)


def test_the_parabola_matches_en_1992_table_3_1_for_c70():
    assert stress_block.parabola(70) == pytest.approx((1.45, 0.0024, 0.0027), rel=0.02)


def test_shimas_bond_at_a_slip_of_one_thousandth_of_the_diameter():
    assert smeared_bar.shima_bond_mpa(0.024, 1e-5, BAR) == pytest.approx(52.4894, rel=1e-4)


def test_softening_takes_the_fracture_energy():
    assert quad(smeared_bar.softening_stress_mpa, 0, np.inf, args=(2.6,))[0] == pytest.approx(0.15)


def test_the_deterioration_zone_shortens_as_in_temesgen_figure_2_9():
    spacings_mm = np.array([50, 100, 150, 200, 900])
    assert smeared_bar.deterioration_length_mm(spacings_mm, 20).tolist() == [0, 0, 50, 100, 100]


@pytest.mark.parametrize("zone_mm", [0, 120])
def test_a_segment_matches_an_adaptive_integration_of_temesgen_equations_2_6_and_3_4(zone_mm):
    def integrate(bond_mpa, length_mm, start):
        def slopes(x, state):
            return state[1], 4 * bond_mpa(x, *state) / (24 * 200_000)

        return solve_ivp(slopes, (0, length_mm), start, rtol=1e-9, atol=1e-14).y[:, -1]

    end = integrate(lambda _, *at: smeared_bar.shima_bond_mpa(*at, BAR), 200 - zone_mm, [0, 5e-4])
    if zone_mm:
        peak_mpa = smeared_bar.shima_bond_mpa(*end, BAR)
        end = integrate(lambda x, *_: peak_mpa * (1 - x / 120) * (x < 60), zone_mm, end)
    zone = smeared_bar.TensionZone(BAR, 0.03, 7000, deteriorates=bool(zone_mm))
    segment = smeared_bar.solve_segment(np.array(5e-4), np.array(400.0), zone)
    bridging_mpa = 2.6 * (1 + 0.5 * 2.6 / 0.15 * 2 * end[0] / 1.3) ** -3
    assert segment.mean_strain == pytest.approx(end[0] / 200, rel=1e-3)
    concrete_mpa = 0.03 * 200_000 * (end[1] - 5e-4) + bridging_mpa
    assert segment.concrete_stress_mpa == pytest.approx(concrete_mpa, rel=1e-3)


def test_finer_steps_keep_the_deflections(monkeypatch):
    usual = evaluate()
    monkeypatch.setattr(span, "INTERVALS", 1600)
    monkeypatch.setattr(smeared_bar, "STRESS_LEVELS", 480)
    monkeypatch.setattr(smeared_bar, "MARCHING_STEPS", 48)
    fine = evaluate()
    for method in METHODS:
        assert getattr(usual, method) == pytest.approx(getattr(fine, method), rel=0.002)


@settings(max_examples=20)
@given(st.floats(8, 40), st.floats(0.005, 0.15), st.floats(20, 90), st.booleans())
def test_the_smeared_curve_lies_between_the_uncracked_tie_and_the_bare_bar(d, ratio, fcm, decays):
    bar = Materials(bar_diameter_mm=d, fcm_mpa=fcm)
    zone = smeared_bar.TensionZone(bar, ratio, 5000, decays)
    stress_mpa, strain = smeared_bar.stress_levels_mpa(zone), smeared_bar.mean_strains(zone)
    assert np.all(strain <= stress_mpa / 200_000)
    assert np.all(strain >= 0.999 * stress_mpa / (200_000 + bar.concrete_modulus_mpa / ratio))


def test_the_thesis_methods_need_a_bar_diameter():
    result = evaluate(bar_diameter_mm=None)
    assert (result.tension_stiffening_mm, result.smeared_curve) == (None, None)
    assert result.ec2_mm == evaluate().ec2_mm


def test_the_thesis_methods_end_at_yield():
    result = evaluate(uniform_load_kn_per_m=60)
    assert (result.tension_stiffening_mm, result.bond_deterioration_mm) == (None, None)
    assert result.flags == ["above_yield", "beyond_capacity", "beyond_smeared_curve"]


@pytest.mark.parametrize(
    ("changes", "flags"),
    [
        ({}, []),
        ({"uniform_load_kn_per_m": 0}, []),
        ({"span_mm": 4000, "uniform_load_kn_per_m": 70}, ["short_span"]),
        ({"uniform_load_kn_per_m": 7}, ["tension_zone_uncracked"]),
    ],
)
def test_a_result_outside_the_methods_range_is_flagged(changes, flags):
    assert evaluate(**changes).flags == flags


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"uniform_load_kn_per_m": None}, "point_load_kn or both"),
        ({"uniform_load_kn_per_m": 23_250}, "in kN/m"),
        ({"span_mm": 700}, "no beam"),
        ({"depth_mm": 520}, "outside the section"),
        ({"top_depth_mm": None}, "needs top_depth_mm"),
        ({"steel_area_mm2": 181_000}, "quarter of the section"),
    ],
)
def test_an_impossible_beam_is_refused_with_its_cause(changes, cause):
    with pytest.raises(InputError, match=cause):
        evaluate(**changes)
