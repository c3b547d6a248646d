from collections.abc import Callable
from functools import cache, partial
from typing import Annotated, Literal

from fastapi import APIRouter, Path, Query, Request
from pydantic import BaseModel, ConfigDict, Field

from barstress.api.context import CurrentCaller, CurrentWorkspace
from barstress.api.download import AS_FILE, Download
from barstress.api.paging import Page, Paging
from barstress.api.privacy import Screen
from barstress.api.threads import in_lane
from barstress.db.alerts import STANDING, find_alerts
from barstress.db.database import Session
from barstress.flows.admin.keys import Caller, require_visible
from barstress.flows.alerts.acknowledging import LONGEST_COMMENT, MOST_AT_ONCE, acknowledge_all
from barstress.flows.alerts.events import alert_row
from barstress.flows.export import Format
from barstress.flows.export.alerts import alerts_table
from barstress.flows.export.table import Table
from barstress.flows.results import AlertRow, Severity
from barstress.flows.workspace import Workspace, get_structure
from barstress.models.errors import InputError

router = APIRouter(prefix="/v1/alerts", tags=["alerts"])
Status = Literal["open", "acknowledged", "cleared"]


class Acknowledgement(BaseModel):
    model_config = ConfigDict(extra="forbid")

    comment: str | None = Field(None, max_length=LONGEST_COMMENT, description="Kept in the history")


class Acknowledgements(Acknowledgement):
    ids: list[Annotated[int, Field(ge=0, lt=2**53, strict=True)]] = Field(
        min_length=1, max_length=MOST_AT_ONCE
    )


@router.get("", response_model=Page[AlertRow], responses=AS_FILE)
def list_alerts(
    workspace: CurrentWorkspace,
    caller: CurrentCaller,
    paging: Paging,
    status: Annotated[list[Status] | None, Query(description="By default all but cleared")] = None,
    structure: str | None = None,
    crack: str | None = None,
    kind: str | None = None,
    severity: Severity | None = None,
    format: Annotated[Literal["json", Format], Query(description="A file is not paged")] = "json",
) -> Page[AlertRow] | Download:
    """Newest first."""
    require_visible(caller, structure)
    statuses = status or STANDING
    filters = {"structure_id": structure, "crack": crack, "kind": kind, "severity": severity}

    def table(session: Session) -> Table:
        return alerts_table(
            session, statuses, _screened(workspace, session), caller.structures, **filters
        )

    with workspace.database.reading() as session:
        # A mistyped id must not look like a structure without alerts.
        if structure is not None:
            get_structure(session, structure)
        if format != "json":
            return Download(workspace, format, table)
        found = find_alerts(
            session,
            status=statuses,
            structures=caller.structures,
            before_id=paging.position,
            limit=paging.limit + 1,
            **filters,
        )
        shown = _screened(workspace, session)
        return paging.newest_first([shown(alert_row(alert)) for alert in found])


@router.post("/acknowledge")
async def acknowledge_alerts(
    workspace: CurrentWorkspace, caller: CurrentCaller, request: Request, body: Acknowledgements
) -> Page[AlertRow]:
    """Several alerts with one comment. If an id is unknown, none is changed. Safe to repeat."""
    _refuse_a_query(request)
    rows = await in_lane("changes", _acknowledge, workspace, caller, body.ids, body.comment)
    return Page(items=rows, next=None)


@router.post("/{id}/acknowledge")
async def acknowledge_alert(
    workspace: CurrentWorkspace,
    caller: CurrentCaller,
    request: Request,
    id: Annotated[int, Path(ge=0, lt=2**53)],
    body: Acknowledgement | None = None,
) -> AlertRow:
    """The alert reopens only if something new happens. Safe to repeat."""
    _refuse_a_query(request)
    comment = body.comment if body else None
    return (await in_lane("changes", _acknowledge, workspace, caller, [id], comment))[0]


def _refuse_a_query(request: Request) -> None:
    if "comment" in request.query_params:
        raise InputError('Send the comment in the body, as JSON: {"comment": "..."}.')


def _acknowledge(
    workspace: Workspace, caller: Caller, ids: list[int], comment: str | None
) -> list[AlertRow]:
    rows = acknowledge_all(workspace, ids, caller.name, comment, caller.structures)
    with workspace.database.reading() as session:
        return list(map(_screened(workspace, session), rows))


def _screened(workspace: Workspace, session: Session) -> Callable[[AlertRow], AlertRow]:
    screen_of = cache(partial(Screen, workspace, session))
    return lambda row: screen_of(row.structure)(row)
