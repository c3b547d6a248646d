from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Query

from barstress.api.context import CurrentWorkspace, reading
from barstress.api.routes.cracks import DEFAULT_POINTS, MAX_POINTS, SourceName
from barstress.flows.views.cracks import pick_track
from barstress.flows.views.spectrum import Spectrum, spectrum
from barstress.flows.views.trace import Trace, trace

router = APIRouter(prefix="/v1/structures/{id}/cracks", tags=["cracks"])


@router.get("/{crack}/trace")
def show_trace(
    workspace: CurrentWorkspace,
    id: str,
    crack: str,
    source: SourceName = None,
    start: datetime | None = None,
    end: datetime | None = None,
    max_points: Annotated[
        int, Query(ge=2, le=MAX_POINTS, description="Besides the ends of gaps")
    ] = DEFAULT_POINTS,
) -> Trace:
    """Width and stress for a plot: with the breaks of its line, and the gaps that are outages."""
    with reading(workspace, id) as (session, site):
        return trace(pick_track(session, site, crack, source), start, end, max_points)


@router.get("/{crack}/spectrum")
def show_spectrum(
    workspace: CurrentWorkspace, id: str, crack: str, source: SourceName = None
) -> Spectrum:
    """The counted cycles and the S-N curve, as lines for a plot."""
    with reading(workspace, id) as (session, site):
        return spectrum(pick_track(session, site, crack, source))
