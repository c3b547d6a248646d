"""How often a series was sampled, and for how long it really watched."""

import numpy as np

from barstress.models.arrays import IntArray
from barstress.models.compiled import kernel

# Count and total nanoseconds of the intervals between readings, by half octave.
Intervals = dict[int, tuple[int, int]]

# 1 Hz, with room for a logger's jitter.
SLOWEST_FOR_TRAFFIC_S = 1.05
GAP_INTERVALS = 5
GAPS_KEPT = 64


def add_intervals(intervals: Intervals, steps_ns: IntArray, repeats: int = 1) -> Intervals:
    octave = (2 * np.log2(steps_ns)).astype(np.int64)
    counts, totals = np.bincount(octave), np.bincount(octave, steps_ns)
    added = dict(intervals)
    for key in np.flatnonzero(counts).tolist():
        count, total = added.get(key, (0, 0))
        added[key] = (count + int(counts[key]) * repeats, total + int(totals[key]) * repeats)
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


def follow_times(
    intervals: Intervals, last_ns: int | None, time_ns: IntArray
) -> tuple[Intervals, list[tuple[int, int]]]:
    """The intervals with those of further readings, and their longest gaps as (start, end)."""
    is_regular = len(time_ns) > 2 and _has_one_step(time_ns)
    starts_ns = time_ns[: 1 if is_regular else -1]
    ends_ns = time_ns[1 : 2 if is_regular else None]
    if is_regular:
        intervals = add_intervals(intervals, ends_ns - starts_ns, len(time_ns) - 2)
    if last_ns is not None:
        starts_ns, ends_ns = np.append(last_ns, starts_ns), np.append(time_ns[0], ends_ns)
    steps_ns = ends_ns - starts_ns
    intervals = add_intervals(intervals, steps_ns)
    longest_ns = int(GAP_INTERVALS * (typical_interval_s(intervals) or 0) * 1e9)
    if is_regular and steps_ns[-1] > longest_ns:
        # A slow stretch after a fast one is gaps all through.
        starts_ns, ends_ns = np.append(starts_ns, time_ns[1:-1]), np.append(ends_ns, time_ns[2:])
        steps_ns = ends_ns - starts_ns
    gaps = np.flatnonzero(steps_ns > longest_ns)
    gaps = np.sort(gaps[np.argsort(-steps_ns[gaps], kind="stable")[:GAPS_KEPT]])
    return intervals, list(zip(starts_ns[gaps].tolist(), ends_ns[gaps].tolist(), strict=True))


def long_gaps_ns(last_ns: int | None, time_ns: IntArray, longest_ns: int) -> int:
    """The sum of the steps that are longer than `longest_ns`."""
    steps_ns = np.diff(time_ns, prepend=time_ns[0] if last_ns is None else last_ns)
    return int(steps_ns[steps_ns > longest_ns].sum())


@kernel
def _has_one_step(time_ns: IntArray) -> bool:
    step, others = time_ns[1] - time_ns[0], 0
    for index in range(len(time_ns) - 1):
        others |= (time_ns[index + 1] - time_ns[index]) ^ step
    return others == 0
