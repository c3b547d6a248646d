"""How sure an estimate is: 5 to 95 % intervals from assumed spreads in the inputs."""

from collections.abc import Callable
from functools import cache
from statistics import NormalDist
from typing import Annotated, Literal, NamedTuple, get_args

import numpy as np

from barstress.models.arrays import FloatArray, Floats
from barstress.models.bond.bar_stress import elastic_range, stress_at_bond
from barstress.models.bond.mean_bond import mean_bond_stress
from barstress.models.quantities import Between, Strict
from barstress.models.ties.tie import Tie

SEED = 595
DRAWS = 1000
SPECTRUM_BINS = 48
Z_95 = NormalDist().inv_cdf(0.95)

Input = Literal["width", "spacing", "bond", "shrinkage"]
# What each column of a table of standard normal deviates varies. A width has an offset and a scale.
COLUMNS: tuple[Input, ...] = ("width", "width", "spacing", "bond", "shrinkage")

Relative = Annotated[
    float, Between(0, 1, "standard deviation of the logarithm, as a fraction (0.1 for about 10 %)")
]


class Spreads(Strict):
    """Standard deviations of the inputs, taken as independent. All are assumptions."""

    width_mm: Annotated[
        float, Between(0, 0.5, "standard deviation of an offset common to all widths, in mm")
    ] = 0.01
    width_relative: Relative = 0.1
    spacing_relative: Relative = 0.1
    estimated_spacing_relative: Relative = 0.3
    # Puts half the predicted bond, which Corres and Muttoni found in their beams, at 5 %.
    bond_relative: Relative = 0.42
    shrinkage_strain: Annotated[
        float, Between(0, 0.001, "standard deviation of the free shrinkage strain (0.0001)")
    ] = 0.0001


class Influence(Strict):
    input: Input
    # Of the squared swings that each input gives alone, between its own 5 and 95 % values.
    share: float


class Interval(Strict):
    """A result with its 5 and 95 % values, and the inputs that move it, strongest first."""

    nominal: float
    low: float
    high: float
    influences: list[Influence]


class Uncertainty(Strict):
    stress_max_mpa: Interval
    range_max_mpa: Interval | None
    range_max_upper_mpa: Interval | None
    damage: Interval | None
    spreads: Spreads


class Nominal(NamedTuple):
    """Exact results, found without binning, to which the intervals are scaled."""

    stress_max_mpa: float
    range_max_mpa: float
    range_max_upper_mpa: float
    damage: float


class Spectrum(NamedTuple):
    width_min_mm: FloatArray
    width_max_mm: FloatArray
    counts: FloatArray


