"""Processes that make passes, one at a time, and stay warm between them.

Prefect's own runner starts a process for every run, which costs more than most passes.
"""

import json
import logging
import os
import subprocess
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from typing import NamedTuple
from uuid import UUID

from barstress.flows.scheduling.logs import describe
from barstress.service.processes import end, how_it_ended, spawn

log = logging.getLogger("barstress.run")

# Then the process is replaced, so that no leak in a library adds up over the years.
PASSES_PER_PROCESS = 2000


class Order(NamedTuple):
    run_id: str
    structure_id: str
    site_path: str
    dask_address: str | None


class Ending(NamedTuple):
    crash: str | None = None
    # Some file was still being written.
    is_unfinished: bool = False


class Worker:
    """The parent's side. `done` is told of each order's end, and of the process's."""

    def __init__(self, done: Callable[["Worker", Ending], None]) -> None:
        self.order: Order | None = None
        self.passes = 0
        self.process = spawn("worker", output=subprocess.PIPE)
        threading.Thread(target=self._listen, args=(done,), daemon=True).start()

    def give(self, order: Order) -> None:
        assert self.process.stdin is not None
        self.order = order
        self.passes += 1
        # If it has just died, `_listen` says so.
        with suppress(OSError):
            os.write(self.process.stdin.fileno(), json.dumps(order).encode() + b"\n")

    @property
    def is_spent(self) -> bool:
        return self.process.poll() is not None or self.passes >= PASSES_PER_PROCESS

    def stop(self) -> None:
        """Each step is a transaction, so there is nothing to wait for."""
        end(self.process, wait_s=0)

    def _listen(self, done: Callable[["Worker", Ending], None]) -> None:
        assert self.process.stdout is not None
        with self.process.stdout as replies:
            for line in replies:
                done(self, Ending(*json.loads(line)))
        done(self, Ending(f"Its process {how_it_ended(self.process.wait())}."))


def work(lines: SimpleQueue[bytes]) -> None:
    """The child's side."""
    replies = os.dup(1)
    os.dup2(2, 1)

    from prefect.context import SyncClientContext

    from barstress.flows.scheduling.flow import make_pass

    while True:
        order = Order(*json.loads(lines.get()))
        try:
            with SyncClientContext.get_or_create() as prefect:
                result = make_pass(
                    order.structure_id,
                    Path(order.site_path),
                    wait_for_writers=True,
                    dask_address=order.dask_address,
                    run=prefect.client.read_flow_run(UUID(order.run_id)),
                )
        except Exception as error:
            ending = Ending(crash=describe(error))
        else:
            ending = Ending(is_unfinished=any(file.status == "waiting" for file in result.files))
            for problem in result.errors:
                log.error("%s: %s", order.structure_id, problem)
        os.write(replies, json.dumps(ending).encode() + b"\n")
