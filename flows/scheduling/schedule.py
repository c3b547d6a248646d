"""A site's [schedule] as Prefect takes it."""

import asyncio
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Self

from prefect.client.schemas.schedules import CronSchedule, IntervalSchedule

from barstress.ingest.site.schema import DEFAULT_EVERY_S, Site
from barstress.models.errors import InputError


@dataclass(frozen=True)
class Rhythm:
    every_s: float
    cron: str | None
    timezone: str
    settle_s: float

    @classmethod
    def of(cls, site: Site, place: str) -> Self:
        """Refuses a cron that Prefect would not take, or that never comes due."""
        schedule = site.schedule
        cron = None if schedule.cron is None else " ".join(schedule.cron.split())
        every_s = schedule.every_seconds or DEFAULT_EVERY_S
        rhythm = cls(every_s, cron, site.structure.timezone, schedule.settle_s)
        if cron is None:
            return rhythm
        try:
            # A sixth field is the second, but first in some dialects and last in others.
            if len(cron) > 500 or len(cron.split()) not in (1, 5):
                raise ValueError
            rhythm.due_after(datetime.now(UTC).timestamp())
        except (ValueError, IndexError):
            raise InputError(
                f"{place}: [schedule] cron: {cron[:60]!r} names no time. Give five fields (minute, "
                'hour, day, month, weekday), such as "0 6 * * *" for 06:00 each day.'
            ) from None
        return rhythm

    def __str__(self) -> str:
        return f'at "{self.cron}", {self.timezone}' if self.cron else f"every {self.every_s:g} s"

    def for_prefect(self) -> CronSchedule | IntervalSchedule:
        if self.cron:
            return CronSchedule(cron=self.cron, timezone=self.timezone)
        return IntervalSchedule(interval=timedelta(seconds=self.every_s), timezone="UTC")

    def due_after(self, time_s: float) -> float:
        """The latest moment at which the next run after this one can come due."""
        if self.cron is None:
            return time_s + self.every_s
        # The server's own arithmetic, so that both agree when the clocks change.
        from prefect.server.schemas.schedules import CronSchedule as ServerSchedule

        schedule = ServerSchedule(cron=self.cron, timezone=self.timezone)
        dates = asyncio.run(schedule.get_dates(n=1, start=datetime.fromtimestamp(time_s, UTC)))
        return dates[0].timestamp()
