"""What traffic does to a crack, apart from slow movement: its ranges and its passages."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from barstress.models.arrays import FloatArray, IntArray
from barstress.models.fatigue.rainflow import GATE_SLACK, Cycles
from barstress.models.fatigue.tally import Cycle, Rated, RatedCycles, Tally, add_cycles, rate_cycles
from barstress.models.fatigue.tally import worst_cycles as worst_of
from barstress.models.series.method import Method
from barstress.models.series.noise import Noise
from barstress.models.series.passages import GAP_NS, Rest, find_passages
from barstress.models.series.sampling import find_steps
from barstress.models.series.swings import find_swings
from barstress.models.series.values import Values
from barstress.models.series.vehicles import ENOUGH_VEHICLES, NOISE_MULTIPLE, heaviest_vehicles

WORST_PASSAGES = 10
# The sampling is too slow if the largest passages lose more of their range on every second
# reading: as a whole, or at their peak alone, which gives away a train that is only glimpsed.
MOST_LOSS, MOST_PEAK_LOSS = 0.05, 0.1
# Peaks are cut off if a hole may hide this share of a passage, or so many are flat at one value.
MOST_HIDDEN, MOST_FLAT = 0.15, 2
# A gauge that falls this near to zero in one step, for the first time, and stays, was set to zero.
ZERO_MM, ZERO_STAYS = 0.01, 20
# A triggered logger may not see the crack at rest within the window, as in a traffic jam. From
# this share of the limit on, its readings are also compared over this longer time.
NEAR_LIMIT, HOUR_NS = 0.5, 3600 * 10**9


class Passage(NamedTuple):
    start_ns: int
    end_ns: int
    peak_ns: int
    low: float
    high: float
    range_mpa: float
    range_upper_mpa: float
    damage: float
    damage_upper: float
    # Beyond what noise alone would lose.
    loss: float
    peak_loss: float
    hidden: float
    is_flat: float


class Passages(NamedTuple):
    """The fields of `Passage`, as columns."""

    start_ns: IntArray
    end_ns: IntArray
    peak_ns: IntArray
    low: FloatArray
    high: FloatArray
    range_mpa: FloatArray
    range_upper_mpa: FloatArray
    damage: FloatArray
    damage_upper: FloatArray
    loss: FloatArray
    peak_loss: FloatArray
    hidden: FloatArray
    is_flat: FloatArray

    def rows(self, index: IntArray | slice) -> list[Passage]:
        return list(map(Passage._make, zip(*(each[index].tolist() for each in self), strict=True)))


class RangeTally(NamedTuple):
    """The greatest changes within the traffic window, by one of the two stress ranges."""

    largest: Cycle | None = None
    # Nearest to its limit.
    worst: Cycle | None = None
    # Separate times over the limit, and when the last window over it ended.
    over_limit: int = 0
    over_limit_ns: int | None = None


class TrafficTotals(NamedTuple):
    best_range: RangeTally = RangeTally()
    upper_range: RangeTally = RangeTally()
    passages: int = 0
    # The cycles of the passages.
    best: Tally = Tally()
    upper: Tally = Tally()
    damage_squares: float = 0
    worst_passages: tuple[Passage, ...] = ()
    rest: Rest = Rest()
    # When the gauge seems to have been set to zero, though the site file does not say so.
    zeroed_ns: int | None = None
    # Of the range limit, by the greatest change within an hour across gaps in the readings.
    hourly_share: float = 0
    # The ranges of the heaviest vehicles, also under the gate. Kept up while the record is short.
    heaviest: tuple[float, ...] = ()

    @property
    def has_cut_peaks(self) -> bool:
        worst = self.worst_passages
        highest = max((each.high for each in worst), default=0)
        flat = sum(each.is_flat for each in worst if each.high == highest)
        return flat > MOST_FLAT or any(p.hidden > MOST_HIDDEN * (p.high - p.low) for p in worst)

    @property
    def is_undersampled(self) -> bool:
        worst = self.worst_passages
        ranges = sum(each.high - each.low for each in worst)
        return (
            sum(each.loss for each in worst) > MOST_LOSS * ranges
            or sum(each.peak_loss for each in worst) > MOST_PEAK_LOSS * ranges
        )


class SegmentTraffic(NamedTuple):
    totals: TrafficTotals
    # Those that ended in the segment, with their first and last index.
    passages: Passages
    departure: IntArray
    end: IntArray


def follow_traffic(
    readings: Values,
    start: int,
    before: TrafficTotals,
    method: Method,
    noise: Noise,
    cycles_at: Callable[[IntArray], FloatArray],
    is_last: bool,
    lowest: float,
    is_short: bool,
) -> SegmentTraffic:
    """The readings from `start` on are new. `lowest` is the least of all before them.

    `cycles_at` gives the cycles closed up to an index. `is_short` says that under a day had been
    watched before.
    """
    time_ns, values = readings
    zeroed_ns = before.zeroed_ns
    if zeroed_ns is None and method.conversion.measured == "width" and lowest > 2 * ZERO_MM:
        zeroed_ns = _zeroed_ns(readings, start, method)
    apart_ns = _apart_at_breaks(time_ns, method, zeroed_ns, method.window_ns)
    swings = find_swings(apart_ns, values, start, method.window_ns)
    threshold = max(method.gate, method.resolution / 5, NOISE_MULTIPLE * noise.level)
    rest = _moved(before.rest, time_ns, apart_ns)
    found, rest = find_passages(
        apart_ns, values, rest, threshold, method.window_ns, is_last, noise.digit
    )

    # All are taken to stress at once, since for few cycles the call costs more than the work.
    low = np.concatenate([values[swings.low], values[found.low], found.cycle_low])
    high = np.concatenate([values[swings.high], values[found.high], found.cycle_high])
    # A large gate saves work on small cycles, and must hide no range from the check.
    high = np.where(high - low >= min(method.gate, method.resolution) * GATE_SLACK, high, low)
    index = np.concatenate([swings.cause, found.high, found.high[found.cycle_passage]])
    cycles = Cycles(low, high, time_ns[index], time_ns[index])
    rated = rate_cycles(cycles, cycles_at(index), method.conversion, method.limits)
    first, second = len(swings.low), len(swings.low) + len(found.low)
    windows, whole, within = (
        rated.take(part) for part in (slice(first), slice(first, second), slice(second, None))
    )
    passages = Passages(
        time_ns[found.departure],
        time_ns[found.end],
        whole.cycles.peak,
        whole.cycles.low,
        whole.cycles.high,
        whole.best.range_mpa,
        whole.upper.range_mpa,
        np.bincount(found.cycle_passage, within.best.damage, len(found.low)).astype(float),
        np.bincount(found.cycle_passage, within.upper.damage, len(found.low)).astype(float),
        found.loss - noise.level / 2,
        found.peak_loss - noise.level,
        found.hidden * (found.hidden > 10 * noise.level),
        found.is_flat,
    )
    worst = passages.rows(np.argsort(-passages.damage, kind="stable")[:WORST_PASSAGES])
    worst = sorted([*before.worst_passages, *worst], key=lambda each: -each.damage)
    hourly_share = before.hourly_share
    if np.any(windows.upper.range_mpa > NEAR_LIMIT * windows.limit_mpa):
        share = _hourly_share(readings, start, method, zeroed_ns, cycles_at)
        hourly_share = max(hourly_share, share)
    heaviest = before.heaviest
    if is_short and before.passages + len(found.low) < ENOUGH_VEHICLES:
        new = Values(apart_ns[start:], values[start:])
        heaviest = heaviest_vehicles(new, heaviest, noise.level, method.resolution)
    totals = TrafficTotals(
        best_range=_add_ranges(before.best_range, windows, windows.best, method),
        upper_range=_add_ranges(before.upper_range, windows, windows.upper, method),
        passages=before.passages + len(found.low),
        best=add_cycles(before.best, within, within.best, 1),
        upper=add_cycles(before.upper, within, within.upper, 1),
        damage_squares=before.damage_squares + float((passages.damage**2).sum()),
        worst_passages=tuple(worst[:WORST_PASSAGES]),
        zeroed_ns=zeroed_ns,
        hourly_share=hourly_share,
        heaviest=heaviest,
        rest=_moved(rest, apart_ns, time_ns),
    )
    return SegmentTraffic(totals, passages, found.departure, found.end)


def _zeroed_ns(readings: Values, start: int, method: Method) -> int | None:
    """No load closes an open crack in one step and keeps it closed."""
    time_ns, values = readings
    if values[start:].min() > ZERO_MM:
        return None
    index = start + int((values[start:] <= 2 * ZERO_MM).argmax())
    if index < ZERO_STAYS or time_ns[index] - time_ns[index - 1] > method.window_ns:
        return None
    before = np.median(values[index - ZERO_STAYS : index])
    end = max(np.searchsorted(time_ns, time_ns[index] + method.window_ns), index + ZERO_STAYS)
    is_declared = any(time_ns[index - 1] < each <= time_ns[index] for each in method.breaks_ns)
    is_far = before > 4 * ZERO_MM or (before > 2.5 * ZERO_MM and values[index] < before / 3)
    is_step = is_far and abs(values[index - 1] - before) < before / 4
    after = values[index:end]
    # A triggered logger's readings are mostly under a load.
    is_at_zero = abs(np.median(after)) <= ZERO_MM or np.mean(np.abs(after) <= ZERO_MM) >= 0.25
    stays = len(after) >= ZERO_STAYS and is_at_zero
    return int(time_ns[index]) if is_step and stays and not is_declared else None


def _hourly_share(
    readings: Values,
    start: int,
    method: Method,
    zeroed_ns: int | None,
    cycles_at: Callable[[IntArray], FloatArray],
) -> float:
    time_ns, values = readings
    steps_ns = find_steps(time_ns).length_ns
    if steps_ns.max() <= GAP_NS or steps_ns.min() > GAP_NS:
        return 0
    apart_ns = _apart_at_breaks(time_ns, method, zeroed_ns, HOUR_NS)
    low, high, cause = find_swings(apart_ns, values, start, HOUR_NS)
    cycles = Cycles(values[low], values[high], time_ns[cause], time_ns[cause])
    rated = rate_cycles(cycles, cycles_at(cause), method.conversion, method.limits)
    return float(np.max(rated.upper.range_mpa / rated.limit_mpa, initial=0))


def _apart_at_breaks(
    time_ns: IntArray, method: Method, zeroed_ns: int | None, window_ns: int
) -> IntArray:
    """The times, with a gap wherever people have changed the gauge."""
    every = sorted([*method.breaks_ns, *filter(None, [zeroed_ns])])
    breaks_ns = [each for each in every if time_ns[0] < each <= time_ns[-1]]
    if not breaks_ns:
        return time_ns
    gap_ns = window_ns + GAP_NS
    return time_ns + np.searchsorted(breaks_ns, time_ns, "right") * gap_ns


def _moved(rest: Rest, from_ns: IntArray, to_ns: IntArray) -> Rest:
    """The same places among the readings, on other times."""
    if from_ns is to_ns:
        return rest
    places = np.searchsorted(from_ns, [rest.from_ns, rest.floor_ns])
    start_ns, floor_ns = np.append(to_ns, to_ns[-1] + 1)[places].tolist()
    return rest._replace(from_ns=start_ns, floor_ns=floor_ns)


def _add_ranges(tally: RangeTally, rated: RatedCycles, which: Rated, method: Method) -> RangeTally:
    if not len(which.range_mpa):
        return tally
    largest, worst = worst_of(rated, which, tally.largest, tally.worst)
    count, last_ns = tally.over_limit, tally.over_limit_ns
    if worst.utilisation > 1:
        for time_ns in np.sort(rated.cycles.peak[which.range_mpa > rated.limit_mpa]).tolist():
            count += last_ns is None or time_ns - last_ns > 2 * method.window_ns
            last_ns = time_ns
    return RangeTally(largest, worst, count, last_ns)


def no_greater_than(ranges: RangeTally, cycles: Tally) -> RangeTally:
    """A swing lies within a rainflow cycle, which is taken to stress a little later.

    Bond has worn in between, and that must not make the swing look the greater of the two.
    """
    whole, largest, worst = cycles.largest, ranges.largest, ranges.worst
    if not (whole and largest and worst) or largest.range_mpa <= whole.range_mpa:
        return ranges
    largest, worst = (
        each._replace(range_mpa=min(each.range_mpa, whole.range_mpa)) for each in (largest, worst)
    )
    count = ranges.over_limit * (worst.utilisation > 1)
    return ranges._replace(largest=largest, worst=worst, over_limit=count)
