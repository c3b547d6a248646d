"""Each named model as a function of keywords, which editors and type checkers know."""

import inspect
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar, cast

from pydantic import BaseModel

from barstress.models.calculators.bar_stress import (
    BarStress,
    BarStressInputs,
    StressRange,
    StressRangeInputs,
)
from barstress.models.calculators.bond_slip import (
    BondSlip,
    BondSlipInputs,
    BondSlipTie,
    BondSlipTieInputs,
)
from barstress.models.calculators.catalogue import MODELS, Model, find_model
from barstress.models.calculators.crack_spacing import CrackSpacing, CrackSpacingInputs
from barstress.models.calculators.crack_width import (
    CodeStress,
    CodeStressInputs,
    CrackWidth,
    CrackWidthInputs,
)
from barstress.models.calculators.deflection import Deflection, DeflectionInputs
from barstress.models.calculators.linear_bond_tie import LinearBondTie, LinearBondTieInputs
from barstress.models.calculators.nonlinear_tie import NonlinearTie, NonlinearTieInputs
from barstress.models.calculators.remaining_life import RemainingLife, RemainingLifeInputs
from barstress.models.calculators.section import SectionInputs, SectionProperties
from barstress.models.calculators.tension_stiffening import (
    TensionStiffening,
    TensionStiffeningInputs,
)
from barstress.models.calculators.transfer_length import TransferLength, TransferLengthInputs
from barstress.models.calculators.uncertainty import StressUncertainty, StressUncertaintyInputs

Inputs = ParamSpec("Inputs")
Result = TypeVar("Result")


def evaluate(model: str, /, **inputs: Any) -> Any:
    """Evaluate a model by its name. `barstress model NAME` gives its inputs, units and source.

    The result has its values as attributes, and `model_dump()` gives them as a dictionary.

    >>> life = evaluate("remaining-life", damage_per_year=0.004, age_years=50)
    >>> round(life.remaining_years)
    200
    """
    return find_model(model).evaluate(inputs)


def _function(
    inputs: Callable[Inputs, BaseModel], result: type[Result]
) -> Callable[Inputs, Result]:
    (model,) = (each for each in MODELS.values() if each.inputs is inputs)

    def function(**given: Any) -> Any:
        return model.evaluate(given)

    function.__name__ = function.__qualname__ = model.name.replace("-", "_")
    function.__doc__ = _docstring(model)
    vars(function)["__signature__"] = inspect.signature(inputs).replace(return_annotation=result)
    return cast(Callable[Inputs, Result], function)


def _docstring(model: Model) -> str:
    lines = [f"{model.summary}.", "", f"Source: {model.source}.", "", "Args:"]
    for name, field in model.inputs.model_fields.items():
        meanings = [
            getattr(each, "meaning", "") for each in _annotations(field.annotation, field.metadata)
        ]
        meaning = next(filter(None, [field.description, *meanings]), "see `barstress model`")
        default = "required" if field.is_required() else f"default {field.default!r}"[:40]
        lines.append(f"    {name}: {meaning}; {default}.")
    return "\n".join([*lines, "", f"Returns: {', '.join(model.result.model_fields)}."])


def _annotations(annotation: Any, metadata: list[Any]) -> list[Any]:
    """Those of an optional input lie inside its union."""
    inside = (getattr(each, "__metadata__", ()) for each in getattr(annotation, "__args__", ()))
    return [*metadata, *(each for some in inside for each in some)]


bar_stress = _function(BarStressInputs, BarStress)
stress_range = _function(StressRangeInputs, StressRange)
stress_uncertainty = _function(StressUncertaintyInputs, StressUncertainty)
remaining_life = _function(RemainingLifeInputs, RemainingLife)
bond_slip = _function(BondSlipInputs, BondSlip)
bond_slip_tie = _function(BondSlipTieInputs, BondSlipTie)
transfer_length = _function(TransferLengthInputs, TransferLength)
crack_spacing = _function(CrackSpacingInputs, CrackSpacing)
crack_width = _function(CrackWidthInputs, CrackWidth)
code_stress = _function(CodeStressInputs, CodeStress)
section = _function(SectionInputs, SectionProperties)
linear_bond_tie = _function(LinearBondTieInputs, LinearBondTie)
nonlinear_tie = _function(NonlinearTieInputs, NonlinearTie)
tension_stiffening = _function(TensionStiffeningInputs, TensionStiffening)
deflection = _function(DeflectionInputs, Deflection)
