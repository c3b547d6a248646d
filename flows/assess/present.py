"""Stored rows as they stand today: what is old, stuck or contradicted cannot pass."""

from collections.abc import Iterator, Sequence
from datetime import datetime

from barstress.db.tables.alerts import Alert
from barstress.flows.alerts.watching import is_stuck, silence_limit_s
from barstress.flows.assess.judgement import MODEL_ERROR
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
    visit = _latest_visit(site, results)
    rows = []
    for result in results:
        row = result.row
        limit_s = silence_limit_s(site.sources[row.source or ""], [row])
        stale = bool(row.last_time and limit_s and (now - row.last_time).total_seconds() > limit_s)
        added = [f for f in _added_flags(site, result, visit, standing) if f not in row.flags]
        added += ["season_unseen"] * _misses_widest_season(site, result, results)
        if stale or added:
            verdict = "unverified" if row.verdict == "within_limits" else row.verdict
            changes = {"stale": stale, "verdict": verdict, "flags": [*row.flags, *added]}
            row = row.model_copy(update=changes)
        rows.append(row)
    return rows


def _added_flags(
    site: Site, result: TrackResult, visit: CrackRow | None, standing: Sequence[Alert]
) -> Iterator[str]:
    setup = site.sources[result.row.source or ""]
    # A gauge that was stuck when its campaign ended raises no alert, but showed nothing either.
    if is_stuck(setup.model_copy(update={"ended": None}) if setup.ended else setup, result):
        yield "stuck"
    if result.version != VERSION:
        yield "outdated"
    if visit is not None and setup.kind != "inspection":
        if result.widest_rest_mm is not None and _is_far_below(result.widest_rest_mm, visit, site):
            yield "initial_width_unknown"
        if "width_unbounded" in visit.flags:
            yield "width_unbounded"
    for alert in standing:
        if alert.kind in FLAGGING_KINDS and alert.source in (None, result.row.source):
            yield alert.kind


def _latest_visit(site: Site, results: Sequence[TrackResult]) -> CrackRow | None:
    visits = (
        row
        for row in (result.row for result in results)
        if row.last_time and site.sources[row.source or ""].kind == "inspection"
    )
    return max(visits, key=lambda row: (row.last_time, row.width_last_mm), default=None)


def _is_far_below(rest_mm: float, visit: CrackRow, site: Site) -> bool:
    setup, width_mm = site.sources[visit.source or ""], visit.width_last_mm or 0
    assert isinstance(setup, TableSource)
    return width_mm - rest_mm > max(2 * setup.resolution_mm, width_mm / 3) + 1e-9


def _misses_widest_season(site: Site, fast: TrackResult, results: Sequence[TrackResult]) -> bool:
    """Whether its heaviest load would exceed a limit on the widest crack that a slow gauge saw."""
    row = fast.row
    slow_mm = [
        each.widest_rest_mm
        for each in results
        if each.widest_rest_mm and not each.sees_traffic and each.row.damage is not None
    ]
    member = site.members.get(row.member)
    if not (slow_mm and member and fast.sees_traffic and fast.widest_rest_mm is not None):
        return False
    own_mm, own_mpa = row.width_max_mm or 0, row.stress_max_mpa or 0
    width_mm = own_mm + max(slow_mm) - fast.widest_rest_mm
    if not 0 < own_mm < width_mm or "initial_width_unknown" in row.flags:
        return False
    limits = member.limits(site.fatigue)
    # Stress rises more slowly than the width, so this is on the safe side.
    stress_mpa = own_mpa * width_mm / own_mm
    return (
        width_mm > limits.width_mm.value or stress_mpa > (1 - MODEL_ERROR) * limits.stress_mpa.value
    )
