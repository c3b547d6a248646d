from datetime import datetime
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Path, Response
from pydantic import BaseModel, ConfigDict, Field

from barstress.api.context import CurrentCaller, CurrentRuns, CurrentWorkspace, reading
from barstress.flows.assess.decisions import LONGEST_REASON, Action, DecisionRow, decide, undo
from barstress.flows.views.readings import Readings, set_aside_readings

# How long a request waits for an ingest to let go of the database.
WAIT_S = 20.0
LATER: dict[int | str, dict[str, Any]] = {
    202: {"model": DecisionRow, "description": "Stored; the results will follow"}
}

router = APIRouter(prefix="/v1/structures/{id}", tags=["readings"])


class Undoing(BaseModel):
    model_config = ConfigDict(extra="forbid")

    reason: str = Field("", max_length=LONGEST_REASON)


class Deciding(BaseModel):
    model_config = ConfigDict(extra="forbid")

    start: datetime = Field(description="Both ends count. Without a zone, UTC")
    end: datetime
    reason: str = Field(min_length=1, max_length=LONGEST_REASON)
    source: str | None = Field(None, description="By default all the crack's sources")


@router.get("/readings")
def list_readings(workspace: CurrentWorkspace, id: str, crack: str | None = None) -> Readings:
    """Suspect readings that wait for a person, and what people have decided."""
    with reading(workspace, id) as (session, site):
        return set_aside_readings(session, site, crack)


@router.post("/cracks/{crack}/readings/{action}", responses=LATER)
async def decide_on_readings(
    workspace: CurrentWorkspace,
    runs: CurrentRuns,
    caller: CurrentCaller,
    response: Response,
    id: str,
    crack: str,
    action: Action,
    given: Deciding,
) -> DecisionRow:
    """Exclude any span of readings from the results, or keep suspect readings that are real."""
    about = (given.start, given.end), given.reason, caller.name, given.source
    row, has_ended = await runs.change(
        id, partial(decide, workspace, id, crack, action, *about, WAIT_S)
    )
    response.status_code = 200 if has_ended else 202
    return row


@router.post("/readings/{decision}/undo", responses=LATER)
async def undo_decision(
    workspace: CurrentWorkspace,
    runs: CurrentRuns,
    caller: CurrentCaller,
    response: Response,
    id: str,
    decision: Annotated[int, Path(ge=0, lt=2**53)],
    given: Undoing | None = None,
) -> DecisionRow:
    """The decision stays on record, and no longer applies."""
    reason = given.reason if given else ""
    row, has_ended = await runs.change(
        id, partial(undo, workspace, id, decision, caller.name, reason, WAIT_S)
    )
    response.status_code = 200 if has_ended else 202
    return row
