"""Growth and steps from a gauge's hourly widths."""

from collections.abc import Sequence

import numpy as np

from barstress.models.arrays import FloatArray, IntArray
from barstress.models.series.conversion import EARLIEST_NS, LATEST_NS
from barstress.models.series.growth.fit import Fit
from barstress.models.series.growth.outcome import (
    DAY_NS,
    FULL_YEAR_DAYS,
    Break,
    Curves,
    Growth,
    Hourly,
    Widening,
    WidthStep,
    date_text,
)
from barstress.models.series.growth.temperature import believable, lagged

LEAST_DAYS = 7
YEAR_NS = 365 * DAY_NS
# No fit takes more than this, so that its cost does not grow with the record.
WINDOW_NS = 731 * DAY_NS
# Temperatures from this long before a window still show in its slowest average.
WARM_UP_NS = 28 * DAY_NS
SAME_STEP_NS = 3 * DAY_NS
# With less than this range, a thermometer has shown nothing to learn from.
LEAST_RANGE_C = 0.5
TOO_SHORT = Growth(
    "unknown", f"The record is too short to tell: growth needs readings on {LEAST_DAYS} days."
)


def gauge_growth(
    widths: Hourly,
    temperature: Hourly | None = None,
    breaks: Sequence[Break] = (),
    limit_mm: float = 0.03,
) -> Growth:
    """The growth of the last two years and the steps of all years, from widths in mm and °C."""
    if not _enough(widths.time_ns):
        return TOO_SHORT
    first_ns, last_ns = int(widths.time_ns[0]), int(widths.time_ns[-1])
    settled = [
        steps_of_year(widths, temperature, breaks, first_ns, year)
        for year in range(settled_years(first_ns, last_ns))
    ]
    return recent_growth(widths, temperature, breaks, limit_mm, first_ns, settled)


def whole_curves(
    widths: Hourly,
    temperature: Hourly | None = None,
    breaks: Sequence[Break] = (),
    first_ns: int = EARLIEST_NS,
    last_ns: int = LATEST_NS,
) -> Curves:
    """The fit at every hour, in windows of two years back from the last. Only those windows are
    fitted that reach into the span; the other hours get NaN."""
    time_ns, end = widths.time_ns, len(widths.time_ns)
    fitted = np.full((3, end), np.nan)
    while end and time_ns[end - 1] >= first_ns:
        start = int(np.searchsorted(time_ns, time_ns[end - 1] - WINDOW_NS))
        # The earliest window takes later hours too, so that it is no shorter than the others.
        part = widths.between(time_ns[start], time_ns[start] + WINDOW_NS)
        part = part if start == 0 else widths.between(time_ns[start], time_ns[end - 1])
        if time_ns[start] <= last_ns and _enough(part.time_ns):
            fitted[:, start:end] = _Window(part, temperature, breaks).curves()[:, : end - start]
        end = start
    return Curves(*widths, *fitted)


