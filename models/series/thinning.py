"""Choosing the few readings that show a long series, with no peak lost."""

from itertools import pairwise

import numpy as np

from barstress.models.arrays import FloatArray, IntArray
from barstress.models.compiled import kernel


def block_extremes(values: FloatArray, blocks: int) -> IntArray:
    """Indices of the first and last value, and of the least and greatest in each equal block."""
    length = -(-len(values) // blocks)
    whole = len(values) // length * length
    table, starts = values[:whole].reshape(-1, length), np.arange(0, whole, length)
    found = [[0, len(values) - 1], starts + table.argmin(axis=1), starts + table.argmax(axis=1)]
    if whole < len(values):
        found.append([whole + values[whole:].argmin(), whole + values[whole:].argmax()])
    return np.unique(np.concatenate(found))


def running_records(values: FloatArray, restarts: IntArray) -> IntArray:
    """Indices of the values that exceed all before them, counted afresh from each restart."""
    found, count = np.empty(len(values), np.int64), 0
    for start, end in pairwise(sorted({0, len(values), *restarts.tolist()})):
        count += _records(values, start, end, found[count:])
    return found[:count]


@kernel
def _records(values: FloatArray, start: int, end: int, found: IntArray) -> int:
    count, record = 0, -np.inf
    for index in range(np.uint64(start), np.uint64(end)):
        if values[index] > record:
            found[count], record = index, values[index]
            count += 1
    return count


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
