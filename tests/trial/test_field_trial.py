"""A small part of the simulated field trial, and checks of the simulator itself."""

import numpy as np
import pytest

from benchmarks.validation.field import bars, page
from benchmarks.validation.field.life import run_history
from benchmarks.validation.field.traffic import SHORT, Traffic, Vehicle
from benchmarks.validation.field.verdicts import run_deployments


def test_an_axle_has_its_whole_weight_at_midspan_and_none_off_the_span():
    lorry = Vehicle(10, 14, np.array([0.0, 28.0]), np.array([8.0, 12.0]), 1e-9)
    effect = Traffic(SHORT, [lorry]).effect(np.array([9.9, 10.5, 11.5, 12.5, 13.1]))
    assert effect == pytest.approx([0, 8, 0, 12, 0], abs=1e-6)


@pytest.mark.parametrize(("apart_s", "change"), [(200, 13), (400, 10)])
def test_the_true_range_joins_only_what_lies_within_the_window(apart_s, change):
    assert bars.greatest_change(np.array([0.0, apart_s]), np.array([10.0, -3.0])) == change


def test_simulated_deployments_of_each_kind_are_judged_rightly():
    outcomes = run_deployments([1, 3, 4, 5, 8, 10, 11, 13, 14, 15, 25])
    assert {each.truth.state for each in outcomes} == {"healthy", "near", "over"}
    assert [(each.seed, each.truth.crack, each.miss) for each in outcomes if each.miss] == []
    assert "**no**" not in page.verdict_section(outcomes, range(26))


def test_a_triggered_week_gives_the_damage_of_the_full_count():
    outcomes = run_history(0, ["triggered"])
    quietest = min(outcomes, key=lambda each: each.noise_mm)
    assert quietest.found == pytest.approx(quietest.full_count, rel=0.15)
    assert all(each.holds(each.true) for each in outcomes)
