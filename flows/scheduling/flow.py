"""One run of a structure as a Prefect flow, with a task per source and step.

Parameters are names and paths. Settings come from the environment of the process that does the
work, so no secret reaches Prefect.
"""

import logging
import os
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, cast

from prefect import flow, get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import FlowRun, State
from prefect.context import FlowRunContext, SyncClientContext
from prefect.flow_engine import run_flow
from prefect.states import Completed, Failed
from prefect.utilities.annotations import opaque

from barstress.db.database import DatabaseError
from barstress.db.errors import DamagedDataError
from barstress.flows.alerts.delivering import deliver_due
from barstress.flows.results import RunResult
from barstress.flows.run import Outcome, Run, SourceStep, alert_step, deliver_step, run_lock
from barstress.flows.scheduling import cluster
from barstress.flows.scheduling.connection import FLOW_NAME
from barstress.flows.scheduling.logs import describe, redact
from barstress.flows.scheduling.reporting import leave_artifact, log_to_prefect, send_alert_events
from barstress.flows.scheduling.site_files import admit_site, follow_site
from barstress.flows.settings import VERSION, Settings
from barstress.flows.workspace import Workspace
from barstress.models.errors import InputError

log = logging.getLogger("barstress.run")


class StepFailedError(Exception):
    """Fails a task or flow run. Its second argument is what was done all the same."""

    def __str__(self) -> str:
        return redact(self.args[0])


def _is_worth_a_retry(_task: object, _run: object, state: State[Any]) -> bool:
    """A lost connection or drive may come back. Bad input, or a fault in the code, does not."""
    error = state.result(raise_on_failure=False)
    if isinstance(error, StepFailedError):
        return bool(error.args[1].is_transient)
    return isinstance(error, DatabaseError)


FLOW: dict[str, Any] = {"name": FLOW_NAME, "version": VERSION, "persist_result": False}
TASK: dict[str, Any] = {
    "cache_policy": NO_CACHE,
    "persist_result": False,
    "retries": 2,
    "retry_delay_seconds": [1, 4],
    "retry_condition_fn": _is_worth_a_retry,
}


@task(**TASK)
def _source_task(run: Run | cluster.PackedRun, step: SourceStep, source: str) -> Outcome:
    log_to_prefect("barstress")
    with cluster.unpacked(run) as here:
        outcome = step(here, source)
    if outcome.errors:
        raise StepFailedError(" ".join(outcome.errors), outcome)
    return outcome


@task(**TASK)
def _call_task(work: Callable[[], Any]) -> Any:
    return opaque(work())


def _as_task(name: str, work: Callable[[], RunResult]) -> RunResult:
    # `opaque` keeps Prefect from searching the outcomes of thousands of files for futures.
    named: Any = _call_task.with_options(name=name, task_run_name=name)
    return cast(RunResult, named(work).unwrap())


@dataclass(frozen=True)
class RunOfTasks(Run):
    def for_each(self, sources: Sequence[str], step: SourceStep) -> list[Outcome]:
        name = step.__name__.removesuffix("_step")
        named: Any = _source_task.with_options(name=name, task_run_name=f"{name} {{source}}")
        if client := cluster.client_of_flow():
            futures = [named.submit(cluster.pack(self), step, s) for s in sources]
            cluster.wait_for(client, futures)
            calls = [future.result for future in futures]
        else:
            calls = [partial(named, opaque(self), step, source) for source in sources]
        return [_outcome(source, call) for source, call in zip(sources, calls, strict=True)]

    def finish(self, outcomes: Sequence[Outcome]) -> RunResult:
        # Never on Dask, whose workers then need no secret of a notification target.
        return _as_task("alert", partial(alert_step, self, outcomes))


def _outcome(source: str, call: Callable[[], Outcome]) -> Outcome:
    """A source that fails, or kills Dask's workers, must not hold back the others' alerts."""
    try:
        return call()
    except StepFailedError as error:
        return cast(Outcome, error.args[1])
    except DatabaseError:
        raise
    except Exception as error:
        return Outcome(errors=[f"[sources.{source}]: {describe(error)}"])


