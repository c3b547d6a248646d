"""One installation's deployments and runs on a Prefect server that others may share.

Everything of an installation carries its tag, and nothing without that tag is ever changed.
"""

import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.actions import DeploymentScheduleCreate
from prefect.client.schemas.filters import (
    ArtifactFilter,
    DeploymentFilter,
    FlowRunFilter,
    TaskRunFilter,
)
from prefect.client.schemas.objects import FlowRun
from prefect.client.schemas.responses import DeploymentResponse, FlowRunResponse
from prefect.client.schemas.sorting import FlowRunSort
from prefect.exceptions import ObjectNotFound
from prefect.states import Cancelled, Crashed, Pending

from barstress.flows.scheduling.connection import FLOW_NAME
from barstress.flows.scheduling.schedule import RunSchedule
from barstress.flows.settings import VERSION
from barstress.flows.workspace import fingerprint

KEEP_FOR = timedelta(days=7)
KEEP_RUNS = 1000
# The most that Prefect lists, and deletes, in one request.
PAGE, BULK = 200, 50
ENDED = ["COMPLETED", "FAILED", "CRASHED", "CANCELLED"]
UNDER_WAY = ["PENDING", "RUNNING", "CANCELLING", "PAUSED"]
CANCELLED = ["CANCELLING", "CANCELLED"]
PROCESS_ENDED = "Its process ended before it did."


@dataclass(frozen=True)
class Deployments:
    client: SyncPrefectClient
    tag: str

    def deploy(self, structure_id: str, site_path: Path, schedule: RunSchedule) -> UUID:
        """Create or replace a structure's deployment, with its next runs scheduled.

        It has no concurrency limit: after kill -9, Prefect holds the slot for minutes.
        """
        name = re.sub(r"[/%&><]", "_", structure_id)
        if name != structure_id:
            name += f" {fingerprint(structure_id)[:6]}"
        deployment_id = self.client.create_deployment(
            flow_id=self.client.create_flow_from_name(FLOW_NAME),
            name=f"{name} ({self.tag})",
            version=VERSION,
            description="Run by `barstress up`. Change the schedule in the site file.",
            schedules=[
                DeploymentScheduleCreate.model_validate({"schedule": schedule.for_prefect()})
            ],
            parameters={"structure_id": structure_id, "site_path": str(site_path)},
            tags=[self.tag],
            # No worker of Prefect loads it.
            entrypoint="barstress.monitor",
            enforce_parameter_schema=False,
            paused=False,
        )
        # Prefect's scheduler may take a minute to come by.
        self._post(f"/deployments/{deployment_id}/schedule", {})
        return deployment_id

    def existing(self) -> dict[UUID, str]:
        """With the id of each one's structure."""
        mine = DeploymentFilter.model_validate({"tags": {"all_": [self.tag]}})
        found: list[DeploymentResponse] = []
        while page := self.client.read_deployments(deployment_filter=mine, offset=len(found)):
            found += page
        return {each.id: str(each.parameters.get("structure_id")) for each in found}

    def remove(self, deployment_id: UUID) -> None:
        self.client.delete_deployment(deployment_id)

    def pause(self, deployment_ids: Collection[UUID]) -> None:
        """Or a server that outlives the service goes on making runs that nobody takes."""
        for deployment_id in deployment_ids:
            self.client.pause_deployment(deployment_id)

    def scheduled(
        self, deployment_ids: Collection[UUID], before: datetime
    ) -> list[FlowRunResponse]:
        """Earliest first. Asking also shows the deployments as ready in Prefect's pages."""
        if not deployment_ids:
            return []
        return self.client.get_scheduled_flow_runs_for_deployments(list(deployment_ids), before)

    def claim(self, run_id: UUID) -> bool:
        """False if somebody has cancelled or deleted the run meanwhile."""
        with suppress(ObjectNotFound):
            return self.client.set_flow_run_state(run_id, Pending()).status.value == "ACCEPT"
        return False

    def new_run(self, deployment_id: UUID) -> UUID:
        return self.client.create_flow_run_from_deployment(deployment_id, state=Pending()).id

    def drop(self, missed: Collection[FlowRunResponse]) -> None:
        """One run does the work of any number that were missed."""
        self._delete([run.id for run in missed if run.auto_scheduled])
        for run in missed:
            if not run.auto_scheduled:
                state: Any = Cancelled(message="A later run does the same work.")
                self.client.set_flow_run_state(run.id, state, force=True)

    def is_cancelled(self, run_id: UUID) -> bool:
        return self.client.read_flow_run(run_id).state_type in CANCELLED

    def close(self, run_id: UUID, cause: str) -> None:
        """End a run whose process has gone, which would otherwise show as running for ever."""
        kind = self.client.read_flow_run(run_id).state_type
        if kind in UNDER_WAY:
            self.client.set_flow_run_state(run_id, _ending(kind in CANCELLED, cause), force=True)

    def close_zombies(self, alive: Collection[UUID]) -> None:
        for run in self._runs(UNDER_WAY):
            # One without a deployment is that of a single run, in a process of its own.
            if run.deployment_id and run.id not in alive:
                self.close(run.id, PROCESS_ENDED)
        running = TaskRunFilter.model_validate({"state": {"type": {"any_": UNDER_WAY}}})
        for kind in ("CRASHED", "CANCELLED"):
            ended = self._filter([kind])
            for task in self.client.read_task_runs(flow_run_filter=ended, task_run_filter=running):
                state = _ending(kind in CANCELLED, PROCESS_ENDED)
                self.client.set_task_run_state(task.id, state, force=True)

    def prune(self, deployment_ids: Collection[UUID], keep_runs: int = KEEP_RUNS) -> None:
        """Delete a page of the old runs, and of each deployment's surplus, so it is soon done."""
        old = {"before_": datetime.now(UTC) - KEEP_FOR}
        surplus = self._runs(ENDED, expected_start_time=old)
        for deployment_id in deployment_ids:
            surplus += self._runs(ENDED, keep_runs, deployment_id={"any_": [deployment_id]})
        run_ids = list({run.id for run in surplus})
        for start in range(0, len(run_ids), BULK):
            some = run_ids[start : start + BULK]
            # Prefect deletes a run's logs with it, but not its artifacts.
            theirs = ArtifactFilter.model_validate({"flow_run_id": {"any_": some}})
            for artifact in self.client.read_artifacts(artifact_filter=theirs):
                self.client.delete_artifact(artifact.id)
            self._delete(some)

    def _filter(self, states: list[str], **criteria: object) -> FlowRunFilter:
        wanted = {"tags": {"all_": [self.tag]}, "state": {"type": {"any_": states}}, **criteria}
        return FlowRunFilter.model_validate(wanted)

    def _runs(self, states: list[str], offset: int = 0, **criteria: object) -> list[FlowRun]:
        return self.client.read_flow_runs(
            flow_run_filter=self._filter(states, **criteria),
            sort=FlowRunSort.EXPECTED_START_TIME_DESC,
            limit=PAGE,
            offset=offset,
        )

    def _delete(self, run_ids: list[UUID]) -> None:
        for start in range(0, len(run_ids), BULK):
            chosen = {"id": {"any_": [str(each) for each in run_ids[start : start + BULK]]}}
            self._post("/flow_runs/bulk_delete", {"flow_runs": chosen})

    def _post(self, path: Any, body: dict[str, Any]) -> None:
        self.client.request("POST", path, json=body)


def _ending(is_cancelled: bool, cause: str) -> Any:
    if is_cancelled:
        return Cancelled(message="What was stored is whole, and the next run goes on from there.")
    return Crashed(message=cause)
