"""Finding cracks as peaks of the strain."""

import numpy as np

from barstress.models.arrays import BoolArray, FloatArray, IntArray
from barstress.models.compiled import inner, kernel

# How far the smoothed strain must fall on both sides of a peak, in microstrain. On concrete
# this is a crack of about 0.01 mm if its peak is narrow.
MIN_FALL_ON_BAR = 60.0
MIN_FALL_ON_CONCRETE = 400.0
# The ribs leave a ripple in proportion to the strain.
MIN_RELATIVE_FALL = 0.03
# Fewer raised gauges than this could be a run of anomalies.
MIN_PEAK_GAUGES = 5
# Where more gauges are damaged, the search waits for a better scan.
MIN_INTACT_SHARE = 0.85


@kernel
def find_new_peaks(
    x: FloatArray,
    bounds: IntArray,
    intact: BoolArray,
    cleaned: FloatArray,
    smoothed: FloatArray,
    taken: BoolArray,
    window_mm: float,
    reach_mm: float,
    min_microstrain: float,
    on_bar: bool,
    found_mm: FloatArray,
) -> int:
    """Write the places of one scan's peaks into `found_mm`, and return their number.

    A peak whose top touches a `taken` gauge belongs to a known crack. The strain must fall on
    both sides within `reach_mm`, which a hump of the bending moment does not.
    """
    count = 0
    min_fall = MIN_FALL_ON_BAR if on_bar else MIN_FALL_ON_CONCRETE
    for piece in range(len(bounds) - 1):
        low, high = bounds[piece], bounds[piece + 1] - 1
        for tip in range(low + 1, high):
            top = smoothed[tip]
            if taken[tip] or not (smoothed[tip - 1] < top >= smoothed[tip + 1]):
                continue
            if top < max(min_microstrain, min_fall):
                continue
            needed = max(min_fall, MIN_RELATIVE_FALL * top)
            fall = _fall(x, smoothed, tip, low, reach_mm)
            if fall >= needed:
                fall = min(fall, _fall(x, smoothed, tip, high, reach_mm))
            if fall < needed:
                continue
            first = last = tip
            while smoothed[first - 1] > top - fall / 3:
                first -= 1
            while smoothed[last + 1] > top - fall / 3:
                last += 1
            known, weight, moment = False, 0.0, 0.0
            for i in range(first, last + 1):
                known = known or taken[i]
                weight += smoothed[i] - (top - fall / 3)
                moment += (smoothed[i] - (top - fall / 3)) * x[i]
            while first > low and x[tip] - x[first] < 2.5 * window_mm:
                first -= 1
            while last < high and x[last] - x[tip] < 2.5 * window_mm:
                last += 1
            gauges_per_window = window_mm * (last - first) / (x[last] - x[first])
            sound = 0
            for i in range(first, last + 1):
                sound += intact[i]
            if known or sound < MIN_INTACT_SHARE * (last + 1 - first):
                continue
            if _is_crack(intact, cleaned, first, last, top, fall, gauges_per_window, on_bar):
                found_mm[count] = moment / weight
                count += 1
    return count


@inner
def _fall(x: FloatArray, smoothed: FloatArray, tip: int, limit: int, reach_mm: float) -> float:
    """How far the strain falls from a tip before it climbs higher, or is out of sight."""
    step = 1 if limit > tip else -1
    lowest = smoothed[tip]
    for i in range(tip + step, limit + step, step):
        if not smoothed[i] <= smoothed[tip] or abs(x[i] - x[tip]) > reach_mm:
            break
        lowest = min(lowest, smoothed[i])
    return float(smoothed[tip] - lowest)


@inner
def _is_crack(
    intact: BoolArray,
    cleaned: FloatArray,
    first: int,
    last: int,
    top: float,
    fall: float,
    gauges_per_window: float,
    on_bar: bool,
) -> bool:
    """Whether the gauges under a smoothed peak show a crack, not noise or false readings."""
    base = top - fall
    height, jump, steps, kinks = 0.0, 0.0, 0.0, 0.0
    for i in range(first + 1, last):
        kink = abs(cleaned[i] - (cleaned[i - 1] + cleaned[i + 1]) / 2)
        if kink == kink:
            height = max(height, cleaned[i] - base)
            jump = max(jump, abs(cleaned[i] - cleaned[i - 1]))
            steps += abs(cleaned[i] - cleaned[i - 1])
            kinks += kink
    # For white noise, the mean kink is the standard deviation.
    noise = kinks / (last - first)
    if on_bar:
        is_gradual = jump < 0.5 * fall + 3 * steps / (last - first)
        return bool(is_gradual and fall > 12 * noise / np.sqrt(gauges_per_window))
    raised = longest = 0
    for i in range(first, last + 1):
        raised = raised + intact[i] if cleaned[i] - base > max(0.02 * height, 100.0) else 0
        longest = max(longest, raised)
    return longest >= MIN_PEAK_GAUGES and jump < 0.7 * height and height > 8 * noise
