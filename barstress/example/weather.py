"""Two simulated years of temperature. Times are in seconds before the last reading."""

from datetime import datetime
from functools import cache

import numpy as np

from barstress.models.arrays import FloatArray

# A Sunday evening, in UTC.
END = datetime(2025, 10, 19, 20)
SEED = 2024
HOUR_S, DAY_S, YEAR_S = 3600, 86_400, 31_557_600
MEAN_C = 10.0
# The concrete follows the air with this delay.
LAG_HOURS = 8


def hours_s() -> FloatArray:
    """The time of each hourly reading."""
    return np.arange(-732 * 24, 1, dtype=np.float64) * HOUR_S


@cache
def air_c() -> FloatArray:
    """The air's temperature at each hour: seasons, days, and spells of some days."""
    seconds = hours_s() + (END - datetime(END.year, 1, 1)).total_seconds()
    season = -9 * np.cos(2 * np.pi * (seconds - 18 * DAY_S) / YEAR_S)
    day = (3.5 + season / 6) * np.cos(2 * np.pi * (seconds - 14 * HOUR_S) / DAY_S)
    spells = _delayed(np.random.default_rng(SEED).normal(0, 40, len(seconds)), 96)
    return np.asarray(MEAN_C + season + day + spells)


@cache
def _hourly_concrete_c() -> FloatArray:
    first_c = float(air_c()[0])
    return first_c + _delayed(air_c() - first_c, LAG_HOURS)


def concrete_c(seconds: FloatArray) -> FloatArray:
    return np.interp(seconds, hours_s(), _hourly_concrete_c())


def _delayed(hourly: FloatArray, hours: int) -> FloatArray:
    weights = np.exp(-np.arange(8 * hours) / hours)
    return np.convolve(hourly, weights / weights.sum())[: len(hourly)]