@flow(**FLOW)
def monitor(site: Path, home: Path | None = None, wait_for_writers: bool = True) -> RunResult:
    """Store a structure's new files, assess its cracks, and raise and send its alerts.

    The database is BARSTRESS_DATABASE_URL in the worker's environment, or else SQLite in `home`.
    The flow run fails if a step does. Alerts and rejected files do not fail it.

    Args:
        site: The site file. While an edit is broken, its last valid version stays in force.
        home: The data folder; by default BARSTRESS_HOME. In a deployment, an absolute path.
        wait_for_writers: Leave a file that changed in the last `settle_s` to the next run.
    """

    def work() -> RunResult:
        settings, context = Settings.from_environment(home), FlowRunContext.get()
        if context and context.flow_run and context.flow_run.deployment_id:
            _refuse_a_relative_home(home)
        with Workspace.open(settings) as workspace:
            path = Path(site).expanduser().absolute()
            run = RunOfTasks(workspace, admit_site(workspace, path, {}), wait_for_writers)
            return _make(run, path, deliver=True)

    return cast(RunResult, _state_of(work))


# Deployments store this path, so it must be the public one.
monitor.__module__ = "barstress"


@flow(**FLOW)
def _service_flow(structure_id: str, site_path: str, wait_for_writers: bool, deliver: bool) -> Any:
    def work() -> RunResult:
        with Workspace.open(Settings.from_environment()) as workspace:
            run = RunOfTasks(workspace, structure_id, wait_for_writers)
            return _make(run, Path(site_path), deliver)

    return _state_of(work)


def make_flow_run(
    structure_id: str, site_path: Path, dask_address: str | None, run: FlowRun | None = None
) -> RunResult:
    """Run the flow here and now: once, or as the service's `run`, which delivers by itself.

    The parameters of `run` are not used, so whoever can reach Prefect cannot name a path.
    """
    # In our own processes, Prefect's lines about a run go to that run and not to the terminal.
    for name in ("prefect.flow_runs", "prefect.task_runs"):
        log_to_prefect(name, only=True)
    chosen = _service_flow
    if dask_address:
        chosen = chosen.with_options(task_runner=cluster.task_runner(dask_address))
    parameters = {"structure_id": structure_id, "site_path": str(site_path)}
    flags = {"wait_for_writers": run is not None, "deliver": run is None}
    try:
        return cast(RunResult, run_flow(chosen, flow_run=run, parameters=parameters | flags))
    except StepFailedError as error:
        return cast(RunResult, error.args[1])


def _make(run: RunOfTasks, site_path: Path, deliver: bool) -> RunResult:
    workspace = run.workspace
    try:
        with run_lock(workspace, run.structure_id):
            follow_site(workspace, run.structure_id, site_path)
            result = run.make()
    except DamagedDataError:
        if deliver:
            deliver_due(workspace, run.structure_id)
        raise
    if deliver:
        result = _as_task("deliver", partial(deliver_step, workspace, result, heartbeat=True))
    try:
        with SyncClientContext.get_or_create() as prefect:
            send_alert_events(workspace, run.structure_id, prefect.client)
        leave_artifact(workspace, result)
    except Exception as error:
        log.warning("Prefect has not been told of this run's findings. %s", describe(error))
    return result


def _state_of(work: Callable[[], RunResult]) -> State[Any]:
    """Prefect would write a raised error to disk, as a pickle that nothing removes."""
    log_to_prefect("barstress")
    try:
        result = work()
        if result.errors:
            raise StepFailedError(" ".join(result.errors), result)
    except Exception as error:
        is_expected = isinstance(
            error, StepFailedError | InputError | DatabaseError | DamagedDataError
        )
        message = redact(str(error)) if is_expected else describe(error)
        get_run_logger().error("%s", message, exc_info=not is_expected)
        return Failed(message=message, data=error)
    files = Counter(file.status for file in result.files)
    summary = f"Files stored: {files['stored']}, rejected: {files['rejected']}."
    return Completed(message=f"{summary} Standing alerts: {len(result.alerts)}.", data=result)


def _refuse_a_relative_home(home: Path | None) -> None:
    if not Path(home or os.environ.get("BARSTRESS_HOME") or "").expanduser().is_absolute():
        raise InputError(
            "A worker starts each run in a new folder, where the data would be lost. Give an "
            "absolute path in the parameter `home`, or in the worker's BARSTRESS_HOME."
        )
