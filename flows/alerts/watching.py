"""Findings about the monitoring itself: silence must never look like safety."""

import time
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path

from barstress.db import files
from barstress.db.database import Session
from barstress.db.tables.readings import Source
from barstress.flows.alerts.near_misses import near_misses
from barstress.flows.alerts.watching_files import file_findings
from barstress.flows.results import CrackRow, Finding, TrackResult
from barstress.ingest.site import sources
from barstress.ingest.site.schema import Site
from barstress.ingest.site.values import moment_ns
from barstress.ingest.units import duration, to_datetime

DEFAULT_SILENCE_S = 24 * 3600.0
SILENT_INTERVALS = 3
STUCK_SAMPLES = 20


def has_ended(setup: sources.Source) -> bool:
    """A planned end does not switch the watch off before its day is over."""
    if setup.ended is None:
        return False
    is_a_date = setup.ended.time() == datetime.min.time()
    end_ns = moment_ns(setup.ended, setup.timezone or "UTC") + is_a_date * 86_400 * 10**9
    return time.time_ns() >= end_ns


def silence_limit_s(setup: sources.Source, rows: Sequence[CrackRow]) -> float | None:
    """How long a source may go without a reading; None for no limit."""
    if has_ended(setup):
        return None
    if setup.silent_after_s is not None or setup.kind == "inspection":
        return setup.silent_after_s or None
    slowest_s = max((row.interval_s or 0 for row in rows), default=0)
    return max(DEFAULT_SILENCE_S, SILENT_INTERVALS * slowest_s)


def is_stuck(setup: sources.Source, result: TrackResult) -> bool:
    is_watched = setup.kind != "inspection" and result.steady_samples >= STUCK_SAMPLES
    return is_watched and not has_ended(setup) and 0 < setup.stuck_after_s <= result.steady_s


def watch_source(
    session: Session, site: Site, source: Source, results: Sequence[TrackResult], now_ns: int
) -> Iterator[Finding]:
    yield from file_findings(session, site, source)
    setup, rows = site.sources[source.name], [result.row for result in results]
    if source.unreachable and not has_ended(setup):
        yield Finding(
            kind="source_unreachable",
            severity="warning",
            source=source.name,
            message=f"New files of {source.name} may be missed. {source.unreachable}",
        )
    misnamed = near_misses(session, site, source, rows)
    for crack, column in misnamed.items():
        yield Finding(
            kind="channel_silent",
            severity="warning",
            source=source.name,
            crack=crack,
            message=f"{source.name} has no column {crack}, but it has {column}, which no crack "
            f'uses. Rename the crack, or set column = "{column}" in '
            f"[sources.{source.name}.channels.{crack}].",
        )
    limit_s = silence_limit_s(setup, rows)
    quiet_s = (now_ns - source.heard_ns) / 1e9
    if limit_s is not None and quiet_s > limit_s:
        yield Finding(
            kind="source_silent",
            severity="warning",
            source=source.name,
            time=to_datetime(source.heard_ns),
            message=f"No new reading has come from {source.name} for {duration(quiet_s)}. "
            "Check the instrument and the transfer of its files.",
            **_hours(quiet_s, limit_s, "silent_after_s"),
        )
    latest = max((row.last_time for row in rows if row.last_time), default=None)
    if latest and not isinstance(setup, sources.TableSource):
        # Scans and frames may go on arriving while nothing can be measured at any crack.
        latest = max(latest, to_datetime(files.newest_ns(session, source.id) or 0))
    for result in results:
        row = result.row
        if row.crack in misnamed or not row.member:
            continue
        about = {
            "severity": "warning",
            "crack": row.crack,
            "source": source.name,
            "time": row.last_time,
        }
        behind_s = (latest - row.last_time).total_seconds() if latest and row.last_time else None
        if limit_s is not None and latest is not None and (behind_s is None or behind_s > limit_s):
            since = f" for the last {duration(behind_s)}" if behind_s else ""
            yield Finding(
                kind="channel_silent",
                message=f"{source.name} has no valid reading of {row.crack}{since}, though it has "
                "of other cracks. Check the gauge, and its column or position.",
                **about,
                **_hours(behind_s, limit_s, "silent_after_s"),
            )
        if is_stuck(setup, result):
            yield Finding(
                kind="channel_stuck",
                message=f"{source.name} has given one and the same value for {row.crack} for "
                f"{duration(result.steady_s)}. Check the gauge.",
                **about,
                **_hours(result.steady_s, setup.stuck_after_s, "stuck_after_s"),
            )


def _hours(seconds: float | None, limit_s: float, key: str) -> dict[str, object]:
    value = None if seconds is None else seconds / 3600
    return {"value": value, "limit": limit_s / 3600, "unit": "h", "limit_source": key}


def watch_removed_source(session: Session, folder: Path, source: Source) -> Iterator[Finding]:
    """A renamed source reads its files afresh, but cannot read those that have gone."""
    stored = (each for each in files.states(session, source.id) if each.status == "stored")
    if gone := next((each.path for each in stored if not (folder / each.path).exists()), None):
        yield Finding(
            kind="source_removed",
            severity="warning",
            source=source.name,
            message=f"The site file no longer has the source {source.name}, so its readings do not "
            f"count, and files such as {gone} are not in the inbox. They count again once a "
            "source has that name.",
        )
