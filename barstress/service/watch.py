"""Making it known when runs fail or stop: silence must never look like safety."""

import logging
import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from barstress.flows.alerts.delivering import deliver_due
from barstress.flows.alerts.raising import report_trouble
from barstress.flows.workspace import Workspace
from barstress.service.life import briefly
from barstress.service.processes import Server

if TYPE_CHECKING:
    from barstress.service.dispatch import Dispatcher
    from barstress.service.duty import Duty

log = logging.getLogger("barstress.service")

# The Prefect server counts as hung after this long without an answer.
HUNG_S = 300.0


def watch_runs(
    workspace: Workspace, duties: dict[str, "Duty"], reported: dict[str, str | None]
) -> None:
    """Raises `run_failed`. Only a pass that succeeds clears it."""
    for structure_id, duty in duties.items():
        successes, trouble = duty.successes, duty.trouble(time.monotonic())
        if trouble and trouble != reported.get(structure_id):
            report_trouble(workspace, structure_id, "run_failed", trouble)
            # A pass succeeded while this waited for the database, so another must clear it.
            if duty.successes != successes:
                duty.wanted_s = 0
        reported[structure_id] = trouble


def hang_watch(server: Server, url: str) -> Callable[[], None]:
    import httpx

    answered_s = time.monotonic()

    def look() -> None:
        nonlocal answered_s
        try:
            httpx.get(f"{url}/health", timeout=10, trust_env=False, verify=False)
        except httpx.TimeoutException:
            if time.monotonic() - answered_s < HUNG_S:
                return
            log.error("%s has not answered for %g s.", server.name, HUNG_S)
            server.process.kill()
        except httpx.TransportError:
            # It is starting, or has died and will be started again.
            pass
        answered_s = time.monotonic()

    return look


def report_stop(dispatcher: "Dispatcher", cause: str) -> None:
    def report() -> None:
        message = f"The service has stopped, and no runs are made. {cause.rstrip('.')}."
        for structure_id in dispatcher.duties:
            report_trouble(dispatcher.workspace, structure_id, "run_failed", message)
        deliver_due(dispatcher.workspace)

    briefly("Raising run_failed", report, 30)
