from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Query

from barstress.api.context import CurrentWorkspace, reading
from barstress.flows.views.fibre import FibreProfile, StrainMap, fibre_profile, strain_map

router = APIRouter(prefix="/v1/structures/{id}/sources/{source}", tags=["fibres"])


@router.get("/profile")
def show_profile(
    workspace: CurrentWorkspace, id: str, source: str, time: datetime | None = None
) -> FibreProfile:
    """Strain, stress, bond, slip and curvature in the first scan from `time` on, or the last."""
    with reading(workspace, id) as (session, site):
        return fibre_profile(session, site, source, time)


@router.get("/map")
def show_map(
    workspace: CurrentWorkspace,
    id: str,
    source: str,
    start: datetime | None = None,
    end: datetime | None = None,
    max_scans: Annotated[int, Query(ge=1, le=500)] = 200,
) -> StrainMap:
    """Strain over time and position."""
    with reading(workspace, id) as (session, site):
        return strain_map(session, site, source, start, end, max_scans)
