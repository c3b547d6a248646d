"""Lengths to millimetres, times between datetimes and nanoseconds, and durations in words."""

from datetime import UTC, datetime, timedelta

import numpy as np

from barstress.models.arrays import FloatArray

MM_PER_UNIT = {"mm": 1.0, "µm": 1e-3, "cm": 10.0, "m": 1e3, "in": 25.4, "mil": 0.0254}
MICROMETRE_SPELLINGS = {"um", "μm", "µm", "micron", "microns", "micrometre", "micrometer"}
TIME_UNITS_S = {
    "years": 365.25 * 86_400,
    "days": 86_400,
    "hours": 3600,
    "minutes": 60,
    "seconds": 1,
}
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# Nanoseconds in 64 bits reach from 1678 to 2262.
TIME_BOUND_NS = 9 * 10**18


def to_mm(values: FloatArray, unit: str) -> FloatArray:
    """Lengths in mm; values in any other unit as they are."""
    factor = MM_PER_UNIT.get(unit, 1.0)
    if factor == 1:
        return values
    # Rounding makes 240.3 µm the very number that 0.2403 mm is.
    return np.round(values * factor, 12)


def to_ns(time: datetime) -> int:
    """A time without a zone is in UTC."""
    elapsed = (time if time.tzinfo else time.replace(tzinfo=UTC)) - EPOCH
    return max(-TIME_BOUND_NS, min(elapsed // timedelta(microseconds=1) * 1000, TIME_BOUND_NS))


def to_datetime(time_ns: int) -> datetime:
    return EPOCH + timedelta(microseconds=time_ns // 1000)


def optional_datetime(time_ns: int | None) -> datetime | None:
    return None if time_ns is None else to_datetime(time_ns)


def duration(seconds: float) -> str:
    """In the largest unit of which it holds two: "36 hours", "3 days", "0.05 seconds"."""
    for unit, length_s in TIME_UNITS_S.items():
        if seconds >= 2 * length_s:
            return f"{seconds / length_s:,.0f} {unit}"
    return "1 second" if f"{seconds:.2g}" == "1" else f"{seconds:.2g} seconds"
