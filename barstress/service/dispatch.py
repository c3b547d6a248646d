"""Handing the runs that Prefect schedules to workers: one per structure at a time."""

import logging
import time
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from queue import Empty, SimpleQueue
from uuid import UUID

from prefect.client.schemas.responses import FlowRunResponse

from barstress.flows.scheduling.deployments import Deployments
from barstress.flows.scheduling.site_files import mark_scheduled, stored_rhythm
from barstress.flows.workspace import Workspace
from barstress.service.duty import Duty
from barstress.service.worker import Ending, Order, Worker

log = logging.getLogger("barstress.service")

# The longest that a run started from Prefect's pages waits. Scheduled ones start on time.
POLL_S = 5.0
TIDY_S = 30.0
TICK_S = 0.25
# Touched each time, for a health check where there is no API.
ALIVE_FILE = "up.alive"


@dataclass
class Dispatcher:
    """All but `stop` is for one thread."""

    workspace: Workspace
    deployments: Deployments
    duties: dict[str, Duty]
    most_workers: int
    dask_address: str | None
    workers: list[Worker] = field(default_factory=list)
    deployed: dict[str, UUID] = field(default_factory=dict)
    ended: SimpleQueue[tuple[Worker, Ending]] = field(default_factory=SimpleQueue)
    # On the monotonic clock.
    next_poll_s: float = 0
    next_tidy_s: float = 0
    is_stopping: bool = False

    def add_worker(self) -> Worker:
        self.workers.append(Worker(lambda *news: self.ended.put(news)))
        return self.workers[-1]

    def deploy(self) -> None:
        """Make Prefect's deployments agree with the site files that are in force."""
        for structure_id, duty in self.duties.items():
            if structure_id not in self.deployed:
                self.deployed[structure_id] = self.deployments.deploy(
                    structure_id, duty.site_path, duty.rhythm
                )
                mark_scheduled(self.workspace, structure_id, True)
                log.info("%s runs %s", structure_id, duty.rhythm)

    def turn(self) -> None:
        with suppress(Empty):
            self._note_end(*self.ended.get(timeout=max(0, min(TICK_S, self._until_poll_s()))))
            while True:
                self._note_end(*self.ended.get_nowait())
        if self.is_stopping:
            return
        for duty in self.duties.values():
            duty.look_at_site_file()
            if not self._has_room():
                duty.crowded_s = time.monotonic()
        if time.monotonic() >= self.next_tidy_s:
            self._tidy()
        self.deploy()
        is_wanted = any(d.wants_a_pass() for d in self.duties.values()) and self._has_room()
        if is_wanted or self._until_poll_s() <= 0:
            self._start_what_is_due()

    def stop(self, wait_s: float) -> None:
        """A short pass may end, so that a message that is being sent is not sent again."""
        self.is_stopping = True
        deadline_s = time.monotonic() + wait_s
        while any(worker.order for worker in self.workers) and time.monotonic() < deadline_s:
            time.sleep(0.05)
        for worker in list(self.workers):
            worker.stop()

    def sign_off(self) -> None:
        deployment_ids = list(self.deployed.values())
        self.deployments.pause(deployment_ids)
        self.deployments.close_zombies(deployment_ids, alive=())

    def _until_poll_s(self) -> float:
        return self.next_poll_s - time.monotonic()

    def _has_room(self) -> bool:
        return sum(worker.order is not None for worker in self.workers) < self.most_workers

    def _note_end(self, worker: Worker, ending: Ending) -> None:
        order, worker.order, crash = worker.order, None, ending.crash
        if self.is_stopping:
            return
        if worker in self.workers and worker.is_spent:
            self.workers.remove(worker)
            worker.stop()
            if order is None:
                log.error("A worker that was idle is gone. %s", crash)
        if order is None:
            return
        duty = self.duties[order.structure_id]
        duty.note_end(crash, ending.is_unfinished)
        if crash:
            log.error("The run of %s crashed. %s", order.structure_id, crash)
            self.next_tidy_s = 0
        if any(each.is_due for each in self.duties.values()):
            self.next_poll_s = 0
        rhythm = stored_rhythm(self.workspace, order.structure_id)
        if rhythm != duty.rhythm:
            duty.rhythm = rhythm
            self.deployed.pop(order.structure_id, None)
            self.next_poll_s = 0

    def _tidy(self) -> None:
        existing = self.deployments.existing()
        # One that somebody has deleted, or that went with the server's database, is made again.
        self.deployed = {key: id_ for key, id_ in self.deployed.items() if id_ in existing}
        self.deploy()
        deployment_ids = list(self.deployed.values())
        # From here on, a failure must not keep runs from starting.
        self.next_tidy_s = time.monotonic() + TIDY_S
        alive = [UUID(worker.order.run_id) for worker in self.workers if worker.order]
        self.deployments.close_zombies([*existing, *deployment_ids], alive)
        for deployment_id in existing.keys() - set(deployment_ids):
            structure_id = existing[deployment_id]
            log.info("%s is no longer scheduled", structure_id)
            mark_scheduled(self.workspace, structure_id, structure_id in self.duties)
            self.deployments.remove(deployment_id)
        self.deployments.prune(deployment_ids)
        (self.workspace.settings.home / ALIVE_FILE).touch()

    def _start_what_is_due(self) -> None:
        due = self._due_runs()
        # Whoever has waited longest goes first.
        for structure_id, duty in sorted(self.duties.items(), key=lambda each: each[1].ended_s):
            deployment_id = self.deployed[structure_id]
            runs = due[deployment_id]
            self.deployments.drop(runs[:-1])
            duty.is_due = bool(runs) or duty.wants_a_pass()
            if duty.is_running or not duty.is_due or not self._has_room():
                continue
            is_claimed = bool(runs) and self.deployments.claim(runs[-1].id)
            if is_claimed or duty.wants_a_pass():
                run_id = runs[-1].id if is_claimed else self.deployments.new_run(deployment_id)
                if self.is_stopping:
                    return
                worker = next((w for w in self.workers if w.order is None), None)
                order = Order(str(run_id), structure_id, str(duty.site_path), self.dask_address)
                duty.note_start()
                (worker or self.add_worker()).give(order)

    def _due_runs(self) -> dict[UUID | None, list[FlowRunResponse]]:
        now_s = time.time()
        self.next_poll_s = time.monotonic() + POLL_S
        horizon = datetime.fromtimestamp(now_s + POLL_S, UTC)
        due = defaultdict(list)
        for run in self.deployments.scheduled(self.deployed.values(), horizon):
            start = run.next_scheduled_start_time
            if start is None or start.timestamp() <= now_s:
                due[run.deployment_id].append(run)
            else:
                wait_s = start.timestamp() - time.time()
                self.next_poll_s = min(self.next_poll_s, time.monotonic() + wait_s)
        if any(len(runs) > 1 for runs in due.values()):
            # A long backlog comes in pages.
            self.next_poll_s = 0
        return due
