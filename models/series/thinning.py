"""Choosing the few readings that show a long series, with no peak lost."""

import numpy as np

from barstress.models.arrays import BoolArray, FloatArray, IntArray, signed
from barstress.models.compiled import inner, kernel


def block_extremes(values: FloatArray, blocks: int) -> IntArray:
    """Indices of the first and last value, and of the least and greatest in each equal block."""
    index, is_extreme = outline_indices(np.ascontiguousarray(values), blocks, np.empty(0, np.int64))
    return index[is_extreme]


def outline_indices(
    values: FloatArray, blocks: int, restarts: IntArray
) -> tuple[IntArray, BoolArray]:
    """The `block_extremes`, marked True, among the values that exceed all before them.

    Those are counted afresh from each of `restarts`.
    """
    index, is_extreme = np.empty(len(values), np.int64), np.empty(len(values), bool)
    count = _outline(values, -(-len(values) // blocks), restarts, index, is_extreme)
    return index[:count], is_extreme[:count]


@kernel
def _outline(
    values: FloatArray, length: int, restarts: IntArray, found: IntArray, is_extreme: BoolArray
) -> int:
    count, record, restart, size = 0, -np.inf, 0, len(values)
    for start in range(0, size, length):
        end = min(start + length, size)
        low, high = extreme_places(values, start, end)
        has_restart = restart < len(restarts) and restarts[restart] < end
        if values[high] <= record and not has_restart and start > 0 and end < size:
            found[count], is_extreme[count] = min(low, high), True
            if low != high:
                count += 1
                found[count], is_extreme[count] = max(low, high), True
            count += 1
            continue
        for index in range(start, end):
            while restart < len(restarts) and restarts[restart] <= index:
                record, restart = -np.inf, restart + 1
            is_kept = index in (low, high, 0, size - 1)
            if is_kept or values[index] > record:
                found[count], is_extreme[count] = index, is_kept
                count, record = count + 1, max(record, values[index])
    return count


@inner
def extreme_places(values: FloatArray, start: int, end: int) -> tuple[int, int]:
    """Where the least and the greatest value first stand."""
    low = high = start
    least = greatest = values[start]
    for index in range(np.uint64(start), np.uint64(end)):
        if not least <= values[index] <= greatest:
            if values[index] > greatest:
                greatest, high = values[index], signed(index)
            else:
                least, low = values[index], signed(index)
    return low, high


def span_starts(time_ns: IntArray, spans: int) -> IntArray:
    """Indices that cut readings into up to this many spans: of equal time, but for gaps."""
    offsets = np.arange(spans) * (float(time_ns[-1] - time_ns[0]) / spans)
    starts = np.unique(np.searchsorted(time_ns, time_ns[0] + offsets.astype(np.int64)))
    # Spans that fall in gaps are spent where the readings are.
    spare = spans - len(starts)
    return np.union1d(starts, np.arange(1, spare + 1) * len(time_ns) // (spare + 1))


def thin(time_ns: IntArray, values: FloatArray, most: int, keep: list[int]) -> IntArray:
    """At most `most` indices: the least and greatest value of each span, and `keep`."""
    if len(values) <= most:
        return np.arange(len(values))
    keep = keep[: most - 2]
    starts = span_starts(time_ns, (most - len(keep)) // 2)
    lengths = np.diff(starts, append=len(values))
    found = [np.array(keep, np.int64)]
    for extreme in (np.minimum, np.maximum):
        hits = np.flatnonzero(values == np.repeat(extreme.reduceat(values, starts), lengths))
        found.append(hits[np.searchsorted(hits, starts)])
    return np.unique(np.concatenate(found))
