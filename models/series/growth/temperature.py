"""The part of a width that follows the temperature and the time of day."""

from typing import NamedTuple

import numpy as np

from barstress.models.arrays import BoolArray, FloatArray, IntArray
from barstress.models.series.growth.outcome import DAY_NS, HOUR_NS, Hourly
from barstress.models.series.growth.robust import (
    combine,
    deviation,
    less_lines,
    run_lengths,
    run_starts,
    running_median,
    stride,
)

# The temperature itself, and its exponential averages over these times, stand for the lag.
LAGS_H = (2, 6, 24, 168)
# The share of the whole effect that each may be expected to have.
LAG_SHARES = np.array([1, 1, 1, 1, 0.1])
PLAUSIBLE_C = (-60, 80)
SPIKE_C = 15
STUCK_H = 6
BRIDGED_GAP_H = 6
# The trend is a new straight line this often, so growth is not taken for an effect of temperature.
PIECE_DAYS = 14
# Residuals hang together for about this many hours, so they tell less than their number suggests.
CORRELATED_H = 24
# No set of lags is exact: at least this share of the movement is taken as unexplained.
MISFIT = 0.1
# A temperature that varies less than this about its pieces shows little of its effect, which may
# then be as large as is usual.
CALM_C = 0.5
USUAL_MM_PER_C = 0.004


class DailyFit(NamedTuple):
    """What days and spells of weather show."""

    mm_per_c: FloatArray
    # The size that an effect of one degree could have, judged by how much both vary.
    scale_mm_per_c: float
    # The part of the effect that the record's days and spells could not have shown.
    unseen_mm_per_c: float
    daily_cycle_mm: FloatArray
    rest_mm: FloatArray


def believable(temperature: Hourly) -> Hourly:
    """Without the hours in which the thermometer was out of range, stuck or jumping."""
    celsius = temperature.values
    temperature = temperature.where((celsius > PLAUSIBLE_C[0]) & (celsius < PLAUSIBLE_C[1]))
    if len(temperature.values) < 24:
        return temperature
    starts = run_starts(temperature.values)
    lengths = run_lengths(starts, len(temperature.values))
    # A coarse thermometer in a calm place repeats itself often, and is not stuck.
    moving = lengths < max(STUCK_H, 4 * float(np.quantile(lengths, 0.9)))
    temperature = temperature.where(np.repeat(moving, lengths))
    celsius = temperature.values
    if np.abs(np.diff(celsius)).max(initial=0) < SPIKE_C:
        return temperature
    return temperature.where(np.abs(celsius - running_median(celsius, 13)) < SPIKE_C)


def lagged(temperature: Hourly, time_ns: IntArray) -> tuple[FloatArray, BoolArray]:
    """The temperature and its averages as [lag, time], and the times at which they are known."""
    from scipy.linalg.blas import dtbsv

    known_h, wanted_h = temperature.time_ns // HOUR_NS, time_ns // HOUR_NS
    grid = np.arange(min(known_h[0], wanted_h[0]), wanted_h[-1] + 1)
    celsius = np.interp(grid, known_h, temperature.values)
    rows, band = [celsius], np.ones((2, len(grid)), order="F")
    for lag_h in LAGS_H:
        # average[i] - kept * average[i - 1] = (1 - kept) * celsius[i] is a banded system.
        kept = np.exp(-1 / lag_h)
        band[1], start = -kept, celsius[: max(lag_h, 24)].mean()
        rows.append(start + dtbsv(1, band, (1 - kept) * (celsius - start), lower=1))
    after = np.minimum(np.searchsorted(known_h, wanted_h), len(known_h) - 1)
    apart_h = np.minimum(abs(known_h[after] - wanted_h), abs(known_h[after - 1] - wanted_h))
    reach_h = np.clip(np.median(np.diff(known_h)), BRIDGED_GAP_H / 2, 24)
    return np.take(rows, wanted_h - grid[0], axis=1), apart_h <= reach_h


