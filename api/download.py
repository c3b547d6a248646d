"""A table sent as a file, a batch at a time, from one view of the database."""

import re
import threading
from collections.abc import AsyncIterator, Callable, Generator
from typing import Any
from urllib.parse import quote

import anyio
from fastapi import HTTPException, Response
from starlette.requests import ClientDisconnect
from starlette.responses import StreamingResponse
from starlette.types import Message, Receive, Scope, Send

from barstress.api.limits import MAX_SILENCE_S
from barstress.api.threads import in_lane
from barstress.db.database import Session
from barstress.flows.export import Format
from barstress.flows.export.table import Table, encode
from barstress.flows.workspace import Workspace

# Each holds a database connection for as long as its client takes.
MAX_DOWNLOADS = 8
QUEUE_S = 10.0
MEDIA_TYPES = {"csv": "text/csv", "parquet": "application/vnd.apache.parquet"}
_BINARY = {"schema": {"type": "string", "format": "binary"}}
AS_FILE: dict[int | str, dict[str, Any]] = {
    200: {"content": dict.fromkeys(MEDIA_TYPES.values(), _BINARY)}
}

_places = threading.Semaphore(MAX_DOWNLOADS)


class Download(Response):
    """A table that cannot be made gives the usual error, since nothing is sent before it is."""

    def __init__(
        self, workspace: Workspace, format: Format, make: Callable[[Session], Table]
    ) -> None:
        super().__init__()
        self._workspace, self._format, self._make = workspace, format, make

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_soon(message: Message) -> None:
            with anyio.move_on_after(MAX_SILENCE_S):
                return await send(message)
            raise ClientDisconnect

        async def body(part: bytes | None) -> AsyncIterator[bytes]:
            while part is not None:
                yield part
                part = await in_lane("exports", next, parts, None)

        await _take_place()
        parts = self._parts()
        try:
            first = await in_lane("exports", next, parts)
            headers = {"Content-Disposition": attachment(self._name)}
            reply = StreamingResponse(body(first), 200, headers, MEDIA_TYPES[self._format])
            await reply(scope, receive, send_soon)
        finally:
            _places.release()
            with anyio.CancelScope(shield=True):
                await in_lane("exports", parts.close)

    def _parts(self) -> Generator[bytes]:
        with self._workspace.database.reading() as session:
            table = self._make(session)
            self._name = table.file_name(self._format)
            yield from encode(table, self._format)


def attachment(name: str) -> str:
    """A Content-Disposition that no name can break out of (RFC 6266)."""
    plain = re.sub(r"[^A-Za-z0-9._-]", "_", name)
    exact = "" if plain == name else f"; filename*=UTF-8''{quote(name, safe='')}"
    return f'attachment; filename="{plain}"{exact}'


async def _take_place() -> None:
    with anyio.move_on_after(QUEUE_S):
        while not _places.acquire(blocking=False):
            await anyio.sleep(0.05)
        return
    cause = f"{MAX_DOWNLOADS} exports are under way. Try again shortly."
    raise HTTPException(429, cause, {"Retry-After": "10"})
