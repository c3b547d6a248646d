"""Rare jumps with no rise before them, which shape tells from vehicles from 20 Hz on."""

import numpy as np

from barstress.models.arrays import FloatArray, IntArray, signed
from barstress.models.compiled import inner, kernel
from barstress.models.series.values import Values
from barstress.models.series.vehicles import are_gentle

SHAPE_NS, CLEAR_SHAPE_NS = 51_000_000, 21_000_000
# No axle crosses a span within the first. A spike with square edges lasts up to the second, and
# a ragged burst up to the third.
INSTANT_NS, SPIKE_NS, BURST_NS = 70_000_000, 250_000_000, 650_000_000
# A jump is at least so many resolutions, and so many times the noise.
JUMP_RESOLUTIONS, JUMP_NOISE = 4, 10
CALM_READINGS = 10
# Spikes are rare while there are so few, or at most one in so many readings.
FEW_SPIKES, READINGS_PER_SPIKE = 10, 2000
# So many other brief events show that vehicles come with a jump here.
SHARP_VEHICLES = 3
# From so many readings on, one rise and one fall are a load, however steep.
HUMP_READINGS = 5

Spans = list[tuple[int, int]]


def find_spikes(readings: Values, noise: float, resolution: float) -> Spans:
    """Each as `[start:end]`."""
    least_jump = max(JUMP_RESOLUTIONS * resolution, JUMP_NOISE * noise)
    certain, has_others = _spikes(readings, least_jump, is_gentle=False)
    if not has_others:
        return certain
    # These could be vehicles on a short span, but not where all other vehicles take long.
    likely = _spikes(readings, least_jump, is_gentle=True)[0]
    if len(likely) <= len(certain):
        return certain
    is_left = np.ones(len(readings.values), bool)
    for start, end in likely:
        is_left[start:end] = False
    return likely if are_gentle(readings.take(is_left), noise, resolution) else certain


def _spikes(readings: Values, least_jump: float, is_gentle: bool) -> tuple[Spans, bool]:
    """Also gives whether there are other brief events."""
    most = max(FEW_SPIKES, len(readings.values) // READINGS_PER_SPIKE)
    spans, jumps = np.empty((most + 1, 2), np.int64), np.empty(most + 1)
    sharpest = np.zeros(SHARP_VEHICLES)
    count, has_lone = _find(*readings, least_jump, is_gentle, spans, jumps, sharpest)
    if count > most:
        return [], False
    # A spike must then stand far above them.
    found = spans[:count][jumps[:count] > 3 * sharpest[0]].tolist() if count else []
    return [(start, end) for start, end in found], has_lone or bool(sharpest[-1])


@kernel
def _find(
    time_ns: IntArray,
    values: FloatArray,
    least_jump: float,
    is_gentle: bool,
    spans: IntArray,
    jumps: FloatArray,
    sharpest: FloatArray,
) -> tuple[int, bool]:
    """Gives their number, and whether a lone reading jumps beside a gap.

    `sharpest` gets the greatest jumps of the other brief events, in rising order.
    """
    count, next_free, has_lone = 0, 0, False
    for start in range(np.uint64(3), np.uint64(len(values))):
        jump = abs(values[start] - values[start - np.uint64(1)])
        if jump < least_jump:
            continue
        first = signed(start)
        if first < next_free:
            continue
        if _is_lone_beside_a_gap(time_ns, values, first, least_jump):
            has_lone = True
            if is_gentle:
                spans[count, 0], spans[count, 1], jumps[count] = first, first + 1, jump
                count, next_free = count + 1, first + 2
                if count == len(jumps):
                    break
            continue
        if time_ns[first] - time_ns[first - 1] > SHAPE_NS:
            continue
        base, height, end = values[first - 1], jump, first + 1
        while end < len(values) and abs(values[end] - base) > height / 4:
            if time_ns[end] - time_ns[first] > BURST_NS:
                break
            height = max(height, abs(values[end] - base))
            end += 1
        if end == len(values) or abs(values[end] - base) > height / 4:
            continue
        # A few readings after a fault are often missing, which does not make it longer.
        if (
            time_ns[end - 1] - time_ns[first] >= BURST_NS
            or time_ns[end] - time_ns[end - 1] > BURST_NS
        ):
            continue
        next_free = end + 1
        if _is_spike(time_ns, values, first, end, height, least_jump, is_gentle):
            spans[count, 0], spans[count, 1], jumps[count] = first, end, jump
            count += 1
            if count == len(jumps):
                break
        elif jump > sharpest[0]:
            place = 0
            while place + 1 < len(sharpest) and sharpest[place + 1] < jump:
                sharpest[place] = sharpest[place + 1]
                place += 1
            sharpest[place] = jump
    return count, has_lone


@inner
def _is_lone_beside_a_gap(
    time_ns: IntArray, values: FloatArray, at: int, least_jump: float
) -> bool:
    """The first or last reading of a recording, which only its one neighbour can speak against."""
    if at + 1 == len(values) or abs(values[at + 1] - values[at - 1]) > least_jump / 2:
        return False
    before_ns, after_ns = time_ns[at] - time_ns[at - 1], time_ns[at + 1] - time_ns[at]
    if min(before_ns, after_ns) > SHAPE_NS or max(before_ns, after_ns) <= BURST_NS:
        return False
    return bool(abs(values[at] - values[at - 1]) >= 8 * _step_around(values, at, at + 1))


@inner
def _is_spike(
    time_ns: IntArray,
    values: FloatArray,
    first: int,
    end: int,
    height: float,
    least_jump: float,
    is_gentle: bool,
) -> bool:
    step = _step_around(values, first, end)
    edge = min(abs(values[first] - values[first - 1]), abs(values[end] - values[end - 1]))
    interval_ns = time_ns[first] - time_ns[first - 1]
    steps = (time_ns[end] - time_ns[first - 1]) / interval_ns
    drift = min(height / 10, least_jump) + step * steps
    if edge < 4 * step or edge < height / 4 or abs(values[end] - values[first - 1]) > drift:
        return False
    is_clear = interval_ns <= CLEAR_SHAPE_NS
    length_ns = time_ns[end - 1] - time_ns[first] + interval_ns
    if length_ns <= SPIKE_NS and edge >= height * (0.5 if is_clear else 0.8):
        return True
    if is_clear and length_ns <= INSTANT_NS:
        return True
    # A load rises and falls, which is a way of twice its height. A ragged burst goes further.
    way = 0.0
    for index in range(first, end + 1):
        way += abs(values[index] - values[index - 1])
    if is_gentle and (end - first < HUMP_READINGS or way > 2 * (height + step + height / 50)):
        return True
    return edge >= 8 * step and way - step * (end - first) > 2.2 * height


@inner
def _step_around(values: FloatArray, first: int, end: int) -> float:
    """The greatest among the readings just before `[first:end]`, and among those just after."""
    greatest = 0.0
    for index in range(max(first - CALM_READINGS, 0) + 1, min(end + CALM_READINGS, len(values))):
        if not first <= index <= end:
            greatest = max(greatest, abs(values[index] - values[index - 1]))
    return greatest
