"""A trend that can bend, beside the seasons, under residuals that hang together for weeks.

This is generalised least squares with normal priors. How long the residuals hang together and how
much the trend bends are not known, so every combination is fitted and weighted by its likelihood.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from barstress.models.arrays import FloatArray
from barstress.models.series.growth.outcome import FULL_YEAR_DAYS, YEAR_DAYS, Rate
from barstress.models.series.growth.robust import combine, run_means, run_starts

# The days are averaged in this many groups, so the cost does not depend on the record's length.
GROUPS = 60
KNOTS = 14
# The kinds of residual: for how many days it wanders, and the variance that is new in each group
# over that of the wander.
RESIDUALS = ((4, 3), (4, 0.1), (15, 1), (15, 0.05), (45, 1), (45, 0.2), (45, 0.02), (120, 0.03))
# The trend is straight, or bends at one knot, or bends at all, with these prior probabilities.
STRAIGHT, ONE_BEND, ALL_BENDS = 0.6, 0.35, 0.05
# The spread of a change of slope, in mm over the length of the record.
ONE_BEND_MM = 0.2
ALL_BENDS_MM = (0.04, 0.2, 1.0)
# No fit can tell a gauge's drift from growth, so the interval allows for this much.
DRIFT_MM_PER_YEAR = 0.001
LEAST_WANDER_MM = 0.0005
FREE_MM = 1.0


class TrendFit(NamedTuple):
    """The factors of the terms that were given, their covariance, and the trend's rate."""

    factors: FloatArray
    covariance: FloatArray
    rate: Rate | None


class _Whitened(NamedTuple):
    """Per kind of residual, the Gram matrix of the rows once their correlation is removed."""

    grams: FloatArray
    log_sizes: FloatArray
    groups: int
    # The residuals' variance is unknown too. Each of these is as likely beforehand.
    variances: FloatArray


def yearly_harmonics(days: FloatArray) -> FloatArray:
    angle = 2 * np.pi * days / YEAR_DAYS
    cos, sin = np.cos(angle), np.sin(angle)
    return np.array([cos, sin, cos**2 - sin**2, 2 * sin * cos])


def fit_trend(
    days: FloatArray, width_mm: FloatArray, terms: FloatArray, spreads: FloatArray, span_days: float
) -> TrendFit:
    """`terms` is [term, day], and `spreads` holds the prior standard deviation of each factor."""
    share = (days - days[0]) / (days[-1] - days[0])
    rows = np.vstack([terms, _trend_terms(share), width_mm - width_mm.mean()])
    starts = run_starts((share * GROUPS * (1 - 1e-9)).astype(np.int64))
    whitened = _whiten(run_means(days, starts), run_means(rows, starts))

    # What is wanted of each fit: the factors of the terms, and the last year's rate.
    count, length_days = len(terms), days[-1] - days[0]
    back = min(YEAR_DAYS / length_days, 1)
    wanted = np.eye(count + 1, len(rows) - 1)
    rise = np.diff(_trend_terms(np.array([1 - back, 1])))[:, 0]
    wanted[-1, count:] = rise * YEAR_DAYS / (back * length_days)

    fits = [_posteriors(whitened, *kind, wanted) for kind in _kinds_of_trend(spreads)]
    log_weights, means, covariances = map(np.concatenate, zip(*fits, strict=True))
    weights = np.exp(log_weights - log_weights.max())
    weights /= weights.sum()
    mean = weights @ means
    apart = means - mean
    covariance = np.tensordot(weights, covariances, 1) + (apart.T * weights) @ apart
    rate = None
    if span_days >= FULL_YEAR_DAYS:
        rate = _rate(weights, means[:, -1], covariances[:, -1, -1] + DRIFT_MM_PER_YEAR**2)
    return TrendFit(mean[:-1], covariance[:-1, :-1], rate)


def _trend_terms(share: FloatArray) -> FloatArray:
    """A level, a slope and a bend at each knot, over the share of the record that has gone by."""
    knots = np.arange(1, KNOTS + 1)[:, None] / (KNOTS + 1)
    return np.vstack([np.ones(len(share)), share, np.maximum(share - knots, 0)])


def _kinds_of_trend(spreads: FloatArray) -> Iterator[tuple[FloatArray, FloatArray]]:
    """Priors, and matrices [kind, term, unknown] that give the factors from standard normals."""
    fixed = np.r_[spreads, FREE_MM, FREE_MM]
    count = len(fixed)
    single = np.zeros((KNOTS + 1, count + KNOTS, count + 1))
    single[:, :count, :count] = np.diag(fixed)
    single[1:, count:, count] = ONE_BEND_MM * np.eye(KNOTS)
    yield np.r_[STRAIGHT, np.full(KNOTS, ONE_BEND / KNOTS)], single
    every = np.array([np.diag(np.r_[fixed, np.full(KNOTS, bend)]) for bend in ALL_BENDS_MM])
    yield np.full(len(every), ALL_BENDS / len(every)), every


def _whiten(days: FloatArray, rows: FloatArray) -> _Whitened:
    apart, own = np.abs(days - days[:, None]), np.eye(len(days))
    correlations = np.array([np.exp(-apart / wander) + noise * own for wander, noise in RESIDUALS])
    grams = rows @ np.linalg.solve(correlations, rows.T[None])
    log_sizes = np.linalg.slogdet(correlations).logabsdet
    least_mm = max(float(np.diff(rows[-1]).std()) / 30, LEAST_WANDER_MM)
    variances = (least_mm * np.geomspace(1, 300, 40)) ** 2
    return _Whitened(grams, log_sizes, len(days), variances)


def _posteriors(
    whitened: _Whitened, priors: FloatArray, kinds: FloatArray, wanted: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Log weight, mean and covariance of what is wanted, for each kind of residual and trend."""
    # The axes are [residual, trend, ...], and the last row of a Gram matrix is the width.
    grams, variances = whitened.grams[:, None], whitened.variances
    sizes, axes = np.linalg.eigh(kinds.mT @ grams[..., :-1, :-1] @ kinds)
    sizes, axes = np.maximum(sizes, 0)[..., None], kinds @ axes
    moments = axes.mT @ grams[..., :-1, -1:]
    misfit = (grams[..., -1, -1:] - (moments**2 / (sizes + variances)).sum(-2)) / variances
    log_size = np.log1p(sizes / variances).sum(-2) + whitened.groups * np.log(variances)
    log_likelihood = -(misfit + log_size + whitened.log_sizes[:, None, None]) / 2
    best = log_likelihood.max(-1)
    likelihood = np.exp(log_likelihood - best[..., None])
    variance = (likelihood @ variances / likelihood.sum(-1))[..., None, None]

    axes, count = wanted @ axes, len(wanted)
    means = axes @ (moments / (sizes + variance))
    covariances = axes @ (variance / (sizes + variance) * axes.mT)
    log_weights = best + np.log(likelihood.sum(-1) * priors)
    return log_weights.ravel(), means.reshape(-1, count), covariances.reshape(-1, count, count)


def _rate(weights: FloatArray, means: FloatArray, variances: FloatArray) -> Rate:
    """The median and the 5 and 95 % points of a mixture of normal distributions."""
    from scipy.special import ndtr

    spreads, likely = np.sqrt(variances), np.argsort(weights)[-12:]
    rates = np.unique(means[likely] + spreads[likely] * np.linspace(-4, 4, 17)[:, None])
    below = combine(weights, ndtr((rates - means[:, None]) / spreads[:, None]))
    return Rate(*map(float, np.interp([0.5, 0.05, 0.95], below, rates)))
