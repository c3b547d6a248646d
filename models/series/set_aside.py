"""Which of a segment's readings are left out of the results: the suspect and the excluded."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from barstress.models.series.method import Method
from barstress.models.series.suspects import Excursion, Ground, find_suspects
from barstress.models.series.values import Stretch, Values

COUNTED, SUSPECT, EXCLUDED = range(3)
STATUS_NAMES = ("counted", "suspect", "excluded")
Status = NDArray[np.int8]


class Suspect(NamedTuple):
    """An excursion of suspect readings, and what it would mean if it were real."""

    start_ns: int
    end_ns: int
    samples: int
    ground: Ground
    # The reading that lies furthest from where the series was.
    time_ns: int
    value: float
    stress_mpa: float
    range_mpa: float


class SetAside(NamedTuple):
    # Of each reading up to the segment's end; None if all count.
    status: Status | None
    # Those that begin in the segment.
    suspects: list[Suspect]


def set_aside(
    stretch: Stretch, method: Method, earlier: tuple[Suspect, ...], cycles: float, noise: float
) -> SetAside:
    """`earlier` are the suspects of the segments before, as far as they reach into the stretch."""
    time_ns = stretch.readings.time_ns
    found = [] if method.is_inspection else find_suspects(stretch.readings, method, cycles, noise)
    decisions = [
        each
        for each in method.decisions
        if each.start_ns <= time_ns[-1] and each.end_ns >= time_ns[0]
    ]
    if not (found or earlier or decisions):
        return SetAside(None, [])

    def between(start_ns: int, end_ns: int) -> slice:
        return slice(np.searchsorted(time_ns, start_ns), np.searchsorted(time_ns, end_ns, "right"))

    status, is_kept = np.zeros(len(time_ns), np.int8), np.zeros(len(time_ns), bool)
    for decision in decisions:
        span = between(decision.start_ns, decision.end_ns)
        status[span], is_kept[span] = EXCLUDED * decision.excludes, not decision.excludes
    for suspect in earlier:
        part = status[between(suspect.start_ns, suspect.end_ns)]
        part[part == COUNTED] = SUSPECT
    suspects = []
    for excursion in found:
        span = slice(max(excursion.start, stretch.start), excursion.end)
        # Keeping one reading of an excursion keeps it all.
        if span.start >= min(span.stop, stretch.end) or is_kept[excursion.start : span.stop].any():
            continue
        index = np.flatnonzero(status[span] == COUNTED) + span.start
        if len(index):
            status[index] = SUSPECT
            suspects.append(_describe(stretch.readings, excursion, index, method, cycles))
    return SetAside(status[: stretch.end] if status[: stretch.end].any() else None, suspects)


def _describe(
    readings: Values, excursion: Excursion, index: NDArray[np.intp], method: Method, cycles: float
) -> Suspect:
    time_ns, values = readings.take(index)
    before = readings.values[excursion.start - 1 if excursion.start else excursion.end]
    worst = slice(furthest := int(np.abs(values - before).argmax()), furthest + 1)
    ends = np.minimum(values[worst], before), np.maximum(values[worst], before)
    return Suspect(
        start_ns=int(time_ns[0]),
        end_ns=int(time_ns[-1]),
        samples=len(index),
        ground=excursion.ground,
        time_ns=int(time_ns[furthest]),
        value=float(values[furthest]),
        stress_mpa=method.conversion.stress(values[worst], time_ns[worst], cycles).item(),
        range_mpa=method.conversion.ranges(*ends, time_ns[worst], cycles).range_mpa.item(),
    )
