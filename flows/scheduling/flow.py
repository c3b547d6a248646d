"""One pass over a structure as a Prefect flow, with a task per source and step.

Parameters are names and paths. Settings come from the environment of the process that does the
work, so no secret reaches Prefect.
"""

from functools import cache
from pathlib import Path
from typing import Any

from prefect import Task, flow, task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import FlowRun
from prefect.flow_engine import run_flow
from prefect.futures import PrefectFuture
from prefect.utilities.annotations import opaque

from barstress.db.structures import find_structure
from barstress.flows.results import RunResult
from barstress.flows.run import Outcome, Run, alert_step, assess_step, ingest_step, run_lock
from barstress.flows.scheduling import cluster
from barstress.flows.scheduling.connection import FLOW_NAME
from barstress.flows.scheduling.site_files import follow_site
from barstress.flows.settings import VERSION, Settings
from barstress.flows.workspace import Workspace, fingerprint
from barstress.models.errors import InputError

STEP: dict[str, Any] = {"cache_policy": NO_CACHE, "persist_result": False, "retries": 0}


class StepsFailedError(Exception):
    """Fails the flow run of a pass that went to its end, but not with every source."""

    def __init__(self, result: RunResult) -> None:
        super().__init__(" ".join(result.errors))
        self.result = result


@task(task_run_name="ingest {source}", **STEP)
def ingest(structure_id: str, source: str, stamp: str, wait_for_writers: bool) -> Outcome:
    return ingest_step(
        Run(_same_workspace(structure_id, stamp), structure_id, wait_for_writers), source
    )


@task(task_run_name="assess {source}", **STEP)
def assess(structure_id: str, source: str, stamp: str) -> Outcome:
    return assess_step(Run(_same_workspace(structure_id, stamp), structure_id), source)


@task(task_run_name="alert", **STEP)
def alert(structure_id: str, outcomes: list[Outcome]) -> RunResult:
    return alert_step(Run(_workspace(), structure_id), outcomes)


@flow(name=FLOW_NAME, version=VERSION, persist_result=False, retries=0, log_prints=False)
def monitor(structure_id: str, site_path: str, wait_for_writers: bool = True) -> Any:
    """Store a structure's new files, assess its cracks, and raise its alerts."""
    workspace = _workspace()
    with run_lock(workspace, structure_id):
        sources = list(follow_site(workspace, structure_id, Path(site_path)).sources)
        stamp = _stamp(workspace, structure_id)
        outcomes = _for_each(sources, ingest, structure_id, stamp, wait_for_writers)
        outcomes += _for_each(sources, assess, structure_id, stamp)
        # Never on Dask, whose workers then need no secret of a notification target. `opaque`
        # keeps Prefect from searching the outcomes of thousands of files for futures.
        result = alert(structure_id, opaque(outcomes))  # type: ignore[call-overload]
    if result.errors:
        raise StepsFailedError(result)
    return opaque(result)


def make_pass(
    structure_id: str,
    site_path: Path,
    *,
    wait_for_writers: bool,
    dask_address: str | None = None,
    run: FlowRun | None = None,
) -> RunResult:
    """Run the flow here and now, as a new run or as the scheduled `run`.

    The parameters of `run` are not used, so whoever can reach Prefect cannot name a path.
    """
    chosen = monitor
    if dask_address:
        chosen = monitor.with_options(task_runner=cluster.task_runner(dask_address))
    parameters = {
        "structure_id": structure_id,
        "site_path": str(site_path),
        "wait_for_writers": wait_for_writers,
    }
    try:
        wrapped: Any = run_flow(chosen, flow_run=run, parameters=parameters)
    except StepsFailedError as error:
        return error.result
    result: RunResult = wrapped.unwrap()
    return result


def _for_each(sources: list[str], step: Task[..., Outcome], id_: str, *rest: Any) -> list[Outcome]:
    client = cluster.client_of_flow()
    if client is None:
        return [step(id_, source, *rest) for source in sources]
    futures: list[PrefectFuture[Outcome]] = [step.submit(id_, source, *rest) for source in sources]
    cluster.wait_for(client, futures)
    return [_outcome(source, future) for source, future in zip(sources, futures, strict=True)]


def _outcome(source: str, future: PrefectFuture[Outcome]) -> Outcome:
    """A source that kills its workers must not keep the others' alerts from going out."""
    try:
        return future.result()
    except InputError as error:
        return Outcome(errors=[f"[sources.{source}]: {error}"])
    except Exception as error:
        return Outcome(errors=[f"[sources.{source}]: {type(error).__name__}: {error}"])


def _workspace() -> Workspace:
    return _open(Settings.from_environment())


@cache
def _open(settings: Settings) -> Workspace:
    return Workspace.open(settings)


def _stamp(workspace: Workspace, structure_id: str) -> str:
    with workspace.database.reading() as session:
        structure = find_structure(session, structure_id)
        return fingerprint(VERSION, workspace.settings.home, structure and structure.registered_ns)


def _same_workspace(structure_id: str, stamp: str) -> Workspace:
    """A worker with other settings would find nothing new, and report success."""
    workspace = _workspace()
    if _stamp(workspace, structure_id) != stamp:
        raise InputError(
            "A Dask worker differs from the runner. Give both the same version of barstress, "
            "BARSTRESS_DATABASE_URL and BARSTRESS_HOME."
        )
    return workspace
