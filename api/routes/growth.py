from datetime import datetime
from typing import Annotated, Literal

from fastapi import APIRouter, Query

from barstress.api.context import CurrentWorkspace, reading
from barstress.api.download import AS_FILE, Download
from barstress.api.routes.cracks import DEFAULT_POINTS, MAX_POINTS
from barstress.db.database import Session
from barstress.flows.export import Format
from barstress.flows.export.table import Table
from barstress.flows.export.temperature import growth_table, temperature_table
from barstress.flows.views.growth import (
    GrowthSeries,
    TemperatureSeries,
    growth_series,
    growth_track,
    temperature_series,
    temperature_track,
)
from barstress.flows.workspace import get_structure

router = APIRouter(prefix="/v1/structures/{id}/cracks", tags=["cracks"])
MaxPoints = Annotated[
    int | None,
    Query(ge=2, le=MAX_POINTS, description="By default 2000 in JSON, and all in a file"),
]


@router.get("/{crack}/growth", response_model=GrowthSeries, responses=AS_FILE)
def show_growth(
    workspace: CurrentWorkspace,
    id: str,
    crack: str,
    source: Annotated[
        str | None, Query(description="By default the one that tells most about growth")
    ] = None,
    start: datetime | None = None,
    end: datetime | None = None,
    max_points: MaxPoints = None,
    format: Literal["json", Format] = "json",
) -> GrowthSeries | Download:
    """By the hour: width, temperature, the width without it and its trend. Also rate and steps."""

    def table(session: Session) -> Table:
        site = get_structure(session, id)[1]
        return growth_table(
            site, growth_track(session, site, crack, source), start, end, max_points
        )

    if format != "json":
        return Download(workspace, format, table)
    with reading(workspace, id) as (session, site):
        track = growth_track(session, site, crack, source)
        return growth_series(site, track, start, end, max_points or DEFAULT_POINTS)


@router.get("/{crack}/temperature", response_model=TemperatureSeries, responses=AS_FILE)
def show_temperature(
    workspace: CurrentWorkspace,
    id: str,
    crack: str,
    source: Annotated[
        str | None, Query(description="A source of the crack; by default one with a temperature")
    ] = None,
    start: datetime | None = None,
    end: datetime | None = None,
    max_points: MaxPoints = None,
    format: Literal["json", Format] = "json",
) -> TemperatureSeries | Download:
    """The crack's temperature in °C, thinned by minimum and maximum."""

    def table(session: Session) -> Table:
        site = get_structure(session, id)[1]
        track = temperature_track(session, site, crack, source)
        return temperature_table(site, track, start, end, max_points)

    if format != "json":
        return Download(workspace, format, table)
    with reading(workspace, id) as (session, site):
        track = temperature_track(session, site, crack, source)
        return temperature_series(site, track, start, end, max_points or DEFAULT_POINTS)