def fit_days(widths: Hourly, lags_c: FloatArray, cuts: IntArray) -> DailyFit:
    """Huber's regression beside straight pieces, which also begin anew at the indices `cuts`.

    `lags_c` has no rows where there is no temperature.
    """
    days = (widths.time_ns - widths.time_ns[0]) / DAY_NS
    # Sparse readings need longer pieces, or the lines would leave nothing to learn from.
    count = max(1, min(round(days[-1] / PIECE_DAYS), len(days) // 12))
    piece = (days * count / (days[-1] + 1e-6)).astype(np.int64)
    starts = np.union1d(run_starts(piece), cuts)
    # Runs that the stride leaves empty drop out.
    every = stride(len(days))
    some = slice(None, None, every)
    some_starts = np.unique(np.minimum(-(-starts // every), (len(days) - 1) // every))
    mm_per_c, scale, unseen = np.empty(0), 0.0, 0.0
    if len(lags_c):
        rows = np.vstack([widths.values[some], lags_c[:, some]])
        mm_per_c, scale, unseen = _regress(rows, days[some], some_starts)
    rest_mm, weights = widths.values - combine(mm_per_c, lags_c), np.ones(len(days))
    for _ in range(2):
        residual_mm = less_lines(rest_mm, days, starts, weights)
        weights = _huber_weights(residual_mm)
    bound_mm = 4 * deviation(residual_mm)
    hour = widths.time_ns // HOUR_NS % 24
    cycle_mm = _daily_cycle(np.clip(residual_mm, -bound_mm, bound_mm), hour, piece)
    return DailyFit(mm_per_c, scale, unseen, cycle_mm, rest_mm - cycle_mm)


def _huber_weights(residual_mm: FloatArray) -> FloatArray:
    bound_mm = 2 * deviation(residual_mm)
    return np.asarray(bound_mm / np.maximum(np.abs(residual_mm), bound_mm))


def _regress(
    rows: FloatArray, days: FloatArray, starts: IntArray
) -> tuple[FloatArray, float, float]:
    """The first three values of a `DailyFit`. The first row is the width."""
    weights, mm_per_c = np.ones(len(days)), np.zeros(len(rows) - 1)
    correlated = np.clip(CORRELATED_H * len(days) / (24 * days[-1]), 1, CORRELATED_H)
    for _ in range(3):
        varying = less_lines(rows, days, starts, weights)
        width_mm, celsius = varying[0], varying[1:]
        movement_mm, movement_c = deviation(width_mm), float(celsius[0].std())
        scale = movement_mm / max(movement_c, CALM_C)
        variance = np.mean(weights * (width_mm - combine(mm_per_c, celsius)) ** 2)
        noise = correlated * (variance + (MISFIT * movement_mm) ** 2)
        mm_per_c = _lasso(celsius, width_mm, weights, noise, scale)
        weights = _huber_weights(width_mm - combine(mm_per_c, celsius))
    return mm_per_c, scale, USUAL_MM_PER_C / (1 + (movement_c / CALM_C) ** 2)


def _lasso(
    celsius: FloatArray, width_mm: FloatArray, weights: FloatArray, noise: float, scale: float
) -> FloatArray:
    """The averages resemble each other. Of the factors that fit, take those of least total size."""
    weighted = celsius * weights
    gram, moment = np.einsum("ik,jk->ij", weighted, celsius), combine(width_mm, weighted.T)
    sizes = np.full(len(gram), scale)
    for _ in range(20):
        factors = np.linalg.solve(gram + np.diag(noise / (scale * sizes * LAG_SHARES)), moment)
        sizes = np.abs(factors) + scale / 100
    return factors


def _daily_cycle(residual_mm: FloatArray, hour: IntArray, piece: IntArray) -> FloatArray:
    """The mean at each hour of the day. A piece departs from it as far as its readings show."""
    usual = (np.bincount(hour, residual_mm) / (np.bincount(hour) + 0.1))[hour]
    cell = 24 * piece + hour
    own = np.bincount(cell, residual_mm - usual) / (np.bincount(cell) + 5)
    return np.asarray(usual + own[cell])
