"""The public Python functions: they check their input, then call the models and the steps."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from barstress.flows.settings import Settings
from barstress.models.arrays import FloatArray
from barstress.models.bond import bar_stress
from barstress.models.calculators.catalogue import MODELS, Model, find_model
from barstress.models.errors import InputError
from barstress.models.quantities import Spacing, SplittingWidth, SteelStress, Width
from barstress.models.ties.tie import Tie

if TYPE_CHECKING:
    from barstress.flows.results import RunResult


def run(
    site: str | Path, *, home: str | Path | None = None, database_url: str | None = None
) -> "RunResult":
    """One pass over a site's files, as `barstress run` makes it. Returns the whole state.

    `home` and `database_url` default to BARSTRESS_HOME and BARSTRESS_DATABASE_URL. Rejected
    files are in the result's `files`, and steps that failed in its `errors`.
    """
    from barstress.flows.run import run_site

    return run_site(Settings.from_environment(home, database_url), Path(site))


def evaluate(model: str, /, **inputs: Any) -> Any:
    """Evaluate a named model. The result has its values as attributes, and `model_dump()`."""
    return find_model(model).evaluate(inputs)


def stress_from_width(
    width_mm: ArrayLike, spacing_mm: ArrayLike, tie: Tie, *, splitting_width_mm: ArrayLike = 0
) -> FloatArray:
    """Bar stress in MPa for arrays of crack width. Arrays broadcast, and NaN stays NaN."""
    spacing, splitting = _surroundings(spacing_mm, splitting_width_mm)
    width = _checked("width_mm", width_mm, Width)
    return bar_stress.stress_from_width(width, spacing, tie, splitting_width_mm=splitting)


def width_from_stress(
    stress_mpa: ArrayLike, spacing_mm: ArrayLike, tie: Tie, *, splitting_width_mm: ArrayLike = 0
) -> FloatArray:
    """Crack width in mm for arrays of bar stress: the forward form of `stress_from_width`."""
    spacing, splitting = _surroundings(spacing_mm, splitting_width_mm)
    stress = _checked("stress_mpa", stress_mpa, SteelStress)
    return bar_stress.width_from_stress(stress, spacing, tie, splitting_width_mm=splitting)


def stress_ranges(
    width_min_mm: ArrayLike,
    width_max_mm: ArrayLike,
    spacing_mm: ArrayLike,
    tie: Tie,
    *,
    splitting_width_mm: ArrayLike = 0,
) -> bar_stress.StressRanges:
    """`range_mpa`, `range_upper_mpa` and `stress_min_mpa` for arrays of cycles."""
    spacing, splitting = _surroundings(spacing_mm, splitting_width_mm)
    low = _checked("width_min_mm", width_min_mm, Width)
    high = _checked("width_max_mm", width_max_mm, Width)
    if (low > high).any():
        raise InputError("width_min_mm is larger than width_max_mm. Swap them.")
    return bar_stress.stress_ranges(low, high, spacing, tie, splitting_width_mm=splitting)


def _surroundings(
    spacing_mm: ArrayLike, splitting_width_mm: ArrayLike
) -> tuple[FloatArray, FloatArray]:
    return _checked("spacing_mm", spacing_mm, Spacing), _checked(
        "splitting_width_mm", splitting_width_mm, SplittingWidth
    )


def _checked(name: str, given: ArrayLike, quantity: Any) -> FloatArray:
    values, (bounds,) = np.asarray(given, np.float64), quantity.__metadata__
    outside = values[(values < bounds.low) | (values > bounds.high)]
    if outside.size:
        raise InputError(f"{name}: {bounds.complaint(outside[0])}.")
    return values


def _as_function(model: Model) -> Callable[..., Any]:
    def function(**inputs: Any) -> Any:
        return model.evaluate(inputs)

    function.__name__ = function.__qualname__ = model.name.replace("-", "_")
    function.__doc__ = f"{model.summary}. `barstress model {model.name}` describes the inputs."
    vars(function)["__signature__"] = inspect.signature(model.inputs).replace(
        return_annotation=model.result
    )
    return function


MODEL_FUNCTIONS = {each.__name__: each for each in map(_as_function, MODELS.values())}
