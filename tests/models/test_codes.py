import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError
from structuralcodes.codes import ec2_2004, ec2_2023

from barstress.models.calculators.crack_spacing import CrackSpacingInputs, crack_spacing
from barstress.models.calculators.crack_width import (
    CodeStressInputs,
    CrackWidthInputs,
    code_stress,
    crack_width,
)
from barstress.models.codes import CODES, estimated_spacing_mm
from barstress.models.ties.section import cracked_stiffness
from barstress.models.ties.tie import Tie

TIE = {"bar_diameter_mm": 18, "cover_mm": 41, "reinforcement_ratio": 0.0254}
CONCRETE = {"fcm_mpa": 43, "fct_mpa": 2.5, "ec_mpa": 32_000}
BEAM = {"section_width_mm": 300, "height_mm": 500, "depth_mm": 455, "bar_count": 4}
BEAM |= {"bar_diameter_mm": 24, "cover_mm": 33}
DURATIONS = st.sampled_from(["short", "long"])


def spacings(**inputs):
    return crack_spacing(CrackSpacingInputs(**inputs))


@given(st.floats(0, 500), st.floats(0.003, 0.1), DURATIONS)
def test_tie_widths_match_structuralcodes(stress, ratio, duration):
    member = TIE | CONCRETE | {"reinforcement_ratio": ratio, "load_duration": duration}
    found = crack_width(CrackWidthInputs(**member, stress_mpa=stress))
    k_t = ec2_2004.kt(duration)
    strain = ec2_2004.eps_sm_eps_cm(stress, 6.25, ratio, k_t, 2.5, 200_000)
    spacing = ec2_2004.sr_max_close(41, 18, ratio, 0.8, 1)
    assert found.ec2_2004_max_mm == pytest.approx(spacing * strain)
    strain = ec2_2023.epssm_epscm(stress, k_t, 2.5, ratio, 6.25, 200_000)
    spacing = ec2_2023.srm_cal(41, 1, 0.9, 18, ratio, 1.7, math.inf, 0)
    assert found.ec2_2023_max_mm == found.mc2020_max_mm == pytest.approx(1.7 * spacing * strain)


@given(st.floats(0, 500), st.integers(200, 1500), st.integers(2, 5), st.sampled_from([1.3, 1.7]))
def test_beam_widths_match_structuralcodes(stress, height, count, k_w):
    depth, area = height - 45, count * math.pi * 144
    beam = BEAM | CONCRETE | {"height_mm": height, "depth_mm": depth, "bar_count": count}
    inputs = CrackWidthInputs(**beam, stress_mpa=stress, k_w=k_w, casting="poor")
    found = crack_width(inputs)
    axis = cracked_stiffness(inputs.section, inputs.materials).neutral_axis_mm
    ratio = area / (300 * ec2_2004.hc_eff(height, depth, axis))
    strain = ec2_2004.eps_sm_eps_cm(stress, 6.25, ratio, 0.4, 2.5, 200_000)
    spacing = ec2_2004.sr_max_close(33, 24, ratio, 0.8, 0.5)
    assert found.ec2_2004_max_mm == pytest.approx(spacing * strain)
    tie_mm = min(3.5 * 45, height - axis)
    ratio = area / (300 * tie_mm)
    width, curvature, *_ = ec2_2023.wk_cal(
        k_w, height, height / 2, tie_mm, 33, 1.2, 24, ratio, axis, stress, 0.4, 2.5, 6.25, 200_000
    )
    assert (found.ec2_2023_max_mm, found.curvature_factor) == pytest.approx((width, curvature))


def test_bars_far_apart_take_structuralcodes_far_spacing():
    inputs = CrackSpacingInputs(**BEAM | {"section_width_mm": 1000}, fcm_mpa=43)
    axis = cracked_stiffness(inputs.section, inputs.materials).neutral_axis_mm
    found = crack_spacing(inputs)
    assert found.ec2_2004_max_mm == pytest.approx(ec2_2004.sr_max_far(500, axis))
    assert "wide_bar_spacing" in found.flags


