"""Whatever the design models accept gives finite numbers; the rest is refused on validation."""

import random

import pytest
from pydantic import ValidationError

from barstress.models.calculators import crack_spacing, crack_width, linear_bond_tie, section
from barstress.models.calculators.catalogue import Model

BAR = {"bar_diameter_mm": 20, "fcm_mpa": 38}
SHAPE = BAR | {"height_mm": 500, "depth_mm": 450, "bar_count": 4, "moment_knm": 100}
BEAM = SHAPE | {"section_width_mm": 300, "cover_mm": 40}
TIE = BAR | {"reinforcement_ratio": 0.02}
LINEAR = {"length_mm": 1000, "concrete_area_mm2": 10_000, "bond_stiffness_mpa_per_mm": 100}
STARTS = [
    (section.section, SHAPE | {"width_mm": 300}),
    (crack_spacing.crack_spacing, BEAM),
    (crack_width.crack_width, BEAM),
    (crack_width.crack_width, TIE | {"stress_mpa": 200}),
    (crack_width.code_stress, BEAM | {"width_mm": 0.2}),
    (crack_width.code_stress, TIE | {"width_mm": 0.2}),
    (linear_bond_tie.linear_bond_tie, BAR | LINEAR),
]
TRIES = 300


def awkward_value(schema, chance):
    schema = schema.get("anyOf", [schema])[0]
    if "enum" in schema:
        return chance.choice(schema["enum"])
    low, high = schema["minimum"], schema["maximum"]
    between = low + (high - low) * chance.random() ** chance.choice([1, 8])
    return chance.choice([low, high, between, between, max(low, 5e-324), None])


@pytest.mark.parametrize(("function", "start"), STARTS)
def test_accepted_inputs_give_a_finite_result(function, start):
    model, chance = Model("", function, "", ""), random.Random(1)
    schemas = model.inputs.model_json_schema()["properties"]
    accepted = 0
    for _ in range(TRIES):
        names = chance.sample(list(schemas), chance.randint(1, 5))
        try:
            inputs = model.inputs(**start | {n: awkward_value(schemas[n], chance) for n in names})
        except ValidationError:
            continue
        # Results are Strict, so building one refuses NaN and infinity.
        assert isinstance(function(inputs), model.result)
        accepted += 1
    assert accepted > TRIES / 10
