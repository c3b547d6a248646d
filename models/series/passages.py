"""Passages: a departure from the resting width, and the return to it. The rules are our own."""

from typing import NamedTuple

import numpy as np

from barstress.models.arrays import FloatArray, IntArray
from barstress.models.compiled import kernel
from barstress.models.series.passage_shape import halving_loss, peak_shape
from barstress.models.series.thinning import extreme_places

# The bogies of one train follow each other sooner than this.
QUIET_NS = 2 * 10**9
# Readings further apart cannot follow a vehicle.
GAP_NS = 5 * 10**9
# A slow vehicle begins to load the crack up to this long before it shows above the noise.
LONGEST_LEAD_NS = 15 * 10**9
# The resting width is renewed so often, and follows slow movement with this delay.
RENEW_NS, FOLLOW_S = 10**9, 30
# A cycle below this share of its passage's range adds at most a thousandth to its damage.
SMALLEST_SHARE = 0.1


class Rest(NamedTuple):
    """Where the search for passages goes on."""

    level: float = 0.0
    # For how many seconds the level has been seen; -1 before the first reading.
    seconds: int = -1
    # The departure of a passage that has not ended, or else the time after the last reading.
    from_ns: int = 0
    # The next passage reaches back no further.
    floor_ns: int = 0


class FoundPassages(NamedTuple):
    """Indices per passage, and the cycles of each when it is counted alone as a closed loop."""

    departure: IntArray
    end: IntArray
    low: IntArray
    high: IntArray
    # What the range loses on every second reading: as a whole, and at its furthest point alone.
    loss: FloatArray
    peak_loss: FloatArray
    # What a hole in the readings beside the peak may hide, and 1 if the peak is flat.
    hidden: FloatArray
    is_flat: FloatArray
    cycle_low: FloatArray
    cycle_high: FloatArray
    cycle_passage: IntArray


