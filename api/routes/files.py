import errno
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any, Literal

import anyio
from fastapi import APIRouter, HTTPException, Path, Query, Request, Response
from pydantic import BaseModel, ConfigDict, Field

from barstress.api.context import CurrentCaller, CurrentRuns, CurrentWorkspace, reading
from barstress.api.errors import log
from barstress.api.limits import body_parts, declared_bytes
from barstress.api.multipart import FileField
from barstress.api.paging import Page, Paging
from barstress.api.privacy import Screen, hide
from barstress.api.runs import Runs
from barstress.api.threads import in_lane
from barstress.flows.alerts.acknowledging import IMPATIENT_S
from barstress.flows.results import FileOutcome, Result
from barstress.flows.scheduling.queue import RunRequest
from barstress.flows.store.uploads import (
    Place,
    Upload,
    decided_outcome,
    outcome_at,
    place_of,
    require_source,
)
from barstress.flows.store.withdraw import MAX_REASON_LENGTH, reinstate_file, withdraw_file
from barstress.flows.views.files import FileRow, FileStatus, file_rows
from barstress.flows.workspace import NotFoundError, Workspace
from barstress.models.errors import InputError

router = APIRouter(prefix="/v1/structures/{id}", tags=["files"])
FileId = Annotated[int, Path(ge=0, lt=2**53)]


class Waiting(Result):
    """Like a file's outcome, before the run that gives it."""

    id: int | None = Field(description="Null for an upload")
    source: str
    path: str
    status: Literal["waiting"] = "waiting"
    samples: int = 0
    dropped: int = 0
    conflicts: int = 0
    message: str = "Accepted. A run is at work, and the results follow when it has ended."


class FileDecision(BaseModel):
    model_config = ConfigDict(extra="forbid")

    reason: str | None = Field(None, max_length=MAX_REASON_LENGTH, description="For the history")


_OUTCOME: dict[str, Any] = {
    "response_model": FileOutcome,
    "responses": {202: {"model": Waiting, "description": "Accepted; the results follow"}},
}
_FORM = {
    "type": "object",
    "required": ["file"],
    "properties": {"file": {"type": "string", "format": "binary"}},
}
_BODY = {"requestBody": {"required": True, "content": {"multipart/form-data": {"schema": _FORM}}}}


@router.get("/files")
def list_files(
    workspace: CurrentWorkspace,
    id: str,
    paging: Paging,
    source: str | None = None,
    status: Annotated[list[FileStatus] | None, Query(description="By default all")] = None,
    path: Annotated[str, Query(max_length=1000, description="Any part of the path")] = "",
) -> Page[FileRow]:
    """Every file with its hash and outcome, newest first."""
    with reading(workspace, id) as (session, site):
        if source is not None:
            require_source(site, source)
        rows = file_rows(
            session, site, source, paging.position, paging.limit + 1, status or (), path
        )
        return paging.newest_first(list(map(Screen(workspace, session, id), rows)))


@router.post("/sources/{source}/files", openapi_extra=_BODY, **_OUTCOME)
async def upload_file(
    workspace: CurrentWorkspace,
    runs: CurrentRuns,
    caller: CurrentCaller,
    request: Request,
    id: str,
    source: str,
) -> Response:
    """Keep a file and ingest it. Safe to repeat. One that cannot be read gives 422."""
    try:
        place, wanted = await _receive(workspace, runs, request, id, source, caller.name)
    except OSError as error:
        log.error("An upload to %s could not be kept: %s", id, error)
        status = 507 if error.errno in (errno.ENOSPC, errno.EDQUOT) else 500
        cause = f"The server cannot keep the file ({error.strerror}). Tell its operator."
        raise HTTPException(status, cause) from None
    return await _answer(workspace, runs, place, wanted, _uploaded_outcome)


@router.post("/files/{file_id}/withdraw", **_OUTCOME)
async def withdraw(
    workspace: CurrentWorkspace,
    runs: CurrentRuns,
    caller: CurrentCaller,
    id: str,
    file_id: FileId,
    body: FileDecision | None = None,
) -> Response:
    """Results become as if the file had never come. It is not deleted. Safe to repeat."""
    decision = partial(withdraw_file, actor=caller.name, reason=(body and body.reason) or "")
    return await _decide(workspace, runs, id, file_id, decision)


@router.post("/files/{file_id}/reinstate", **_OUTCOME)
async def reinstate(
    workspace: CurrentWorkspace,
    runs: CurrentRuns,
    caller: CurrentCaller,
    id: str,
    file_id: FileId,
    body: FileDecision | None = None,
) -> Response:
    """Undo a withdrawal, and bring the readings back. Safe to repeat."""
    decision = partial(reinstate_file, actor=caller.name, reason=(body and body.reason) or "")
    return await _decide(workspace, runs, id, file_id, decision)


async def _receive(
    workspace: Workspace, runs: Runs, request: Request, id: str, source: str, actor: str
) -> tuple[Place, RunRequest]:
    max_bytes = workspace.settings.max_upload_bytes
    too_large = (
        f"The upload is over {max_bytes / 1e6:,.0f} MB. Put the file in the source's inbox, "
        "or raise BARSTRESS_MAX_UPLOAD_MB on the server."
    )
    if declared_bytes(request) > max_bytes:
        raise HTTPException(413, too_large)
    upload = await in_lane("uploads", Upload, workspace, id, source, declared_bytes(request))
    try:
        field = FileField(request.headers.get("content-type"), upload.write)
        # A thread is held for one part at a time, and never while the client is awaited.
        async for part in body_parts(request, max_bytes, too_large):
            await in_lane("uploads", field.feed, part)
        return await in_lane("uploads", runs.after, id, partial(upload.keep, field.finish(), actor))
    finally:
        with anyio.CancelScope(shield=True):
            await in_lane("uploads", upload.discard)


async def _decide(
    workspace: Workspace,
    runs: Runs,
    id: str,
    file_id: int,
    decision: Callable[[Workspace, str, int, float], None],
) -> Response:
    place = await in_lane("changes", place_of, workspace, id, file_id)
    change = partial(decision, workspace, id, file_id, IMPATIENT_S)
    try:
        _, wanted = await in_lane("changes", runs.after, id, change)
    except NotFoundError:
        raise
    except InputError as error:
        raise InputError(hide(str(error))) from None
    return await _answer(workspace, runs, place, wanted, decided_outcome)


async def _answer(
    workspace: Workspace,
    runs: Runs,
    place: Place,
    wanted: RunRequest,
    outcome_of: Callable[[Workspace, Place], FileOutcome],
) -> Response:
    has_ended = await runs.ends_soon(wanted)

    def reply() -> Response:
        with reading(workspace, place.structure_id) as (session, _):
            screen = Screen(workspace, session, place.structure_id)
        waiting = Waiting(id=place.file_id, source=place.source, path=place.path)
        try:
            outcome = screen(outcome_of(workspace, place)) if has_ended else screen(waiting)
        except InputError as error:
            raise InputError(hide(str(error), screen.folders)) from None
        status = 202 if outcome.status == "waiting" else 200
        return Response(outcome.model_dump_json(), status, media_type="application/json")

    return await in_lane("uploads", reply)


def _uploaded_outcome(workspace: Workspace, place: Place) -> FileOutcome:
    outcome = outcome_at(workspace, place)
    if outcome is None:
        cause = "The file is kept, but the run failed. The alerts or the server's log say why."
        raise HTTPException(500, cause)
    if outcome.status == "rejected":
        raise InputError(outcome.message)
    return outcome
