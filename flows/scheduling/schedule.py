"""A site's [schedule]. Prefect works out every cron time, for its own runs and for /health."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any, Self

from barstress.ingest.site.schema import DEFAULT_EVERY_S, Site
from barstress.models.errors import InputError


@dataclass(frozen=True)
class RunSchedule:
    every_s: float
    cron: str | None
    timezone: str

    @classmethod
    def of(cls, site: Site, place: str = "The site file") -> Self:
        """Refuses a cron that Prefect would not take, or that never comes due."""
        given = site.schedule
        cron = None if given.cron is None else " ".join(given.cron.split())
        schedule = cls(given.every_seconds or DEFAULT_EVERY_S, cron, site.structure.timezone)
        if cron is None:
            return schedule
        try:
            # A sixth field is the second, but first in some dialects and last in others.
            if len(cron) > 500 or len(cron.split()) not in (1, 5):
                raise ValueError
            schedule.due_after(datetime.now(UTC).timestamp())
        except (ValueError, IndexError):
            raise InputError(
                f"{place}: [schedule] cron: {cron[:60]!r} names no time. Give five fields (minute, "
                'hour, day, month, weekday), such as "0 6 * * *" for 06:00 each day.'
            ) from None
        return schedule

    def __str__(self) -> str:
        return f'at "{self.cron}", {self.timezone}' if self.cron else f"every {self.every_s:g} s"

    def for_prefect(self) -> dict[str, Any]:
        if self.cron:
            return {"cron": self.cron, "timezone": self.timezone}
        return {"interval": timedelta(seconds=self.every_s), "timezone": "UTC"}

    def due_after(self, time_s: float) -> float:
        """The latest moment at which the next run after this one can come due."""
        if self.cron is None:
            return time_s + self.every_s
        # Imported here, since it takes a second and most sites have no cron.
        from prefect.server.schemas.schedules import CronSchedule
        from prefect.utilities.asyncutils import run_coro_as_sync

        start = datetime.fromtimestamp(int(time_s) + 1, UTC)
        dates: Any = run_coro_as_sync(
            CronSchedule(**self.for_prefect()).get_dates(n=1, start=start)
        )
        return float(dates[0].timestamp())