def find_passages(
    time_ns: IntArray,
    values: FloatArray,
    rest: Rest,
    threshold: float,
    window_ns: int,
    is_last: bool,
    digit: float = np.inf,
) -> tuple[FoundPassages, Rest]:
    """With `is_last`, a passage that the readings end in counts as far as it goes."""
    size = len(values)
    start, floor = np.searchsorted(time_ns, [rest.from_ns, rest.floor_ns]).tolist()
    start, floor = (0, 0) if rest.seconds < 0 else (start, floor)
    spans, levels = np.empty((size // 2 + 1, 4), np.int64), np.empty(size // 2 + 1)
    count, level, seconds, start, floor = _search(
        time_ns, values, start, floor, *rest[:2], threshold, window_ns, is_last, spans, levels
    )
    from_ns, floor_ns = (
        int(time_ns[each]) if each < size else int(time_ns[-1]) + 1 for each in (start, floor)
    )
    marks, losses = np.empty((4, count), np.int64), np.empty((4, count))
    room = size + count if count else 0
    cycles, owners = np.empty((3, room)), np.empty(room, np.int64)
    count, closed = _count(
        time_ns, values, spans[:count], levels, threshold, digit, marks, losses, cycles, owners
    )
    found = (*marks[:, :count], *losses[:, :count], *cycles[:2, :closed], owners[:closed])
    return FoundPassages._make(found), Rest(level, seconds, from_ns, floor_ns)


@kernel
def _search(
    time_ns: IntArray,
    values: FloatArray,
    index: int,
    floor: int,
    level: float,
    seconds: int,
    threshold: float,
    window_ns: int,
    is_last: bool,
    spans: IntArray,
    levels: FloatArray,
) -> tuple[int, float, int, int, int]:
    """A span is its first reading, its departure, its last reading away from rest, and its end."""
    count, size = 0, len(values)
    while index < size:
        if seconds < 0 or index == 0 or time_ns[index] - time_ns[index - 1] > GAP_NS:
            level, seconds, floor = values[index], 0, index
            index += 1
            continue
        total, start, renew_ns = 0.0, index, time_ns[index - 1] + RENEW_NS
        while index < size and abs(values[np.uint64(index)] - level) <= threshold:
            is_due = time_ns[np.uint64(index)] >= renew_ns
            if is_due and index > start:
                break
            total += values[np.uint64(index)]
            index += 1
        if index > start:
            if index == size or time_ns[index] >= renew_ns:
                seconds = min(seconds + 1, FOLLOW_S)
                level += (total / (index - start) - level) / seconds
            continue

        departure = away = steady = index
        has_ended, has_moved = False, False
        while index < size and not has_ended:
            now_ns, value = time_ns[np.uint64(index)], values[np.uint64(index)]
            if now_ns - time_ns[np.uint64(index - 1)] > GAP_NS:
                has_ended = True
                break
            if abs(value - level) <= threshold:
                steady = index
                has_ended = now_ns - time_ns[np.uint64(away)] >= QUIET_NS
            else:
                away = index
                has_moved = now_ns - time_ns[np.uint64(departure)] > window_ns
                if seconds == 0:
                    # The record began under a load, if the crack settles at a smaller width.
                    if abs(value - values[steady]) > threshold:
                        steady = index
                    has_moved |= value < level and now_ns - time_ns[steady] >= QUIET_NS
                has_ended = has_moved
            index += 1
        if not (has_ended or is_last):
            return count, level, seconds, departure, floor
        lead_ns = min(max(QUIET_NS, (time_ns[away] - time_ns[departure]) // 4), LONGEST_LEAD_NS)
        first = max(departure - 1, floor)
        while first > floor and time_ns[departure] - time_ns[first - 1] <= lead_ns:
            first -= 1
        spans[count, 0], spans[count, 1] = first, departure
        spans[count, 2], spans[count, 3], levels[count] = away, index, level
        count, floor = count + 1, away + 1
        if has_moved:
            level, seconds, floor = values[away], 0, away
            if index < size and time_ns[index] - time_ns[away] <= GAP_NS:
                level, floor = values[index], index
                index += 1
    return count, level, seconds, index, floor


@kernel
def _count(
    time_ns: IntArray,
    values: FloatArray,
    spans: IntArray,
    levels: FloatArray,
    threshold: float,
    digit: float,
    marks: IntArray,
    losses: FloatArray,
    cycles: FloatArray,
    owners: IntArray,
) -> tuple[int, int]:
    count, closed = 0, 0
    for number in range(len(spans)):
        first, end, level = spans[number, 0], spans[number, 3], levels[number]
        low, high = extreme_places(values, first, end)
        least, greatest = values[low], values[high]
        peak = high if greatest - level >= level - least else low
        # A jump that stays is no vehicle.
        height, back = values[peak] - level, end - 1
        while back > peak and (values[back] - level) / height > 0.5:
            back -= 1
        if back == peak:
            continue

        loss = 0.0
        if greatest - level > threshold:
            loss += halving_loss(values, first, end, high, 1.0)
        if level - least > threshold:
            loss += halving_loss(values, first, end, low, -1.0)
        peak_loss, hidden, is_flat = peak_shape(time_ns, values, first, end, peak, digit)
        losses[0, count], losses[1, count] = loss, peak_loss
        losses[2, count], losses[3, count] = hidden, is_flat
        marks[0, count], marks[1, count] = spans[number, 1], spans[number, 2]
        marks[2, count], marks[3, count] = low, high

        # From the greatest value round to itself, the three-point rule closes every cycle.
        gate = min(max(threshold, SMALLEST_SHARE * (greatest - least)), greatest - least)
        stack, size, top, sign = cycles[2], 1, greatest, -1.0
        stack[0] = greatest
        for step in range(1, end - first + 1):
            index = high + step if high + step < end else high + step - (end - first)
            advance = sign * (values[np.uint64(index)] - top)
            if advance <= -gate:
                stack[size], sign = top, -sign
                size += 1
            elif advance <= 0:
                continue
            top = values[np.uint64(index)]
            while size >= 2 and sign * (top - stack[size - 2]) >= 0:
                cycles[0, closed] = min(stack[size - 1], stack[size - 2])
                cycles[1, closed] = max(stack[size - 1], stack[size - 2])
                owners[closed] = count
                closed, size = closed + 1, size - 2
        count += 1
    return count, closed
