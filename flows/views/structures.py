"""Structures at a glance, and their files."""

from collections import Counter
from datetime import datetime
from typing import Literal

from pydantic import Field

from barstress.db import alerts, files
from barstress.db.database import Session
from barstress.db.tables.readings import File, Structure
from barstress.flows.assess.flags import BLIND_KINDS
from barstress.flows.results import VERDICTS, Result, Verdict
from barstress.flows.views.cracks import by_crack, crack_rows, governing_row
from barstress.flows.workspace import parse_site
from barstress.ingest.readings import Kind
from barstress.ingest.site.schema import Site
from barstress.ingest.site.sources import TableSource
from barstress.ingest.units import optional_datetime, to_datetime
from barstress.models.fatigue.limits import Limits
from barstress.models.ties.tie import Tie


class StructureRow(Result):
    id: str
    name: str
    timezone: str
    verdict: Verdict = Field(description="That of its worst crack")
    utilisation: float | None
    cracks: dict[Verdict, int] = Field(description="How many have each verdict")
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


class StructureDetail(StructureRow):
    members: list[MemberRow]
    sources: list[SourceRow]


class Dropped(Result):
    channel: str
    reason: str
    count: int
    first_line: int | None


class FileRow(Result):
    """One version of a file."""

    id: int
    source: str
    path: str
    status: Literal["stored", "duplicate", "rejected", "waiting", "pending", "withdrawn"]
    sha256: str
    size_bytes: int
    format: str
    rows: int
    samples: int
    dropped: int
    drops: list[Dropped]
    conflicts: int
    first_time: datetime | None
    last_time: datetime | None
    seen_time: datetime
    message: str
    version: str = Field(description="Of the barstress that read it")


def structure_row(session: Session, structure: Structure) -> StructureRow:
    site = parse_site(structure.site)
    rows = crack_rows(session, site)
    counts = Counter(governing_row(each).verdict for each in by_crack(rows).values())
    standing = alerts.find_alerts(session, structure_id=structure.id)
    opened = [alert for alert in standing if alert.status == "open"]
    verdict = next((each for each in VERDICTS if counts[each]), "unverified")
    if verdict == "within_limits" and any(alert.kind in BLIND_KINDS for alert in standing):
        verdict = "unverified"
    return StructureRow(
        id=structure.id,
        name=site.title,
        timezone=site.structure.timezone,
        verdict=verdict,
        utilisation=max((r.utilisation for r in rows if r.utilisation is not None), default=None),
        cracks={each: counts[each] for each in VERDICTS},
        open_alerts=len(opened),
        critical_alerts=sum(alert.severity == "critical" for alert in opened),
        last_reading_time=max((row.last_time for row in rows if row.last_time), default=None),
        last_success_time=optional_datetime(structure.last_success_ns),
    )


def structure_detail(session: Session, structure: Structure) -> StructureDetail:
    site = parse_site(structure.site)
    members = [
        MemberRow(name=name, tie=member.tie, limits=member.limits(site.fatigue))
        for name, member in site.members.items()
    ]
    sources = [
        SourceRow(
            name=name, kind=each.kind, member=None if isinstance(each, TableSource) else each.member
        )
        for name, each in site.sources.items()
    ]
    return StructureDetail(
        **dict(structure_row(session, structure)), members=members, sources=sources
    )


def file_rows(
    session: Session,
    site: Site,
    source: str | None = None,
    before_id: int | None = None,
    limit: int | None = None,
) -> list[FileRow]:
    """Newest first."""
    sources = [name for name in site.sources if source in (None, name)]
    found = files.newest_first(session, site.structure.id, sources, before_id, limit)
    return [file_row(record, name) for record, name in found]


def file_row(record: File, source: str) -> FileRow:
    return FileRow(
        **{key: getattr(record, key) for key in FileRow.model_fields if hasattr(File, key)},
        source=source,
        first_time=optional_datetime(record.first_ns),
        last_time=optional_datetime(record.last_ns),
        seen_time=to_datetime(record.seen_ns),
    )
