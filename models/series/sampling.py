"""How often a series was sampled, and for how long it really watched."""

from itertools import islice
from typing import NamedTuple

import numpy as np

from barstress.models.arrays import IntArray
from barstress.models.compiled import kernel

# Count and total nanoseconds of the intervals between readings, by half octave.
Intervals = dict[int, tuple[int, int]]

# 1 Hz, with room for a logger's jitter.
SLOWEST_FOR_TRAFFIC_S = 1.05
GAP_INTERVALS = 5
GAPS_KEPT = 64
AT_ONCE = 64


def add_intervals(
    intervals: Intervals, steps_ns: IntArray, repeats: IntArray | None = None
) -> Intervals:
    repeats = np.ones_like(steps_ns) if repeats is None else repeats
    octave = (2 * np.log2(steps_ns)).astype(np.int64)
    counts, totals = np.bincount(octave, repeats), np.bincount(octave, steps_ns * repeats)
    added = dict(intervals)
    for key in np.flatnonzero(counts).tolist():
        count, total = added.get(key, (0, 0))
        added[key] = (count + int(counts[key]), total + int(totals[key]))
    return added


def typical_interval_s(intervals: Intervals) -> float | None:
    """About the median interval; None before the second reading."""
    left = sum(count for count, _ in intervals.values()) / 2
    for _, (count, total) in sorted(intervals.items()):
        left -= count
        if left < 0:
            return total / count / 1e9
    return None


def monitored_s(intervals: Intervals) -> float:
    """Time covered by readings, leaving out the gaps."""
    longest_ns = GAP_INTERVALS * (typical_interval_s(intervals) or 0) * 1e9
    return sum(total for count, total in intervals.values() if total <= longest_ns * count) / 1e9


def sees_traffic(interval_s: float | None) -> bool:
    return interval_s is not None and interval_s <= SLOWEST_FOR_TRAFFIC_S


class Steps(NamedTuple):
    """The steps between readings, in runs of equal ones. Most loggers give few runs."""

    start_ns: IntArray
    length_ns: IntArray
    repeats: IntArray

    def longer_ns(self, longest_ns: int) -> int:
        """The sum of the steps that are longer than this."""
        is_longer = self.length_ns > longest_ns
        return int(self.length_ns[is_longer] @ self.repeats[is_longer])


def find_steps(time_ns: IntArray, last_ns: int | None = None) -> Steps:
    """`last_ns` is the time of the reading before these."""
    runs = np.empty((3, len(time_ns)), np.int64)
    count = int(last_ns is not None)
    if last_ns is not None:
        runs[:, 0] = last_ns, time_ns[0] - last_ns, 1
    return Steps._make(runs[:, : _runs(time_ns, runs, count)])


def follow_times(intervals: Intervals, steps: Steps) -> tuple[Intervals, list[tuple[int, int]]]:
    """The intervals with further steps, and the longest gaps among those as (start, end)."""
    intervals = add_intervals(intervals, steps.length_ns, steps.repeats)
    longest_ns = int(GAP_INTERVALS * (typical_interval_s(intervals) or 0) * 1e9)
    runs = np.flatnonzero(steps.length_ns > longest_ns)
    if not len(runs):
        return intervals, []
    runs = runs[np.argsort(-steps.length_ns[runs], kind="stable")[:GAPS_KEPT]]
    gaps = (
        (start_ns + number * length_ns, start_ns + (number + 1) * length_ns)
        for start_ns, length_ns, repeats in np.column_stack(steps)[runs].tolist()
        for number in range(repeats)
    )
    return intervals, sorted(islice(gaps, GAPS_KEPT))


@kernel
def _runs(time_ns: IntArray, runs: IntArray, count: int) -> int:
    start, size = 0, len(time_ns) - 1
    while start < size:
        step, end = time_ns[start + 1] - time_ns[start], start + 1
        # Many at a time, which the processor does at once.
        while end + AT_ONCE <= size and time_ns[end + 1] - time_ns[end] == step:
            others = 0
            for index in range(np.uint64(end), np.uint64(end + AT_ONCE)):
                others |= (time_ns[index + np.uint64(1)] - time_ns[index]) ^ step
            if others:
                break
            end += AT_ONCE
        while end < size and time_ns[end + 1] - time_ns[end] == step:
            end += 1
        runs[0, count], runs[1, count], runs[2, count] = time_ns[start], step, end - start
        count, start = count + 1, end
    return count
