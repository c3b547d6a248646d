import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from barstress.models.calculators.section import SectionInputs, section
from barstress.models.ties import section as sections
from barstress.models.ties.section import Section
from barstress.models.ties.tie import Materials

BEAM = {"width_mm": 300, "height_mm": 500, "depth_mm": 455, "steel_area_mm2": 1810}
TOP = {"top_steel_area_mm2": 402, "top_depth_mm": 45}
BAR = {"bar_diameter_mm": 24, "fcm_mpa": 33, "ec_mpa": 31_000}
MATERIALS = Materials(**BAR)
N = MATERIALS.modular_ratio


def test_singly_reinforced_beam_matches_the_textbook_closed_form():
    n_rho = N * 1810 / (300 * 455)
    axis = 455 * (math.sqrt(n_rho**2 + 2 * n_rho) - n_rho)
    found = section(SectionInputs(**BEAM, **BAR, moment_knm=142))
    assert found.cracked_neutral_axis_mm == pytest.approx(axis)
    assert found.cracked_inertia_mm4 == pytest.approx(100 * axis**3 + N * 1810 * (455 - axis) ** 2)
    assert found.stress_mpa == pytest.approx(142e6 / (1810 * (455 - axis / 3)))
    assert found.reinforcement_ratio == pytest.approx(1810 / (300 * 2.5 * 45))


def test_uncracked_stiffness_matches_a_sum_over_thin_slices():
    depth = np.append(np.arange(0.05, 500, 0.1), [455, 45])
    area = np.append(np.full(5000, 30.0), [(N - 1) * 1810, (N - 1) * 402])
    axis = np.average(depth, weights=area)
    beam = Section(**BEAM, **TOP)
    inertia = area @ (depth - axis) ** 2
    assert sections.uncracked_stiffness(beam, MATERIALS) == pytest.approx((axis, inertia))
    moment = MATERIALS.tensile_strength_mpa * inertia / (500 - axis) / 1e6
    assert sections.cracking_moment_knm(beam, MATERIALS) == pytest.approx(moment)


@given(st.floats(20, 400), st.floats(10, 420))
def test_the_load_that_balances_a_plane_of_strain_gives_that_plane_back(stress, axis):
    stress = min(stress, 2 * (455 - axis))
    slope = stress / N / (455 - axis)
    forces = [
        (-300 * slope * axis**2 / 2, axis / 3),
        (1810 * stress, 455),
        (402 * slope * (45 - axis) * (N - 1 if axis > 45 else N), 45),
    ]
    beam = Section(
        **BEAM,
        **TOP,
        axial_force_kn=sum(force for force, _ in forces) / 1e3,
        moment_knm=sum(force * (depth - 250) for force, depth in forces) / 1e6,
    )
    assert sections.section_stress_mpa(beam, MATERIALS) == pytest.approx(stress)
    assert sections.compression_depth_mm(beam, MATERIALS) == pytest.approx(axis)


@pytest.mark.parametrize(
    ("bars", "count", "ratio"),
    [
        ({"width_mm": 100, "height_mm": 100, "depth_mm": 50, "bar_count": 1}, 1, 0.0254),
        (
            {"width_mm": 214, "height_mm": 214, "depth_mm": 107 + 60, "bar_count": 2}
            | {"top_steel_area_mm2": 508.938, "top_depth_mm": 107 - 60},
            4,
            0.0222,
        ),
    ],
)
def test_ties_have_the_ratios_of_corres_table_1_and_share_the_force(bars, count, ratio):
    tie = Section(**bars, loading="tension", axial_force_kn=70)
    materials = Materials(bar_diameter_mm=18, fcm_mpa=43.1)
    assert sections.effective_ratio(tie, materials) == pytest.approx(ratio, abs=5e-5)
    assert sections.section_stress_mpa(tie, materials) == pytest.approx(70e3 / count / 254.469)


def test_no_load_gives_no_stress_and_a_zero_load_gives_zero():
    assert sections.section_stress_mpa(Section(**BEAM), MATERIALS) is None
    assert sections.section_stress_mpa(Section(**BEAM, moment_knm=0), MATERIALS) == 0


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"bar_count": 4}, "either steel_area_mm2 or bar_count"),
        ({"depth_mm": 500}, "outside the section"),
        ({"depth_mm": 45}, "upper half"),
        ({"depth_mm": 495}, "half of bar_diameter_mm"),
        ({"top_steel_area_mm2": 402}, "needs top_depth_mm"),
        (TOP | {"top_depth_mm": 460}, "not above"),
        ({"steel_area_mm2": 90_000}, "quarter"),
        ({"steel_area_mm2": 12}, "reinforcement ratio"),
        ({"moment_knm": 142_000}, "in kNm"),
        ({"axial_force_kn": 100}, "alone is no bending"),
        ({"loading": "tension"}, "both faces"),
        (TOP | {"loading": "tension", "axial_force_kn": -5}, "positive axial_force_kn"),
        ({"moment_knm": 10, "axial_force_kn": -2000}, "bars in compression"),
        (TOP | {"moment_knm": 1, "axial_force_kn": 200}, "no concrete in compression"),
    ],
)
def test_an_impossible_section_is_refused_with_its_cause(change, words):
    with pytest.raises(ValidationError, match=words):
        SectionInputs(**BEAM | BAR | change)
