import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query
from fastapi.responses import HTMLResponse

from barstress.api.context import CurrentWorkspace
from barstress.api.download import attachment
from barstress.api.privacy import Screen, hide
from barstress.flows.report import DETAILS

router = APIRouter(prefix="/v1/structures/{id}", tags=["structures"])

MAX_WAITING = 8
MAX_DETAILS = 50
# Drawing keeps a core busy, so reports take turns on a thread that no other request needs.
_writer = ThreadPoolExecutor(1, "report")
_places = threading.Semaphore(MAX_WAITING)
Bound = Annotated[
    str | None,
    Query(
        description="A date, which counts whole, or a time; without an offset, in the structure's "
        "time zone. It limits plots and lists, and no verdict",
        examples=["2026-03-01"],
    ),
]


@router.get("/report", response_class=HTMLResponse)
async def show_report(
    workspace: CurrentWorkspace,
    id: str,
    start: Bound = None,
    end: Bound = None,
    details: Annotated[
        int, Query(ge=0, le=MAX_DETAILS, description="How many cracks get plots and workings")
    ] = DETAILS,
) -> HTMLResponse:
    """The printable report on what is stored, as one HTML file. It starts no run."""

    def write() -> bytes:
        # Matplotlib is slow to import, and most servers never draw.
        from barstress.flows.report.content import gather
        from barstress.flows.report.render import render

        with workspace.database.reading() as session:
            content = gather(session, id, details, start, end)
            folders = Screen(workspace, session, id).folders
        return render(content, partial(hide, folders=folders))

    if not _places.acquire(blocking=False):
        cause = f"{MAX_WAITING} reports are under way. Try again shortly."
        raise HTTPException(429, cause, {"Retry-After": "10"})
    try:
        page = await asyncio.wrap_future(_writer.submit(write))
    finally:
        _places.release()
    name = attachment(f"{id}-report.html").replace("attachment", "inline", 1)
    return HTMLResponse(page, headers={"Content-Disposition": name})
