import contextlib
import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from barstress.models.bond.bar_stress import stress_from_width
from barstress.models.bond.bond_slip import bond_slip_law
from barstress.models.bond.mean_bond import mean_bond_stress
from barstress.models.calculators.bond_slip import (
    BondSlipInputs,
    BondSlipTieInputs,
    bond_slip,
    bond_slip_tie,
)
from barstress.models.calculators.transfer_length import TransferLengthInputs, transfer_length
from barstress.models.errors import InputError
from barstress.models.ties.bond_slip_tie import TieStretch, cycle, load
from barstress.models.ties.tie import Tie

# With these, every ratio in Table B1 is one.
UNIT_BAR = {"bar_diameter_mm": 20, "fcm_mpa": 30, "clear_rib_spacing_mm": 8, "rib_spacing_mm": 10}
TC12 = {"bar_diameter_mm": 18, "fcm_mpa": 43.1, "reinforcement_ratio": 0.0254, "cover_mm": 41}


def segment(spacing_mm=150, confinement=1.0, elements=200, **changes):
    tie = Tie(**TC12 | changes)
    return TieStretch(tie, spacing_mm, bond_slip_law(tie, confinement), elements)


def law_at(cover_mm, slip_mm):
    return bond_slip(BondSlipInputs(**UNIT_BAR, cover_mm=cover_mm, slip_mm=slip_mm)).bond_stress_mpa


@pytest.mark.parametrize(
    ("slip", "bond"),
    [(0, 0), (0.5, 15 * 0.5**0.4), (1, 15), (2, 15), (5, 10.5), (8, 6), (19, 3), (30, 0), (99, 0)],
)
def test_well_confined_law_matches_table_b1(slip, bond):
    assert law_at(120, slip) == pytest.approx(bond)


@pytest.mark.parametrize(("slips", "bond"), [(1, 7.1), (1.1, 3.55), (1.2, 0), (5, 0)])
def test_unconfined_law_matches_table_b1(slips, bond):
    assert law_at(20, slips * (7.1 / 15) ** 2.5) == pytest.approx(bond, abs=1e-9)


def test_half_confinement_lies_midway_in_table_b1():
    law = bond_slip(BondSlipInputs(**UNIT_BAR, cover_mm=20, cover_max_mm=20 * 1.25**10))
    splitting_slip = (7.1 / 15) ** 2.5
    assert law.confinement_factor == pytest.approx(0.5)
    assert (law.strength_mpa, law.friction_mpa) == pytest.approx((11.05, 3))
    assert law.peak_slip_mm == pytest.approx((11.05 / 15) ** 2.5)
    assert law.plateau_end_slip_mm == pytest.approx((2 + splitting_slip) / 2)
    assert law.friction_slip_mm == pytest.approx((8 + 1.2 * splitting_slip) / 2)
    assert law.final_slip_mm == pytest.approx((30 + 1.2 * splitting_slip) / 2)


@given(st.floats(3, 200))
def test_the_rising_branch_is_the_same_for_every_cover(cover_mm):
    assert law_at(cover_mm, 0.1) == pytest.approx(15 * 0.1**0.4)


@pytest.mark.parametrize(("confinement", "width_mm"), [(1, 0.1), (1, 0.3), (0, 0.17), (0.1, 0.4)])
def test_stress_matches_runge_kutta_shooting_on_eq_a1(confinement, width_mm):
    part = segment(confinement=confinement)
    tie, half = part.tie, part.spacing_mm / 2
    bar_area = math.pi * 18**2 / 4
    concrete_area = bar_area * (1 / tie.reinforcement_ratio - 1)
    per_mpa = 4 / (18 * tie.es_mpa) + math.pi * 18 / (concrete_area * tie.concrete_modulus_mpa)

    def slope(x, y):
        bond = float(part.law.bond_stress_mpa(max(y[0], 0)))
        return [y[1], per_mpa * min((half - x) / 18, 1) * bond]

    def at_crack(gradient):
        return solve_ivp(slope, (0, half), [0, gradient], rtol=1e-7, atol=1e-11).y[:, -1]

    gradient = brentq(lambda g: 2 * at_crack(g)[0] - width_mm, 1e-6, 0.01, xtol=1e-9)
    expected = tie.es_mpa * at_crack(gradient)[1]
    assert load(part, width_mm, by_width=True).stress_mpa == pytest.approx(expected, rel=5e-4)


