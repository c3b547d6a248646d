import errno
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any, Literal

import anyio
from fastapi import APIRouter, HTTPException, Path, Request, Response
from pydantic import Field

from barstress.api.context import CurrentPasses, CurrentWorkspace, reading
from barstress.api.errors import log
from barstress.api.limits import body_parts, declared_bytes
from barstress.api.multipart import FileField
from barstress.api.paging import Page, Paging
from barstress.api.privacy import Screen, hide
from barstress.api.runs import Pass, Passes
from barstress.api.threads import in_lane
from barstress.flows.alerts.raising import IMPATIENT_S
from barstress.flows.results import FileOutcome, Result
from barstress.flows.store.uploads import (
    Place,
    Upload,
    decided_outcome,
    outcome_at,
    place_of,
    require_source,
)
from barstress.flows.store.withdraw import reinstate_file, withdraw_file
from barstress.flows.views.files import FileRow, file_rows
from barstress.flows.workspace import Workspace
from barstress.models.errors import InputError

router = APIRouter(prefix="/v1/structures/{id}", tags=["files"])
FileId = Annotated[int, Path(ge=0, lt=2**53)]


class Waiting(Result):
    """Like a file's outcome, before the pass that gives it."""

    id: int | None = Field(description="Null for an upload")
    source: str
    path: str
    status: Literal["waiting"] = "waiting"
    samples: int = 0
    dropped: int = 0
    conflicts: int = 0
    message: str = "Accepted. A run is at work, and the results follow when it has ended."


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
    workspace: CurrentWorkspace, id: str, paging: Paging, source: str | None = None
) -> Page[FileRow]:
    """Every file with its hash and outcome, newest first."""
    with reading(workspace, id) as (session, site):
        if source is not None:
            require_source(site, source)
        rows = file_rows(session, site, source, paging.position, paging.limit + 1)
        return paging.newest_first(list(map(Screen(workspace, session, id), rows)))


@router.post("/sources/{source}/files", openapi_extra=_BODY, **_OUTCOME)
async def upload_file(
    workspace: CurrentWorkspace, passes: CurrentPasses, request: Request, id: str, source: str
) -> Response:
    """Keep a file and ingest it. Safe to repeat. One that cannot be read gives 422."""
    try:
        place, owed = await _receive(workspace, passes, request, id, source)
    except OSError as error:
        log.error("An upload to %s could not be kept: %s", id, error)
        status = 507 if error.errno in (errno.ENOSPC, errno.EDQUOT) else 500
        cause = f"The server cannot keep the file ({error.strerror}). Tell its operator."
        raise HTTPException(status, cause) from None
    return await _answer(workspace, passes, place, owed, _uploaded_outcome)


@router.post("/files/{file_id}/withdraw", **_OUTCOME)
async def withdraw(
    workspace: CurrentWorkspace, passes: CurrentPasses, id: str, file_id: FileId
) -> Response:
    """Results become as if the file had never come. It is not deleted. Safe to repeat."""
    return await _decide(workspace, passes, id, file_id, withdraw_file)


@router.post("/files/{file_id}/reinstate", **_OUTCOME)
async def reinstate(
    workspace: CurrentWorkspace, passes: CurrentPasses, id: str, file_id: FileId
) -> Response:
    """Undo a withdrawal, and read the file again. Safe to repeat."""
    return await _decide(workspace, passes, id, file_id, reinstate_file)


async def _receive(
    workspace: Workspace, passes: Passes, request: Request, id: str, source: str
) -> tuple[Place, Pass]:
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
        return await in_lane("uploads", passes.after, id, partial(upload.keep, field.finish()))
    finally:
        with anyio.CancelScope(shield=True):
            await in_lane("uploads", upload.discard)


async def _decide(
    workspace: Workspace,
    passes: Passes,
    id: str,
    file_id: int,
    decision: Callable[[Workspace, str, int, float], None],
) -> Response:
    place = await in_lane("changes", place_of, workspace, id, file_id)
    change = partial(decision, workspace, id, file_id, IMPATIENT_S)
    _, owed = await in_lane("changes", passes.after, id, change)
    return await _answer(workspace, passes, place, owed, decided_outcome)


async def _answer(
    workspace: Workspace,
    passes: Passes,
    place: Place,
    owed: Pass,
    outcome_of: Callable[[Workspace, Place], FileOutcome],
) -> Response:
    has_ended = await passes.ends_soon(owed)

    def reply() -> Response:
        with reading(workspace, place.structure_id) as (session, site):
            screen = Screen(workspace, session, place.structure_id)
        waiting = Waiting(id=place.file_id, source=place.source, path=place.path)
        try:
            outcome = screen(outcome_of(workspace, place)) if has_ended else screen(waiting)
        except InputError as error:
            raise InputError(hide(str(error), screen.folders)) from None
        if has_ended and outcome.status == "waiting":
            # The file had not rested yet, and no schedule may be there to look again.
            passes.later(place.structure_id, site.schedule.settle_s)
        status = 202 if outcome.status == "waiting" else 200
        return Response(outcome.model_dump_json(), status, media_type="application/json")

    return await in_lane("uploads", reply)


def _uploaded_outcome(workspace: Workspace, place: Place) -> FileOutcome:
    outcome = outcome_at(workspace, place)
    if outcome is None:
        cause = "The file is kept, but the pass failed. The alerts or the server's log say why."
        raise HTTPException(500, cause)
    if outcome.status == "rejected":
        raise InputError(outcome.message)
    return outcome
