"""Anomalies on the flanks and tips of peaks on concrete, where true steps are as large as they.

Each side predicts a gauge from the three before it. A side counts only if it also predicted
its own last gauge, so a peak too narrow to be predicted is left alone.
"""

import math

import numpy as np

from barstress.ingest.fibre.anomalies import ROUGHNESS, gather
from barstress.models.arrays import FloatArray, IntArray
from barstress.models.compiled import inner, kernel

# Strain must stand this far from zero before its logarithm means anything.
MIN_FLANK = 300.0
# A prediction may miss by this share of the last step.
STEP_SHARE = 0.15
# No fibre takes up a crack's strain over a shorter length.
MIN_PEAK_BASE_MM = 3.0
# A peak with more raised gauges than this has flanks that can be followed.
NARROW_PEAK_GAUGES = 9


@kernel
def mask_flank_anomalies(
    position_mm: FloatArray,
    microstrain: FloatArray,
    floor: float,
    work: FloatArray,
    gauge: IntArray,
) -> None:
    """Set to NaN what fits neither side in [scan, gauge]. The last two are scratch space."""
    x, v = work[0], work[1]
    for scan in range(len(microstrain)):
        n = gather(position_mm, microstrain[scan], 0, len(position_mm), x, v, gauge)
        for i in range(4, n - 4):
            if abs(2 * v[i] - v[i - 1] - v[i + 1]) <= floor or gauge[i + 4] - gauge[i - 4] > 16:
                continue
            most_doubt, least_doubt, best_miss = 0.0, np.inf, np.inf
            for step in (-1, 1):
                last_miss = _miss(x, v, i + step, step, floor / 4)
                last_step = abs(v[i + step] - v[i + 2 * step])
                doubt = 3 * last_miss + STEP_SHARE * last_step
                most_doubt = max(most_doubt, doubt)
                # Level ground cannot foresee a peak, so only a side on a flank may judge alone.
                if last_step > floor and abs(v[i + 3 * step]) > MIN_FLANK:
                    least_doubt = min(least_doubt, doubt)
                best_miss = min(best_miss, max(last_miss, _miss(x, v, i, step, floor / 4)))
            uneven = ROUGHNESS * min(abs(v[i - 1]), abs(v[i + 1]))
            if best_miss > floor + max(uneven, min(most_doubt, least_doubt)):
                microstrain[scan, gauge[i]] = np.nan


@kernel
def restore_narrow_peaks(
    position_mm: FloatArray,
    raw: FloatArray,
    masked: FloatArray,
    floor: float,
    work: FloatArray,
    gauge: IntArray,
) -> None:
    """Copy back from `raw` each peak that is too narrow to follow but has the shape of a bell."""
    x, v = work[0], work[1]
    for scan in range(len(raw)):
        n = gather(position_mm, raw[scan], 0, len(position_mm), x, v, gauge)
        for tip in range(2, n - 2):
            sign = math.copysign(1.0, 2 * v[tip] - v[tip - 1] - v[tip + 1])
            if sign * (v[tip] - v[tip - 2]) < floor or sign * (v[tip] - v[tip + 2]) < floor:
                continue
            if sign * (v[tip] - v[tip - 1]) < 0 or sign * (v[tip] - v[tip + 1]) < 0:
                continue
            first, last = tip - 1, tip + 1
            while first > 0 and sign * (v[first] - v[first - 1]) > floor:
                first -= 1
            while last < n - 1 and sign * (v[last] - v[last + 1]) > floor:
                last += 1
            is_narrow = gauge[last] - gauge[first] <= NARROW_PEAK_GAUGES + 1
            outside = abs(v[max(first - 1, 0)] - v[first]) + abs(v[min(last + 1, n - 1)] - v[last])
            if is_narrow and outside < 2 * floor and _is_bell(x, v, sign, first, tip, last, floor):
                for i in range(first, last + 1):
                    masked[scan, gauge[i]] = v[i]


@inner
def _is_bell(
    x: FloatArray, v: FloatArray, sign: float, first: int, tip: int, last: int, floor: float
) -> bool:
    """Whether the gauges between two on level ground rise by stairs, with a concave logarithm."""
    ground = min(sign * v[first], sign * v[last])
    height = sign * v[tip] - ground
    feet = sign * (v[first + 1] + v[last - 1]) - 2 * ground
    # A false trough would spoil the level of a whole valley, so it needs more gauges.
    if last - first < (4 if sign > 0 else 6) or x[last] - x[first] < MIN_PEAK_BASE_MM:
        return False
    if abs(v[first] - v[last]) > 2 * floor or feet > 1.2 * height:
        return False
    for i in range(first + 2, last - 1):
        before, after = sign * v[i - 1] - ground, sign * v[i + 1] - ground
        share = (x[i] - x[i - 1]) / (x[i + 1] - x[i - 1])
        if sign * v[i] - ground < 0.9 * before * (after / before) ** share:
            return False
    return True


@inner
def _miss(x: FloatArray, v: FloatArray, i: int, step: int, close: float) -> float:
    """How far the best of a line, a parabola and a bell through one side misses gauge `i`."""
    a, b, c = i + step, i + 2 * step, i + 3 * step
    miss = abs(v[i] - v[a] - (v[a] - v[b]) / (x[a] - x[b]) * (x[i] - x[a]))
    if miss > close:
        parabola, bell = _continued(x, v, a, b, c, i)
        miss = min(miss, min(abs(v[i] - parabola), abs(v[i] - bell)))
    return float(miss)


@inner
def continue_flank(x: FloatArray, v: FloatArray, a: int, b: int, c: int, d: int, to: int) -> float:
    """The strain at gauge `to` from a, b and c, by the curve that best gives a from b, c and d."""
    parabola, bell = _continued(x, v, b, c, d, a)
    parabola_miss, bell_miss = (parabola - v[a]) ** 2 + 1, (bell - v[a]) ** 2 + 1
    parabola, bell = _continued(x, v, a, b, c, to)
    return float((parabola * bell_miss + bell * parabola_miss) / (bell_miss + parabola_miss))


@inner
def _continued(
    x: FloatArray, v: FloatArray, a: int, b: int, c: int, to: int
) -> tuple[float, float]:
    """The strain at gauge `to` by a parabola through a, b and c, and by one through their logs.

    The first is exact for a triangular peak, the second for a Gaussian or exponential one.
    """
    near = (x[to] - x[a]) / (x[a] - x[b])
    bend = (x[to] - x[a]) * (x[to] - x[b]) / (x[a] - x[c])
    first, second = near + bend / (x[a] - x[b]), -bend / (x[b] - x[c])
    parabola = v[a] + first * (v[a] - v[b]) + second * (v[b] - v[c])
    sign = math.copysign(1.0, v[a])
    if min(sign * v[a], min(sign * v[b], sign * v[c])) < MIN_FLANK / 2:
        return parabola, parabola
    growth = first * math.log(v[a] / v[b]) + second * math.log(v[b] / v[c])
    return parabola, v[a] * math.exp(min(growth, 5.0))