class _Cases(NamedTuple):
    """One crack under varied inputs. Arrays are columns, with a row per case."""

    tie: Tie
    offset_mm: FloatArray
    scale: FloatArray
    spacing_mm: FloatArray
    bond_scale: FloatArray
    shrinkage_strain: FloatArray
    splitting_width_mm: float
    cycles: float

    def loading(self, read_mm: Floats) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The width, the bond and the stress without shrinkage behind a reading."""
        width_mm = np.maximum(read_mm * self.scale + self.offset_mm, 0.0)
        bond_mpa = self.bond_scale * mean_bond_stress(
            width_mm, self.tie, splitting_width_mm=self.splitting_width_mm, cycles=self.cycles
        )
        return width_mm, bond_mpa, stress_at_bond(width_mm, self.spacing_mm, bond_mpa, self.tie)

    def range_mpa(self, low_mm: Floats, high_mm: Floats) -> FloatArray:
        return self.loading(high_mm)[2] - self.loading(low_mm)[2]

    def range_upper_mpa(self, low_mm: float, high_mm: float) -> FloatArray:
        high, bond_mpa, _ = self.loading(high_mm)
        opening_mm = high - self.loading(low_mm)[0]
        reversal = stress_at_bond(opening_mm, self.spacing_mm, 2 * bond_mpa, self.tie)
        elastic = elastic_range(opening_mm, self.spacing_mm, self.tie)
        return np.maximum(self.range_mpa(low_mm, high_mm), np.minimum(elastic, reversal))


@cache
def _deviates() -> FloatArray:
    """Rows: the nominal case, each column alone at 5 % then at 95 %, and a Latin hypercube."""
    random, alone = np.random.default_rng(SEED), Z_95 * np.eye(len(COLUMNS))
    strata = [NormalDist().inv_cdf((draw + 0.5) / DRAWS) for draw in range(DRAWS)]
    hypercube = np.column_stack([random.permutation(strata) for _ in COLUMNS])
    return np.vstack([np.zeros(len(COLUMNS)), -alone, alone, hypercube])


def estimate_uncertainty(
    tie: Tie,
    spacing_mm: float,
    width_max_mm: float,
    spreads: Spreads,
    *,
    spacing_estimated: bool = False,
    splitting_width_mm: float = 0.0,
    cycles: float = 0.0,
    largest_cycle_mm: tuple[float, float] | None = None,
    spectrum: tuple[FloatArray, FloatArray, FloatArray] | None = None,
    damage_per_cycle: Callable[[FloatArray], FloatArray] | None = None,
    nominal: Nominal | None = None,
) -> Uncertainty:
    """Intervals for one crack. The same inputs always give the same intervals.

    The ranges need `largest_cycle_mm`. The damage needs `damage_per_cycle`, and `spectrum` as the
    lower widths, upper widths and counts of its bins. Without them those results are None.
    """
    offset, scale, spacing, bond, shrinkage = _deviates().T[:, :, None]
    spacing_spread = (
        spreads.estimated_spacing_relative if spacing_estimated else spreads.spacing_relative
    )
    cases = _Cases(
        tie,
        offset_mm=spreads.width_mm * offset,
        scale=np.exp(spreads.width_relative * scale),
        spacing_mm=spacing_mm * np.exp(spacing_spread * spacing),
        bond_scale=np.exp(spreads.bond_relative * bond),
        # Concrete in a bridge does not swell.
        shrinkage_strain=np.minimum(tie.shrinkage_strain + spreads.shrinkage_strain * shrinkage, 0),
        splitting_width_mm=splitting_width_mm,
        cycles=cycles,
    )
    exact_stress, exact_range, exact_upper, exact_damage = nominal or (None,) * 4

    ranges = uppers = damage = None
    if largest_cycle_mm is not None:
        ranges = _interval(cases.range_mpa(*largest_cycle_mm), exact_range)
        uppers = _interval(cases.range_upper_mpa(*largest_cycle_mm), exact_upper)
    if spectrum is not None and damage_per_cycle is not None and np.sum(spectrum[2]) > 0:
        low_mm, high_mm, counts = _thinned(Spectrum(*spectrum), cases, damage_per_cycle)
        ranges_mpa = np.maximum(cases.range_mpa(low_mm, high_mm), 0.0)
        each = damage_per_cycle(ranges_mpa.ravel()).reshape(ranges_mpa.shape)
        damage = _interval((each * counts).sum(axis=1), exact_damage)
    shift_mpa = tie.es_mpa * cases.shrinkage_strain
    return Uncertainty(
        stress_max_mpa=_interval(cases.loading(width_max_mm)[2], exact_stress, shift_mpa),
        range_max_mpa=ranges,
        range_max_upper_mpa=uppers,
        damage=damage,
        spreads=spreads,
    )


def _thinned(
    spectrum: Spectrum, cases: _Cases, damage_per_cycle: Callable[[FloatArray], FloatArray]
) -> Spectrum:
    """A few bins that stand for all, picked in proportion to the damage that they can do."""
    low_mm, high_mm, counts = spectrum
    if len(counts) <= SPECTRUM_BINS:
        return spectrum
    tie, spacing_mm = cases.tie, cases.spacing_mm[0]
    # A generous range, so that bins just under a curve's cut-off keep their chance.
    ranges_mpa = np.maximum(elastic_range(high_mm - low_mm, spacing_mm, tie), 0.0)
    weights = counts * damage_per_cycle(ranges_mpa)
    weights = weights if weights.sum() > 0 else counts
    order = np.lexsort((high_mm - low_mm, high_mm))
    marks = (np.arange(SPECTRUM_BINS) + 0.5) / SPECTRUM_BINS * weights.sum()
    picked = order[np.searchsorted(np.cumsum(weights[order]), marks)]
    stands_for = weights.sum() / SPECTRUM_BINS / weights[picked]
    return Spectrum(low_mm[picked], high_mm[picked], counts[picked] * stands_for)


def _interval(results: FloatArray, exact: float | None, shift: Floats = 0.0) -> Interval:
    """Sum up one result per row of `_deviates`. `shift` is added to each, but never scaled."""
    results = results.ravel()
    shifts = np.broadcast_to(np.ravel(shift), results.shape)
    nominal = float(results[0] + shifts[0]) if exact is None else exact
    unshifted = nominal - shifts[0]
    if results[0] > 0 and unshifted > 0:
        values = results * (unshifted / results[0]) + shifts
    else:
        values = results + (unshifted - results[0]) + shifts

    count = len(COLUMNS)
    swings = np.abs(values[1 : 1 + count] - values[1 + count : 1 + 2 * count])
    squares = (swings / swings.max()) ** 2 if swings.max() > 0 else swings
    influences = [
        Influence(input=name, share=float(part / squares.sum()))
        for name in get_args(Input)
        if (part := squares[np.array(COLUMNS) == name].sum()) > 1e-12
    ]
    low, high = np.quantile(values[-DRAWS:], [0.05, 0.95])
    return Interval(
        nominal=nominal,
        low=min(float(low), nominal),
        high=max(float(high), nominal),
        influences=sorted(influences, key=lambda influence: -influence.share),
    )
