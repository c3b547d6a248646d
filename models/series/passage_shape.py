"""What the shape of a passage says about the instrument: did it catch the peak?"""

import numpy as np

from barstress.models.arrays import FloatArray, IntArray
from barstress.models.compiled import inner

# Beside a peak, a step this many times the one before it is a hole in the readings.
HOLE_STEPS = 3
# A top is flat if so many readings are equal, after a rise of so many of the gauge's digits.
FLAT_READINGS, FLAT_DIGITS = 4, 15


@inner
def halving_loss(values: FloatArray, first: int, end: int, extreme: int, sign: float) -> float:
    """Every second reading keeps an extreme in one of its two phases, and loses in the other."""
    other = -np.inf
    for place in range(np.uint64(first + (extreme - first + 1) % 2), np.uint64(end), np.uint64(2)):
        other = max(other, sign * values[place])
    return float(sign * values[extreme] - other) / 2


@inner
def peak_shape(
    time_ns: IntArray, values: FloatArray, first: int, end: int, peak: int, digit: float
) -> tuple[float, float, bool]:
    """The loss at the peak alone, what a hole beside it may hide, and whether it is flat."""
    top, length = values[peak], _equal_run(values, peak, end, 1)
    left, right = max(peak - 1, first), min(peak + length, end - 1)
    # An export may repeat each reading of a slower instrument.
    before, after = _equal_run(values, left, first - 1, -1), _equal_run(values, right, end, 1)
    is_whole = left - before >= first and right + after < end
    is_held = is_whole and abs(before - length) <= 1 and abs(after - length) <= 1
    nearest = min(abs(top - values[left]), abs(top - values[right]))
    loss = nearest / 2 if length == 1 or (is_held and length > 2) else 0.0

    hidden = 0.0
    for edge in range(max(peak - 1, first + 1), min(peak + 1, end - 2)):
        hole_ns, before_ns = time_ns[edge + 1] - time_ns[edge], time_ns[edge] - time_ns[edge - 1]
        if hole_ns > HOLE_STEPS * before_ns:
            rise, fall = values[edge] - values[edge - 1], values[edge + 1] - values[edge + 2]
            if rise * fall > 0:
                # The top of a parabola that has the lesser of the two slopes.
                hidden = min(abs(rise), abs(fall)) * hole_ns / before_ns / 4
    approach = abs(top - values[max(peak - length, first)])
    return loss, hidden, length >= FLAT_READINGS and not is_held and approach > FLAT_DIGITS * digit


@inner
def _equal_run(values: FloatArray, start: int, stop: int, step: int) -> int:
    index = start
    while index != stop and values[index] == values[start]:
        index += step
    return abs(index - start)
