"""One fit of up to two years of hourly widths, with or without a temperature."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from barstress.models.arrays import FloatArray
from barstress.models.series.growth.outcome import DAY_NS, YEAR_DAYS, Break, Hourly, WidthStep
from barstress.models.series.growth.robust import (
    LEAST_SCATTER_MM,
    combine,
    deviation,
    run_means,
    run_medians,
    run_starts,
    running_median,
)
from barstress.models.series.growth.steps import LEAST_STEP_MM, find_shifts
from barstress.models.series.growth.temperature import fit_days
from barstress.models.series.growth.trend import TrendFit, fit_trend, yearly_harmonics
from barstress.models.series.growth.widening import Rise, greatest_rise, own_scatter, smooth_level

# The spread of the yearly cycle that a thermometer leaves unexplained: moisture, and long lags.
MOISTURE_MM = 0.007
LONG_LAG_C = 1.0
# The spread of the yearly cycle without a thermometer: at least this, after one month and after
# four, and a multiple of the daily cycle's amplitude and of the scatter that weather causes.
SEASON_MM = (0.025, 0.033)
SEASON_PER_DAILY_CYCLE = 1.6
SEASON_PER_SCATTER = 5
# How far a dormant crack may wander, in multiples of its own scatter.
SCATTERS = 8
SCATTERS_WITH_WEATHER = 10
HARMONIC_SHARES = np.array([1, 1, 0.15, 0.15])
# The seasons may correct the factors of this many of the slowest averages, by about this share of
# the whole effect: after a month, and after a year.
SLOW_LAGS = 2
SLOW_SHARES = (0.3, 1)
# The averages start without the temperatures before the record. That error soon fades.
UNKNOWN_START_C = 3
START_FADES_DAYS = 0.4
UNSURE_SHIFTS = 12


class Fit:
    """Finds the steps at once, and fits the trend when it is asked for.

    `lags_c` is the temperature and its averages as [lag, hour], with no rows if there is none.
    """

    def __init__(self, widths: Hourly, lags_c: FloatArray, breaks: Sequence[Break]) -> None:
        self.widths, self._lags_c = widths, lags_c - lags_c.mean(axis=1, keepdims=True)
        time_ns = widths.time_ns
        self.span_days = float(time_ns[-1] - time_ns[0]) / DAY_NS
        cuts = np.searchsorted(time_ns, [end for _, end in breaks if end <= time_ns[-1]])
        self._daily = fit_days(widths, self._lags_c, cuts)
        self._shifts = find_shifts(Hourly(time_ns, self._daily.rest_mm), breaks, not len(lags_c))
        if self._shifts:
            # A step bends the first fit, so it is made again with a new line from each step on.
            cuts = np.union1d(cuts, [shift.reading for shift in self._shifts])
            self._daily = fit_days(widths, self._lags_c, cuts)
            self._shifts = find_shifts(
                Hourly(time_ns, self._daily.rest_mm), breaks, not len(lags_c)
            )
        self.steps = tuple(
            WidthStep(int(time_ns[shift.reading]), shift.size_mm)
            for shift in self._shifts
            if not shift.declared
        )
        # The trend may correct the sizes that are least sure.
        self._unsure = sorted(self._shifts, key=lambda shift: -shift.error_mm)[:UNSURE_SHIFTS]
        self._starts = run_starts(time_ns // DAY_NS)
        self._elapsed_days = (time_ns - time_ns[0]) / DAY_NS
        self._days = run_means(self._elapsed_days, self._starts)

    @property
    def has_temperature(self) -> bool:
        return bool(len(self._lags_c))

    @cached_property
    def trend(self) -> TrendFit:
        daily = self._daily
        if self.has_temperature:
            effect = abs(float(daily.mm_per_c.sum()))
            share = float(np.interp(self.span_days, [30, YEAR_DAYS], SLOW_SHARES))
            slow = [share * max(effect, daily.scale_mm_per_c) + daily.unseen_mm_per_c] * SLOW_LAGS
            slow.append(UNKNOWN_START_C * effect + LEAST_SCATTER_MM)
            season_mm = MOISTURE_MM + LONG_LAG_C * effect
        else:
            slow = []
            season_mm = max(
                float(np.interp(self.span_days, [30, 120], SEASON_MM)),
                SEASON_PER_DAILY_CYCLE * np.sqrt(2) * float(daily.daily_cycle_mm.std()),
                SEASON_PER_SCATTER * own_scatter(self._days, self._rest_mm),
            )
        spreads = np.r_[slow, season_mm * HARMONIC_SHARES, [s.error_mm for s in self._unsure]]
        usual_mm = running_median(self._rest_mm, 7)
        bound_mm = max(4 * deviation(np.diff(self._rest_mm)), LEAST_STEP_MM / 2)
        tamed_mm = np.clip(self._rest_mm, usual_mm - bound_mm, usual_mm + bound_mm)
        return fit_trend(self._days, tamed_mm, self._terms, spreads, self.span_days)

    @property
    def thermal_mm_per_c(self) -> float | None:
        if not self.has_temperature:
            return None
        return float(self._daily.mm_per_c.sum() + self.trend.factors[:SLOW_LAGS].sum())

    def rise(self, limit_mm: float) -> Rise:
        scatters = SCATTERS if self.has_temperature else SCATTERS_WITH_WEATHER
        wander_mm = scatters * own_scatter(self._days, self._apart_mm)
        level_mm = smooth_level(self._days, self._apart_mm)
        return greatest_rise(
            self._days, level_mm, wander_mm, self._terms, self.trend.covariance, limit_mm
        )

    def time_of(self, day: int) -> int:
        """The first reading of one of the days that have readings."""
        return int(self.widths.time_ns[self._starts[day]])

    def curves_mm(self) -> tuple[FloatArray, FloatArray]:
        """The width without temperature and seasons, and its trend. Both keep their steps."""
        terms = np.vstack([self._slow_terms(), yearly_harmonics(self._elapsed_days)])
        factors = self.trend.factors
        periodic_mm = combine(factors[: len(terms)], terms)
        trend_mm = np.interp(
            self._elapsed_days, self._days, smooth_level(self._days, self._apart_mm)
        )
        for shift in self._shifts:
            trend_mm[shift.reading :] += shift.size_mm
        for shift, correction_mm in zip(self._unsure, factors[len(terms) :], strict=True):
            trend_mm[shift.reading :] += correction_mm
        mean_mm = periodic_mm.mean()
        return self._daily.rest_mm - periodic_mm + mean_mm, trend_mm + mean_mm

    def _slow_terms(self) -> FloatArray:
        if not self.has_temperature:
            return np.empty((0, len(self._elapsed_days)))
        start = np.exp(-np.minimum(self._elapsed_days / START_FADES_DAYS, 50))
        return np.vstack([self._lags_c[-SLOW_LAGS:], start])

    @cached_property
    def _rest_mm(self) -> FloatArray:
        """Each day's median, without the shifts and the effects that days and spells show."""
        rest_mm = self._daily.rest_mm.copy()
        for shift in self._shifts:
            rest_mm[shift.reading :] -= shift.size_mm
        return run_medians(rest_mm, self._starts)

    @cached_property
    def _terms(self) -> FloatArray:
        """Per day: the slow averages, the yearly harmonics, and a level from each shift on."""
        slow_c = run_means(self._slow_terms(), self._starts)
        levels = [self._days >= self._elapsed_days[shift.reading] for shift in self._unsure]
        return np.vstack([slow_c, yearly_harmonics(self._days), *levels])

    @cached_property
    def _apart_mm(self) -> FloatArray:
        return self._rest_mm - self.trend.factors @ self._terms
