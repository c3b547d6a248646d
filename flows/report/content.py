"""All that a report shows, read from the views that the API serves."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from barstress.db.alerts import find_alerts
from barstress.db.database import Session
from barstress.flows.alerts.events import alert_row
from barstress.flows.assess.verdicts import judge_cracks
from barstress.flows.report.crack_content import CrackContent, crack_content
from barstress.flows.report.decisions import Decisions, gather_changes, gather_decisions
from barstress.flows.report.period import Period, parse_period
from barstress.flows.results import AlertRow, CrackRow, CrackVerdict, Finding
from barstress.flows.views.checks import MemberChecks, member_checks
from barstress.flows.views.detail import Note, crack_notes
from barstress.flows.views.fibre import FibreProfile, StrainMap, fibre_profile, strain_map
from barstress.flows.views.files import FileRow, file_rows
from barstress.flows.views.history import HistoryRow
from barstress.flows.views.life import Life, crack_life
from barstress.flows.views.structures import StructureDetail, structure_detail
from barstress.flows.views.wording import worst_first
from barstress.flows.workspace import NotFoundError, get_structure
from barstress.ingest.site.schema import Site
from barstress.ingest.site.sources import FibreSource
from barstress.ingest.site.values import channel_key

MEMBERS_CHECKED = 12
MAP_SCANS = 30


@dataclass(frozen=True)
class FibreContent:
    profile: FibreProfile
    strain_map: StrainMap
    is_at_peak: bool


@dataclass(frozen=True)
class Content:
    """Cracks and members come worst first."""

    written: datetime
    period: Period
    site: Site
    structure: StructureDetail
    verdicts: list[CrackVerdict]
    rows: list[CrackRow]
    findings: list[Finding]
    alerts: list[AlertRow]
    # Those with a section of their own.
    cracks: list[CrackContent]
    # Of those cracks and of the one with the shortest life, shortest first.
    lives: list[Life]
    # Inspectors' notes of the period, by crack.
    notes: dict[str, list[Note]]
    members: list[MemberChecks]
    # None for a fibre that has no scan in the period.
    fibres: dict[str, FibreContent | None]
    files: list[FileRow]
    decisions: Decisions
    changes: list[HistoryRow]


def gather(
    session: Session,
    structure_id: str,
    details: int,
    start: str | None = None,
    end: str | None = None,
) -> Content:
    structure, site = get_structure(session, structure_id)
    period = parse_period(start, end, site.structure.timezone)
    overview, judged = structure_detail(session, structure), judge_cracks(session, site)
    verdicts = worst_first(overview.verdicts)
    rows = [row for verdict in verdicts for row in judged[verdict.crack].rows]
    alerts = [alert_row(each) for each in find_alerts(session, structure_id=structure_id)[::-1]]
    cracks = [crack_content(session, site, verdict, period) for verdict in verdicts[:details]]
    members = dict.fromkeys(each.member for each in verdicts if each.member in site.members)
    notes, files = crack_notes(session, site), file_rows(session, site)[::-1]
    rank = {each.crack: number for number, each in enumerate(verdicts)}
    return Content(
        written=datetime.now(UTC),
        period=period,
        site=site,
        structure=overview,
        verdicts=verdicts,
        rows=rows,
        findings=[each for verdict in verdicts for each in judged[verdict.crack].findings],
        alerts=sorted(alerts, key=lambda alert: (alert.severity, rank.get(alert.crack or "", -1))),
        cracks=cracks,
        lives=_lives(session, site, verdicts, cracks),
        notes={
            each.crack: [n for n in notes.get(channel_key(each.crack), []) if n.time in period]
            for each in verdicts
        },
        members=[member_checks(session, site, name) for name in list(members)[:MEMBERS_CHECKED]],
        fibres={
            name: _fibre(session, site, name, [row for row in rows if row.source == name], period)
            for name, source in site.sources.items()
            if isinstance(source, FibreSource)
        },
        files=files,
        decisions=gather_decisions(session, structure_id, period, alerts, files),
        changes=gather_changes(session, structure_id, period),
    )


def shortest_lived(verdicts: list[CrackVerdict]) -> CrackVerdict | None:
    known = [each for each in verdicts if each.remaining_years is not None]
    return min(known, key=lambda each: each.remaining_years or 0, default=None)


def _lives(
    session: Session, site: Site, verdicts: list[CrackVerdict], cracks: list[CrackContent]
) -> list[Life]:
    lives = {each.verdict.crack: each.fatigue.life for each in cracks if each.fatigue}
    if (shortest := shortest_lived(verdicts)) and shortest.crack not in lives:
        lives[shortest.crack] = crack_life(session, site, shortest.crack)
    known = [life for life in lives.values() if life.damage_per_year is not None]
    return sorted(known, key=lambda life: (life.remaining_years or 0, -(life.damage_per_year or 0)))


def _fibre(
    session: Session, site: Site, name: str, rows: list[CrackRow], period: Period
) -> FibreContent | None:
    """At the fibre's greatest stress if the period holds it, and else at one of its scans."""
    row = max(rows, key=lambda each: each.stress_max_mpa or 0, default=None)
    peak = row.stress_max_time if row else None
    start, end = period.start, period.end
    if peak and peak not in period:
        peak = None
    if row and peak and row.interval_s:
        half = timedelta(seconds=min(MAP_SCANS * row.interval_s / 2, 1e9))
        start, end = max(peak - half, start or peak - half), min(peak + half, end or peak + half)
    try:
        scans = strain_map(session, site, name, start, end, MAP_SCANS)
        if not scans.time:
            return None
        return FibreContent(
            fibre_profile(session, site, name, peak or scans.time[-1]), scans, peak is not None
        )
    except NotFoundError:
        return None
