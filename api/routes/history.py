from dataclasses import dataclass
from datetime import datetime
from functools import cache, partial
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query

from barstress.api.context import CurrentCaller, CurrentWorkspace
from barstress.api.paging import Page, Paging
from barstress.api.privacy import Screen, hide
from barstress.flows.admin.keys import require_visible
from barstress.flows.views.history import HistoryRow, history_rows

router = APIRouter(prefix="/v1", tags=["history"])
_TIME = "Without an offset: in the structure's time zone or, for all structures, in UTC"


@dataclass(frozen=True)
class _Filters:
    crack: str | None = None
    action: Annotated[list[str] | None, Query(description="May be repeated", max_length=100)] = None
    since: Annotated[datetime | None, Query(description=_TIME)] = None
    until: Annotated[datetime | None, Query(description=_TIME)] = None


Filters = Annotated[_Filters, Depends()]


@router.get("/history")
def list_history(
    workspace: CurrentWorkspace,
    caller: CurrentCaller,
    paging: Paging,
    filters: Filters,
    structure: str | None = None,
) -> Page[HistoryRow]:
    """Who did what, when and why, newest first."""
    require_visible(caller, structure)
    with workspace.database.reading() as session:
        rows = history_rows(
            session,
            structure,
            among=caller.structures,
            crack=filters.crack,
            actions=filters.action,
            since=filters.since,
            until=filters.until,
            before_id=paging.position,
            limit=paging.limit + 1,
        )
        screen_of = cache(partial(Screen, workspace, session))
        return paging.newest_first(
            [_screened(row, screen_of(row.structure or "").folders) for row in rows]
        )


@router.get("/structures/{id}/history")
def list_structure_history(
    workspace: CurrentWorkspace, caller: CurrentCaller, id: str, paging: Paging, filters: Filters
) -> Page[HistoryRow]:
    """The history of one structure, newest first."""
    return list_history(workspace, caller, paging, filters, id)


def _screened(row: HistoryRow, folders: set[str]) -> HistoryRow:
    """A person's reason stays as they wrote it."""

    def hidden(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: hidden(each) for key, each in value.items()}
        if isinstance(value, list):
            return [hidden(each) for each in value]
        return hide(value, folders) if isinstance(value, str) else value

    return row.model_copy(update={"message": hidden(row.message), "details": hidden(row.details)})
