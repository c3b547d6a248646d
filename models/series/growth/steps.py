"""Lasting jumps in a width from which the temperature's part is removed."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from barstress.models.arrays import FloatArray, IntArray
from barstress.models.series.growth.outcome import DAY_NS, HOUR_NS, Break, Hourly
from barstress.models.series.growth.robust import (
    deviation,
    run_means,
    run_medians,
    run_starts,
    running_median,
    stride,
)

LEAST_STEP_MM = 0.02
DEVIATIONS = 6
# From hour to hour there are 24 times as many chances of a false step, and the sun makes some.
STRICT_DEVIATIONS = 8
SIDE = 3
UNKNOWN_MM = 1.0


class Shift(NamedTuple):
    """A change of level before the reading with this index. A declared one is no step."""

    reading: int
    size_mm: float
    error_mm: float
    declared: bool


def find_shifts(rest: Hourly, breaks: Sequence[Break], has_weather: bool) -> list[Shift]:
    """The changes of level at declared breaks, and the steps, in order of time.

    `has_weather` says that there was no temperature to take out of the widths.
    """
    search = _Search(rest, has_weather)
    edges = np.searchsorted(rest.time_ns, np.array(breaks, np.int64).reshape(-1, 2))
    # An hour's median can hold readings from both sides of a break.
    spans = [(max(int(a) - 1, 1), int(b)) for a, b in edges if b > 0 and a < len(rest.values)]
    search.declare(sorted(spans))
    search.find_steps()
    return sorted(search.shifts)


def _contrast(values: FloatArray) -> FloatArray:
    """At each index, the median of three values from there on less that of the three before."""
    medians = running_median(values, SIDE)
    contrast = np.zeros(len(values))
    contrast[SIDE : 1 - SIDE] = medians[SIDE + 1 : -1] - medians[1 : -SIDE - 1]
    return contrast


def _stretch(time: FloatArray) -> FloatArray:
    """How much more a width wanders across each contrast, because of gaps in the readings."""
    span = time[SIDE + 1 : -1] - time[1 : -SIDE - 1]
    stretch = np.ones(len(time))
    stretch[SIDE : 1 - SIDE] = np.sqrt(np.maximum(span / np.median(span), 1))
    return stretch


class _Search:
    """Takes each shift out of the widths as it is found, so that it hides no other."""

    def __init__(self, rest: Hourly, has_weather: bool) -> None:
        self.time_ns, self.width_mm = rest.time_ns, rest.values.copy()
        self.shifts: list[Shift] = []
        self.starts = run_starts(self.time_ns // DAY_NS)
        hours = (self.time_ns - self.time_ns[0]) / HOUR_NS
        self.day_stretch = _stretch(run_means(hours, self.starts))
        self.hour_stretch = _stretch(hours)
        daily = run_medians(self.width_mm, self.starts)
        # A short record may not have met rough weather yet.
        self.doubt = 1 + 10 / len(daily)
        self.day_mm = max(deviation(_contrast(daily)[SIDE : 1 - SIDE]), deviation(np.diff(daily)))
        sudden = _contrast(self.width_mm)[SIDE : 1 - SIDE]
        self.hour_mm = max(
            deviation(sudden), float(np.quantile(np.abs(sudden[:: stride(len(sudden))]), 0.95)) / 2
        )
        if len(sudden) < 200:
            self.hour_mm = deviation(sudden)
        self.is_hourly = np.median(np.diff(hours)) < 4
        # A cold front looks like a slow step. Where hours can show a step, the days need not.
        self.deviations = STRICT_DEVIATIONS if has_weather and self.is_hourly else DEVIATIONS
        self.free = np.ones(len(hours), bool)

    def declare(self, spans: Sequence[tuple[int, int]]) -> None:
        last = len(self.width_mm) - 1
        for number, (first, end) in enumerate(spans):
            end = min(end, last)
            before = spans[number - 1][1] if number else 0
            after = spans[number + 1][0] + 1 if number + 1 < len(spans) else last + 1
            index = first + int(np.abs(np.diff(self.width_mm[first - 1 : end + 1])).argmax())
            size_mm, error_mm = self._measure(
                index, min(before, index - 1), max(after, index + 1), True
            )
            if abs(size_mm) > 2 * error_mm:
                # What the crack did during a long break is not known: the trend has to tell.
                is_long = self.time_ns[index] - self.time_ns[index - 1] > SIDE * DAY_NS
                self._take(Shift(index, size_mm, UNKNOWN_MM if is_long else error_mm, True))
            self.free[first : end + 1] = False

    def find_steps(self) -> None:
        while (index := self._next_step()) is not None:
            size_mm, error_mm = self._measure(index, 0, len(self.width_mm))
            if abs(size_mm) > LEAST_STEP_MM:
                self._take(Shift(index, size_mm, error_mm, False))
            self.free[slice(*self._around(index, 1))] = False

    def _next_step(self) -> int | None:
        contrast = _contrast(run_medians(self.width_mm, self.starts))
        # Steady growth, however fast, is no step.
        contrast -= running_median(contrast, 21) if len(contrast) > 21 else np.median(contrast)
        least_mm = max(self.deviations * self.day_mm * self.doubt, LEAST_STEP_MM)
        score = np.abs(contrast) / (least_mm * self.day_stretch)
        for day in _above_one(score):
            index = self._locate(day, np.sign(contrast[day]))
            if self.free[index] and self._lasts(index, contrast[day]):
                return index
        if not self.is_hourly:
            return None
        # Weather without a thermometer hides a step among the days, but not among the hours.
        sudden = _contrast(self.width_mm)
        least_mm = max(STRICT_DEVIATIONS * self.hour_mm * self.doubt, LEAST_STEP_MM)
        score = np.abs(sudden) / (least_mm * self.hour_stretch**2)
        for near in _above_one(score * self.free):
            sign = np.sign(sudden[near])
            index = near - 1 + int((sign * np.diff(self.width_mm[near - 2 : near + 2])).argmax())
            around = slice(*self._around(index, SIDE))
            comes_back = (-sign * sudden[around]).max() > 0.6 * abs(sudden[near])
            # Too few readings before it may have been a fault that the jump ends.
            day_before = np.searchsorted(self.time_ns, self.time_ns[index - 1] - DAY_NS, "right")
            was_settled = index - day_before > 2 * SIDE
            is_candidate = self.free[index] and was_settled and not comes_back
            if is_candidate and self._lasts(index, sudden[near], 2):
                return index
        return None

    def _lasts(self, index: int, size_mm: float, slack: float = 0) -> bool:
        """Whether over half of a jump is there three days on, within `slack` deviations."""
        first, end = self._around(index, SIDE)
        watched_ns = self.time_ns[-1] - self.time_ns[index], self.time_ns[index] - self.time_ns[0]
        if min(watched_ns) < 2 * DAY_NS:
            return False
        before, after = self.width_mm[first:index], self.width_mm[index:end]
        kept_mm = np.sign(size_mm) * (np.median(after) - np.median(before))
        return bool(kept_mm > max(min(abs(size_mm) / 2, abs(size_mm) - slack * self.day_mm), 0))

    def _locate(self, day: int, sign: float) -> int:
        """The reading that best divides the six days of a contrast into two levels."""
        first = self.starts[max(day - SIDE, 0)]
        end = self.starts[day + SIDE] if day + SIDE < len(self.starts) else len(self.width_mm)
        values = sign * self.width_mm[first:end]
        low, high = np.quantile(values, [0.15, 0.85])
        return int(
            first + 1 + np.cumsum(np.clip(values, low, high) - (low + high) / 2)[:-1].argmin()
        )

    def _around(self, index: int, days: int) -> tuple[int, int]:
        """The readings of some days before and after a jump. A gap does not make them fewer."""
        first = np.searchsorted(self.time_ns, self.time_ns[index - 1] - days * DAY_NS, "right")
        end = np.searchsorted(self.time_ns, self.time_ns[index] + days * DAY_NS)
        usual = days * max(len(self.time_ns) // len(self.starts), 1)
        return max(min(int(first), index - usual), 0), max(int(end), index + usual)

    def _measure(
        self, index: int, earliest: int, latest: int, is_sudden: bool = False
    ) -> tuple[float, float]:
        """Size and error of a jump: from the hours beside it if it was sudden, else the days."""

        def across(first: int, end: int) -> float:
            before, after = self.width_mm[max(first, earliest) : index], self.width_mm[index:end]
            return float(np.median(after[: latest - index]) - np.median(before))

        by_days, by_hours = across(*self._around(index, SIDE)), across(index - SIDE, index + SIDE)
        hour_mm = self.hour_mm * self.hour_stretch[index] ** 2
        if hour_mm < self.day_mm and (is_sudden or abs(by_hours - by_days) < 3 * self.day_mm):
            return by_hours, float(hour_mm)
        day = np.searchsorted(self.starts, index, "right") - 1
        return by_days, float(self.day_mm * self.day_stretch[day])

    def _take(self, shift: Shift) -> None:
        self.width_mm[shift.reading :] -= shift.size_mm
        self.shifts.append(shift)


def _above_one(score: FloatArray) -> list[int]:
    """The indices of the scores above 1, the greatest first."""
    above: IntArray = np.flatnonzero(score > 1)
    return [int(index) for index in above[np.argsort(-score[above], kind="stable")]]
