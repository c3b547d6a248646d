"""The API as a process: its socket, its log, and a clean stop."""

import errno
import logging
import signal
import socket
from collections.abc import Collection

import uvicorn

from barstress.api.access import is_loopback
from barstress.api.app import create_app
from barstress.api.privacy import Screen, hide
from barstress.api.runs import Runs
from barstress.db.structures import all_structures
from barstress.flows.admin.keys import identify
from barstress.flows.workspace import Workspace
from barstress.models.errors import InputError

log = logging.getLogger("barstress.api")

FINISH_WITHIN_S = 5


def listen(workspace: Workspace, host: str, port: int) -> socket.socket:
    """Bound here, not by uvicorn, so that the address that is checked is the one in use."""
    if not 0 <= port <= 65535:
        raise InputError(f"--port {port}: a port is 1 to 65535, or 0 for any free one.")
    try:
        found = socket.getaddrinfo(host.strip("[]"), port, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        raise InputError(
            f"--host {host!r} is no address or known name. Use 127.0.0.1, or 0.0.0.0 for all."
        ) from None
    family, _, _, _, address = min(found, key=lambda each: each[0] != socket.AF_INET)
    if not is_loopback(str(address[0])) and not identify(workspace, None).keys_defined:
        raise InputError(
            f"--host {host} would open the data to other machines, and no API key is defined. "
            "Make one first: barstress keys add NAME --access read"
        )
    try:
        listener = socket.create_server(address, family=family, backlog=2048)
    except OSError as error:
        causes = {
            errno.EADDRINUSE: f"Port {port} is in use. Free it, or choose another --port.",
            errno.EACCES: f"Port {port} is not allowed to this user. Choose a --port above 1023.",
        }
        elsewise = f"--host {host} is not an address of this machine. Use 127.0.0.1 or 0.0.0.0."
        raise InputError(causes.get(error.errno or 0, elsewise)) from None
    # Connections inherit it. Without it, each small reply waits 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def serve(workspace: Workspace, host: str, port: int) -> None:
    """Returns once SIGINT or SIGTERM has stopped it."""
    with listen(workspace, host, port) as listener:
        _screen_the_log(workspace)
        app = create_app(workspace)
        config = uvicorn.Config(
            app,
            log_config=None,
            access_log=False,
            # Uvicorn would take the client's address from X-Forwarded-For.
            proxy_headers=False,
            server_header=False,
            ws="none",
            lifespan="on",
            timeout_graceful_shutdown=FINISH_WITHIN_S,
        )
        server = _Server(config, app.state.runs)
        # Uvicorn hands the signal on when it has stopped, which by default kills the process.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, server.handle_exit)
        address, port = listener.getsockname()[:2]
        shown = f"[{address}]" if ":" in address else address
        log.info("Serving on http://%s:%d (Ctrl-C stops)", shown, port, extra={"is_public": True})
        if not is_loopback(address):
            log.warning("Keys travel as plain text. Put a proxy with TLS in front.")
        server.run([listener])
        log.info("Stopped")


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, runs: Runs) -> None:
        super().__init__(config)
        self._runs = runs

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        # Requests that wait for a run now answer "waiting", and need not be cut off.
        self._runs.queue.stop()
        await super().shutdown(sockets)


class _Discreet(logging.Formatter):
    """Another formatter's lines, without keys, URLs or the server's folders."""

    def __init__(self, formatter: logging.Formatter | None, folders: Collection[str]) -> None:
        super().__init__()
        self._formatter, self._folders = formatter or logging.Formatter(), folders

    def format(self, record: logging.LogRecord) -> str:
        text = self._formatter.format(record)
        return text if hasattr(record, "is_public") else hide(text, self._folders)


def _screen_the_log(workspace: Workspace) -> None:
    with workspace.database.reading() as session:
        screens = [Screen(workspace, session, each.id) for each in all_structures(session)]
    folders = {str(workspace.settings.home)}.union(*(screen.folders for screen in screens))
    for handler in logging.getLogger().handlers:
        handler.setFormatter(_Discreet(handler.formatter, folders))
