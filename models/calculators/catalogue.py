"""The table of named models. Python, the command line, the API and the page all read it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, get_type_hints

from pydantic import BaseModel, ValidationError

from barstress.models.calculators import (
    bar_stress,
    bond_slip,
    crack_spacing,
    crack_width,
    deflection,
    linear_bond_tie,
    nonlinear_tie,
    remaining_life,
    section,
    tension_stiffening,
    transfer_length,
    uncertainty,
)
from barstress.models.errors import InputError, describe_problem, suggestion


@dataclass(frozen=True)
class Model:
    """A function from one validated input value to one result value."""

    name: str
    function: Callable[[Any], BaseModel]
    summary: str
    source: str

    @property
    def inputs(self) -> type[BaseModel]:
        kind: type[BaseModel] = next(iter(get_type_hints(self.function).values()))
        return kind

    @property
    def result(self) -> type[BaseModel]:
        kind: type[BaseModel] = get_type_hints(self.function)["return"]
        return kind

    def evaluate(self, given: Mapping[str, Any]) -> BaseModel:
        try:
            inputs = self.inputs.model_validate(given)
        except ValidationError as error:
            keys = list(self.inputs.model_fields)
            problems = [
                ": ".join([self.name, *map(str, problem["loc"]), describe_problem(problem, keys)])
                for problem in error.errors()[:20]
            ]
            raise InputError("\n".join(problems)) from None
        return self.function(inputs)


CORRES, VOLLUM = "Corres and Muttoni 2024", "Vollum et al. 2008"
CODES = "EN 1992-1-1:2004 and 2023, fib Model Codes 2010 and 2020, tension chord model"

MODELS = {
    model.name: model
    for model in (
        Model("bar-stress", bar_stress.bar_stress, "Bar stress from one crack width", CORRES),
        Model(
            "stress-range",
            bar_stress.stress_range,
            "Stress range of one cycle of crack width",
            f"{CORRES}; the upper range is our own",
        ),
        Model(
            "stress-uncertainty",
            uncertainty.stress_uncertainty,
            "5 to 95 % interval of a stress or a range",
            "assumed spreads of the inputs",
        ),
        Model(
            "remaining-life",
            remaining_life.remaining_life,
            "Remaining fatigue life from the damage per year",
            "Miner's rule, with growing traffic",
        ),
        Model("bond-slip", bond_slip.bond_slip, "Local bond-slip law with confinement", CORRES),
        Model(
            "bond-slip-tie",
            bond_slip.bond_slip_tie,
            "Bond-slip solution between two cracks",
            CORRES,
        ),
        Model(
            "transfer-length",
            transfer_length.transfer_length,
            "Transfer length and cracking force",
            CORRES,
        ),
        Model(
            "crack-spacing",
            crack_spacing.crack_spacing,
            "Crack spacing by each method",
            "Naotunna et al. 2021, and the codes",
        ),
        Model("crack-width", crack_width.crack_width, "Largest crack width by each code", CODES),
        Model(
            "code-stress", crack_width.code_stress, "Bar stress from a width by each code", CODES
        ),
        Model(
            "section",
            section.section,
            "Effective tie and bar stress of a section",
            "elastic theory",
        ),
        Model(
            "linear-bond-tie",
            linear_bond_tie.linear_bond_tie,
            "Cracking of a tie with linear bond",
            "Yankelevsky et al. 2022",
        ),
        Model(
            "nonlinear-tie",
            nonlinear_tie.nonlinear_tie,
            "Nonlinear analysis of a cracking tie",
            VOLLUM,
        ),
        Model(
            "tension-stiffening",
            tension_stiffening.tension_stiffening,
            "Closed forms for the tension stiffening of a tie",
            VOLLUM,
        ),
        Model(
            "deflection",
            deflection.deflection,
            "Deflection of a cracked beam by each method",
            "EN 1992-1-1, Branson, Bischoff and Temesgen 2019",
        ),
    )
}


def find_model(name: str) -> Model:
    if name not in MODELS:
        raise InputError(f"There is no model {name[:60]!r}. {suggestion(name, MODELS)}")
    return MODELS[name]
