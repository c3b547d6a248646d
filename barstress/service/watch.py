"""Making it known when runs fail or stop: silence must never look like safety."""

import logging
import time
from collections.abc import Callable, Iterable

from barstress.flows.alerts.delivering import deliver_due
from barstress.flows.alerts.raising import report_trouble
from barstress.flows.scheduling.queue import RunQueue, RunState
from barstress.flows.scheduling.schedule import RunSchedule
from barstress.flows.workspace import Workspace
from barstress.ingest.units import to_datetime
from barstress.service.life import briefly
from barstress.service.processes import Server

log = logging.getLogger("barstress.service")

# How late a run may be. This covers a restart of the Prefect server.
GRACE_S = 120.0
# How long a run may take, or wait for a worker. It is reported then, but not stopped.
LONGEST_RUN_S = 3600.0
# The Prefect server counts as hung after this long without an answer.
HUNG_S = 300.0


def lateness(state: RunState, schedule: RunSchedule, crowded_s: float, now_s: float) -> str | None:
    """The text of the `run_failed` alert, if one is called for. The queue reports crashes."""
    to_wall_s = time.time() - time.monotonic()
    since_s = state.started_s if state.is_running else state.ended_s
    since = f"{to_datetime(int((since_s + to_wall_s) * 1e9)):%Y-%m-%d %H:%M} UTC"
    if state.is_running:
        stuck = f"A run has been at work for over an hour, since {since}. New readings wait."
        return stuck if now_s - since_s > LONGEST_RUN_S else None
    # Nothing can be late yet, which spares working out the cron.
    if state.crashes or now_s - since_s <= GRACE_S:
        return None
    due_s = schedule.due_after(since_s + to_wall_s) - to_wall_s
    if now_s - max(due_s, crowded_s) <= GRACE_S and now_s - due_s <= LONGEST_RUN_S:
        return None
    return (
        f"No run has been made since {since}, though the schedule is {schedule}. Check the "
        "service's log, that the Prefect server answers, and that the deployment is not paused."
    )


def watch_runs(
    queue: RunQueue, schedules: dict[str, RunSchedule], reported: dict[str, str | None]
) -> None:
    """Raises `run_failed`. Only a run that succeeds clears it."""
    for structure_id, schedule in schedules.copy().items():
        state = queue.states[structure_id]
        ended_s, trouble = (
            state.ended_s,
            lateness(state, schedule, queue.crowded_s, time.monotonic()),
        )
        if trouble and trouble != reported.get(structure_id):
            report_trouble(queue.workspace, structure_id, "run_failed", trouble)
            # A run ended while this waited for the database, so another must clear it.
            if state.ended_s != ended_s:
                queue.request(structure_id)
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


def report_stop(workspace: Workspace, structure_ids: Iterable[str], cause: str) -> None:
    def report() -> None:
        message = f"The service has stopped, and no runs are made. {cause.rstrip('.')}."
        for structure_id in structure_ids:
            report_trouble(workspace, structure_id, "run_failed", message)
        deliver_due(workspace)

    briefly("Raising run_failed", report, 30)
