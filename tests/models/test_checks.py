import pytest

from barstress.models.bond.bar_stress import elastic_range, stress_from_width
from barstress.models.calculators.crack_width import CrackWidthInputs, crack_width
from barstress.models.codes.checks import check_crack, summarise_member
from barstress.models.ties.section import Section, effective_ratio
from barstress.models.ties.tie import Materials, Tie

BAR = {"bar_diameter_mm": 18, "fcm_mpa": 43.1, "cover_mm": 41}
TIE = Tie(**BAR, reinforcement_ratio=0.0254)


def check(spacing_mm=131, width_mm=0.2, tie=TIE, **more):
    stress_mpa = width_mm and float(stress_from_width(width_mm, spacing_mm or 150, tie))
    return check_crack(tie, spacing_mm=spacing_mm, width_mm=width_mm, stress_mpa=stress_mpa, **more)


def row(rows, method):
    return next(found for found in rows if found.method == method)


def test_a_crack_at_its_design_stress_has_ratios_of_one():
    found = check(design_stress_mpa=float(stress_from_width(0.2, 131, TIE)))
    assert row(found.width, "corres_muttoni").ratio == pytest.approx(1)
    assert row(found.stress, "design").ratio == pytest.approx(1)
    assert row(found.spacing, "beeby_scott").ratio == pytest.approx(131 / (3.05 * 41))


def test_the_linear_bond_width_inverts_the_elastic_range():
    width_mm = row(check(design_stress_mpa=250).width, "linear_bond").predicted
    assert elastic_range(width_mm, 131, TIE) == pytest.approx(250)


def test_rows_name_the_site_file_keys_that_they_lack():
    found = check(tie=TIE.model_copy(update={"cover_mm": None}), bars_per_face=2)
    assert row(found.spacing, "naotunna").missing == ["cover_mm", "bar_clear_spacing_mm"]
    assert row(found.width, "mc2010").missing == ["cover_mm", "design_stress_mpa"]
    assert row(found.stress, "design").missing == ["design_stress_mpa"]
    assert row(found.stress, "mc2010").missing == []
    for each in found.spacing + found.width + found.stress:
        assert (each.predicted is None) == (each.ratio is None) == bool(each.missing)


def test_an_estimated_spacing_is_never_checked_as_a_measured_one():
    found = check(spacing_mm=None, design_stress_mpa=250)
    assert {each.ratio for each in found.spacing} == {None}
    assert row(found.width, "corres_muttoni").flags == ["spacing_estimated"]
    assert row(found.stress, "ec2_2004").predicts == "maximum"


def test_a_design_stress_too_low_to_crack_the_tie_is_flagged():
    found = check(design_stress_mpa=0)
    assert row(found.spacing, "linear_bond").flags == ["below_cracking_stress"]
    assert {each.ratio for each in found.width} == {None}


def test_a_section_gives_the_design_stress_and_the_widths_of_crack_width_at_the_bars():
    shape = {"height_mm": 500, "depth_mm": 450, "bar_count": 5, "moment_knm": 130}
    section = Section(width_mm=300, **shape)
    tie = Tie(**BAR, reinforcement_ratio=effective_ratio(section, Materials(**BAR)))
    found = check(tie=tie, section=section)
    design = crack_width(CrackWidthInputs(**BAR, **shape, section_width_mm=300))
    assert row(found.stress, "design").predicted == design.stress_mpa
    assert row(found.width, "ec2_2004").predicted == design.ec2_2004_max_mm
    at_bars_mm = design.ec2_2023_max_mm / design.curvature_factor
    assert row(found.width, "ec2_2023").predicted == pytest.approx(at_bars_mm)


def test_a_member_sets_its_mean_against_means_and_its_largest_against_maxima():
    cracks = [(100, 0.1), (150, 0.2), (200, 0.3), (None, None)]
    checks = [check(*crack, design_stress_mpa=250) for crack in cracks]
    found = summarise_member(checks)
    spacing = found.spacing
    assert (found.cracks, spacing.count, spacing.mean, spacing.max) == (4, 3, 150, 200)
    assert spacing.scatter == pytest.approx(1 / 3)
    assert row(spacing.checks, "broms").ratio == pytest.approx(150 / 100)
    assert row(spacing.checks, "mc2010").measured == 200
    assert row(found.width.checks, "ec2_2023").measured == 0.3
    forward = [row(crack.width, "corres_muttoni").predicted for crack in checks[:3]]
    assert row(found.width.checks, "corres_muttoni").ratio == pytest.approx(0.6 / sum(forward))
    assert row(found.stress.checks, "mc2010").missing == []


def test_a_member_does_not_mix_inverses_with_and_without_a_spacing():
    spaced = check()
    found = summarise_member([check(spacing_mm=None, width_mm=0.4), spaced])
    assert row(found.stress.checks, "mc2010") == row(spaced.stress, "mc2010")


def test_one_crack_or_none_has_no_scatter():
    assert summarise_member([check()]).width.scatter is None
    assert summarise_member([]).width.count == 0
