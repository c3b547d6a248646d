"""Medians, scatter and straight pieces, which a few wrong values do not move."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from barstress.models.arrays import FloatArray, IntArray
from barstress.models.series.growth.outcome import HOUR_NS, Hourly

# No gauge resolves less, and a scatter of zero cannot be divided by.
LEAST_SCATTER_MM = 1e-5


def stride(count: int) -> int:
    """Of many hours, every fifth tells as much as all, and still meets each hour of the day."""
    return 5 if count > 5000 else 1


def combine(factors: FloatArray, rows: FloatArray) -> FloatArray:
    """`factors @ rows` without BLAS, whose threads cost more than they save on so few rows."""
    return np.asarray(np.einsum("i,ij->j", factors, rows))


def deviation(values: FloatArray) -> float:
    """The standard deviation of normal values, from their median absolute deviation."""
    if not len(values):
        return LEAST_SCATTER_MM
    values = values[:: stride(len(values))]
    return max(1.4826 * float(np.median(np.abs(values - np.median(values)))), LEAST_SCATTER_MM)


def run_starts(labels: IntArray | FloatArray) -> IntArray:
    """Where each run of equal labels begins."""
    return np.flatnonzero(np.r_[True, labels[1:] != labels[:-1]])


def run_lengths(starts: IntArray, total: int) -> IntArray:
    return np.diff(starts, append=total)


def run_means(values: FloatArray, starts: IntArray) -> FloatArray:
    """Along the last axis."""
    return np.add.reduceat(values, starts, axis=-1) / run_lengths(starts, values.shape[-1])


def run_medians(values: FloatArray, starts: IntArray) -> FloatArray:
    """For short runs, such as the hours of each day."""
    lengths, runs = run_lengths(starts, len(values)), np.arange(len(starts))
    table = np.full((len(starts), lengths.max()), np.inf)
    table[np.arange(table.shape[1]) < lengths[:, None]] = values
    table.sort(axis=1)
    return np.asarray((table[runs, (lengths - 1) // 2] + table[runs, lengths // 2]) / 2)


def running_median(values: FloatArray, length: int) -> FloatArray:
    """Centred, over an odd number of values. The ends are mirrored."""
    windows = sliding_window_view(np.pad(values, length // 2, "reflect"), length)
    if length == 3:
        a, b, c = windows.T
        return np.asarray(np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c)))
    return np.sort(windows, axis=1)[:, length // 2]


def less_lines(
    rows: FloatArray, time: FloatArray, starts: IntArray, weights: FloatArray
) -> FloatArray:
    """Each row less its own weighted straight line in each run."""
    lengths = run_lengths(starts, len(time))

    def along(values: FloatArray, shape: FloatArray) -> FloatArray:
        weighted = weights * shape
        size = np.maximum(np.add.reduceat(weighted * shape, starts), 1e-12)
        share = np.add.reduceat(values * weighted, starts, axis=-1) / size
        return np.repeat(share, lengths, axis=-1) * shape

    level = np.ones(len(time))
    return rows - along(rows, level) - along(rows, time - along(time, level))


def hourly_medians(time_ns: IntArray, values: FloatArray) -> Hourly:
    """The median of each hour's finite readings, dated by the first. Times must be in order."""
    known = np.isfinite(values)
    time_ns, values = time_ns[known], values[known]
    if not len(values):
        return Hourly(time_ns, values)
    starts = run_starts(time_ns // HOUR_NS)
    if run_lengths(starts, len(values)).max() <= 60:
        return Hourly(time_ns[starts], run_medians(values, starts))
    return Hourly(time_ns[starts], np.array([np.median(v) for v in np.split(values, starts[1:])]))
