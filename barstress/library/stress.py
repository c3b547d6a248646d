"""Stress, width and damage for arrays."""

import sys
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike

from barstress.library.checking import checked, in_range
from barstress.models.arrays import FloatArray
from barstress.models.bond import bar_stress
from barstress.models.errors import InputError
from barstress.models.fatigue.limits import Code, Detail, FatigueRules, limits_for
from barstress.models.quantities import Spacing, SplittingWidth, SteelStress, Width
from barstress.models.ties.tie import Materials, Tie

if TYPE_CHECKING:
    import pandas

Table = TypeVar("Table", "pandas.Series[Any]", "pandas.DataFrame")
Values = TypeVar("Values")
# It falls in the weakest class of every code.
THICK_BAR_MM = 32


class StressRanges(NamedTuple, Generic[Values]):
    range_mpa: Values
    range_upper_mpa: Values
    stress_min_mpa: Values


@overload
def stress_from_width(
    width_mm: Table, spacing_mm: ArrayLike, tie: Tie, *, splitting_width_mm: ArrayLike = 0
) -> Table: ...
@overload
def stress_from_width(
    width_mm: ArrayLike, spacing_mm: ArrayLike, tie: Tie, *, splitting_width_mm: ArrayLike = 0
) -> FloatArray: ...
def stress_from_width(
    width_mm: Any, spacing_mm: ArrayLike, tie: Tie, *, splitting_width_mm: ArrayLike = 0
) -> Any:
    """Bar stress at a crack in MPa, after Corres and Muttoni (2024), Eqs. 3, 9 and A.6.

    Arrays broadcast, NaN stays NaN, and a pandas object keeps its index.

    Args:
        width_mm: The crack's width in mm. At or below zero it counts as zero.
        spacing_mm: The distance between cracks in mm.
        tie: The bar and its concrete.
        splitting_width_mm: The width of a crack along the bar in mm, by default 0.

    >>> tie = Tie(bar_diameter_mm=18, reinforcement_ratio=0.025, fcm_mpa=43)
    >>> stress_from_width([0.1, 0.2], 150, tie).round()
    array([170., 314.])
    """
    spacing, splitting = _surroundings(spacing_mm, splitting_width_mm)
    width = in_range("width_mm", width_mm, Width)
    stress = bar_stress.stress_from_width(width, spacing, tie, splitting_width_mm=splitting)
    return _like(width_mm, stress)


@overload
def width_from_stress(
    stress_mpa: Table, spacing_mm: ArrayLike, tie: Tie, *, splitting_width_mm: ArrayLike = 0
) -> Table: ...
@overload
def width_from_stress(
    stress_mpa: ArrayLike, spacing_mm: ArrayLike, tie: Tie, *, splitting_width_mm: ArrayLike = 0
) -> FloatArray: ...
def width_from_stress(
    stress_mpa: Any, spacing_mm: ArrayLike, tie: Tie, *, splitting_width_mm: ArrayLike = 0
) -> Any:
    """Crack width in mm at a bar stress in MPa: `stress_from_width`, solved for the width.

    The other arguments and the source, Corres and Muttoni (2024), are the same.

    >>> tie = Tie(bar_diameter_mm=18, reinforcement_ratio=0.025, fcm_mpa=43)
    >>> width_from_stress([314], 150, tie).round(2)
    array([0.2])
    """
    spacing, splitting = _surroundings(spacing_mm, splitting_width_mm)
    stress = in_range("stress_mpa", stress_mpa, SteelStress)
    width = bar_stress.width_from_stress(stress, spacing, tie, splitting_width_mm=splitting)
    return _like(stress_mpa, width)


