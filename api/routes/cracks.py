from datetime import datetime
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response

from barstress.api.context import CurrentWorkspace, reading
from barstress.api.download import AS_FILE, Download
from barstress.api.paging import Page, Paging
from barstress.db.database import Session
from barstress.flows.export import Format
from barstress.flows.export.cycles import cycles_table
from barstress.flows.export.stress import stress_table
from barstress.flows.export.table import Table
from barstress.flows.results import CrackRow
from barstress.flows.views.checks import Checks, crack_checks
from barstress.flows.views.cracks import crack_rows, pick_track
from barstress.flows.views.detail import CrackDetail, crack_detail
from barstress.flows.views.fatigue import Fatigue, fatigue
from barstress.flows.views.stress import StressSeries, stress_series
from barstress.flows.workspace import get_structure

DEFAULT_POINTS = 2000
MAX_POINTS = 200_000

router = APIRouter(prefix="/v1/structures/{id}/cracks", tags=["cracks"])
SourceName = Annotated[
    str | None, Query(description="By default the one with most readings, widths before strains")
]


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
    workspace: CurrentWorkspace, id: str, crack: str, source: SourceName = None
) -> Fatigue:
    """Spectrum, damage, life, their uncertainty, and the limits used."""
    with reading(workspace, id) as (session, site):
        return fatigue(site, pick_track(session, site, crack, source))


@router.get("/{crack}/checks")
def show_checks(workspace: CurrentWorkspace, id: str, crack: str) -> Checks:
    """Measured spacing and width, and estimated stress, beside each model's prediction."""
    with reading(workspace, id) as (session, site):
        return crack_checks(session, site, crack)
