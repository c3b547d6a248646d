"""Repair of holes in a scan from the gauges on either side."""

import math

import numpy as np

from barstress.ingest.fibre.anomalies import BREAK
from barstress.ingest.fibre.flanks import MIN_FLANK, continue_flank
from barstress.models.arrays import FloatArray, IntArray
from barstress.models.compiled import inner, kernel

# The share of a repair's bulge over the straight line that may be wrong.
DOUBT = 0.2
# On a bar, the error that a repair may put into the smoothed strain: half the default gate.
MAX_BAR_ERROR = 12.0
# On concrete, the error that a repair may put into a width, in microstrain times mm.
MAX_CONCRETE_ERROR = 10_000.0


@kernel
def repair_dropouts(
    position_mm: FloatArray,
    microstrain: FloatArray,
    bounds: IntArray,
    pitch_mm: float,
    window_mm: float,
    on_bar: bool,
) -> None:
    """Fill the holes of [scan, gauge] in place, but not those too large to trust."""
    pieces = len(bounds) - 1
    for task in range(len(microstrain) * pieces):
        first, end = bounds[task % pieces], bounds[task % pieces + 1]
        x, strain, n = position_mm[first:end], microstrain[task // pieces][first:end], end - first
        left = broken = -1
        for right in range(n + 1):
            if right < n and not abs(strain[right]) < np.inf:
                broken = right if strain[right] == BREAK else broken
                strain[right] = np.nan
                continue
            missing = right - left - 1
            if 0 < missing < n and broken <= left:
                if left < 0 or right == n:
                    if missing <= max(1.0, window_mm / 4 / pitch_mm):
                        for i in range(left + 1, right):
                            strain[i] = strain[right if left < 0 else left]
                elif missing <= max(2.0, window_mm / pitch_mm):
                    _bridge(x, strain, left, right, window_mm, on_bar)
            left = right


@inner
def _bridge(
    x: FloatArray, strain: FloatArray, left: int, right: int, window_mm: float, on_bar: bool
) -> None:
    """A cubic that meets both sides with their slopes, so that a lost tip is not cut off."""
    length_mm = x[right] - x[left]
    chord = (strain[right] - strain[left]) / length_mm
    # A longer base keeps noise out of the slopes; concrete's peaks are too narrow for it.
    stride = max(1, (right - left) // (2 if on_bar else 4))
    left_2, right_2 = _valid(strain, left, -stride), _valid(strain, right, stride)
    enter = leave = 0.0
    if left_2 >= 0:
        enter = (strain[left] - strain[left_2]) / (x[left] - x[left_2]) - chord
    if right_2 >= 0:
        leave = chord - (strain[right_2] - strain[right]) / (x[right_2] - x[right])
    # A corner just outside the hole, or a false reading, bends one side only.
    enter, leave = _limited(enter, leave), _limited(leave, enter)
    is_tip = enter * leave > 0
    # Halfway between a rounded tip, for which the cubic is exact, and a pointed one.
    boost = 1.25 if is_tip and on_bar else 1.0

    left_3, right_3 = _valid(strain, left_2, -stride), _valid(strain, right_2, stride)
    left_4, right_4 = _valid(strain, left_3, -stride), _valid(strain, right_3, stride)
    sign = 1.0 if enter > 0 else -1.0
    from_flanks = is_tip and not on_bar and min(left_4, right_4) >= 0
    if from_flanks:
        for i in (left_2, left, right, right_2):
            from_flanks = from_flanks and sign * strain[i] > MIN_FLANK

    bulge_area = 0.0
    for i in range(left + 1, right):
        t = (x[i] - x[left]) / length_mm
        line = strain[left] + chord * (x[i] - x[left])
        bulge = boost * length_mm * t * (1 - t) * (enter * (1 - t) + leave * t)
        if from_flanks:
            tip = min(
                sign * continue_flank(x, strain, left, left_2, left_3, left_4, i),
                sign * continue_flank(x, strain, right, right_2, right_3, right_4, i),
            )
            bulge = sign * min(max(tip - sign * line, 0.5 * abs(bulge)), 4 * abs(bulge))
        strain[i] = line + bulge
        bulge_area += abs(bulge) * (x[i + 1] - x[i - 1]) / 2

    allowed = MAX_BAR_ERROR * window_mm if on_bar else MAX_CONCRETE_ERROR
    if DOUBT * bulge_area > allowed:
        for i in range(left + 1, right):
            strain[i] = np.nan


@inner
def _limited(bend: float, other: float) -> float:
    return math.copysign(min(abs(bend), 3 * abs(other)), bend)


@inner
def _valid(strain: FloatArray, start: int, stride: int) -> int:
    """The gauge with a reading at or a little past `start + stride`, or -1."""
    if start >= 0:
        for extra in range(4):
            i = start + stride + (extra if stride > 0 else -extra)
            if 0 <= i < len(strain) and abs(strain[i]) < np.inf:
                return i
    return -1
