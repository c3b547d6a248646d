"""Masking of strain reading anomalies: gauges that show a plausible but false number.

Only one scan is looked at, since a real load changes all gauges from one scan to the next.
Smooth stretches are trusted outright. Trust then spreads from them to each gauge that
continues the profile, and whatever it never reaches is masked.
"""

import numpy as np

from barstress.models.arrays import BoolArray, FloatArray, IntArray
from barstress.models.compiled import inner, kernel

# Gauges on either side from which the local noise is judged.
NOISE_REACH = 12
# Times the 40th percentile of the kinks, this is five standard deviations of white noise.
NOISE_FACTOR = 8.0
# A profile rougher than this is a broken fibre, not noise.
MAX_TOLERANCE_ON_BAR = 500.0
MAX_TOLERANCE_ON_CONCRETE = 1000.0
# On concrete, the glue and the aggregate make a peak uneven by this share of its strain.
ROUGHNESS = 0.08
# Above this strain a bar may be yielding, and its peaks are as steep as those on concrete.
NEAR_YIELD = 2000.0
# Marks a gauge beside which the profile jumps for good. No repair may bridge it.
BREAK = np.inf


@kernel
def mask_anomalies(
    position_mm: FloatArray,
    microstrain: FloatArray,
    bounds: IntArray,
    pitch_mm: float,
    floor: float,
    on_bar: bool,
    work: FloatArray,
    gauge: IntArray,
    trusted: BoolArray,
) -> None:
    """Set the anomalies of [scan, gauge] to NaN, one unbroken piece of fibre at a time.

    Departures under `floor` microstrain are let through. The last three arrays are scratch
    space: `work` is [4, more gauges than the fibre and the noise window hold].
    """
    x, v, kink, ranked = work[0], work[1], work[2], work[3]
    ceiling = MAX_TOLERANCE_ON_BAR if on_bar else MAX_TOLERANCE_ON_CONCRETE
    pieces = len(bounds) - 1
    for task in range(len(microstrain) * pieces):
        strain, piece = microstrain[task // pieces], task % pieces
        n = gather(position_mm, strain, bounds[piece], bounds[piece + 1], x, v, gauge)
        for i in range(n - 2):
            share = (x[i + 1] - x[i]) / (x[i + 2] - x[i])
            kink[i + 1] = abs(v[i + 1] - v[i] - share * (v[i + 2] - v[i]))

        # A run of false readings can be smooth within, so only a longer run proves anything.
        proof = max(1, min(max(3, min(12, int(8 / pitch_mm))), n // 4))
        run = 0
        for i in range(n):
            smooth = 0 < i < n - 1 and gauge[i + 1] - gauge[i - 1] <= 4
            # The edge of a run of false readings kinks by half their error.
            if smooth and kink[i] > floor / 2:
                smooth = kink[i] <= ceiling and kink[i] <= 0.7 * _noise_bound(kink, n, i, ranked)
            run = run + 1 if smooth else 0
            trusted[i] = run >= proof
            if run == proof:
                for j in range(i - proof + 1, i):
                    trusted[j] = True

        left = -1
        for right in range(n + 1):
            if right == n or trusted[right]:
                # The gauge at an end is never trusted outright. If it is level with the next,
                # the noise, which is slow to find, cannot change that.
                is_end = right - left == 2 and (left < 0) != (right == n)
                is_level = is_end and abs(v[left + 1] - v[right if left < 0 else left]) <= floor
                if right - left > 1 and not is_level:
                    noise = _noise_bound(kink, n, (left + right) // 2, ranked)
                    tolerance = min(max(floor, noise), ceiling)
                    step = _spread_trust(
                        x, v, trusted, n, left, right, tolerance, proof + 3, on_bar
                    )
                    for i in range(left + 1, right):
                        if not trusted[i]:
                            strain[gauge[i]] = np.nan
                    if step >= 0:
                        strain[gauge[step]] = BREAK
                left = right


@kernel
def restore_yielded(
    raw: FloatArray, microstrain: FloatArray, near_yield: float, yielded: float
) -> None:
    """Give back masked readings past yield, where a trusted gauge beside them is close to it.

    A short plastic zone jumps like an anomaly. Keeping a false one adds little stress to a bar
    that is about to yield anyway, whereas masking a real one would hide the overload.
    """
    for scan in range(len(raw)):
        reading, strain, left = raw[scan], microstrain[scan], -1
        for right in range(len(strain) + 1):
            if right < len(strain) and not abs(strain[right]) < np.inf:
                continue
            if right - left > 1 and (
                (left >= 0 and strain[left] >= near_yield)
                or (right < len(strain) and strain[right] >= near_yield)
            ):
                for i in range(left + 1, right):
                    if reading[i] > (near_yield if strain[i] == BREAK else yielded):
                        strain[i] = reading[i]
            left = right


@inner
def gather(
    position_mm: FloatArray,
    strain: FloatArray,
    first: int,
    end: int,
    x: FloatArray,
    v: FloatArray,
    gauge: IntArray,
) -> int:
    """Pack position, strain and index of the gauges that have a reading; return their number."""
    # Unsigned indices spare numba its check for negative ones.
    n = np.uint64(0)
    for i in range(np.uint64(first), np.uint64(end)):
        x[n], v[n], gauge[n] = position_mm[i], strain[i], i
        n += np.uint64(abs(strain[i]) < np.inf)
    return int(np.int64(n))


@inner
def _noise_bound(kink: FloatArray, n: int, centre: int, ranked: FloatArray) -> float:
    """The largest kink that the noise around a gauge explains."""
    first = max(1, min(centre - NOISE_REACH, n - 2 - 2 * NOISE_REACH))
    count = min(2 * NOISE_REACH + 1, n - 1 - first)
    if count < 8:
        return 0.0
    for i in range(count):
        j = i
        while j > 0 and ranked[j - 1] > kink[first + i]:
            ranked[j] = ranked[j - 1]
            j -= 1
        ranked[j] = kink[first + i]
    return float(NOISE_FACTOR * ranked[2 * count // 5])


@inner
def _spread_trust(
    x: FloatArray,
    v: FloatArray,
    trusted: BoolArray,
    n: int,
    left: int,
    right: int,
    tolerance: float,
    max_skip: int,
    on_bar: bool,
) -> int:
    """Trust what continues the profile between two trusted gauges; -1 and `n` stand for none.

    Nearer gauges are tried first, from both sides, so that a guess never reaches further than
    it must. Returns the gauge after which the two sides fail to meet, or -1.
    """
    left_slope = (v[left] - v[left - 1]) / (x[left] - x[left - 1]) if left > 0 else 0.0
    right_slope = (v[right + 1] - v[right]) / (x[right + 1] - x[right]) if right < n - 1 else 0.0
    skip = 1
    while skip <= max_skip and skip < right - left:
        moved = False
        for step in (1, -1):
            near, far = (left, right) if step == 1 else (right, left)
            if not 0 <= near < n or skip >= right - left:
                continue
            slope, far_slope = (left_slope, right_slope) if step == 1 else (right_slope, left_slope)
            i = near + step * skip
            rise = slope * (x[i] - x[near])
            between = 0 <= far < n
            chord = (v[far] - v[near]) * (x[i] - x[near]) / (x[far] - x[near]) if between else 0.0
            change = v[i] - v[near]
            slack = tolerance + (0.0 if on_bar else ROUGHNESS * abs(v[near]))
            fits = min(rise, chord) - slack <= change <= max(rise, chord) + slack
            yields = min(v[near], v[i]) > NEAR_YIELD and abs(change) > MAX_TOLERANCE_ON_BAR
            if not fits and between and (yields or not on_bar):
                fits = _on_peak(x, v, near, far, i, slope, far_slope, tolerance)
            if fits:
                trusted[i] = moved = True
                if step == 1:
                    left, left_slope = i, change / (x[i] - x[near])
                else:
                    right, right_slope = i, change / (x[i] - x[near])
        skip = 1 if moved else skip + 1
    # Bond cannot make a step in an elastic bar, so one side of it is a long run of false readings.
    if on_bar and 0 <= left < right < n and right - left <= 4:
        level = min(abs(v[left]), abs(v[right]))
        explained = max(abs(left_slope), abs(right_slope)) * (x[right] - x[left])
        if level < NEAR_YIELD and abs(v[right] - v[left]) > 2 * (explained + tolerance):
            return left
    return -1


@inner
def _on_peak(
    x: FloatArray,
    v: FloatArray,
    near: int,
    far: int,
    i: int,
    slope: float,
    far_slope: float,
    tolerance: float,
) -> bool:
    """Whether gauge `i` belongs to a crack's peak on concrete, or to its trough on closing.

    A peak may be steeper than any anomaly. What tells it apart is that it climbs by stairs
    from both sides, where an anomaly jumps.
    """
    step = 1 if far > near else -1
    sign = 1.0 if v[i] > v[near] else -1.0
    climb = sign * (v[i] - v[near])
    expected = sign * slope * (x[i] - x[near])
    foot = far - step
    far_climbs = sign * far_slope * (x[foot] - x[far]) > tolerance
    if expected <= tolerance and sign * (v[far] - v[near]) < -tolerance:
        return False
    if not far_climbs and abs(far - i) > 4:
        for stair in (foot, foot - step):
            lower, upper = sign * (v[stair] - v[far]), sign * (v[stair - step] - v[far])
            far_climbs = far_climbs or (stair - step != i and tolerance < lower < 0.8 * upper)
    if not far_climbs:
        return False
    if i + step != far and climb < 0.8 * sign * (v[i + step] - v[near]):
        # Two false readings can make one stair, so a flank must start with more.
        goes_on = i + 2 * step != far and sign * (v[i + 2 * step] - v[i + step]) > 0
        if goes_on or climb <= 3 * expected:
            return True
    is_tip = abs(far - near) <= 3
    return bool(climb <= (3.0 if is_tip else 1.5) * expected + tolerance)
