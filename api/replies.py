"""What every reply gets: security headers, a line in the log, and a count in the metrics."""

import logging
import time
from urllib.parse import quote

from starlette.datastructures import MutableHeaders
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from barstress.api.errors import problem
from barstress.api.metrics import RequestMetrics
from barstress.flows.admin.keys import KEY_PATTERN

log = logging.getLogger("barstress.api")
request_log = logging.getLogger("barstress.requests")

# Plotly and Swagger UI both style inline, and draw images from data.
POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; font-src 'self' data:; connect-src 'self'; "
    "base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
)
HEADERS = {
    "Content-Security-Policy": POLICY,
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}
# What nginx logs for a client that hung up.
HUNG_UP = 499


class EveryReply:
    def __init__(self, app: ASGIApp, metrics: RequestMetrics) -> None:
        self._app, self._metrics = app, metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        since, status = time.perf_counter(), None

        async def with_headers(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status, headers = message["status"], MutableHeaders(scope=message)
                for name, value in HEADERS.items():
                    headers.setdefault(name, value)
                headers.setdefault("Cache-Control", "no-cache" if "etag" in headers else "no-store")
            await send(message)

        try:
            await self._app(scope, receive, with_headers)
        except ClientDisconnect:
            status = HUNG_UP
        except Exception:
            # Once a reply has begun, only a broken connection can tell that it is not whole.
            if status is not None:
                status = 500
                raise
            log.exception("A request failed")
            await problem(500, "The server failed. Its log says why.")(scope, receive, with_headers)
        finally:
            self._record(scope, status or HUNG_UP, time.perf_counter() - since)

    def _record(self, scope: Scope, status: int, elapsed_s: float) -> None:
        route = getattr(scope.get("route"), "path", "other")
        self._metrics.count(scope["method"], route, status, elapsed_s)
        if route in ("/health", "/metrics") and status == 200:
            return
        caller = scope.get("state", {}).get("caller")
        path = KEY_PATTERN.sub("KEY", scope["path"][:300])
        # The query is left out, since people try keys there.
        request_log.info(
            "%s %s %s %s %d %.0f ms",
            (scope.get("client") or "-")[0],
            (caller and caller.key) or "-",
            scope["method"],
            quote(path, errors="replace"),
            status,
            elapsed_s * 1000,
            extra={"is_public": True},
        )
