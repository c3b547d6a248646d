"""The period that a report's plots and lists are limited to."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time
from zoneinfo import ZoneInfo

from barstress.models.errors import InputError

YEARS = range(1700, 2251)


@dataclass(frozen=True)
class Period:
    """Both ends count. None is no bound."""

    start: datetime | None = None
    end: datetime | None = None

    def __bool__(self) -> bool:
        return bool(self.start or self.end)

    def __contains__(self, moment: datetime) -> bool:
        return (self.start or moment) <= moment <= (self.end or moment)


def parse_period(start: str | None, end: str | None, timezone: str) -> Period:
    """A date alone counts as a whole day. A time without an offset is in `timezone`."""
    zone = ZoneInfo(timezone)
    period = Period(_bound("start", start, time.min, zone), _bound("end", end, time.max, zone))
    if period.start and period.end and period.start > period.end:
        raise InputError("start is later than end. Swap them.")
    return period


def _bound(name: str, text: str | None, hour: time, zone: ZoneInfo) -> datetime | None:
    if not text:
        return None
    moment = None
    with suppress(ValueError):
        moment = datetime.fromisoformat(text)
        moment = datetime.combine(date.fromisoformat(text), hour)
    if moment is None or moment.year not in YEARS:
        raise InputError(
            f"{name}: {text[:40]!r} is not a time from {YEARS[0]} to {YEARS[-1]}. "
            "Write it as 2026-03-01 or 2026-03-01T08:00+01:00."
        )
    return moment if moment.tzinfo else moment.replace(tzinfo=zone)