def test_a_lone_crack_keeps_the_first_integral_of_the_power_law():
    part = segment(spacing_mm=3000)
    state, tie = load(part, 300), part.tie
    node = np.searchsorted(part.distance_mm, 25)
    gradient = np.gradient(state.slip_mm, part.distance_mm)[node]
    work = state.law_stress_mpa[node] * state.slip_mm[node] / 1.4
    expected = 4 * tie.stiffness_factor / (tie.es_mpa * 18) * work
    assert gradient**2 / 2 == pytest.approx(expected, rel=1e-3)
    assert state.steel_stress_mpa[-1] == pytest.approx(
        tie.modular_ratio * state.concrete_stress_mpa[-1]
    )


@pytest.mark.parametrize("spacing_mm", [50, 400, 5000])
def test_a_finer_mesh_changes_nothing(spacing_mm):
    coarse, fine = (load(segment(spacing_mm, elements=n), 300).width_mm for n in (200, 1600))
    assert coarse == pytest.approx(fine, rel=1e-3)


@given(st.floats(1, 500), st.floats(30, 600), st.floats(-0.0005, 0))
def test_width_obeys_eq_2_and_returns_its_stress(stress, spacing, shrinkage):
    part = segment(spacing, shrinkage_strain=shrinkage)
    state, tie = load(part, stress), part.tie
    concrete_strain = state.concrete_stress_mpa / tie.concrete_modulus_mpa + shrinkage
    difference = state.steel_stress_mpa / tie.es_mpa - concrete_strain
    assert 2 * np.trapezoid(difference, part.distance_mm) == pytest.approx(state.width_mm, rel=0.01)
    assert load(part, state.width_mm, by_width=True).stress_mpa == pytest.approx(stress, rel=1e-5)


@given(st.floats(0, 1), st.floats(0, 290), st.floats(1, 2000))
def test_a_cycle_lags_on_unloading_and_returns_to_its_peak(friction, low, stiffness):
    part = segment(unloading_stiffness_mpa_per_mm=stiffness)
    peak = load(part, 300)
    unloaded = cycle(peak, peak, low, friction)
    assert unloaded.stress_mpa == pytest.approx(low, abs=1e-6)
    assert load(part, low).width_mm - 1e-9 <= unloaded.width_mm < peak.width_mm
    assert np.all(unloaded.bond_stress_mpa >= -friction * peak.bond_stress_mpa - 1e-9)
    assert cycle(peak, unloaded, 300, friction).slip_mm == pytest.approx(peak.slip_mm, abs=1e-9)


def test_only_reverse_friction_holds_an_unloaded_crack_open():
    peak = load(segment(unloading_stiffness_mpa_per_mm=2000), 300)
    none, half, full = (cycle(peak, peak, 0, friction).width_mm for friction in (0, 0.5, 1))
    assert none == pytest.approx(0, abs=1e-9)
    assert 0.005 < half < full


def test_a_small_unloading_matches_the_linear_tie_less_its_weak_end():
    tie = {"bar_diameter_mm": 8, "unloading_stiffness_mpa_per_mm": 5000}
    part = segment(200, **tie)
    peak = load(part, 0.5, by_width=True)
    change = peak.stress_mpa - cycle(peak, peak, 0.4999, 1, by_width=True).stress_mpa
    decay_squared = 4 * 5000 * part.tie.stiffness_factor / (200_000 * 8)
    slip, gradient = solve_ivp(
        lambda x, y: [y[1], decay_squared * min((100 - x) / 8, 1) * y[0]],
        (0, 100),
        [0, 1],
        rtol=1e-8,
    ).y[:, -1]
    assert change == pytest.approx(200_000 * gradient / slip * 0.00005, rel=1e-3)


def test_the_named_tie_unloads_and_reloads_in_a_loop():
    inputs = TC12 | {"spacing_mm": 131, "stress_mpa": 275, "reverse_friction": 0}
    loop = bond_slip_tie(BondSlipTieInputs(**inputs, stress_min_mpa=27.5, reload_stress_mpa=150))
    down = bond_slip_tie(BondSlipTieInputs(**inputs, stress_min_mpa=150))
    assert loop.range_mpa == pytest.approx(247.5)
    assert loop.unloaded.width_mm < loop.reloaded.width_mm < down.unloaded.width_mm < loop.width_mm
    assert loop.profile.distance_mm[-1] == pytest.approx(65.5)