def test_mc2010_and_tension_chord_widths_match_their_closed_forms():
    found = crack_width(CrackWidthInputs(**TIE, **CONCRETE, stress_mpa=300))
    cracking = 2.5 / 0.0254 * (1 + 6.25 * 0.0254)
    slip_length = 41 + 0.25 / 1.8 * 18 / 0.0254
    assert found.mc2010_max_mm == pytest.approx(2 * slip_length * (300 - 0.4 * cracking) / 2e5)
    spacing, cracking = 18 / 4 * (1 / 0.0254 - 1), 2.5 * (1 / 0.0254 - 1 + 6.25)
    assert found.tension_chord_max_mm == pytest.approx(spacing * (300 - cracking / 2) / 2e5)


@given(st.floats(1, 500), DURATIONS, st.floats(-0.0005, 0), st.sampled_from(list(CODES)))
def test_code_stress_inverts_crack_width(stress, duration, shrinkage, code):
    member = TIE | CONCRETE | {"load_duration": duration, "shrinkage_strain": shrinkage}
    width = getattr(crack_width(CrackWidthInputs(**member, stress_mpa=stress)), f"{code}_max_mm")
    back = code_stress(CodeStressInputs(**member, width_mm=width))
    assert getattr(back, f"{code}_mpa") == pytest.approx(stress)
    assert "spacing_estimated" in back.flags


def test_a_measured_spacing_replaces_the_codes_own_and_needs_no_cover():
    member = TIE | CONCRETE | {"cover_mm": None}
    found = code_stress(CodeStressInputs(**member, width_mm=0.2, spacing_mm=131))
    strain = ec2_2004.eps_sm_eps_cm(found.ec2_2004_mpa, 6.25, 0.0254, 0.4, 2.5, 200_000)
    assert 131 * strain == pytest.approx(0.2)
    assert (found.missing, found.flags) == ({}, [])


def test_estimated_spacing_is_the_2023_mean():
    expected = spacings(**TIE, casting="poor").ec2_2023_mean_mm
    assert estimated_spacing_mm(Tie(**TIE, fcm_mpa=43, casting="poor")) == expected


def test_spacings_match_naotunna_table_4_case_1():
    found = spacings(cover_mm=35, bar_diameter_mm=32, bar_clear_spacing_mm=66, bars_per_face=2)
    ours = found.naotunna_mean_mm, found.broms_mean_mm, found.beeby_scott_mean_mm
    assert ours == pytest.approx((124, 102, 107), abs=0.6)
    assert found.flags == []


def test_a_method_that_lacks_inputs_names_them():
    found = spacings(cover_mm=35, bars_per_face=2)
    assert found.naotunna_mean_mm is None
    assert found.missing["naotunna_mean_mm"] == ["bar_clear_spacing_mm"]
    assert found.missing["mc2010_max_mm"] == ["bar_diameter_mm", "reinforcement_ratio"]
    assert "beeby_scott_mean_mm" not in found.missing
    assert found.flags == []
    assert "height_mm" in spacings(**TIE, loading="bending").missing["ec2_2023_mean_mm"]


def test_a_slab_is_outside_naotunnas_fit():
    found = spacings(cover_mm=40, bar_clear_spacing_mm=130, bars_per_face=20)
    assert found.flags == ["outside_fitted_range"]


@pytest.mark.parametrize(
    ("kind", "inputs", "words"),
    [
        (CrackSpacingInputs, {"bars_per_face": 2}, "no method has its inputs"),
        (CrackSpacingInputs, TIE | {"height_mm": 500}, "also needs section_width_mm, depth_mm"),
        (CrackWidthInputs, TIE | CONCRETE, "either stress_mpa"),
        (CrackWidthInputs, BEAM | CONCRETE | {"stress_mpa": 9, "moment_knm": 9}, "either stress"),
        (CrackWidthInputs, BEAM | CONCRETE | {"depth_mm": 600}, "outside the section"),
        (CodeStressInputs, CONCRETE | {"bar_diameter_mm": 18, "width_mm": 0.2}, "or a section"),
    ],
)
def test_too_little_or_conflicting_input_is_refused(kind, inputs, words):
    with pytest.raises(ValidationError, match=words):
        kind(**inputs)
