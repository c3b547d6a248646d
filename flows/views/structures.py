"""Structures at a glance."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import datetime

from pydantic import Field

from barstress.db import alerts, tracks
from barstress.db.database import Session
from barstress.db.tables.alerts import Alert
from barstress.db.tables.readings import Structure
from barstress.flows.assess.flags import BLIND_KINDS
from barstress.flows.assess.verdicts import (
    JudgedCrack,
    crack_verdicts,
    judge_cracks,
    structure_verdict,
)
from barstress.flows.results import VERDICTS, CrackVerdict, Result, Verdict
from barstress.flows.views.cracks import rows_of
from barstress.flows.workspace import parse_site
from barstress.ingest.readings import Kind
from barstress.ingest.site.values import moment_ns
from barstress.ingest.units import optional_datetime, to_datetime
from barstress.models.fatigue.life import Recording, Traffic
from barstress.models.fatigue.limits import Limits
from barstress.models.ties.tie import Tie


class StructureRow(Result):
    id: str
    name: str
    timezone: str
    verdict: Verdict = Field(description="That of its worst crack")
    reason: str = Field(description="Why it has its verdict; empty if it is within limits")
    utilisation: float | None
    cracks: dict[Verdict, int] = Field(description="How many have each verdict")
    growing_cracks: int
    remaining_years: float | None = Field(description="The shortest that is known")
    life_note: str = Field(description="Why remaining_years is in doubt, if it is")
    open_alerts: int
    critical_alerts: int = Field(description="Of the open ones")
    last_reading_time: datetime | None
    last_success_time: datetime | None = Field(description="The end of the last run without error")


class MemberRow(Result):
    name: str
    tie: Tie
    limits: Limits


class SourceRow(Result):
    name: str
    kind: Kind
    member: str | None
    recording: Recording | None
    ended: datetime | None


class StructureDetail(StructureRow):
    verdicts: list[CrackVerdict]
    traffic: Traffic
    members: list[MemberRow]
    sources: list[SourceRow]


def structure_rows(session: Session, structures: Sequence[Structure]) -> list[StructureRow]:
    """In the same few statements, however many structures there are."""
    ids = [each.id for each in structures]
    stored, standing = tracks.results_of(session, ids), defaultdict(list)
    for alert in alerts.find_alerts(session, structure_id=ids[0] if len(ids) == 1 else None):
        standing[alert.structure_id].append(alert)
    return [_row(session, each, stored[each.id], standing[each.id]) for each in structures]


def _row(
    session: Session, structure: Structure, stored: list[tuple[int, str]], standing: list[Alert]
) -> StructureRow:
    site = parse_site(structure.site)
    cracks = list(judge_cracks(session, site, stored, standing).values())
    counts, rows = Counter(crack.verdict for crack in cracks), rows_of(cracks)
    opened = [alert for alert in standing if alert.status == "open"]
    lives = [crack.life for crack in cracks if crack.life.remaining_years is not None]
    verdict = structure_verdict(counts, standing)
    return StructureRow(
        id=structure.id,
        name=site.title,
        timezone=site.structure.timezone,
        verdict=verdict,
        reason=_reason(verdict, cracks, standing),
        utilisation=max((r.utilisation for r in rows if r.utilisation is not None), default=None),
        cracks={each: counts[each] for each in VERDICTS},
        growing_cracks=len({row.crack for row in rows if row.growth_state == "growing"}),
        remaining_years=min((life.remaining_years or 0 for life in lives), default=None),
        life_note=next((life.life_note for life in lives if life.life_note), ""),
        open_alerts=len(opened),
        critical_alerts=sum(alert.severity == "critical" for alert in opened),
        last_reading_time=max((row.last_time for row in rows if row.last_time), default=None),
        last_success_time=optional_datetime(structure.last_success_ns),
    )


def _reason(verdict: Verdict, cracks: list[JudgedCrack], standing: list[Alert]) -> str:
    if verdict == "within_limits":
        return ""
    if same := [crack for crack in cracks if crack.verdict == verdict]:
        worst = max(same, key=lambda crack: crack.governing.utilisation or 0)
        name, reason = worst.governing.crack, next(worst.reasons(), "")
        return reason if name in reason else f"{name}: {reason}"
    blinding = (alert.message for alert in standing if alert.kind in BLIND_KINDS)
    return next(blinding, "The site file lists no crack, and no source has found one.")


def structure_detail(session: Session, structure: Structure) -> StructureDetail:
    site = parse_site(structure.site)
    members = [
        MemberRow(name=name, tie=member.tie, limits=member.limits(site.fatigue))
        for name, member in site.members.items()
    ]
    sources = [
        SourceRow(
            name=name,
            kind=each.kind,
            member=each.member,
            recording=each.recording,
            ended=each.ended and to_datetime(moment_ns(each.ended, site.timezone_of(each))),
        )
        for name, each in site.sources.items()
    ]
    (row,) = structure_rows(session, [structure])
    return StructureDetail(
        **dict(row),
        verdicts=crack_verdicts(session, site),
        traffic=site.traffic,
        members=members,
        sources=sources,
    )
