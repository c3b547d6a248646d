"""The runs that requests call for, made behind them so that no request's thread waits for one."""

import logging
import threading
import time
from collections.abc import Callable
from typing import TypeVar

import anyio

from barstress.api.threads import in_lane
from barstress.db.database import DatabaseError
from barstress.flows.results import RunResult
from barstress.flows.run import deliver_step, run_lock, run_structure
from barstress.flows.scheduling.queue import RunQueue, RunRequest, second_look_s
from barstress.flows.workspace import NotFoundError, Workspace

log = logging.getLogger("barstress.api")

RUNS_AT_ONCE = 2
# How long a request waits for its run to begin, and to end, before it answers "waiting".
BEGIN_WITHIN_S = 10.0
END_WITHIN_S = 120.0
# Longer than any change takes.
CHANGE_WITHIN_S = 600.0

T = TypeVar("T")


class _Stopped(BaseException):
    """No Exception, which a run would record as a source's failure."""


class Runs:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self.queue = RunQueue(workspace, self._run, RUNS_AT_ONCE)

    async def change(self, structure_id: str, change: Callable[[], T]) -> tuple[T, bool]:
        """Make a change and run the structure. Also gives whether the run ended in good time."""
        result, request = await in_lane("changes", self.after, structure_id, change)
        return result, await self.ends_soon(request)

    def after(self, structure_id: str, change: Callable[[], T]) -> tuple[T, RunRequest]:
        """Make a change, and request a run."""
        # In case this process dies between the change and the request.
        reserve = self.queue.request(structure_id, CHANGE_WITHIN_S)
        try:
            result = change()
        except Exception:
            reserve.remove()
            raise
        request = self.queue.request(structure_id)
        reserve.remove()
        return result, request

    async def ends_soon(self, request: RunRequest) -> bool:
        since_s, limit_s = time.monotonic(), BEGIN_WITHIN_S
        while request.path.exists():
            if time.monotonic() - since_s > limit_s or self.queue.stopping.is_set():
                return False
            await anyio.sleep(0.02)
            limit_s = END_WITHIN_S if request.begun_mark.exists() else BEGIN_WITHIN_S
        return True

    def _run(self, structure_id: str, begin: Callable[[], bool]) -> float | None:
        # Waiting for the lock would hold a place, and a connection, for as long as another run.
        with run_lock(self._workspace, structure_id, wait_s=0):
            begin()
            try:
                result = run_structure(
                    self._workspace, structure_id, wait_for_writers=True, progress=self._go_on
                )
            except NotFoundError:
                # A restored database may not know the structure of an old request.
                return None
            except _Stopped:
                raise InterruptedError from None
        # A slow target must not hold up the next upload.
        threading.Thread(target=self._deliver, args=[result], daemon=True).start()
        return second_look_s(self._workspace, result)

    def _deliver(self, result: RunResult) -> None:
        """One attempt. What fails is left to the next run, or to `up`."""
        try:
            deliver_step(self._workspace, result)
        except (DatabaseError, NotFoundError) as error:
            log.error("The alerts of %s were not sent: %s", result.structure, error)

    def _go_on(self, _: str) -> None:
        if self.queue.stopping.is_set():
            raise _Stopped
