"""Who is answered. It wraps the whole application, so a new route is closed until listed here."""

import re
from ipaddress import IPv6Address, ip_address

from starlette.datastructures import Headers
from starlette.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send

from barstress.api.errors import database_problem, problem
from barstress.api.threads import in_lane
from barstress.db.database import DatabaseError
from barstress.flows.admin.keys import Caller, identify, require_visible
from barstress.flows.workspace import NotFoundError, Workspace

# What holds no data, and so needs no key.
OPEN_PATHS = re.compile(
    r"/|/favicon\.ico|/docs|/openapi\.json|/health|/v1/access|/static(-offline-docs)?/.*"
)
# A POST to these changes nothing.
CALCULATIONS = re.compile(r"/v1/models/[^/]+")
OF_ONE_STRUCTURE = re.compile(r"/v1/structures/([^/]+)(?:/.*)?", re.S)
# The other routes that a key limited to some structures may use. Each holds no data of a
# structure, or leaves out what `Caller.may_see` denies.
FOR_LIMITED_KEYS = re.compile(
    r"/v1/(structures|history|flags|models(/[^/]+)?|alerts(/acknowledge|/[^/]+/acknowledge)?)"
)
READING = ("GET", "HEAD")
FORWARDING = ("forwarded", "x-forwarded-for", "x-forwarded-host", "x-real-ip", "via")
ADD_A_KEY = "To allow that, make a key on the server: barstress keys add NAME --access read"
NOBODY = Caller(keys_defined=True, access=None)


class Gate:
    """Decides from the headers alone, before any of a body is read."""

    def __init__(self, app: ASGIApp, workspace: Workspace) -> None:
        self._app, self._workspace = app, workspace

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "websocket":
            await send({"type": "websocket.close"})
            return
        refusal = await self._refusal(scope) if scope["type"] == "http" else None
        await (refusal or self._app)(scope, receive, send)

    async def _refusal(self, scope: Scope) -> Response | None:
        headers, path = Headers(scope=scope), scope["path"]
        is_reading = scope["method"] in READING
        is_open = is_reading and OPEN_PATHS.fullmatch(path)
        secret = _secret(headers)
        try:
            caller = await in_lane("access", identify, self._workspace, secret)
        except DatabaseError as error:
            if not is_open or path == "/v1/access":
                return database_problem(error)
            caller = NOBODY
        scope.setdefault("state", {})["caller"] = caller
        if not caller.keys_defined:
            stranger = _why_not_local(scope, headers)
            return problem(403, f"{stranger} {ADD_A_KEY}") if stranger else None
        if is_open:
            return None
        if caller.access is None:
            cause = "The key is unknown or revoked." if secret else "A key is needed."
            fix = "Send a valid one as `Authorization: Bearer KEY` or `X-API-Key: KEY`."
            return problem(401, f"{cause} {fix}", {"WWW-Authenticate": "Bearer"})
        if caller.access == "read" and not (is_reading or CALCULATIONS.fullmatch(path)):
            return problem(403, "This key may only read. Use one made with --access write.")
        return None if caller.structures is None else _outside_the_limit(caller, path)


def is_loopback(address: str) -> bool:
    try:
        parsed = ip_address(address)
    except ValueError:
        return False
    return ((isinstance(parsed, IPv6Address) and parsed.ipv4_mapped) or parsed).is_loopback


def _outside_the_limit(caller: Caller, path: str) -> Response | None:
    if found := OF_ONE_STRUCTURE.fullmatch(path):
        try:
            require_visible(caller, found[1])
        except NotFoundError as error:
            return problem(404, str(error))
    elif not FOR_LIMITED_KEYS.fullmatch(path):
        return problem(403, "This key is limited to some structures. Use one without --structure.")
    return None


def _secret(headers: Headers) -> str | None:
    scheme, _, token = headers.get("authorization", "").partition(" ")
    # A proxy in front may use Authorization for a login of its own.
    return headers.get("x-api-key", "").strip() or (
        token.strip() if scheme.lower() == "bearer" else None
    )


def _why_not_local(scope: Scope, headers: Headers) -> str | None:
    """A web page or a proxy on this machine connects from loopback too, on behalf of anyone."""
    if not scope.get("client") or not is_loopback(scope["client"][0]):
        return "No key is defined, so other machines are not answered."
    if any(name in headers for name in FORWARDING):
        return "No key is defined, so requests through a proxy are not answered."
    host = headers.get("host", "").lower()
    name = re.sub(r":\d*$", "", host).removeprefix("[").removesuffix("]")
    if name != "localhost" and not is_loopback(name):
        return "No key is defined, so no host name but localhost is answered."
    if headers.get("origin", "").lower() not in ("", f"{scope['scheme']}://{host}"):
        return "No key is defined, so pages from other sites are not answered."
    return None
