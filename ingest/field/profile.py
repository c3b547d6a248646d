"""The strip's displacement reduced to one value per pitch on the line itself.

Each value is a median across the strip. An inclined crack has crossed half of the points just
where it crosses the line, so it stays as sharp a step as a square one, and outliers drop out.
"""

from dataclasses import dataclass

import numpy as np

from barstress.ingest.field.strip import Strip
from barstress.models.arrays import FloatArray, IntArray

# The standard deviation of a normal distribution over its median absolute deviation.
MAD_TO_SIGMA = 1.4826


@dataclass(frozen=True)
class LineProfile:
    """Samples in rising order of position. There are none where the field has a hole."""

    position_mm: FloatArray
    shift_along_mm: FloatArray
    shift_across_mm: FloatArray
    # Of the concrete at each sample against the strip as a whole, anticlockwise.
    rotation_rad: FloatArray
    # The standard deviation of `shift_along_mm` that the points' disagreement implies.
    scatter_mm: FloatArray
    pitch_mm: float


def line_profile(strip: Strip) -> LineProfile:
    cell = np.floor((strip.along_mm - strip.along_mm.min()) / strip.pitch_mm + 0.5)
    _, sample, count = np.unique(cell, return_inverse=True, return_counts=True)
    position_mm = np.bincount(sample, strip.along_mm) / count
    rotation_rad = _rotation_rad(strip, position_mm)
    along_mm = strip.shift_along_mm + rotation_rad[sample] * strip.across_mm
    # Off centre by a little, so that two rows at equal distances never tie.
    weight = 1.2 - np.abs(strip.across_mm / strip.half_width_mm - 0.01)
    shift_along_mm = _medians(along_mm, sample, weight)
    deviation_mm = np.abs(along_mm - shift_along_mm[sample])
    spread_mm = MAD_TO_SIGMA * _medians(deviation_mm, sample, np.ones_like(weight))
    # At the rim of a slanting hole, what is left lies to one side and may be past the crack.
    offset_mm = np.bincount(sample, strip.across_mm) / count
    kept = np.abs(offset_mm - np.median(offset_mm)) <= 0.6 * strip.half_width_mm
    return LineProfile(
        position_mm[kept],
        shift_along_mm[kept],
        _medians(strip.shift_across_mm, sample, weight)[kept],
        rotation_rad[kept],
        (1.7 * spread_mm / np.sqrt(count))[kept],
        strip.pitch_mm,
    )


def nearby_median(
    position_mm: FloatArray, values: FloatArray, at_mm: FloatArray, reach_mm: float
) -> FloatArray:
    """The median of the values within reach of each place, or NaN. Positions must rise."""
    if not len(values):
        return np.full(len(at_mm), np.nan)
    first = np.searchsorted(position_mm, at_mm - reach_mm)
    count = np.searchsorted(position_mm, at_mm + reach_mm, side="right") - first
    offset = np.arange(count.max(initial=1))
    windows = values[np.minimum(first[:, None] + offset, len(values) - 1)]
    windows = np.sort(np.where(offset < count[:, None], windows, np.nan), axis=1)
    rows = np.arange(len(at_mm))
    middle: FloatArray = (windows[rows, (count - 1) // 2] + windows[rows, count // 2]) / 2
    return middle


def _medians(values: FloatArray, group: IntArray, weight: FloatArray) -> FloatArray:
    """The weighted median of each group; groups are numbered from zero without a gap."""
    order = np.lexsort((values, group))
    total = np.bincount(group, weight)
    halfway = np.cumsum(total) - total / 2
    return values[order[np.searchsorted(np.cumsum(weight[order]), halfway)]]


def _rotation_rad(strip: Strip, at_mm: FloatArray) -> FloatArray:
    """From pairs of points one above the other. Few of them straddle a crack."""
    from scipy.spatial import KDTree

    points_mm = np.column_stack([strip.along_mm, strip.across_mm])
    # About two pairs per square pitch say all there is to say.
    enough = 4 * (np.ptp(strip.along_mm) + strip.pitch_mm) * strip.half_width_mm / strip.pitch_mm**2
    lower = np.lexsort((strip.across_mm, strip.along_mm))[:: max(1, int(len(points_mm) / enough))]
    tree = KDTree(points_mm, balanced_tree=False, compact_nodes=False)
    miss_mm, upper = tree.query(points_mm[lower] + [0, 1.3 * strip.pitch_mm])
    found = miss_mm < 0.8 * strip.pitch_mm
    lower, upper = lower[found], upper[found]
    turn_rad = (strip.shift_along_mm[lower] - strip.shift_along_mm[upper]) / (
        strip.across_mm[upper] - strip.across_mm[lower]
    )
    reach_mm = max(20.0, 3.5 * strip.pitch_mm)
    return np.nan_to_num(nearby_median(strip.along_mm[lower], turn_rad, at_mm, reach_mm))
