"""Stored rows as they stand today: what is old, stuck or contradicted cannot pass."""

from collections.abc import Iterator, Sequence
from datetime import datetime

from barstress.db.tables.alerts import Alert
from barstress.flows.alerts.watching import is_stuck, silence_limit_s
from barstress.flows.results import CrackRow, TrackResult
from barstress.flows.settings import VERSION
from barstress.ingest.site.schema import Site
from barstress.ingest.site.sources import TableSource

# An alert of one of these kinds flags the rows of its source, or all rows if it has none.
FLAGGING_KINDS = ("source_unreachable", "data_corrupt")


def present_rows(
    site: Site, crack: str, results: Sequence[TrackResult], standing: Sequence[Alert], now: datetime
) -> list[CrackRow]:
    """A row for each of a crack's sources, or one without a source."""
    if not results:
        listed = site.cracks[crack]
        place = {"member": listed.member, "position_mm": listed.position_mm}
        return [CrackRow(crack=crack, source=None, flags=["no_data"], **place)]
    least_mm = _least_resting_mm(site, results)
    rows = []
    for result in results:
        row = result.row
        limit_s = silence_limit_s(site.sources[row.source or ""], [row])
        stale = bool(row.last_time and limit_s and (now - row.last_time).total_seconds() > limit_s)
        added = [f for f in _added_flags(site, result, least_mm, standing) if f not in row.flags]
        if stale or added:
            verdict = "unverified" if row.verdict == "within_limits" else row.verdict
            changes = {"stale": stale, "verdict": verdict, "flags": [*row.flags, *added]}
            row = row.model_copy(update=changes)
        rows.append(row)
    return rows


def _added_flags(
    site: Site, result: TrackResult, least_mm: float | None, standing: Sequence[Alert]
) -> Iterator[str]:
    setup = site.sources[result.row.source or ""]
    if is_stuck(setup, result):
        yield "stuck"
    if result.version != VERSION:
        yield "outdated"
    rest_mm = result.widest_rest_mm
    is_gauge = setup.kind != "inspection"
    if is_gauge and least_mm is not None and rest_mm is not None and rest_mm < least_mm:
        yield "initial_width_unknown"
    for alert in standing:
        if alert.kind in FLAGGING_KINDS and alert.source in (None, result.row.source):
            yield alert.kind


def _least_resting_mm(site: Site, results: Sequence[TrackResult]) -> float | None:
    """A gauge that never rests above this is far below the latest inspection."""
    visits = []
    for row in (result.row for result in results):
        setup = site.sources[row.source or ""]
        if setup.kind == "inspection" and row.last_time and row.width_last_mm is not None:
            assert isinstance(setup, TableSource)
            doubt_mm = max(2 * setup.resolution_mm, row.width_last_mm / 3)
            visits.append((row.last_time, row.width_last_mm - doubt_mm - 1e-9))
    return max(visits)[1] if visits else None
