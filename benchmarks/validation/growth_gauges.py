"""Simulated crack gauges in simulated weather. The truth differs on purpose from what is fitted."""

from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from barstress.models.arrays import FloatArray, IntArray
from barstress.models.series.growth.outcome import DAY_NS, HOUR_NS, Hourly

START_NS = int(np.datetime64("2023-01-01", "ns").astype(np.int64))
YEAR_H = 365.25 * 24


class Gauge(NamedTuple):
    """A dormant crack's hourly medians, and the lasting effect of one degree on it."""

    widths: Hourly
    temperature: Hourly
    thermal_mm_per_c: float
    start_ns: int

    def days(self) -> FloatArray:
        return (self.widths.time_ns - self.start_ns) / DAY_NS

    def plus(self, more_mm: FloatArray) -> "Gauge":
        return self._replace(widths=Hourly(self.widths.time_ns, self.widths.values + more_mm))

    def until(self, days: float) -> "Gauge":
        span = self.start_ns, self.start_ns + int(days * DAY_NS)
        return self._replace(
            widths=self.widths.between(*span), temperature=self.temperature.between(*span)
        )


def _lag(values: FloatArray, hours: float) -> FloatArray:
    kept = np.exp(-1 / hours)
    return values[0] + lfilter([1 - kept], [1, -kept], values - values[0])


def _wander(random: np.random.Generator, count: int, hours: float) -> FloatArray:
    """Noise with a standard deviation of 1 that hangs together for some hours."""
    kept = np.exp(-1 / hours)
    shocks = random.normal(size=count) * np.sqrt(1 - kept**2)
    shocks[0] = random.normal()
    return lfilter([1], [1, -kept], shocks)


def _spans(random: np.random.Generator, count: int, per_year: float, longest_h: int) -> IntArray:
    starts = random.integers(count, size=random.poisson(per_year * count / YEAR_H))
    lengths = np.exp(random.uniform(0, np.log(longest_h), len(starts))).astype(int)
    return np.column_stack([starts, starts + lengths])


def simulate(seed: int, days: int = 731) -> Gauge:
    random, settling = np.random.default_rng(seed), 90 * 24
    uniform, count = random.uniform, days * 24 + settling
    hours = 24 * random.integers(365) + np.arange(count)
    year = 2 * np.pi * (hours / YEAR_H - 0.55)
    season = uniform(7, 12) * (np.cos(year) + 0.08 * np.cos(2 * year + uniform(0, 6.3)))
    spells = uniform(2, 3.5) * _lag(_wander(random, count, 96), 12) + _wander(random, count, 720)
    clear_sky = np.clip(1 + 0.4 * np.cos(year) + 0.4 * _wander(random, count, 36), 0.1, None)
    day = np.cos(2 * np.pi * (hours - 15) / 24)
    air_c = 10 + season + spells + uniform(2.5, 5) * clear_sky * day

    # The concrete follows the air by three lags, and feels sun that the thermometer does not.
    sunlit_c = air_c + uniform(0, 3) * clear_sky * np.maximum(np.roll(day, -2), 0)
    lags_h = uniform(1, 5), uniform(10, 60), uniform(200, 500)
    shares = random.dirichlet([5, 4, 1])
    concrete_c = sum(s * _lag(sunlit_c, h) for s, h in zip(shares, lags_h, strict=True)) - 10
    mm_per_c = -uniform(0.001, 0.008)
    thermal_mm = mm_per_c * concrete_c * (1 - uniform(0, 0.008) * concrete_c)
    moisture_mm = uniform(0, 0.006) * np.cos(year + uniform(0, 6.3))
    moisture_mm += uniform(0.001, 0.004) * _wander(random, count, 24 * uniform(5, 40))
    drift_mm = random.normal(0, 0.001) * hours / YEAR_H
    noise_mm = uniform(0.0003, 0.002) * random.standard_t(4, count)
    width_mm = np.round(uniform(0.2, 0.4) + thermal_mm + moisture_mm + drift_mm + noise_mm, 3)
    for start, end in _spans(random, count, 3, 4):
        width_mm[start:end] += random.normal(0, 0.1)

    read_c = np.round(air_c + random.normal(0, 0.15, count), 1)
    for start, end in _spans(random, count, 3, 14 * 24):
        read_c[start:end] = random.choice([-185, np.nan, read_c[start], 85, 0])
    logged = np.arange(count) >= settling
    for start, end in _spans(random, count, 4, 21 * 24):
        logged[start:end] = False
    time_ns = START_NS + hours * HOUR_NS
    return Gauge(
        Hourly(time_ns, width_mm).where(logged),
        Hourly(time_ns, read_c).where(logged & np.isfinite(read_c)),
        mm_per_c,
        int(time_ns[settling]),
    )
