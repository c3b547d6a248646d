"""Growth from inspections, whose widths are read off a crack card."""

from collections.abc import Sequence

import numpy as np

from barstress.models.arrays import FloatArray, IntArray
from barstress.models.series.growth.outcome import (
    DAY_NS,
    FULL_YEAR_DAYS,
    YEAR_DAYS,
    Curves,
    Growth,
    Rate,
    Widening,
    date_text,
)

# The standard deviation of readings that are right, or one division off, equally often.
SCATTER_DIVISIONS = (2 / 3) ** 0.5


def visit_growth(
    time_ns: IntArray,
    width_mm: FloatArray,
    resolution_mm: float = 0.05,
    rezeros_ns: Sequence[int] = (),
    timezone: str = "UTC",
) -> Growth:
    """Compare the latest visit with the narrowest before it, since the last re-zero.

    Readings that are one division off either way differ by two at most, so only more is growth.
    """
    first = _first_visit(time_ns, rezeros_ns)
    time_ns, width_mm = time_ns[first:], width_mm[first:]
    if len(time_ns) < 2 or time_ns[-1] - time_ns[0] < DAY_NS // 2:
        return Growth("unknown", "One visit cannot tell whether the crack grows.")
    limit_mm, narrowest = 2 * resolution_mm, int(width_mm.argmin())
    # 0.4 - 0.3 must not come out above 0.1.
    wider_mm = np.round(width_mm - width_mm[narrowest], 9)
    exceeds = wider_mm > round(limit_mm, 9)
    rate = _rate((time_ns - time_ns[0]) / DAY_NS, width_mm, resolution_mm)
    ending = " A rate needs visits a year apart."
    if rate:
        ending = " The rate is {:.3f} mm a year ({:.3f} to {:.3f}).".format(*rate)
    if not exceeds[-1]:
        note = f"The visits show no widening past {limit_mm:g} mm, twice the card's resolution."
        return Growth("steady" if rate else "unknown", note + ending, rate=rate)
    counted = int(np.flatnonzero(~exceeds)[-1]) + 1
    since_ns = int(time_ns[narrowest])
    widening = Widening(float(wider_mm[-1]), limit_mm, since_ns, int(time_ns[counted]))
    day = date_text(since_ns, timezone)
    note = f"The crack has widened by {wider_mm[-1]:.3g} mm since the visit of {day}."
    return Growth("growing", note + ending, rate=rate, widening=widening)


def visit_curves(time_ns: IntArray, width_mm: FloatArray, rezeros_ns: Sequence[int] = ()) -> Curves:
    """The visits with the straight line of their rate. They know no temperature."""
    first, unknown = _first_visit(time_ns, rezeros_ns), np.full(len(time_ns), np.nan)
    trend_mm, days = unknown.copy(), (time_ns[first:] - time_ns[first : first + 1]) / DAY_NS
    if len(days) and (rate := _rate(days, width_mm[first:], 0)):
        years = (days - days.mean()) / YEAR_DAYS
        trend_mm[first:] = width_mm[first:].mean() + rate.mm_per_year * years
    return Curves(time_ns, width_mm, unknown, unknown, trend_mm)


def _first_visit(time_ns: IntArray, rezeros_ns: Sequence[int]) -> int:
    """The first since the last re-zero that a visit has followed."""
    after = np.searchsorted(time_ns, np.array(rezeros_ns, np.int64))
    return int(after[after < len(time_ns)].max(initial=0))


def _rate(days: FloatArray, width_mm: FloatArray, resolution_mm: float) -> Rate | None:
    """A straight line through all visits, which scatter at least as a card's readings do."""
    if days[-1] < FULL_YEAR_DAYS:
        return None
    from scipy.special import ndtri, stdtrit

    years = (days - days.mean()) / YEAR_DAYS
    slope = float(years @ (width_mm - width_mm[0]) / (years @ years))
    reach_mm = ndtri(0.95) * SCATTER_DIVISIONS * resolution_mm
    if (freedom := len(days) - 2) > 0:
        residual_mm = width_mm - width_mm.mean() - slope * years
        scatter_mm = np.sqrt(residual_mm @ residual_mm / freedom)
        reach_mm = max(reach_mm, stdtrit(freedom, 0.95) * scatter_mm)
    reach = float(reach_mm / np.sqrt(years @ years))
    return Rate(slope, slope - reach, slope + reach)
