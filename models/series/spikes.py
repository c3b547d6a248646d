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
# From so many readings on, one even rise and fall are a load, however steep.
HUMP_READINGS = 5
# What a brief event is: no spike, one if vehicles are gentle, or one in any case.
LOAD, LIKELY, CERTAIN = range(3)

Spans = list[tuple[int, int]]


def find_spikes(readings: Values, noise: float, resolution: float) -> Spans:
    """Each as `[start:end]`."""
    least_jump = max(JUMP_RESOLUTIONS * resolution, JUMP_NOISE * noise)
    certain, has_likely = _spikes(readings, least_jump, is_gentle=False)
    if not has_likely:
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
    """Also gives whether there would be more among gentle vehicles."""
    most = max(FEW_SPIKES, len(readings.values) // READINGS_PER_SPIKE)
    spans, jumps = np.empty((most + 1, 2), np.int64), np.empty(most + 1)
    sharpest = np.zeros(SHARP_VEHICLES)
    count, has_likely = _find(*readings, least_jump, is_gentle, spans, jumps, sharpest)
    if count > most:
        return [], False
    # A spike must then stand far above them.
    found = spans[:count][jumps[:count] > 3 * sharpest[0]].tolist() if count else []
    return [(start, end) for start, end in found], has_likely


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
    """Gives their number, and whether there would be more among gentle vehicles.

    `sharpest` gets the greatest jumps of the other brief events, in rising order.
    """
    count, next_free, has_likely = 0, 0, False
    for start in range(np.uint64(3), np.uint64(len(values) - 1)):
        jump = abs(values[start] - values[start - np.uint64(1)])
        if jump < least_jump or signed(start) < next_free:
            continue
        first = signed(start)
        interval_ns = time_ns[first] - time_ns[first - 1]
        starts_recording = interval_ns > BURST_NS
        if starts_recording:
            interval_ns = time_ns[first + 1] - time_ns[first]
        if interval_ns > SHAPE_NS:
            continue
        end, height = _brief_event(time_ns, values, first, interval_ns)
        if not end:
            continue
        is_cut = starts_recording or time_ns[end] - time_ns[end - 1] > BURST_NS
        grade = _grade(values, first, end, height, least_jump, interval_ns, is_cut)
        has_likely |= grade == LIKELY
        if grade == CERTAIN or (grade == LIKELY and is_gentle):
            spans[count, 0], spans[count, 1], jumps[count] = first, end, jump
            count += 1
            if count == len(jumps):
                break
        elif is_cut:
            continue
        elif jump > sharpest[0]:
            place = 0
            while place + 1 < len(sharpest) and sharpest[place + 1] < jump:
                sharpest[place] = sharpest[place + 1]
                place += 1
            sharpest[place] = jump
        next_free = end + 1
    return count, has_likely


@inner
def _brief_event(
    time_ns: IntArray, values: FloatArray, first: int, interval_ns: int
) -> tuple[int, float]:
    """Its end and its height, or 0 unless it is brief. A fault may outlast a gap."""
    base, height, gaps, length_ns = values[first - 1], 0.0, 0, 0
    for end in range(first, min(first + BURST_NS // max(interval_ns, 1) + 1, len(values))):
        step_ns = time_ns[end] - time_ns[end - 1]
        gaps += step_ns > BURST_NS
        length_ns += step_ns * (step_ns <= BURST_NS)
        # A few readings after a fault are often missing, which does not make it longer.
        if gaps > 1 or length_ns > 2 * BURST_NS:
            break
        if abs(values[end] - base) <= height / 4:
            return end, height
        height = max(height, abs(values[end] - base))
    return 0, 0.0


@inner
def _grade(
    values: FloatArray,
    first: int,
    end: int,
    height: float,
    least_jump: float,
    interval_ns: int,
    is_cut: bool,
) -> int:
    """`is_cut` says that a recording begins or ends with it, so that a rise may be unseen."""
    step, count = _step_around(values, first, end), end - first
    rise, fall = values[first] - values[first - 1], values[end - 1] - values[end]
    edge = min(abs(rise), abs(fall))
    drift = min(height / 10, least_jump) + step * (count + 1)
    if edge < 4 * step or edge < height / 4 or abs(values[end] - values[first - 1]) > drift:
        return LOAD
    # A load rises and falls, which is a way of twice its height. A ragged burst goes further.
    way = 0.0
    for index in range(first, end + 1):
        way += abs(values[index] - values[index - 1])
    if edge >= 8 * step and way - step * count > 2.2 * height:
        return CERTAIN
    # A load also goes on at much the pace at which it began.
    pace = min(
        (values[first + 1] - values[first]) / rise, (values[end - 2] - values[end - 1]) / fall
    )
    is_clear, length_ns = interval_ns <= CLEAR_SHAPE_NS, count * interval_ns
    is_square = length_ns <= SPIKE_NS and edge >= height * (0.5 if is_clear else 0.8)
    is_abrupt = length_ns <= INSTANT_NS or (count >= HUMP_READINGS - 1 and pace < 0.3)
    if not is_cut and (is_square or (is_clear and is_abrupt)):
        return CERTAIN
    is_hump = count >= HUMP_READINGS and pace >= 0.5 and way <= 2 * (height + step + height / 50)
    return LOAD if is_hump else LIKELY


@inner
def _step_around(values: FloatArray, first: int, end: int) -> float:
    """The greatest among the readings just before `[first:end]`, and among those just after."""
    greatest = 0.0
    for index in range(max(first - CALM_READINGS, 0) + 1, min(end + CALM_READINGS, len(values))):
        if not first <= index <= end:
            greatest = max(greatest, abs(values[index] - values[index - 1]))
    return greatest
