"""The streaming assessment of one series: stress, cycles and damage, segment by segment."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from barstress.models.arrays import BoolArray, FloatArray, IntArray
from barstress.models.fatigue.rainflow import Residue, count_block, half_cycles
from barstress.models.fatigue.tally import RatedCycles, add_cycles, rate_cycles
from barstress.models.series.conversion import LATEST_NS
from barstress.models.series.hours import Hours, by_hour, join_hours
from barstress.models.series.method import Method
from barstress.models.series.noise import find_noise
from barstress.models.series.passages import GAP_NS, LONGEST_LEAD_NS
from barstress.models.series.sampling import find_steps, follow_times, monitored_s
from barstress.models.series.set_aside import COUNTED, EXCLUDED, SUSPECT, Status, Suspect, set_aside
from barstress.models.series.thinning import outline_indices
from barstress.models.series.totals import (
    Exceedances,
    Points,
    Reading,
    Resting,
    SuspectTotals,
    Totals,
)
from barstress.models.series.traffic import Passages, follow_traffic, no_greater_than
from barstress.models.series.values import Stretch, Values, cut
from barstress.models.series.vehicles import ENOUGH_WATCHED_S

OUTLINE_BLOCKS = 256
LADDER_RUNGS = 256
# Between readings with a wrong clock, a longer step is no time that went by.
LONGEST_UNTRUSTED_STEP_NS = 86_400 * 10**9


@dataclass(frozen=True)
class CountedSegment:
    """The readings that count, with their cycles counted on from the totals before them."""

    time_ns: IntArray
    values: FloatArray
    before: Totals
    method: Method
    closed: RatedCycles
    closed_by: IntArray
    residue: Residue

    def cycles_at(self, index: IntArray) -> FloatArray:
        return (
            np.searchsorted(self.closed_by, index, side="right").astype(float)
            + self.before.best.cycles
        )

    def points(self, index: IntArray, readings: Values | None = None) -> Points:
        """The readings at these indices, or other readings as if they stood there."""
        closed = np.searchsorted(self.closed_by, index, side="right")
        time_ns, values = readings or (self.time_ns[index], self.values[index])
        before = self.before
        damage, damage_upper = (
            tally.damage + np.concatenate([[0.0], rated.damage.cumsum()])[closed]
            for tally, rated in ((before.best, self.closed.best), (before.upper, self.closed.upper))
        )
        stress = self.method.conversion.stress(
            values, time_ns, closed.astype(float) + before.best.cycles
        )
        return Points(time_ns, values, stress, damage, damage_upper)


class AssessedSegment(NamedTuple):
    # All its readings, and the status of each; None if all count.
    readings: Values
    status: Status | None
    counted: CountedSegment
    # The last reading that bears on it; LATEST_NS while some are still to come.
    settled_ns: int
    totals: Totals
    suspects: list[Suspect]
    # Enough of the readings that count to draw them with no peak lost.
    outline: Points
    gaps: list[tuple[int, int]]
    hours: Hours
    passages: Passages | None

    def points(self, index: IntArray) -> tuple[Points, Status]:
        """Any of its readings, also those that are set aside."""
        if self.status is None:
            return self.counted.points(index), np.zeros(len(index), np.int8)
        readings = self.readings.take(index)
        places = np.searchsorted(self.counted.time_ns, readings.time_ns, "right") - 1
        return self.counted.points(places, readings), self.status[index]


def stretches(parts: Iterable[Values], before: Totals, method: Method) -> Iterator[Stretch]:
    """Go on from `before`. `parts` hold valid readings in order of time, from its `context_ns` on.

    Segments always hold the same readings, so no result depends on how these arrived.
    """
    first_ns, last_ns = method.trusted_ns
    look_back_ns = method.window_ns + LONGEST_LEAD_NS + 2 * GAP_NS
    return cut(parts, before.read_ns, look_back_ns, (first_ns, min(last_ns + 1, LATEST_NS)))


def assess_series(
    parts: Iterable[Values], before: Totals, method: Method
) -> Iterator[AssessedSegment]:
    """Each of the `stretches` in turn."""
    for stretch in stretches(parts, before, method):
        segment = assess_segment(stretch, before, method)
        yield segment
        before = segment.totals


def count_segment(
    time_ns: IntArray, values: FloatArray, before: Totals, method: Method
) -> CountedSegment:
    size = 0 if method.is_inspection else len(values)
    count = count_block(values[:size], time_ns[:size], before.residue, method.gate)
    cycles_before = before.best.cycles + np.arange(len(count.closed_by), dtype=np.float64)
    closed = rate_cycles(count.cycles, cycles_before, method.conversion, method.limits)
    return CountedSegment(time_ns, values, before, method, closed, count.closed_by, count.residue)


def assess_segment(stretch: Stretch, before: Totals, method: Method) -> AssessedSegment:
    start, end = stretch.start, stretch.end
    noise = find_noise(stretch.readings.values[:end], method.resolution)
    status, suspects = set_aside(
        stretch, method, before.suspect.recent, before.best.cycles, noise.level
    )
    readings, seen = stretch.readings.take(slice(start, end)), stretch.readings.take(slice(end))
    if status is not None:
        seen, start = seen.take(status == COUNTED), int(np.count_nonzero(status[:start] == COUNTED))
        status = status[stretch.start :]
    counted = count_segment(*seen.take(slice(start, None)), before, method)
    after: dict[str, Any] = {
        "samples": before.samples + len(readings.values),
        "excluded": before.excluded + _count(status, EXCLUDED),
        "suspect": _add_suspects(before.suspect, suspects, _count(status, SUSPECT), stretch),
        "read_ns": int(readings.time_ns[-1]),
        "context_ns": stretch.context_ns,
    }
    gaps: list[tuple[int, int]] = []
    hours, passages = None, None
    outline = _outline(counted)
    if len(counted.values):
        is_trusted = method.trusted_ns[0] <= counted.time_ns[0] <= method.trusted_ns[1]
        moving = np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0)
        if not method.is_inspection:
            after["traffic"], passages, first, last = follow_traffic(
                seen,
                start,
                before.traffic,
                method,
                noise,
                lambda index: counted.cycles_at(index - start),
                is_last=end == len(stretch.readings.values),
                lowest=before.lowest.value if before.lowest else np.inf,
                is_short=monitored_s(before.intervals) < ENOUGH_WATCHED_S,
            )
            moving = first - start, last - start, passages.damage
        times, gaps = _follow_time(counted, is_trusted)
        after |= _follow_values(counted, outline) | times
        if is_trusted:
            hours = by_hour(counted.time_ns, counted.values, *moving)
            after |= _follow_latest(counted, outline, hours)
    return AssessedSegment(
        readings,
        status,
        counted,
        stretch.settled_ns,
        before.model_copy(update=after),
        suspects,
        outline,
        gaps,
        hours or join_hours([]),
        passages,
    )


def _count(status: Status | None, kind: int) -> int:
    return 0 if status is None else int(np.count_nonzero(status == kind))


def _add_suspects(
    before: SuspectTotals, found: list[Suspect], samples: int, stretch: Stretch
) -> SuspectTotals:
    if not (found or before.recent):
        return before
    known = [*filter(None, [before.worst]), *found]
    return SuspectTotals(
        samples=before.samples + samples,
        excursions=before.excursions + len(found),
        worst=max(known, key=lambda each: (abs(each.stress_mpa), each.range_mpa)),
        recent=[each for each in (*before.recent, *found) if each.end_ns >= stretch.context_ns],
    )


def _reading(outline: Points, index: int | np.intp) -> Reading:
    return Reading(*(column[index].item() for column in outline[:3]))


def _follow_values(segment: CountedSegment, outline: Points) -> dict[str, Any]:
    before, limits, closed = segment.before, segment.method.limits, segment.closed
    lowest = _reading(outline, outline.value.argmin())
    highest = _reading(outline, outline.value.argmax())
    stressed = _reading(outline, outline.stress_mpa.argmax())
    over_stress = Exceedances(before.over_stress.times)
    if stressed.stress_mpa > limits.stress_mpa.value:
        over_stress = _exceedances(before.over_stress, _overstressed(segment))
    over_width = Exceedances(before.over_width.times)
    if segment.method.conversion.measured == "width" and highest.value > limits.width_mm.value:
        over_width = _exceedances(before.over_width, segment.values > limits.width_mm.value)
    return {
        "lowest": min(before.lowest or lowest, lowest, key=lambda each: each.value),
        "highest": max(before.highest or highest, highest, key=lambda each: each.value),
        "most_stressed": max(
            before.most_stressed or stressed, stressed, key=lambda r: r.stress_mpa
        ),
        "residue": segment.residue,
        "best": add_cycles(before.best, closed, closed.best, 1),
        "upper": add_cycles(before.upper, closed, closed.upper, 1),
        "over_stress": over_stress,
        "over_width": over_width,
    }


def _follow_time(
    segment: CountedSegment, is_trusted: bool
) -> tuple[dict[str, Any], list[tuple[int, int]]]:
    time_ns, before, method = segment.time_ns, segment.before, segment.method
    last_ns = (before.last and before.last.time_ns) if is_trusted else before.counted_ns
    if not is_trusted and int(time_ns[0]) - (last_ns or 0) > LONGEST_UNTRUSTED_STEP_NS:
        last_ns = None
    steps = find_steps(time_ns, last_ns)
    intervals, gaps = follow_times(before.intervals, steps)
    elapsed_ns = int(time_ns[-1]) - (int(time_ns[0]) if last_ns is None else last_ns)
    unreal_ns = 0 if is_trusted else steps.longer_ns(LONGEST_UNTRUSTED_STEP_NS)
    outages_ns = steps.longer_ns(int(method.outage_s * 1e9)) if method.outage_s else 0
    after = {
        "counted_ns": int(time_ns[-1]),
        "intervals": intervals,
        "elapsed_ns": before.elapsed_ns + elapsed_ns - unreal_ns,
        "outages_ns": before.outages_ns + max(outages_ns - unreal_ns, 0),
    }
    return after, gaps


def _follow_latest(segment: CountedSegment, outline: Points, hours: Hours) -> dict[str, Any]:
    before, resting = segment.before, hours.resting
    so_far = before.resting or Resting(float(segment.values[0]), np.inf, -np.inf, 0.0, 0)
    steady_since_ns, steady_samples = _steady_run(segment)
    return {
        "first_ns": int(segment.time_ns[0]) if before.first_ns is None else before.first_ns,
        "last": _reading(outline, -1),
        "steady_since_ns": steady_since_ns,
        "steady_samples": steady_samples,
        "resting": Resting(
            so_far.first,
            min(so_far.least, float(resting.min())),
            max(so_far.greatest, float(resting.max())),
            so_far.total + float(resting.sum()),
            so_far.hours + len(resting),
        ),
    }


def open_cycles(totals: Totals, method: Method) -> RatedCycles:
    halves = half_cycles(totals.residue, method.gate)
    return rate_cycles(halves, totals.best.cycles, method.conversion, method.limits)


def with_open_cycles(totals: Totals, method: Method) -> Totals:
    """The totals as results give them, with the residue as half cycles. Never resume from these."""
    halves = open_cycles(totals, method)
    best = add_cycles(totals.best, halves, halves.best, 0.5)
    upper = add_cycles(totals.upper, halves, halves.upper, 0.5)
    traffic = totals.traffic._replace(
        best_range=no_greater_than(totals.traffic.best_range, best),
        upper_range=no_greater_than(totals.traffic.upper_range, upper),
    )
    return totals.model_copy(update={"best": best, "upper": upper, "traffic": traffic})


def _outline(segment: CountedSegment) -> Points:
    if not len(segment.values):
        return segment.points(np.empty(0, np.int64))
    # Bond only falls with cycles, so the peak stress is at a reading higher than all before it,
    # counted afresh wherever the crack's surroundings change.
    restarts = np.searchsorted(segment.time_ns, segment.method.conversion.changes_ns())
    index, kept = outline_indices(segment.values, OUTLINE_BLOCKS, restarts)
    points = segment.points(index)
    kept[points.stress_mpa.argmax()] = True
    return Points._make(column[kept] for column in points)


def _overstressed(segment: CountedSegment) -> BoolArray:
    """Which readings exceed the stress limit.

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


def _exceedances(before: Exceedances, is_above: BoolArray) -> Exceedances:
    above = np.concatenate([[before.above], is_above])
    return Exceedances(
        before.times + int(np.count_nonzero(above[1:] > above[:-1])), bool(above[-1])
    )


def _steady_run(segment: CountedSegment) -> tuple[int, int]:
    values, before = segment.values, segment.before
    differs = values[-2:] != values[-1]
    if differs.any() or (differs := values != values[-1]).any():
        run = int(differs[::-1].argmax())
        return int(segment.time_ns[-run]), run
    if before.last and before.last.value == values[-1]:
        return before.steady_since_ns, before.steady_samples + len(values)
    return int(segment.time_ns[0]), len(values)
