from collections.abc import Callable
from functools import cache, partial
from typing import Annotated, Literal

from fastapi import APIRouter, Path, Query

from barstress.api.context import CurrentWorkspace
from barstress.api.download import AS_FILE, Download
from barstress.api.paging import Page, Paging
from barstress.api.privacy import Screen
from barstress.api.threads import in_lane
from barstress.db.alerts import STANDING, find_alerts
from barstress.db.database import Session
from barstress.flows.alerts.raising import acknowledge, alert_row
from barstress.flows.export import Format
from barstress.flows.export.alerts import alerts_table
from barstress.flows.export.table import Table
from barstress.flows.results import AlertRow, Severity
from barstress.flows.workspace import Workspace, get_structure

router = APIRouter(prefix="/v1/alerts", tags=["alerts"])
Status = Literal["open", "acknowledged", "cleared"]


@router.get("", response_model=Page[AlertRow], responses=AS_FILE)
def list_alerts(
    workspace: CurrentWorkspace,
    paging: Paging,
    status: Annotated[list[Status] | None, Query(description="By default all but cleared")] = None,
    structure: str | None = None,
    crack: str | None = None,
    kind: str | None = None,
    severity: Severity | None = None,
    format: Annotated[Literal["json", Format], Query(description="A file is not paged")] = "json",
) -> Page[AlertRow] | Download:
    """Newest first."""
    statuses = status or STANDING
    filters = {"structure_id": structure, "crack": crack, "kind": kind, "severity": severity}

    def table(session: Session) -> Table:
        return alerts_table(session, statuses, _screened(workspace, session), **filters)

    with workspace.database.reading() as session:
        # A mistyped id must not pass for a structure without alerts.
        if structure is not None:
            get_structure(session, structure)
        if format != "json":
            return Download(workspace, format, table)
        found = find_alerts(
            session, status=statuses, before_id=paging.position, limit=paging.limit + 1, **filters
        )
        shown = _screened(workspace, session)
        return paging.newest_first([shown(alert_row(alert)) for alert in found])


@router.post("/{id}/acknowledge")
async def acknowledge_alert(
    workspace: CurrentWorkspace, id: Annotated[int, Path(ge=0, lt=2**53)]
) -> AlertRow:
    """The alert reopens only on a new exceedance. Safe to repeat."""
    return await in_lane("changes", _acknowledge, workspace, id)


def _acknowledge(workspace: Workspace, alert_id: int) -> AlertRow:
    row = acknowledge(workspace, alert_id)
    with workspace.database.reading() as session:
        return Screen(workspace, session, row.structure)(row)


def _screened(workspace: Workspace, session: Session) -> Callable[[AlertRow], AlertRow]:
    screen_of = cache(partial(Screen, workspace, session))
    return lambda row: screen_of(row.structure)(row)
