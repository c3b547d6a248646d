import math

import pytest
from pydantic import ValidationError

from barstress.models.calculators.tension_stiffening import (
    TensionStiffeningInputs,
    tension_stiffening,
)

TIE = {
    "bar_diameter_mm": 12,
    "concrete_area_mm2": 14287,
    "fcm_mpa": 17.5,
    "fct_mpa": 1.5,
    "ec_mpa": 25_000,
    "load_kn": 50,
}
BAR_MM2 = math.pi * 36
TRANSFORMED_MM2 = 14287 * (1 + 8 * BAR_MM2 / 14287)
BAR_STRAIN = 50_000 / (BAR_MM2 * 200_000)
CRACKING_N = 1.5 * TRANSFORMED_MM2


def evaluate(**changes):
    return tension_stiffening(TensionStiffeningInputs(**TIE | changes))


@pytest.mark.parametrize("beta", [1, 0.5])
def test_mean_strain_and_concrete_stress_follow_vollum_equations_8_to_14(beta):
    result, zeta = evaluate(beta=beta), 1 - beta * (CRACKING_N / 50_000) ** 2
    uncracked = 50_000 / (25_000 * TRANSFORMED_MM2)
    assert result.mean_strain == pytest.approx((1 - zeta) * uncracked + zeta * BAR_STRAIN)
    assert result.mean_concrete_stress_mpa == pytest.approx((1 - zeta) * 50_000 / TRANSFORMED_MM2)


def test_widths_follow_vollum_equations_5_and_6():
    result = evaluate(cover_mm=54)
    assert result.beeby_scott_width_mm == pytest.approx(3.05 * 54 * BAR_STRAIN)
    stabilised_mm = 6.1 * 54 * BAR_STRAIN * (1 - 0.5 * CRACKING_N / 50_000)
    assert result.stabilised_width_mm == pytest.approx(stabilised_mm)


def test_the_two_widths_meet_at_the_cracking_load():
    result = evaluate(transfer_length_mm=150, load_kn=CRACKING_N / 1000 + 1e-9)
    assert result.beeby_scott_width_mm == pytest.approx(result.stabilised_width_mm)
    assert result.beeby_scott_width_mm > 0


def test_an_uncracked_tie_has_no_width_and_shares_one_strain():
    result = evaluate(cover_mm=54, load_kn=10)
    assert (result.beeby_scott_width_mm, result.stabilised_width_mm) == (0, 0)
    assert result.mean_concrete_stress_mpa == pytest.approx(25_000 * result.mean_strain)


def test_a_measured_strain_gives_the_concrete_stress_of_vollum_equation_7():
    result = evaluate(measured_mean_strain=0.8 * BAR_STRAIN)
    assert result.measured_concrete_stress_mpa == pytest.approx(0.2 * 50_000 / 14287)


def test_results_whose_inputs_are_missing_are_left_empty():
    result = evaluate()
    assert (result.stabilised_width_mm, result.measured_concrete_stress_mpa) == (None, None)


def test_yield_is_flagged():
    assert (evaluate().flags, evaluate(fy_mpa=400).flags) == ([], ["above_yield"])


@pytest.mark.parametrize(
    ("changes", "fix"), [({"load_kn": 5000}, "in kN"), ({"concrete_area_mm2": 143}, "in mm2")]
)
def test_a_wrong_unit_is_refused(changes, fix):
    with pytest.raises(ValidationError, match=fix):
        evaluate(**changes)
