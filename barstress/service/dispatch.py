"""Putting the runs that Prefect schedules into the queue, and the queue's runs into workers."""

import logging
import threading
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from uuid import UUID

import httpx
from prefect.exceptions import ObjectNotFound

from barstress.flows.scheduling.deployments import Deployments
from barstress.flows.scheduling.logs import ServiceError, describe
from barstress.flows.scheduling.queue import RunQueue
from barstress.flows.scheduling.reporting import send_alert_events
from barstress.flows.scheduling.schedule import RunSchedule
from barstress.flows.scheduling.site_files import SiteFiles, mark_scheduled, stored_schedule
from barstress.flows.workspace import Workspace
from barstress.service.worker import Order, Worker

log = logging.getLogger("barstress.service")

# The longest that a run started from Prefect's pages waits. Scheduled ones start on time.
POLL_S = 5.0
TIDY_S = 30.0
# An editor may empty a file before it writes it.
EDIT_RESTS_S = 0.5
# Touched each time, for a health check where there is no API.
ALIVE_FILE = "up.alive"


class Dispatcher:
    def __init__(
        self,
        workspace: Workspace,
        sites: SiteFiles,
        deployments: Deployments,
        most_workers: int,
        dask_address: str | None,
    ) -> None:
        self.workspace, self.sites, self.deployments = workspace, sites, deployments
        self.queue = RunQueue(workspace, self._run, most_workers)
        self.schedules = {id_: stored_schedule(workspace, id_) for id_ in sites.paths}
        self.deployed: dict[str, tuple[UUID, RunSchedule]] = {}
        self._dask_address = dask_address
        # Whether each worker is busy.
        self._workers: dict[Worker, bool] = {}
        # By structure: the flow run that has come due, and the one that is under way.
        self._due: dict[str, UUID] = {}
        self._under_way: dict[str, UUID] = {}
        self._workers_lock, self._claim_lock = threading.Lock(), threading.Lock()
        self._deploy_lock = threading.Lock()
        # On the monotonic clock.
        self._next_poll_s = self._next_tidy_s = 0.0

    def warm_up(self) -> None:
        self._workers[Worker()] = False

    def start(self) -> None:
        for structure_id in self.sites.paths:
            self._deployment_of(structure_id)
            self.queue.request(structure_id)
        self.queue.start(alone=True)

    def follow_sites(self) -> None:
        before = self.sites.paths
        for structure_id in self.sites.look():
            self.queue.request(structure_id, EDIT_RESTS_S)
        for structure_id in before.keys() - self.sites.paths.keys():
            self.schedules.pop(structure_id, None)
            self._next_tidy_s = 0

    def follow_prefect(self) -> None:
        if time.monotonic() >= self._next_tidy_s:
            self._tidy()
        if time.monotonic() >= self._next_poll_s:
            self._poll()

    def send_events(self) -> None:
        """For what changes outside a flow run, such as a crash or an acknowledgement."""
        for structure_id in self.sites.paths:
            send_alert_events(self.workspace, structure_id, self.deployments.client)

    def stop(self, wait_s: float) -> None:
        """A short run may end. A longer one is made again after the next start."""
        self.queue.stop(wait_s)
        with self._workers_lock:
            for worker in self._workers:
                worker.stop()

    def sign_off(self) -> None:
        self.deployments.pause([id_ for id_, _ in self.deployed.values()])
        self.deployments.close_zombies(alive=())

    def _deployment_of(self, structure_id: str) -> UUID:
        """Makes Prefect's deployment agree with the site file that is in force."""
        with self._deploy_lock:
            if structure_id not in self.schedules:
                self.schedules[structure_id] = stored_schedule(self.workspace, structure_id)
            schedule, known = self.schedules[structure_id], self.deployed.get(structure_id)
            if known is None or known[1] != schedule:
                path = self.sites.paths[structure_id]
                known = self.deployments.deploy(structure_id, path, schedule), schedule
                mark_scheduled(self.workspace, structure_id, True)
                self.deployed[structure_id], self._next_poll_s = known, 0
                log.info("%s runs %s", structure_id, schedule)
            return known[0]

    def _tidy(self) -> None:
        with self._deploy_lock:
            existing, wanted = self.deployments.existing(), self.sites.paths
            # One that somebody has deleted, or that went with the server's data, is made again.
            self.deployed = {
                k: v for k, v in self.deployed.items() if v[0] in existing and k in wanted
            }
            # From here on, a failure must not keep runs from starting.
            self._next_tidy_s = time.monotonic() + TIDY_S
            for deployment_id, structure_id in existing.items():
                if structure_id not in wanted:
                    log.info("%s is no longer scheduled", structure_id)
                    mark_scheduled(self.workspace, structure_id, False)
                    self.deployments.remove(deployment_id)
        with self._claim_lock:
            self.deployments.close_zombies(list(self._under_way.values()))
        self.deployments.prune(existing)
        (self.workspace.settings.home / ALIVE_FILE).touch()

    def _poll(self) -> None:
        structures = {self._deployment_of(id_): id_ for id_ in self.sites.paths}
        now_s, due = time.time(), defaultdict(list)
        self._next_poll_s = time.monotonic() + POLL_S
        horizon = datetime.fromtimestamp(now_s + POLL_S, UTC)
        for run in self.deployments.scheduled(structures, horizon):
            start = run.next_scheduled_start_time
            if start and start.timestamp() > now_s:
                wait_s = start.timestamp() - time.time()
                self._next_poll_s = min(self._next_poll_s, time.monotonic() + wait_s)
            elif run.deployment_id:
                due[structures[run.deployment_id]].append(run)
        for structure_id, runs in due.items():
            with self._claim_lock:
                self._due[structure_id] = runs[-1].id
                taken = self._under_way.get(structure_id)
            self.deployments.drop([run for run in runs[:-1] if run.id != taken])
            self.queue.states[structure_id].is_due = True
            if len(runs) > 1:
                # A long backlog comes in pages.
                self._next_poll_s = 0

    def _run(self, structure_id: str, begin: Callable[[], bool]) -> float | None:
        is_wanted = begin() or self.queue.states[structure_id].crashes > 0
        path, run_id = self.sites.paths.get(structure_id), None
        try:
            run_id = self._flow_run(structure_id, is_wanted) if path else None
        except (httpx.HTTPError, ObjectNotFound) as error:
            # An upload or an edit need not wait for Prefect.
            log.warning("A run of %s is made without Prefect. %s", structure_id, describe(error))
            is_wanted, self._next_tidy_s = True, 0
        if not (run_id or is_wanted):
            return None
        order = Order(structure_id, str(path or ""), str(run_id or ""), self._dask_address)
        try:
            return self._carry_out(order, run_id)
        finally:
            self._under_way.pop(structure_id, None)
            if structure_id in self.sites.paths:
                self.schedules[structure_id] = stored_schedule(self.workspace, structure_id)

    def _flow_run(self, structure_id: str, is_wanted: bool) -> UUID | None:
        deployment_id = self._deployment_of(structure_id)
        with self._claim_lock:
            run_id = self._due.pop(structure_id, None)
            if not (run_id and self.deployments.claim(run_id)):
                run_id = self.deployments.new_run(deployment_id) if is_wanted else None
            if run_id:
                self._under_way[structure_id] = run_id
            return run_id

    def _carry_out(self, order: Order, run_id: UUID | None) -> float | None:
        worker = self._take_worker()
        ending = worker.carry_out(order, lambda: self._fate(run_id) == "cancelled")
        self._workers[worker] = False
        if ending.crash is None:
            return ending.second_look_s
        fate = self._fate(run_id)
        if run_id and fate == "deleted":
            return self._carry_out(order._replace(run_id=""), None)
        if run_id:
            with suppress(httpx.HTTPError, ObjectNotFound):
                self.deployments.close(run_id, ending.crash)
        if fate != "cancelled":
            raise ServiceError(ending.crash)
        log.info("The run of %s was cancelled in Prefect", order.structure_id)
        return None

    def _fate(self, run_id: UUID | None) -> str | None:
        try:
            return "cancelled" if run_id and self.deployments.is_cancelled(run_id) else None
        except ObjectNotFound:
            return "deleted"
        except httpx.HTTPError:
            return None

    def _take_worker(self) -> Worker:
        with self._workers_lock:
            if self.queue.stopping.is_set():
                raise ServiceError("The service is stopping")
            for spent in [w for w, is_busy in self._workers.items() if not is_busy and w.is_spent]:
                spent.stop()
                del self._workers[spent]
            worker = next((w for w, busy in self._workers.items() if not busy), None) or Worker()
            self._workers[worker] = True
            return worker
