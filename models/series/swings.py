"""The greatest change of a series within the traffic window.

It is found on the readings, and not among the rainflow cycles: the day's heaviest vehicle is one
end of the day's longest cycle.
"""

from typing import NamedTuple

import numpy as np

from barstress.models.arrays import FloatArray, IntArray, signed
from barstress.models.compiled import inner, kernel

LEVEL_PROBES = 9


class Swings(NamedTuple):
    """For each window that has two readings, the indices of those that differ most."""

    low: IntArray
    high: IntArray
    # Whichever of the two lies further from the readings around them.
    cause: IntArray


def find_swings(time_ns: IntArray, values: FloatArray, start: int, window_ns: int) -> Swings:
    """Of all pairs within the window of each other whose later reading is from `start` on."""
    most = min(len(values) - start, int(time_ns[-1] - time_ns[start]) // window_ns + 1)
    found, records = np.empty((3, most), np.int64), np.empty((2, len(values)), np.int64)
    count = _swings(time_ns, values, start, window_ns, records[0], records[1], found)
    return Swings._make(found[:, :count])


@kernel
def _swings(
    time_ns: IntArray,
    values: FloatArray,
    start: int,
    window_ns: int,
    lows: IntArray,
    highs: IntArray,
    found: IntArray,
) -> int:
    """A window at a time. The later end of the best pair is a record within its window, and the
    earlier end is one too, or else a record counted backwards from the window's start.
    """
    count = 0
    while start < len(values):
        first = _first_from(time_ns, time_ns[start] - window_ns)
        end = _first_from(time_ns, time_ns[start] + window_ns + 1)
        low_count, high_count, least, greatest = 0, 0, np.inf, -np.inf
        for back in range(np.uint64(start - first)):
            value = values[np.uint64(start - 1) - back]
            if value < least:
                least, lows[low_count] = value, start - 1 - signed(back)
                low_count += 1
            if value > greatest:
                greatest, highs[high_count] = value, start - 1 - signed(back)
                high_count += 1
        best, low, high, own_low, own_high = -1.0, 0, 0, start, start
        least, greatest = np.inf, -np.inf
        for place in range(np.uint64(start), np.uint64(end)):
            value = values[place]
            if least <= value <= greatest:
                continue
            index = signed(place)
            if value > greatest:
                greatest, own_high = value, index
                while low_count and time_ns[index] - time_ns[lows[low_count - 1]] > window_ns:
                    low_count -= 1
                if low_count and value - values[lows[low_count - 1]] > best:
                    low, high = lows[low_count - 1], index
                    best = value - values[low]
            if value < least:
                least, own_low = value, index
                while high_count and time_ns[index] - time_ns[highs[high_count - 1]] > window_ns:
                    high_count -= 1
                if high_count and values[highs[high_count - 1]] - value > best:
                    low, high = index, highs[high_count - 1]
                    best = values[high] - value
        if end - start > 1 and greatest - least > best:
            best, low, high = greatest - least, own_low, own_high
        if best >= 0:
            level = 0.0
            for probe in range(LEVEL_PROBES):
                level += values[first + (2 * probe + 1) * (end - first) // (2 * LEVEL_PROBES)]
            is_dip = level / LEVEL_PROBES - values[low] > 0.75 * best
            found[0, count], found[1, count], found[2, count] = low, high, low if is_dip else high
            count += 1
        start = end
    return count


@inner
def _first_from(time_ns: IntArray, wanted_ns: int) -> int:
    low, high = 0, len(time_ns)
    while low < high:
        middle = (low + high) // 2
        if time_ns[middle] < wanted_ns:
            low = middle + 1
        else:
            high = middle
    return low
