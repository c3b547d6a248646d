import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor

from fastapi import APIRouter, HTTPException
from fastapi.responses import HTMLResponse

from barstress.api.context import CurrentWorkspace
from barstress.api.download import attachment

router = APIRouter(prefix="/v1/structures/{id}", tags=["structures"])

MAX_WAITING = 8
# Drawing keeps a core busy, so reports take turns on a thread that no other request needs.
_writer = ThreadPoolExecutor(1, "report")
_places = threading.Semaphore(MAX_WAITING)


@router.get("/report", response_class=HTMLResponse)
async def show_report(workspace: CurrentWorkspace, id: str) -> HTMLResponse:
    """The printable report on what is stored, as one HTML file. It starts no run."""

    def write() -> bytes:
        # Matplotlib is slow to import, and most servers never draw.
        from barstress.flows.report.content import gather
        from barstress.flows.report.render import render

        with workspace.database.reading() as session:
            content = gather(session, id, 12)
        return render(content).encode(errors="backslashreplace")

    if not _places.acquire(blocking=False):
        cause = f"{MAX_WAITING} reports are under way. Try again shortly."
        raise HTTPException(429, cause, {"Retry-After": "10"})
    try:
        page = await asyncio.wrap_future(_writer.submit(write))
    finally:
        _places.release()
    name = attachment(f"{id}-report.html").replace("attachment", "inline", 1)
    return HTMLResponse(page, headers={"Content-Disposition": name})
