"""A series in memory, and its cuts into segments."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from barstress.models.arrays import BoolArray, FloatArray, IntArray
from barstress.models.series.conversion import LATEST_NS

SEGMENT_SAMPLES = 262_144
# A slow series gets segments of a sixteenth of that, or each new file would recount years.
SLOW_SHARE, SLOW_SPAN_NS = 16, 90 * 86_400 * 10**9
# So many readings before and after a segment help to judge its own.
REACH = 8192


class Values(NamedTuple):
    time_ns: IntArray
    values: FloatArray

    def take(self, index: slice | BoolArray | IntArray) -> "Values":
        return Values(self.time_ns[index], self.values[index])


class Stretch(NamedTuple):
    """A segment's readings, `[start:end]`, with those around it."""

    readings: Values
    start: int
    end: int
    # The last reading that bears on the segment; LATEST_NS while some are still to come.
    settled_ns: int
    # The first reading that bears on the next segment.
    context_ns: int


def join(parts: Sequence[Values]) -> Values:
    if len(parts) == 1:
        return parts[0]
    nothing = Values(np.empty(0, np.int64), np.empty(0))
    return Values._make(map(np.concatenate, zip(nothing, *parts, strict=True)))


class _Queue:
    """Hands out readings in any number, so that none is copied before it is needed."""

    def __init__(self, parts: Iterable[Values]) -> None:
        self._parts, self._left = iter(parts), join([])

    def take(self, count: int) -> list[Values]:
        """Fewer only at the end."""
        taken = []
        while count > 0:
            if not len(self._left.values):
                if (part := next(self._parts, None)) is None:
                    break
                self._left = part
            taken.append(self._left.take(slice(count)))
            self._left, count = self._left.take(slice(count, None)), count - len(taken[-1].values)
        return taken


def first_readings(parts: Iterable[Values], count: int) -> Values:
    return join(_Queue(parts).take(count))


def cut(
    parts: Iterable[Values], after_ns: int, look_back_ns: int, cuts_ns: Sequence[int]
) -> Iterator[Stretch]:
    """The readings after a time in segments, which depend on the readings and not on the parts.

    `parts` begin at the `context_ns` of the segment before. A new segment starts at each of
    `cuts_ns`, and sees at least `look_back_ns` of the time before it.
    """
    queue, held, start = _Queue(parts), join([]), 0
    while True:
        # At first the end of the context is not known, so this may take several turns.
        while more := queue.take(start + SEGMENT_SAMPLES + REACH - len(held.values)):
            held = join([held, *more] if len(held.values) else more)
            start = max(start, int(np.searchsorted(held.time_ns, after_ns, "right")))
        time_ns = held.time_ns
        if start == len(time_ns):
            return
        end = start + _length(time_ns[start:], cuts_ns)
        settled_ns = int(time_ns[end + REACH - 1]) if end + REACH <= len(time_ns) else LATEST_NS
        by_time = int(np.searchsorted(time_ns, int(time_ns[end - 1]) - look_back_ns))
        context = max(min(by_time, end - REACH), 0)
        yield Stretch(held.take(slice(end + REACH)), start, end, settled_ns, int(time_ns[context]))
        held, start = held.take(slice(context, None)), end - context


def _length(time_ns: IntArray, cuts_ns: Sequence[int]) -> int:
    short = SEGMENT_SAMPLES // SLOW_SHARE
    is_slow = 0 < short < len(time_ns) and time_ns[short] - time_ns[0] > SLOW_SPAN_NS
    cuts = (int(np.searchsorted(time_ns, each)) for each in cuts_ns if each > time_ns[0])
    return min(short if is_slow else SEGMENT_SAMPLES, len(time_ns), *cuts)