def year_window(first_ns: int, year: int) -> tuple[int, int]:
    """The readings from which the steps of one year of the record are settled."""
    start_ns = first_ns + max(year * YEAR_NS - YEAR_NS // 2, 0)
    return start_ns, start_ns + WINDOW_NS


def settled_years(first_ns: int, last_ns: int) -> int:
    """How many years of the record have their whole window, so that new readings leave them."""
    years = 0
    while year_window(first_ns, years)[1] < last_ns:
        years += 1
    return years


def steps_of_year(
    widths: Hourly, temperature: Hourly | None, breaks: Sequence[Break], first_ns: int, year: int
) -> list[WidthStep]:
    """With a margin at both ends, as the next year's fit may date a step a little differently."""
    widths = widths.between(*year_window(first_ns, year))
    if not _enough(widths.time_ns):
        return []
    start_ns = first_ns + year * YEAR_NS - SAME_STEP_NS
    end_ns = start_ns + YEAR_NS + 2 * SAME_STEP_NS
    steps = _Window(widths, temperature, breaks).steps()
    return [step for step in steps if start_ns <= step.time_ns < end_ns]


def recent_growth(
    widths: Hourly,
    temperature: Hourly | None,
    breaks: Sequence[Break],
    limit_mm: float,
    first_ns: int,
    settled: Sequence[Sequence[WidthStep]],
) -> Growth:
    """As `gauge_growth`, from the last two years and the steps of each settled year."""
    last_ns = int(widths.time_ns[-1])
    widths = widths.between(last_ns - WINDOW_NS, last_ns)
    growth, latest = TOO_SHORT, []
    if _enough(widths.time_ns):
        window = _Window(widths, temperature, breaks)
        growth = window.growth(limit_mm)
        from_ns = first_ns + len(settled) * YEAR_NS - SAME_STEP_NS
        latest = [step for step in window.steps() if step.time_ns >= from_ns]
    steps: list[WidthStep] = []
    for more in (*settled, latest):
        steps += [step for step in more if not _is_among(step, steps)]
    steps.sort()
    return growth._replace(steps=tuple(steps))


def _enough(time_ns: IntArray) -> bool:
    return 1 + int(np.count_nonzero(np.diff(time_ns // DAY_NS))) >= LEAST_DAYS


def _is_among(step: WidthStep, others: Sequence[WidthStep]) -> bool:
    return any(abs(step.time_ns - other.time_ns) < SAME_STEP_NS for other in others)


class _Window:
    """The fit with the temperature, and one without it for the times when the thermometer fails."""

    def __init__(self, widths: Hourly, temperature: Hourly | None, breaks: Sequence[Break]) -> None:
        self.widths, self.breaks, time_ns = widths, breaks, widths.time_ns
        self.known, self.lags_c = np.zeros(len(time_ns), bool), np.empty((0, len(time_ns)))
        self.is_named = temperature is not None
        if temperature is not None:
            usable = believable(temperature.between(time_ns[0] - WARM_UP_NS, time_ns[-1]))
            if _enough(usable.time_ns) and np.ptp(usable.values) >= LEAST_RANGE_C:
                self.lags_c, self.known = lagged(usable, time_ns)
        self.with_temperature: Fit | None = None
        self.without: Fit | None = None
        if _enough(time_ns[self.known]):
            lags_c = np.compress(self.known, self.lags_c, axis=1)
            self.with_temperature = Fit(widths.where(self.known), lags_c, breaks)
        else:
            self.known[:] = False
        if self.with_temperature is None or _enough(time_ns[~self.known]):
            self.without = Fit(widths, self.lags_c[:0], breaks)
        self.main = self._choose()

    def _choose(self) -> Fit:
        """The fit with the temperature, unless it is out of date or covers too little."""
        fit, without = self.with_temperature, self.without
        if fit is None or without is None:
            chosen = fit or without
            assert chosen is not None
            return chosen
        behind_ns = self.widths.time_ns[-1] - fit.widths.time_ns[-1]
        lacks_rate = fit.span_days < FULL_YEAR_DAYS <= without.span_days
        return without if behind_ns > 30 * DAY_NS or self.known.mean() < 0.5 or lacks_rate else fit

    def steps(self) -> list[WidthStep]:
        if self.with_temperature is None or self.without is None:
            return list(self.main.steps)
        known_ns, steps = self.with_temperature.widths.time_ns, []
        for step in self.without.steps:
            near = np.abs(self.widths.time_ns - step.time_ns) < SAME_STEP_NS
            if not self.known[near].all():
                steps.append(step)
        # The fit with the temperature dates a step by the first reading that has one.
        resumed = known_ns[np.searchsorted(known_ns[:-1], [step.time_ns for step in steps])]
        seen = [*steps, *(WidthStep(int(time_ns), 0) for time_ns in resumed)]
        return sorted(steps + [s for s in self.with_temperature.steps if not _is_among(s, seen)])

    def growth(self, limit_mm: float) -> Growth:
        growth = _judge(self.main, limit_mm)
        fit, other = self.with_temperature, self.without
        if fit is None:
            unusable = " The temperature has too few usable readings, and was left out."
            return growth._replace(note=growth.note + unusable * self.is_named)
        if other is None:
            return growth
        if growth.widening is None and (self.main is other or not self.known[-1]):
            # A thermometer that fails must hide neither new growth nor what it showed before.
            second = _judge(fit if self.main is other else other, limit_mm)
            is_recent = fit.widths.time_ns[-1] > self.widths.time_ns[-1] - YEAR_NS
            growth = second if second.widening and is_recent else growth
        missing = f" {1 - self.known.mean():.0%} of the hours have no usable temperature."
        return growth._replace(
            thermal_mm_per_c=fit.thermal_mm_per_c,
            note=growth.note + missing.replace("%", " %"),
        )

    def curves(self) -> FloatArray:
        """Temperature, width without temperature and trend, as [curve, hour]."""

        def spread(values: FloatArray) -> FloatArray:
            everywhere = np.full(len(self.known), np.nan)
            everywhere[self.known if len(values) < len(self.known) else slice(None)] = values
            return everywhere

        celsius = self.lags_c[0, self.known] if self.known.any() else np.empty(0)
        return np.array([spread(each) for each in (celsius, *self.main.curves_mm())])


def _judge(fit: Fit, limit_mm: float) -> Growth:
    rise, rate = fit.rise(limit_mm), fit.trend.rate
    cause = "temperature" if fit.has_temperature else "the seasons"
    since_ns, widening = fit.time_of(rise.first), None
    widened = f"widened by {rise.size_mm:.3f} mm since {date_text(since_ns)}"
    if rise.counted is not None:
        widening = Widening(rise.size_mm, limit_mm, since_ns, fit.time_of(rise.counted))
    elif rate and rate.mm_per_year > limit_mm and rate.low_mm_per_year > rate.mm_per_year / 2:
        # The whole trend can be sure where single days scatter too much.
        last_ns = int(fit.widths.time_ns[-1])
        since_ns = max(last_ns - YEAR_NS, fit.time_of(0))
        reached_ns = since_ns + int(YEAR_NS * limit_mm / rate.mm_per_year)
        reading = np.searchsorted(fit.widths.time_ns[:-1], reached_ns)
        widening = Widening(rate.mm_per_year, limit_mm, since_ns, int(fit.widths.time_ns[reading]))
        widened = f"widened by {rate.mm_per_year:.3f} mm since {date_text(since_ns)}"

    if widening:
        growth = Growth("growing", f"Apart from {cause}, the crack has {widened}.")
    elif rate and rate.high_mm_per_year <= limit_mm:
        note = f"Apart from {cause}, the crack widens by less than {limit_mm:g} mm a year."
        growth = Growth("steady", note)
    elif rate:
        note = f"The record cannot tell whether the crack widens by over {limit_mm:g} mm a year."
        growth = Growth("unknown", note)
    elif rise.size_mm > limit_mm:
        note = (
            f"The crack has {widened}, but the record is too short to tell this from weather and "
            f"seasons, which could explain {rise.needed_mm:.3f} mm."
        )
        growth = Growth("unknown", note)
    else:
        note = (
            f"No widening past {limit_mm:g} mm shows so far, but the record is too short to tell."
        )
        growth = Growth("unknown", note)
    if rate:
        ending = " The rate is {:.3f} mm a year ({:.3f} to {:.3f}).".format(*rate)
    else:
        ending = f" A rate needs a year of readings, and there are {int(fit.span_days)} days."
    note = growth.note + ending.replace("-0.000", "0.000")
    return Growth(growth.state, note, fit.thermal_mm_per_c, rate, widening)
