"""Running totals over the cycles of one crack: damage, worst range and spectrum."""

from typing import NamedTuple

import numpy as np

from barstress.models.arrays import FloatArray, Floats
from barstress.models.fatigue.limits import Limits
from barstress.models.fatigue.rainflow import Cycles
from barstress.models.quantities import Strict
from barstress.models.series.conversion import Conversion

BINS_PER_DECADE = 20


class Rated(NamedTuple):
    """One of the two stress ranges of some cycles, and the damage that one such cycle does."""

    range_mpa: FloatArray
    damage: FloatArray


class RatedCycles(NamedTuple):
    cycles: Cycles
    best: Rated
    upper: Rated
    limit_mpa: Floats


class Bin(NamedTuple):
    """Sums over the cycles of one class of stress range. Low and high are the measured ends."""

    cycles: float
    damage: float
    low: float
    high: float


class Cycle(NamedTuple):
    range_mpa: float
    limit_mpa: float | None
    time_ns: int
    low: float
    high: float

    @property
    def utilisation(self) -> float:
        return self.range_mpa / (self.limit_mpa or np.inf)


class Tally(Strict):
    """Totals for one of the two stress ranges."""

    cycles: float = 0
    damage: float = 0
    over_limit: float = 0
    largest: Cycle | None = None
    # Nearest to its limit. It differs from the largest only where the limit varies.
    worst: Cycle | None = None
    spectrum: dict[int, Bin] = {}


def rate_cycles(
    cycles: Cycles, cycles_before: Floats, conversion: Conversion, limits: Limits
) -> RatedCycles:
    """Both ends of a cycle take the bond and surroundings of its later turning point."""
    ranges = conversion.ranges(cycles.low, cycles.high, cycles.end, cycles_before)
    best, upper = (Rated(r, limits.curve.damage_per_cycle(r)) for r in ranges[:2])
    return RatedCycles(cycles, best, upper, limits.range_limit_mpa(ranges.stress_min_mpa))


def bin_edge_mpa(number: int) -> float:
    """Lower edge of a spectrum's bin. Bin 0 holds everything below 1 MPa."""
    return float(10 ** ((number - 1) / BINS_PER_DECADE)) if number else 0.0


def add_cycles(tally: Tally, rated: RatedCycles, which: Rated, weight: float) -> Tally:
    """Add cycles that each count `weight`: 1 when closed, 0.5 when open."""
    range_mpa, cycles = which.range_mpa, rated.cycles
    if not len(range_mpa):
        return tally
    limit_mpa = np.broadcast_to(rated.limit_mpa, range_mpa.shape)

    def cycle(index: np.intp) -> Cycle:
        limit = float(limit_mpa[index]) if np.isfinite(limit_mpa[index]) else None
        ends = float(cycles.low[index]), float(cycles.high[index])
        return Cycle(float(range_mpa[index]), limit, int(cycles.end[index]), *ends)

    largest = cycle(range_mpa.argmax())
    worst = cycle((range_mpa / limit_mpa).argmax()) if np.ndim(rated.limit_mpa) else largest
    numbers = (np.log10(np.maximum(range_mpa, 0.9)) * BINS_PER_DECADE + 1).astype(np.int64)
    sums = weight * np.array(
        [np.bincount(numbers, each) for each in (None, which.damage, cycles.low, cycles.high)]
    )
    spectrum = dict(tally.spectrum)
    filled = np.flatnonzero(sums[0])
    before = np.array([spectrum.get(number, (0, 0, 0, 0)) for number in filled.tolist()])
    spectrum.update(
        zip(filled.tolist(), map(Bin._make, (before + sums.T[filled]).tolist()), strict=True)
    )
    return Tally.model_construct(
        cycles=tally.cycles + weight * len(range_mpa),
        damage=tally.damage + float(sums[1].sum()),
        over_limit=tally.over_limit + weight * int(np.count_nonzero(range_mpa > rated.limit_mpa)),
        largest=max(tally.largest or largest, largest, key=lambda each: each.range_mpa),
        worst=max(tally.worst or worst, worst, key=lambda each: each.utilisation),
        spectrum=spectrum,
    )
