from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Query, Response

from barstress.api.context import CurrentWorkspace, reading
from barstress.api.download import AS_FILE, Download
from barstress.api.paging import Page, Paging
from barstress.db.database import Session
from barstress.flows.export import Format
from barstress.flows.export.cycles import cycles_table
from barstress.flows.export.passages import passages_table
from barstress.flows.export.stress import stress_table
from barstress.flows.export.table import Table
from barstress.flows.results import CrackRow
from barstress.flows.views.checks import Checks, crack_checks
from barstress.flows.views.cracks import crack_rows, pick_track
from barstress.flows.views.detail import CrackDetail, crack_detail
from barstress.flows.views.fatigue import Fatigue, fatigue
from barstress.flows.views.life import Life, crack_life, what_if
from barstress.flows.views.passages import PassageRow, first_passages, worst_passages
from barstress.flows.views.stress import StressSeries, span_ns, stress_series
from barstress.flows.workspace import get_structure
from barstress.ingest.units import to_ns

DEFAULT_POINTS = 2000
MAX_POINTS = 200_000

router = APIRouter(prefix="/v1/structures/{id}/cracks", tags=["cracks"])
SourceName = Annotated[
    str | None, Query(description="By default the one with most readings, widths before strains")
]


@dataclass(frozen=True)
class _WhatIf:
    """Other values for the keys of [traffic]. They change this answer, and nothing stored."""

    since: int | None = None
    required_until: int | None = None
    growth_per_year: float | None = None
    passages_per_year: float | None = None
    future_load_factor: float | None = None
    future_traffic_factor: float | None = None


WhatIf = Annotated[_WhatIf, Depends()]


@router.get("")
def list_cracks(workspace: CurrentWorkspace, id: str, paging: Paging) -> Page[CrackRow]:
    """One row per crack and source."""
    with reading(workspace, id) as (session, site):
        rows, cursor = paging.cut(crack_rows(session, site))
        return Page(items=rows, next=cursor)


@router.get("/{crack}")
def show_crack(workspace: CurrentWorkspace, id: str, crack: str) -> CrackDetail:
    """The factors, parameters and version behind each source's results."""
    with reading(workspace, id) as (session, site):
        return crack_detail(session, site, crack)


@router.get("/{crack}/stress", response_model=StressSeries, responses=AS_FILE)
def show_stress(
    workspace: CurrentWorkspace,
    id: str,
    crack: str,
    source: SourceName = None,
    start: datetime | None = None,
    end: datetime | None = None,
    max_points: Annotated[
        int | None,
        Query(ge=2, le=MAX_POINTS, description="By default 2000 in JSON, and all in a file"),
    ] = None,
    format: Literal["json", Format] = "json",
) -> StressSeries | Download:
    """Width and stress over time, thinned by minimum and maximum so that no peak is lost."""

    def table(session: Session) -> Table:
        site = get_structure(session, id)[1]
        return stress_table(site, pick_track(session, site, crack, source), start, end, max_points)

    if format != "json":
        return Download(workspace, format, table)
    with reading(workspace, id) as (session, site):
        track = pick_track(session, site, crack, source)
        return stress_series(track, start, end, max_points or DEFAULT_POINTS)


@router.get("/{crack}/cycles", response_class=Response, responses=AS_FILE)
def export_cycles(
    workspace: CurrentWorkspace,
    id: str,
    crack: str,
    source: SourceName = None,
    start: datetime | None = None,
    end: datetime | None = None,
    format: Format = "csv",
) -> Download:
    """Closed and open cycles, dated by their later turning point. They add up to the totals."""

    def table(session: Session) -> Table:
        site = get_structure(session, id)[1]
        return cycles_table(site, pick_track(session, site, crack, source), start, end)

    return Download(workspace, format, table)


@router.get("/{crack}/fatigue")
def show_fatigue(
    workspace: CurrentWorkspace, id: str, crack: str, changes: WhatIf, source: SourceName = None
) -> Fatigue:
    """Spectrum, damage, life, their uncertainty, and the limits used."""
    with reading(workspace, id) as (session, site):
        return fatigue(site, pick_track(session, site, crack, source), what_if(site, vars(changes)))


@router.get("/{crack}/life")
def show_life(workspace: CurrentWorkspace, id: str, crack: str, changes: WhatIf) -> Life:
    """Remaining life from all the crack's sources. Give keys of [traffic] for a what-if."""
    with reading(workspace, id) as (session, site):
        return crack_life(session, site, crack, what_if(site, vars(changes)))


@router.get("/{crack}/passages", response_model=Page[PassageRow], responses=AS_FILE)
def list_passages(
    workspace: CurrentWorkspace,
    id: str,
    crack: str,
    paging: Paging,
    source: Annotated[
        str | None, Query(description="By default the one with most passages")
    ] = None,
    start: datetime | None = None,
    end: datetime | None = None,
    worst: Annotated[bool, Query(description="Only the ten with most damage, of all time")] = False,
    format: Annotated[Literal["json", Format], Query(description="A file is not paged")] = "json",
) -> Page[PassageRow] | Download:
    """Vehicles and trains, oldest first."""

    def table(session: Session) -> Table:
        site = get_structure(session, id)[1]
        return passages_table(
            site, pick_track(session, site, crack, source, "passages"), start, end
        )

    if format != "json":
        return Download(workspace, format, table)
    with reading(workspace, id) as (session, site):
        track = pick_track(session, site, crack, source, "passages")
        if worst:
            return Page(items=worst_passages(track), next=None)
        first_ns, last_ns = span_ns(start, end)
        if paging.position is not None:
            first_ns = min(paging.position * 1000, last_ns)
        rows = first_passages(track, first_ns, last_ns, paging.limit + 1)
        cursor = str(to_ns(rows.pop().time) // 1000) if len(rows) > paging.limit else None
        return Page(items=rows, next=cursor)


@router.get("/{crack}/checks")
def show_checks(workspace: CurrentWorkspace, id: str, crack: str) -> Checks:
    """Measured spacing and width, and estimated stress, beside each model's prediction."""
    with reading(workspace, id) as (session, site):
        return crack_checks(session, site, crack)
