"""Simulated series, and their assessment without a database."""

import numpy as np

from barstress.models.fatigue.limits import FatigueRules, limits_for
from barstress.models.series.assessment import assess_series, with_open_cycles
from barstress.models.series.conversion import EARLIEST_NS, FromWidth, Period
from barstress.models.series.method import Method
from barstress.models.series.totals import Totals
from barstress.models.series.values import Values
from barstress.models.ties.tie import Tie

TIE = Tie(
    bar_diameter_mm=18, reinforcement_ratio=0.025, fcm_mpa=43, cover_mm=40, prior_cycles=10**6
)
METHOD = Method(
    conversion=FromWidth(tie=TIE, periods=(Period(EARLIEST_NS, 150, "stated", 0),)),
    limits=limits_for(FatigueRules(), TIE),
    gate=0.005,
)


def pulses(seconds, starts, heights, duration_s=2.0):
    """A half sine for each vehicle."""
    total = np.zeros(len(seconds))
    for start, height in zip(starts, np.broadcast_to(heights, len(starts)), strict=True):
        inside = (seconds > start) & (seconds < start + duration_s)
        total[inside] += height * np.sin(np.pi * (seconds[inside] - start) / duration_s)
    return total


def noise(count, sigma=0.001, seed=0):
    return np.random.default_rng(seed).normal(0, sigma, count)


def segments(seconds, values, method=METHOD, cuts=()):
    time_ns = (np.asarray(seconds) * 1e9).round().astype(np.int64)
    parts = map(Values, np.split(time_ns, cuts), np.split(np.asarray(values, float), cuts))
    return list(assess_series(parts, Totals(), method))


def totals(seconds, values, method=METHOD):
    return with_open_cycles(segments(seconds, values, method)[-1].totals, method)
