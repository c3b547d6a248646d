"""Crack width from a fibre on or in concrete: the area of the crack's strain peak."""

import math

import numpy as np

from barstress.ingest.fibre.flanks import MIN_FLANK, MIN_PEAK_BASE_MM
from barstress.models.arrays import FloatArray, IntArray
from barstress.models.compiled import inner, kernel

# How far from its crack a peak may reach.
REACH_MM = 300.0
# A rise of the smoothed strain that ends a valley, and a fall that shows it has not begun.
RISE = 50.0
# Strain within this of a valley's lowest point is its floor.
FLOOR_DEPTH = 40.0
# What is masked on a crack could be the crack itself. Below this area (microstrain times mm),
# that does not matter.
MIN_MASKED_AREA = 4000.0
# A peak's area over its height, in gauges, from which its flanks can be followed through faults.
FINE_PEAK_GAUGES = 10


@kernel
def crack_widths(
    x: FloatArray,
    cell_mm: FloatArray,
    raw: FloatArray,
    cleaned: FloatArray,
    smoothed: FloatArray,
    spans: IntArray,
    cracking_microstrain: float,
    width_mm: FloatArray,
) -> None:
    """Fill `width_mm` [scan, crack] with the change of width since the tare.

    A row of `spans` holds gauges: the nearest to the crack, the first and last where its tip
    may lie, the first and last that its peak may reach, and the first and last of its share of
    a peak that it has in common with another crack.
    """
    for scan in range(len(cleaned)):
        readings, strain, smooth = raw[scan], cleaned[scan], smoothed[scan]
        for crack in range(len(spans)):
            at, first, last = spans[crack, 0], spans[crack, 1], spans[crack, 2]
            low, high = spans[crack, 3], spans[crack, 4]
            # A crack that was open at the tare shows a trough when it closes.
            before, after = max(low, 4 * first - 3 * at), min(high, 4 * last - 3 * at)
            is_high = smooth[at] >= (smooth[before] + smooth[after]) / 2
            sign = -1.0 if smooth[at] < -RISE and not is_high else 1.0
            tip, in_sight = at, True
            for i in range(first, last + 1):
                in_sight = in_sight and smooth[i] == smooth[i]
                if sign * smooth[i] > sign * smooth[tip]:
                    tip = i
            # A stated place on the peak's flank still means that peak.
            while tip > before and sign * smooth[tip - 1] > sign * smooth[tip]:
                tip -= 1
            while tip < after and sign * smooth[tip + 1] > sign * smooth[tip]:
                tip += 1
            start, own_start = _valley(x, strain, smooth, sign, tip, low, cracking_microstrain)
            end, own_end = _valley(x, strain, smooth, sign, tip, high, cracking_microstrain)
            gradient = (own_end - own_start) / (x[end] - x[start]) if end > start else 0.0
            area, height = 0.0, 0.0
            for i in range(max(start, spans[crack, 5]), min(end, spans[crack, 6]) + 1):
                opening = strain[i] - own_start - gradient * (x[i] - x[start])
                area += opening * cell_mm[i] * (1.0 if start < i < end else 0.5)
                height = max(height, abs(opening))

            doubtful = _rests_on_repairs(
                readings, strain, cell_mm, start, end, first, last, own_start, area, height
            )
            # An area of the wrong sign means that a false valley was taken for the concrete's.
            doubtful |= sign * area < -2 * MIN_MASKED_AREA
            in_sight &= math.isfinite(own_start + own_end)
            width_mm[scan, crack] = area / 1e6 if in_sight and not doubtful else np.nan


@inner
def _rests_on_repairs(
    readings: FloatArray,
    strain: FloatArray,
    cell_mm: FloatArray,
    start: int,
    end: int,
    first: int,
    last: int,
    level: float,
    area: float,
    height: float,
) -> bool:
    """Whether too much of a peak was masked or lost. Its tip lies from `first` to `last`."""
    masked, masked_area, spike_area, hole_mm, tip_hole_mm = 0, 0.0, 0.0, 0.0, 0.0
    intact, gauges = 0, range(min(start, first), max(end, last) + 1)
    for i in gauges:
        intact += readings[i] == strain[i]
        hole_mm = 0.0 if readings[i] == strain[i] else hole_mm + cell_mm[i]
        if i >= first and i - hole_mm / cell_mm[i] < last and hole_mm > 1.5 * cell_mm[i]:
            tip_hole_mm = max(tip_hole_mm, hole_mm)
        removed = abs(readings[i] - strain[i]) * cell_mm[i]
        if removed > 0:
            spike_area += removed * (first <= i <= last)
            if abs(strain[i] - level) > max(0.05 * height, MIN_FLANK):
                masked, masked_area = masked + 1, masked_area + removed
    breadth_mm = abs(area) / height if height > MIN_FLANK else 0.0
    # With few gauges on a peak, masking cannot be sure which of them were the false ones.
    is_coarse = breadth_mm < FINE_PEAK_GAUGES * cell_mm[first]
    return bool(
        (is_coarse and masked > 1 and masked_area > MIN_MASKED_AREA)
        or intact < 0.6 * len(gauges)
        or spike_area > max(MIN_MASKED_AREA, abs(area))
        or tip_hole_mm > max(0.65 * breadth_mm, MIN_PEAK_BASE_MM)
    )


@inner
def _valley(
    x: FloatArray,
    strain: FloatArray,
    smooth: FloatArray,
    sign: float,
    tip: int,
    limit: int,
    cracking: float,
) -> tuple[int, float]:
    """The minimum next to a tip, and the concrete's own strain there (NaN if out of sight)."""
    step = 1 if limit > tip else -1
    lowest = i = tip
    while i != limit and sign * (smooth[i + step] - smooth[lowest]) <= RISE:
        i += step
        if sign * smooth[i] < sign * smooth[lowest]:
            lowest = i
    level = sign * smooth[lowest]
    if i == limit or smooth[i + step] != smooth[i + step]:
        # The fibre ends, or a hole begins. The peak must have run out by then.
        back = i
        while back != tip and abs(x[i] - x[back]) < 10:
            back -= step
        fall = sign * (smooth[back] - smooth[i])
        if back == tip or fall > RISE + 0.005 * (sign * smooth[tip] - level):
            return lowest, np.nan
    # The lowest point of a level valley is an accident of noise, and its error would count over
    # the whole length. So the valley's floor is averaged, and its middle taken.
    count, places, total, deepest = 0, 0, 0.0, level
    for j in range(tip, i + step, step):
        if sign * smooth[j] <= level + FLOOR_DEPTH:
            count, places, total = count + 1, places + j, total + sign * smooth[j]
        deepest = min(deepest, sign * strain[j])
    # A pit in the valley is false readings, or a crack that moves the other way.
    if count == 0 or deepest < min(level, 0.0) - 2 * MIN_FLANK:
        return lowest, np.nan
    level = total / count
    # Concrete's strain rises from nothing at a crack to its cracking strain at most, so half of
    # that on average. A valley above this holds either the tails of two peaks, which count as
    # width, or free expansion. Only the second is level.
    hollow = sign * smooth[(tip + i) // 2] - level
    tails = min(max(level - cracking / 2, 0.0), 4 * max(hollow - FLOOR_DEPTH / 2, 0.0))
    return places // count, sign * (level - tails)
