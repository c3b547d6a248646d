"""How much a request's body may hold. Uploads have a limit of their own."""

import re
from collections.abc import AsyncIterator
from itertools import accumulate

import anyio
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from barstress.api.errors import problem

MAX_JSON_BYTES = 1_000_000
MAX_JSON_DEPTH = 16
MAX_SILENCE_S = 60.0

_UPLOAD = re.compile(r"/v1/structures/[^/]+/sources/[^/]+/files")
_ALL_BUT_BRACKETS = re.compile(rb'"(?:[^"\\]|\\.)*+"?|[^"\[\]{}]+', re.S)


def declared_bytes(request: Request) -> int:
    length = request.headers.get("content-length", "")
    return int(length[:20]) if length.isdecimal() else 0


async def body_parts(request: Request, max_bytes: int, too_large: str) -> AsyncIterator[bytes]:
    """The body as it arrives. One that announces too much is refused unread."""
    received, parts = 0, request.stream()
    while max(received, declared_bytes(request)) <= max_bytes:
        try:
            with anyio.fail_after(MAX_SILENCE_S):
                part = await anext(parts, None)
        except TimeoutError:
            cause = f"Nothing came for {MAX_SILENCE_S:g} s, so nothing was kept. Send it again."
            raise HTTPException(408, cause, {"Connection": "close"}) from None
        if part is None:
            return
        received += len(part)
        yield part
    raise HTTPException(413, too_large)


class SmallBodies:
    """Reads every body but an upload's, and hands it on if it is small and shallow."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or _UPLOAD.fullmatch(scope["path"]):
            await self._app(scope, receive, send)
            return
        try:
            unread = [await _small_body(Request(scope, receive))]
        except HTTPException as error:
            await problem(error.status_code, error.detail, error.headers)(scope, receive, send)
            return

        async def again() -> Message:
            return {"type": "http.request", "body": unread.pop()} if unread else await receive()

        await self._app(scope, again, send)


async def _small_body(request: Request) -> bytes:
    too_large = f"The body is over {MAX_JSON_BYTES:,} bytes. Only an uploaded file may be larger."
    body = b"".join([part async for part in body_parts(request, MAX_JSON_BYTES, too_large)])
    steps = (1 if bracket in b"[{" else -1 for bracket in _ALL_BUT_BRACKETS.sub(b"", body))
    if any(depth > MAX_JSON_DEPTH for depth in accumulate(steps)):
        raise HTTPException(422, f"The body is nested over {MAX_JSON_DEPTH} deep. No input is.")
    return body
