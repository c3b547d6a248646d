"""Whether a crack has widened, within a year, by more than the limit and its own scatter."""

from typing import NamedTuple

import numpy as np

from barstress.models.arrays import FloatArray
from barstress.models.series.growth.outcome import YEAR_DAYS
from barstress.models.series.growth.robust import deviation, less_lines, run_starts, running_median

# Standard errors of what was taken out for temperature and seasons.
ERRORS = 2.5
# Growth that was seen this recently still counts, so that its alert does not come and go.
HELD_DAYS = 30
SMOOTHING_DAYS = 5


class Rise(NamedTuple):
    """A rise of the level from the day `first` to the latest day, and what it has to exceed."""

    size_mm: float
    needed_mm: float
    first: int
    # The day on which it began to count as growth.
    counted: int | None


def smooth_level(days: FloatArray, width_mm: FloatArray) -> FloatArray:
    """A trend that follows any lasting bend: a smoothing spline through running medians."""
    from scipy.linalg import solveh_banded

    gaps = np.maximum(np.diff(days), 0.5)
    # The change of slope at each inner day is left * before + middle * own + right * after.
    weight = SMOOTHING_DAYS**2 / np.sqrt((gaps[:-1] + gaps[1:]) / 2)
    left, right = weight / gaps[:-1], weight / gaps[1:]
    middle = -left - right
    band = np.zeros((3, len(days)))
    band[0] = 1
    for offset, factor in enumerate((left, middle, right)):
        band[0, offset : offset + len(factor)] += factor**2
    band[1, :-2] += left * middle
    band[1, 1:-1] += middle * right
    band[2, :-2] = left * right
    return np.asarray(solveh_banded(band, running_median(width_mm, 5), lower=True))


def own_scatter(days: FloatArray, width_mm: FloatArray) -> float:
    """The scatter of the days about straight pieces of one to four months."""
    span = days[-1] - days[0]
    pieces = max(1, min(round(span / np.clip(span / 4, 30, 120)), len(days) // 8))
    starts = run_starts(((days - days[0]) * pieces / (span + 1e-6)).astype(np.int64))
    # A short record may not have met rough weather yet.
    return deviation(less_lines(width_mm, days, starts, np.ones(len(days)))) * (1 + 10 / len(days))


def greatest_rise(
    days: FloatArray,
    level_mm: FloatArray,
    wander_mm: float,
    terms: FloatArray,
    covariance: FloatArray,
    limit_mm: float,
) -> Rise:
    """`terms` were taken out of the level, with factors of that `covariance`."""
    recent = np.flatnonzero(days >= days[-1] - HELD_DAYS)
    year = np.flatnonzero(days >= min(days[-1] - YEAR_DAYS, days[-2]))
    shared = terms[:, year].T @ covariance
    own = np.zeros(len(days))
    own[year] = (shared * terms[:, year].T).sum(1)

    def needed(variance: FloatArray) -> FloatArray:
        chance = np.sqrt(wander_mm**2 + ERRORS**2 * np.maximum(variance, 0))
        return np.maximum(chance, limit_mm)

    needed_mm = needed(own[year, None] + own[recent] - 2 * shared @ terms[:, recent])
    rise_mm = np.where(year[:, None] < recent, level_mm[recent] - level_mm[year, None], 0)
    counts = (rise_mm > needed_mm).any(1) & (rise_mm[:, -1] > limit_mm)
    row = int(np.where(counts | ~counts.any(), rise_mm[:, -1], -np.inf).argmax())
    first, counted = int(year[row]), None
    if counts.any():
        enough = needed(own[first] + own[first:] - 2 * shared[row] @ terms[:, first:])
        counted = first + int((level_mm[first:] - level_mm[first] > enough).argmax())
    return Rise(float(rise_mm[row, -1]), float(needed_mm[row, -1]), first, counted)
