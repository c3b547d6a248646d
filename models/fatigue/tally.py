"""Running totals over the cycles of one crack: damage, worst range and spectrum."""

from typing import NamedTuple

import numpy as np

from barstress.models.arrays import FloatArray, Floats
from barstress.models.compiled import kernel
from barstress.models.fatigue.limits import Curve, Limits
from barstress.models.fatigue.rainflow import Cycles
from barstress.models.series.conversion import Conversion

BINS_PER_DECADE = 20
# The last bin holds everything from 1,000,000 MPa on.
BINS = 6 * BINS_PER_DECADE + 2


class Rated(NamedTuple):
    """One of the two stress ranges of some cycles, and the damage that one such cycle does."""

    range_mpa: FloatArray
    damage: FloatArray


class RatedCycles(NamedTuple):
    cycles: Cycles
    best: Rated
    upper: Rated
    limit_mpa: Floats
    damage_limit: float

    def take(self, part: slice) -> "RatedCycles":
        best, upper = (Rated(each[0][part], each[1][part]) for each in (self.best, self.upper))
        limit_mpa = self.limit_mpa
        limit_mpa = limit_mpa[part] if isinstance(limit_mpa, np.ndarray) else limit_mpa
        cycles = Cycles._make(each[part] for each in self.cycles)
        return RatedCycles(cycles, best, upper, limit_mpa, self.damage_limit)


class Bin(NamedTuple):
    """Sums over the cycles of one class of stress range. Low and high are the measured ends."""

    cycles: float
    damage: float
    low: float
    high: float


class Cycle(NamedTuple):
    range_mpa: float
    limit_mpa: float | None
    # Of its higher end.
    time_ns: int
    low: float
    high: float

    @property
    def utilisation(self) -> float:
        return self.range_mpa / (self.limit_mpa or np.inf)


class Tally(NamedTuple):
    """Totals for one of the two stress ranges."""

    cycles: float = 0
    damage: float = 0
    over_limit: float = 0
    largest: Cycle | None = None
    # Nearest to its limit. It differs from the largest only where the limit varies.
    worst: Cycle | None = None
    # The peak of the cycle with which the damage reached its limit.
    spent_ns: int | None = None
    # The fields of `Bin` from the first bin with a cycle on. As bytes, they are quick to store.
    first_bin: int = 0
    bins: bytes = b""

    @property
    def spectrum(self) -> dict[int, Bin]:
        rows = np.frombuffer(self.bins, "<f8").reshape(-1, len(Bin._fields)).tolist()
        return {number: Bin._make(row) for number, row in enumerate(rows, self.first_bin) if row[0]}


def rate_cycles(
    cycles: Cycles, cycles_before: Floats, conversion: Conversion, limits: Limits
) -> RatedCycles:
    """Both ends of a cycle take the bond and surroundings of its later turning point."""
    ranges = conversion.ranges(cycles.low, cycles.high, cycles.end, cycles_before)
    best, upper = (Rated(r, limits.curve.damage_per_cycle(r)) for r in ranges[:2])
    limit_mpa = limits.range_limit_mpa(ranges.stress_min_mpa)
    return RatedCycles(cycles, best, upper, limit_mpa, limits.damage.value)


def bin_edge_mpa(number: int) -> float:
    """Lower edge of a spectrum's bin. Bin 0 holds everything below 1 MPa."""
    return float(10 ** ((number - 1) / BINS_PER_DECADE)) if number else 0.0


def worst_cycles(
    rated: RatedCycles, which: Rated, largest: Cycle | None, worst: Cycle | None
) -> tuple[Cycle, Cycle]:
    """The largest cycle and that nearest to its limit, of these cycles and the two so far."""
    range_mpa, cycles, limit_mpa = which.range_mpa, rated.cycles, rated.limit_mpa

    def cycle(index: np.intp) -> Cycle:
        limit = float(limit_mpa[index] if isinstance(limit_mpa, np.ndarray) else limit_mpa)
        ends = float(cycles.low[index]), float(cycles.high[index])
        stated = None if limit == np.inf else limit
        return Cycle(float(range_mpa[index]), stated, int(cycles.peak[index]), *ends)

    large = cycle(range_mpa.argmax())
    near = cycle((range_mpa / limit_mpa).argmax()) if isinstance(limit_mpa, np.ndarray) else large
    if largest is None or worst is None:
        return large, near
    return (
        max(largest, large, key=lambda each: each.range_mpa),
        max(worst, near, key=lambda each: (each.utilisation, each.range_mpa)),
    )


def add_cycles(tally: Tally, rated: RatedCycles, which: Rated, weight: float) -> Tally:
    """Add cycles that each count `weight`: 1 when closed, 0.5 when open."""
    range_mpa, cycles = which.range_mpa, rated.cycles
    if not len(range_mpa):
        return tally
    largest, worst = worst_cycles(rated, which, tally.largest, tally.worst)
    table = np.zeros((BINS, len(Bin._fields)), "<f8")
    before = np.frombuffer(tally.bins, "<f8").reshape(-1, len(Bin._fields))
    table[tally.first_bin : tally.first_bin + len(before)] = before
    added, first, end = _add(range_mpa, which.damage, cycles.low, cycles.high, float(weight), table)
    damage, spent_ns, over_limit = tally.damage + added, tally.spent_ns, tally.over_limit
    if spent_ns is None and damage >= rated.damage_limit:
        so_far = tally.damage + weight * which.damage.cumsum()
        spent_ns = int(cycles.peak[np.searchsorted(so_far[:-1], rated.damage_limit)])
    if worst.utilisation > 1:
        over_limit += weight * int(np.count_nonzero(range_mpa > rated.limit_mpa))
    count = tally.cycles + weight * len(range_mpa)
    return Tally(
        count, damage, over_limit, largest, worst, spent_ns, first, table[first:end].tobytes()
    )


@kernel
def _add(
    range_mpa: FloatArray,
    damage: FloatArray,
    low: FloatArray,
    high: FloatArray,
    weight: float,
    table: FloatArray,
) -> tuple[float, int, int]:
    """Gives the damage added, and the span of the bins that hold any cycle."""
    added = 0.0
    for index in range(len(range_mpa)):
        number = min(int(np.log10(max(range_mpa[index], 0.9)) * BINS_PER_DECADE + 1), BINS - 1)
        table[number, 0] += weight
        table[number, 1] += weight * damage[index]
        table[number, 2] += weight * low[index]
        table[number, 3] += weight * high[index]
        added += weight * damage[index]
    first, end = 0, BINS
    while not table[first, 0]:
        first += 1
    while not table[end - 1, 0]:
        end -= 1
    return added, first, end


def scaled_damage(tally: Tally, curve: Curve, factor: float) -> float:
    """The damage if every range were `factor` times as large."""
    if factor == 1 or not tally.bins:
        return tally.damage
    spectrum = tally.spectrum
    middle_mpa = np.array([bin_edge_mpa(number + 1) for number in spectrum])
    middle_mpa /= 10 ** (0.5 / BINS_PER_DECADE)
    rise = curve.damage_per_cycle(factor * middle_mpa) / curve.damage_per_cycle(middle_mpa)
    return float(rise @ [each.damage for each in spectrum.values()])