def stress_ranges(
    width_min_mm: ArrayLike,
    width_max_mm: ArrayLike,
    spacing_mm: ArrayLike,
    tie: Tie,
    *,
    splitting_width_mm: ArrayLike = 0,
) -> StressRanges[Any]:
    """`range_mpa`, `range_upper_mpa` and `stress_min_mpa` of cycles between two widths in mm.

    The range is read off the loading curve of Corres and Muttoni (2024). The upper range allows
    for unloading; it is our own, and no experiment backs it. The other arguments are those of
    `stress_from_width`.

    >>> tie = Tie(bar_diameter_mm=18, reinforcement_ratio=0.025, fcm_mpa=43)
    >>> [round(float(each)) for each in stress_ranges(0.15, 0.2, 150, tie)]
    [72, 96, 243]
    """
    spacing, splitting = _surroundings(spacing_mm, splitting_width_mm)
    low = in_range("width_min_mm", width_min_mm, Width)
    high = in_range("width_max_mm", width_max_mm, Width)
    if (low > high).any():
        raise InputError("width_min_mm is larger than width_max_mm. Swap them.")
    ranges = bar_stress.stress_ranges(low, high, spacing, tie, splitting_width_mm=splitting)
    given = width_max_mm if np.ndim(width_max_mm) else width_min_mm
    return StressRanges(*(_like(given, each) for each in ranges))


def damage(
    range_mpa: ArrayLike,
    count: ArrayLike = 1,
    code: Code = "ec2-2004",
    *,
    detail: Detail = "straight",
    bar_diameter_mm: float | None = None,
    mandrel_diameter_mm: float | None = None,
    **curve: float,
) -> float:
    """Miner's sum on a code's S-N curve (EN 1992-1-1:2004, 6.8.4, by default).

    Args:
        range_mpa: Stress ranges in MPa.
        count: How often each occurs, by default once.
        code: "ec2-2004" by default, or "ec2-2023", "sia-262" or "aashto".
        detail: "straight" by default, or "bent", "welded" or "coupler".
        bar_diameter_mm: For "ec2-2023" and for a bent bar. By default a thick bar, the weakest.
        mandrel_diameter_mm: For a bent bar.
        curve: Other keys of `[fatigue]`, such as `gamma_s`, which is 1.15 by default.

    >>> round(damage([100, 162.5 / 1.15], [1e6, 5e5]), 3)
    0.545
    """
    if detail not in ("straight", "bent", "welded", "coupler"):
        raise InputError(
            f'detail: {detail!r} is unknown. Use "straight", "bent", "welded" or "coupler".'
        )
    if detail == "bent" and None in (bar_diameter_mm, mandrel_diameter_mm):
        raise InputError('detail = "bent" needs bar_diameter_mm and mandrel_diameter_mm.')
    ranges, counts = np.asarray(range_mpa, float), np.asarray(count, float)
    for name, values in (("range_mpa", ranges), ("count", counts)):
        if not (np.isfinite(values) & (values >= 0)).all():
            raise InputError(f"{name} has a value that is negative or missing. Mend or drop it.")
    if counts.ndim and ranges.ndim and counts.shape != ranges.shape:
        raise InputError("range_mpa and count differ in length. Give a count for each range.")
    # The curve depends on the bar alone, so any concrete will do.
    bar = checked(Materials, {"bar_diameter_mm": bar_diameter_mm or THICK_BAR_MM, "fcm_mpa": 40})
    limits = limits_for(
        checked(FatigueRules, {"code": code, **curve}), bar, detail, mandrel_diameter_mm
    )
    return float((limits.curve.damage_per_cycle(ranges) * counts).sum())


def _surroundings(
    spacing_mm: ArrayLike, splitting_width_mm: ArrayLike
) -> tuple[FloatArray, FloatArray]:
    spacing = in_range("spacing_mm", spacing_mm, Spacing)
    return spacing, in_range("splitting_width_mm", splitting_width_mm, SplittingWidth)


def _like(given: Any, values: FloatArray) -> Any:
    """Whoever gives a pandas object has imported pandas, so it is not imported here."""
    pandas = sys.modules.get("pandas")
    if pandas is None or np.shape(given) != values.shape:
        return values
    if isinstance(given, pandas.Series):
        return pandas.Series(values, given.index, name=given.name)
    if isinstance(given, pandas.DataFrame):
        return pandas.DataFrame(values, given.index, given.columns)
    return values
