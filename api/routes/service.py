from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from barstress.api.context import CurrentCaller, CurrentWorkspace
from barstress.api.errors import log
from barstress.api.metrics import exposition
from barstress.api.threads import in_lane
from barstress.db.database import DatabaseError
from barstress.flows.admin.health import RunHealth, run_health
from barstress.flows.admin.keys import Caller
from barstress.flows.results import Result
from barstress.flows.workspace import Workspace

router = APIRouter(tags=["service"])


class Health(Result):
    status: Literal["ok", "degraded", "down"] = Field(
        description="Degraded: a structure's runs are late or failing. Down: the database is"
    )
    database: Literal["ok", "down"]
    run_age_s: float | None = Field(None, description="The greatest of any structure")
    structures: list[RunHealth] | None = Field(None, description="Null without a valid key")


class Permissions(Caller):
    max_upload_bytes: int


class Exposition(Response):
    media_type = "text/plain; version=0.0.4"


@router.head("/health", include_in_schema=False)
@router.get("/health", responses={503: {"model": Health, "description": "Down, or degraded"}})
async def show_health(
    workspace: CurrentWorkspace,
    caller: CurrentCaller,
    response: Response,
    strict: Annotated[bool, Query(description="Answer 503 also when degraded")] = False,
) -> Health:
    """Restarting this server cures no late run, so those give 503 only on request."""
    try:
        runs = await in_lane("access", _runs, workspace)
    except DatabaseError as error:
        log.error("%s", error)
        response.status_code = 503
        return Health(status="down", database="down")
    runs = [run for run in runs if caller.may_see(run.structure)]
    is_well = all(run.status == "ok" for run in runs)
    response.status_code = 503 if strict and not is_well else 200
    return Health(
        status="ok" if is_well else "degraded",
        database="ok",
        run_age_s=max((run.run_age_s for run in runs), default=None),
        structures=runs if caller.access else None,
    )


@router.get("/metrics", response_class=Exposition)
def show_metrics(workspace: CurrentWorkspace, request: Request) -> Exposition:
    """For Prometheus."""
    with workspace.database.reading() as session:
        return Exposition(exposition(session, request.app.state.metrics))


@router.get("/v1/access")
async def show_access(workspace: CurrentWorkspace, caller: CurrentCaller) -> Permissions:
    """Whether keys are in use, and what the caller may do."""
    return Permissions(**dict(caller), max_upload_bytes=workspace.settings.max_upload_bytes)


def _runs(workspace: Workspace) -> list[RunHealth]:
    with workspace.database.reading() as session:
        return run_health(session)
