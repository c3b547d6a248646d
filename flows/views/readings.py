"""Suspect readings that wait for a person, and what people have decided."""

from datetime import datetime

from pydantic import Field

from barstress.db import decisions, tracks
from barstress.db.database import Session
from barstress.flows.assess.decisions import DecisionRow, decision_row
from barstress.flows.assess.findings import GROUNDS
from barstress.flows.assess.verdicts import judge_cracks
from barstress.flows.results import Result
from barstress.flows.views.cracks import find_crack
from barstress.ingest.site.schema import Site
from barstress.ingest.units import to_datetime


class SuspectRow(Result):
    """One excursion. Exclude or keep it from `start` to `end`."""

    crack: str
    source: str
    start: datetime
    end: datetime
    samples: int
    ground: str = Field(description="Why it cannot be real")
    time: datetime = Field(description="Of its furthest reading")
    width_mm: float | None
    stress_mpa: float = Field(description="If it were real")
    range_mpa: float


class Readings(Result):
    suspect: list[SuspectRow]
    decisions: list[DecisionRow] = Field(description="Oldest first, with those that were undone")


def set_aside_readings(session: Session, site: Site, crack: str | None = None) -> Readings:
    cracks = (
        judge_cracks(session, site).values()
        if crack is None
        else [find_crack(session, site, crack)[0]]
    )
    suspect = [
        SuspectRow(
            crack=row.crack,
            source=row.source,
            start=to_datetime(each.start_ns),
            end=to_datetime(each.end_ns),
            samples=each.samples,
            ground=f"{GROUNDS[each.ground].capitalize()}.",
            time=to_datetime(each.time_ns),
            width_mm=each.value if row.measured == "width" else None,
            stress_mpa=each.stress_mpa,
            range_mpa=each.range_mpa,
        )
        for judged in cracks
        for track_id, row in zip(judged.track_ids, judged.rows, strict=False)
        if row.suspect
        for each in tracks.suspects(session, track_id)
    ]
    decided = decisions.all_decisions(session, site.structure.id)
    return Readings(
        suspect=suspect,
        decisions=[decision_row(each) for each in decided if crack in (None, each.crack)],
    )
