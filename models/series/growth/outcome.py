"""What goes into a growth fit, and what comes out."""

from datetime import UTC, datetime, timedelta
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from barstress.models.arrays import BoolArray, FloatArray, IntArray

HOUR_NS = 3600 * 10**9
DAY_NS = 24 * HOUR_NS
YEAR_DAYS = 365.25
# A calendar year of daily readings spans this much, and counts as a year.
FULL_YEAR_DAYS = 364

# From when to when the gauge was reset or its readings were left out. The ends may be equal.
Break = tuple[int, int]


class Hourly(NamedTuple):
    """At most one value per hour of the clock, in order of time."""

    time_ns: IntArray
    values: FloatArray

    def between(self, first_ns: int, last_ns: int) -> "Hourly":
        start = np.searchsorted(self.time_ns, first_ns)
        end = np.searchsorted(self.time_ns, last_ns, "right")
        return Hourly(self.time_ns[start:end], self.values[start:end])

    def where(self, keep: BoolArray) -> "Hourly":
        return Hourly(self.time_ns[keep], self.values[keep])


class WidthStep(NamedTuple):
    time_ns: int
    size_mm: float


class Rate(NamedTuple):
    """The trend's rise over the last year, with its 5 and 95 % bounds."""

    mm_per_year: float
    low_mm_per_year: float
    high_mm_per_year: float


class Widening(NamedTuple):
    """Widening that counts as growth. `time_ns` is the reading with which it began to count."""

    size_mm: float
    limit_mm: float
    since_ns: int
    time_ns: int


class Curves(NamedTuple):
    """The fit at each hour with a width. NaN where it needs a temperature and has none."""

    time_ns: IntArray
    width_mm: FloatArray
    temperature_c: FloatArray
    without_temperature_mm: FloatArray
    trend_mm: FloatArray


class Growth(NamedTuple):
    """`note` says in plain words what the record shows, or why it cannot tell."""

    state: Literal["growing", "steady", "unknown"]
    note: str
    thermal_mm_per_c: float | None = None
    rate: Rate | None = None
    widening: Widening | None = None
    steps: tuple[WidthStep, ...] = ()


BAR_STRAIN = Growth(
    "unknown",
    "A fibre on the bar measures no crack width, so it cannot tell whether the crack grows.",
)


def date_text(time_ns: int, timezone: str = "UTC") -> str:
    utc = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=time_ns // 10**9)
    return utc.astimezone(ZoneInfo(timezone)).date().isoformat()