@pytest.mark.parametrize(
    ("given_inputs", "named"),
    [
        ({}, "either stress_mpa"),
        ({"stress_mpa": 200, "width_mm": 0.1}, "either stress_mpa"),
        ({"stress_mpa": 200, "stress_min_mpa": 250}, "stress_min_mpa"),
        ({"stress_mpa": 200, "width_min_mm": 1}, "width_min_mm"),
        ({"stress_mpa": 200, "reload_stress_mpa": 100}, "reload_stress_mpa"),
        ({"stress_mpa": 200, "stress_min_mpa": 50, "reload_stress_mpa": 20}, "at least 50"),
        ({"stress_mpa": 200, "cover_max_mm": 20}, "cover_max_mm"),
        ({"stress_mpa": 200, "clear_rib_spacing_mm": 1}, "rib spacing"),
    ],
)
def test_impossible_combinations_are_refused_by_name(given_inputs, named):
    with pytest.raises((InputError, ValidationError), match=named):
        bond_slip_tie(BondSlipTieInputs(**TC12, spacing_mm=150, **given_inputs))


def test_transfer_length_and_forces_match_eqs_a2_to_a9_as_printed():
    inputs = {"fct_mpa": 2.5, "ec_mpa": 32_000, "shrinkage_strain": -0.0002, "bond_stress_mpa": 5}
    result = transfer_length(TransferLengthInputs(**TC12, **inputs))
    rho, n, steel = 0.0254, 6.25, math.pi * 81
    force = 2.5 / 32_000 * (steel * (1 / rho - 1) * 32_000 + steel * 200_000)
    share = n * rho / (1 + (n - 1) * rho)
    assert result.cracking_force_without_shrinkage_n == pytest.approx(force)
    assert result.cracking_force_n == pytest.approx(force * (1 - share * 0.0002 / (2.5 / 32_000)))
    assert result.transfer_length_mm == pytest.approx(18 * 2.5 / 20 * (1 - rho) / rho)
    assert result.restrained_strain == pytest.approx(-0.0002 * (1 - rho) / (1 + (n - 1) * rho))
    carried = result.stress_before_cracking_mpa * steel + 2.5 * steel * (1 / rho - 1)
    assert carried == pytest.approx(result.cracking_force_n)


def test_the_first_crack_lies_on_the_inverse_model():
    tie = TransferLengthInputs(**TC12, shrinkage_strain=-0.0002)
    result = transfer_length(tie)
    assert mean_bond_stress(result.width_mm, tie) == pytest.approx(result.bond_stress_mpa)
    stress = stress_from_width(result.width_mm, result.spacing_max_mm, tie)
    assert stress == pytest.approx(result.cracking_stress_mpa)


def test_a_tie_that_shrinkage_cracks_needs_no_force():
    result = transfer_length(TransferLengthInputs(**TC12, shrinkage_strain=-0.002))
    assert result.cracking_force_n == 0 and "cracked_by_shrinkage" in result.flags


def any_inputs(kind):
    """Numbers anywhere in the bounds of the schema, the ends included."""
    schema, strategies = kind.model_json_schema(), {}
    for key, field in schema["properties"].items():
        bounds = field.get("anyOf", [field])[0]
        if "minimum" in bounds:
            low, high = bounds["minimum"], bounds["maximum"]
            between = st.integers if bounds["type"] == "integer" else st.floats
            strategies[key] = st.sampled_from([low, high]) | between(low, high)
    required = {key: strategies.pop(key) for key in schema["required"]}
    return st.fixed_dictionaries(required, optional=strategies)


@pytest.mark.parametrize(
    ("function", "kind"),
    [
        (bond_slip, BondSlipInputs),
        (bond_slip_tie, BondSlipTieInputs),
        (transfer_length, TransferLengthInputs),
    ],
)
@pytest.mark.filterwarnings("error")
@settings(max_examples=150)
@given(st.data())
def test_any_input_gives_finite_numbers_or_a_refusal(function, kind, data):
    try:
        inputs = kind(**data.draw(any_inputs(kind)))
    except ValidationError:
        return
    with contextlib.suppress(InputError):
        assert json.dumps(function(inputs).model_dump(), allow_nan=False)
