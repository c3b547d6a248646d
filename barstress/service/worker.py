"""Processes that make runs, one at a time, and stay warm between them.

Prefect's own runner starts a process for every run, which costs more than most runs.
"""

import json
import logging
import os
import subprocess
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import NamedTuple
from uuid import UUID

from barstress.flows.run import heartbeat_step, run_lock, run_structure
from barstress.flows.scheduling.logs import describe
from barstress.flows.scheduling.queue import second_look_s
from barstress.flows.scheduling.site_files import follow_site
from barstress.flows.settings import Settings
from barstress.flows.workspace import NotFoundError, Workspace
from barstress.service.processes import end, how_it_ended, spawn

log = logging.getLogger("barstress.run")

# Then the process is replaced, so that no leak in a library adds up over the years.
RUNS_PER_PROCESS = 2000
CANCEL_S = 2.0


class Order(NamedTuple):
    structure_id: str
    # Empty for a structure that the service does not schedule.
    site_path: str
    # Empty for a run without Prefect.
    run_id: str
    dask_address: str | None


class Ending(NamedTuple):
    crash: str | None = None
    second_look_s: float | None = None


class Worker:
    """The parent's side."""

    def __init__(self) -> None:
        self.runs = 0
        self.process = spawn("worker", output=subprocess.PIPE)
        self._endings: SimpleQueue[Ending] = SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    def carry_out(self, order: Order, is_cancelled: Callable[[], bool]) -> Ending:
        assert self.process.stdin is not None
        self.runs += 1
        # If it has just died, `_listen` says so.
        with suppress(OSError, ValueError):
            os.write(self.process.stdin.fileno(), json.dumps(order).encode() + b"\n")
        while True:
            with suppress(Empty):
                return self._endings.get(timeout=CANCEL_S)
            if is_cancelled():
                self.stop()

    @property
    def is_spent(self) -> bool:
        return self.process.poll() is not None or self.runs >= RUNS_PER_PROCESS

    def stop(self) -> None:
        """Each step is a transaction, so there is nothing to wait for."""
        end(self.process, wait_s=0)

    def _listen(self) -> None:
        assert self.process.stdout is not None
        with self.process.stdout as replies:
            for line in replies:
                self._endings.put(Ending(*json.loads(line)))
        self._endings.put(Ending(f"Its process {how_it_ended(self.process.wait())}."))


def work(lines: SimpleQueue[bytes]) -> None:
    """The child's side."""
    replies = os.dup(1)
    os.dup2(2, 1)

    from prefect.exceptions import Abort, Pause

    import barstress.flows.scheduling.flow  # noqa: F401

    workspace = None
    while True:
        order = Order(*json.loads(lines.get()))
        try:
            workspace = workspace or Workspace.open(Settings.from_environment())
            ending = Ending(second_look_s=_run(workspace, order))
        # A restored database may not know the structure of an old request. Nor is it a crash if
        # somebody has suspended the flow run.
        except (NotFoundError, Pause):
            ending = Ending()
        except (Exception, Abort) as error:
            ending = Ending(crash=describe(error))
        os.write(replies, json.dumps(ending).encode() + b"\n")


def _run(workspace: Workspace, order: Order) -> float | None:
    from prefect.context import SyncClientContext

    from barstress.flows.scheduling.flow import make_flow_run

    if order.run_id and order.site_path:
        with SyncClientContext.get_or_create() as prefect:
            run = prefect.client.read_flow_run(UUID(order.run_id))
            path = Path(order.site_path)
            result = make_flow_run(order.structure_id, path, order.dask_address, run)
        threading.Thread(target=heartbeat_step, args=[workspace, result], daemon=True).start()
    else:
        with run_lock(workspace, order.structure_id):
            if order.site_path:
                follow_site(workspace, order.structure_id, Path(order.site_path))
            result = run_structure(workspace, order.structure_id, wait_for_writers=True)
    for problem in result.errors:
        log.error("%s: %s", order.structure_id, problem)
    return second_look_s(workspace, result)
