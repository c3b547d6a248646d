"""The streaming assessment of one series: stress, cycles and damage, segment by segment."""

from dataclasses import dataclass

import numpy as np

from barstress.models.arrays import BoolArray, FloatArray, IntArray
from barstress.models.fatigue.rainflow import Residue, count_block, half_cycles
from barstress.models.fatigue.tally import RatedCycles, add_cycles, rate_cycles
from barstress.models.series.sampling import follow_times
from barstress.models.series.thinning import block_extremes, running_records
from barstress.models.series.totals import Excursions, Method, Points, Reading, Summary, Totals

OUTLINE_BLOCKS = 256
LADDER_RUNGS = 256


@dataclass(frozen=True)
class CountedSegment:
    """Readings with their cycles counted, on from the totals before them."""

    time_ns: IntArray
    values: FloatArray
    before: Totals
    method: Method
    closed: RatedCycles
    closed_by: IntArray
    residue: Residue

    def points(self, index: IntArray) -> Points:
        closed = np.searchsorted(self.closed_by, index, side="right")
        time_ns, values, before = self.time_ns[index], self.values[index], self.before
        damage, damage_upper = (
            tally.damage + np.concatenate([[0.0], rated.damage.cumsum()])[closed]
            for tally, rated in ((before.best, self.closed.best), (before.upper, self.closed.upper))
        )
        cycles = closed.astype(np.float64) + before.best.cycles
        stress = self.method.conversion.stress(values, time_ns, cycles)
        return Points(time_ns, values, stress, damage, damage_upper)


def count_segment(
    time_ns: IntArray, values: FloatArray, before: Totals, method: Method
) -> CountedSegment:
    """Count the cycles of valid readings in rising order of time."""
    count = count_block(values, time_ns, before.residue, method.gate)
    cycles_before = before.best.cycles + np.arange(len(count.closed_by), dtype=np.float64)
    closed = rate_cycles(count.cycles, cycles_before, method.conversion, method.limits)
    return CountedSegment(time_ns, values, before, method, closed, count.closed_by, count.residue)


def summarise(segment: CountedSegment) -> Summary:
    time_ns, values, before = segment.time_ns, segment.values, segment.before
    limits, conversion = segment.method.limits, segment.method.conversion
    outline = _outline(segment)

    def reading(index: int | np.intp) -> Reading:
        return Reading(*(column[index].item() for column in outline[:3]))

    lowest, highest = reading(outline.value.argmin()), reading(outline.value.argmax())
    stressed = reading(outline.stress_mpa.argmax())
    over_stress = Excursions(before.over_stress.times)
    if stressed.stress_mpa > limits.stress_mpa.value:
        over_stress = _excursions(before.over_stress, _overstressed(segment))
    over_width = Excursions(before.over_width.times)
    if conversion.measured == "width" and highest.value > limits.width_mm.value:
        over_width = _excursions(before.over_width, values > limits.width_mm.value)

    intervals, gaps = follow_times(before.intervals, before.last and before.last.time_ns, time_ns)
    steady_since_ns, steady_samples = _steady_run(segment)
    closed = segment.closed
    totals = Totals.model_construct(
        samples=before.samples + len(values),
        first_ns=before.first_ns if before.samples else int(time_ns[0]),
        last=reading(-1),
        lowest=min(before.lowest or lowest, lowest, key=lambda each: each.value),
        highest=max(before.highest or highest, highest, key=lambda each: each.value),
        most_stressed=max(before.most_stressed or stressed, stressed, key=lambda r: r.stress_mpa),
        steady_since_ns=steady_since_ns,
        steady_samples=steady_samples,
        intervals=intervals,
        residue=segment.residue,
        best=add_cycles(before.best, closed, closed.best, 1),
        upper=add_cycles(before.upper, closed, closed.upper, 1),
        over_stress=over_stress,
        over_width=over_width,
    )
    return Summary(totals, outline, gaps)


def open_cycles(totals: Totals, method: Method) -> RatedCycles:
    halves = half_cycles(totals.residue, method.gate)
    return rate_cycles(halves, totals.best.cycles, method.conversion, method.limits)


def with_open_cycles(totals: Totals, method: Method) -> Totals:
    """The totals as results give them, with the residue as half cycles. Never resume from these."""
    halves = open_cycles(totals, method)
    best = add_cycles(totals.best, halves, halves.best, 0.5)
    upper = add_cycles(totals.upper, halves, halves.upper, 0.5)
    return totals.model_copy(update={"best": best, "upper": upper})


def _outline(segment: CountedSegment) -> Points:
    # Bond only falls with cycles, so the peak stress is at a reading higher than all before it,
    # counted afresh wherever the crack's surroundings change.
    restarts = np.searchsorted(segment.time_ns, segment.method.conversion.changes_ns())
    records = running_records(segment.values, restarts)
    extremes = block_extremes(segment.values, OUTLINE_BLOCKS)
    index = np.union1d(records, extremes)
    points = segment.points(index)
    kept = np.zeros(len(index), bool)
    kept[np.searchsorted(index, extremes)] = kept[points.stress_mpa.argmax()] = True
    return Points._make(column[kept] for column in points)


def _overstressed(segment: CountedSegment) -> BoolArray:
    """Which readings pass the stress limit.

    Stress rises with the reading and falls with cycles. So a ladder of readings, taken to stress
    for the first and last cycle in all surroundings, settles all but those near the limit.
    """
    values, conversion = segment.values, segment.method.conversion
    limit_mpa = segment.method.limits.stress_mpa.value
    first_ns, last_ns = segment.time_ns[[0, -1]]
    changes_ns = [each for each in conversion.changes_ns() if first_ns < each <= last_ns]
    time_ns = np.array([first_ns, *changes_ns])[:, None]
    ladder = np.linspace(values.min(), values.max(), LADDER_RUNGS)[None]
    cycles = segment.before.best.cycles
    most, least = (
        conversion.stress(ladder, time_ns, each)
        for each in (cycles, cycles + len(segment.closed_by))
    )
    # The margin is far wider than rounding.
    safe = ladder[0, most.max(axis=0) < limit_mpa - 1e-6].max(initial=-np.inf)
    over = ladder[0, least.min(axis=0) > limit_mpa + 1e-6].min(initial=np.inf)
    above: BoolArray = values >= over
    near = np.flatnonzero((values > safe) & ~above)
    above[near] = segment.points(near).stress_mpa > limit_mpa
    return above


def _excursions(before: Excursions, is_above: BoolArray) -> Excursions:
    above = np.concatenate([[before.above], is_above])
    return Excursions(before.times + int(np.count_nonzero(above[1:] > above[:-1])), bool(above[-1]))


def _steady_run(segment: CountedSegment) -> tuple[int, int]:
    values, before = segment.values, segment.before
    differs = values[-2:] != values[-1]
    if differs.any() or (differs := values != values[-1]).any():
        run = int(differs[::-1].argmax())
        return int(segment.time_ns[-run]), run
    if before.last and before.last.value == values[-1]:
        return before.steady_since_ns, before.steady_samples + len(values)
    return int(segment.time_ns[0]), len(values)
