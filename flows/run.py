"""One run of a structure: the steps in order, whoever carries them out."""

import logging
import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path

from barstress.db.database import PATIENT_S, DatabaseError
from barstress.db.errors import DamagedDataError
from barstress.flows.alerts.delivering import deliver_due, undelivered
from barstress.flows.alerts.heartbeat import send_heartbeat
from barstress.flows.alerts.raising import raise_alerts, report_trouble
from barstress.flows.assess.step import assess_source
from barstress.flows.measure.step import measure_source
from barstress.flows.results import FileOutcome, RunResult
from barstress.flows.settings import VERSION, Settings
from barstress.flows.store.register import register_site
from barstress.flows.store.step import store_source
from barstress.flows.workspace import Progress, Workspace, get_structure, quiet
from barstress.ingest.site.file import load_site
from barstress.models.errors import InputError

log = logging.getLogger("barstress.run")

WAITING = "Waiting for another run of this structure"


@dataclass
class Outcome:
    """What one step did for one source."""

    files: list[FileOutcome] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    # The cause may be gone in a moment, as when a network drive was away.
    is_transient: bool = False

    def attempt(self, source: str, work: Callable[[], object]) -> None:
        """One source's trouble must not keep the others' alerts from going out."""
        try:
            work()
        except DatabaseError:
            raise
        except DamagedDataError as error:
            self.errors.append(f"[sources.{source}]: {error}")
        except InputError as error:
            self.errors.append(str(error))
        except Exception as error:
            log.exception("The work on source %s failed", source)
            self.is_transient |= isinstance(error, OSError | MemoryError)
            # Imported here, because its package sets Prefect's variables.
            from barstress.flows.scheduling.logs import redact

            self.errors.append(redact(f"[sources.{source}]: {type(error).__name__}: {error}"))


@dataclass(frozen=True)
class Run:
    """Carries the steps out in this thread. The Prefect flow overrides how, but not the order."""

    workspace: Workspace
    structure_id: str
    wait_for_writers: bool = False
    progress: Progress = quiet

    def make(self) -> RunResult:
        with self.workspace.database.reading() as session:
            sources = list(get_structure(session, self.structure_id)[1].sources)
        outcomes = self.for_each(sources, ingest_step)
        # Only once all sources are stored, because an inspection bears on the others' results.
        outcomes += self.for_each(sources, assess_step)
        return self.finish(outcomes)

    def for_each(self, sources: Sequence[str], step: "SourceStep") -> list[Outcome]:
        return [step(self, source) for source in sources]

    def finish(self, outcomes: Sequence[Outcome]) -> RunResult:
        return alert_step(self, outcomes)


SourceStep = Callable[[Run, str], Outcome]


def ingest_step(run: Run, source: str) -> Outcome:
    """Discover and store a source's files, and measure its fibre or field."""
    outcome, subject = Outcome(), (run.workspace, run.structure_id, source)

    def store() -> None:
        outcome.files = store_source(
            *subject, wait_for_writers=run.wait_for_writers, progress=run.progress
        )

    outcome.attempt(source, store)
    outcome.attempt(source, lambda: measure_source(*subject, run.progress))
    return outcome


def assess_step(run: Run, source: str) -> Outcome:
    outcome, subject = Outcome(), (run.workspace, run.structure_id, source)
    outcome.attempt(source, lambda: assess_source(*subject, run.progress))
    return outcome


def alert_step(run: Run, outcomes: Sequence[Outcome]) -> RunResult:
    workspace, structure_id = run.workspace, run.structure_id
    errors = [error for outcome in outcomes for error in outcome.errors]
    state = raise_alerts(workspace, structure_id, errors)
    with workspace.database.writing(structure_id) as session:
        structure, _ = get_structure(session, structure_id)
        if not errors:
            structure.last_success_ns = time.time_ns()
        return RunResult(
            structure=structure_id,
            version=VERSION,
            files=[file for outcome in outcomes for file in outcome.files],
            cracks=state.cracks,
            verdicts=state.verdicts,
            alerts=state.alerts,
            errors=errors,
            undelivered=undelivered(session, structure_id),
        )


def deliver_step(
    workspace: Workspace, result: RunResult, *, retry_now: bool = False, heartbeat: bool = False
) -> RunResult:
    """Comes after `run_lock` is released, so that a slow target holds up no other run.

    A run that a person's change calls for sends no heartbeat, which would hide a dead schedule.
    """
    problem = heartbeat_step(workspace, result) if heartbeat else None
    deliver_due(workspace, result.structure, ignore_backoff=retry_now)
    with workspace.database.reading() as session:
        problems = undelivered(session, result.structure) + ([problem] if problem else [])
    return result.model_copy(update={"undelivered": problems})


def heartbeat_step(workspace: Workspace, result: RunResult) -> str | None:
    """Only after a good run. Gives why the call failed, if it did."""
    if result.errors or any(alert.kind == "site_file" for alert in result.alerts):
        return None
    with workspace.database.reading() as session:
        site = get_structure(session, result.structure)[1]
    return send_heartbeat(site)


def run_lock(
    workspace: Workspace, structure_id: str, wait_s: float = PATIENT_S
) -> AbstractContextManager[None]:
    """The lock that keeps the runs of one structure from overlapping."""
    return workspace.database.exclusive("run", structure_id, wait_s=wait_s)


def run_structure(
    workspace: Workspace,
    structure_id: str,
    *,
    wait_for_writers: bool = False,
    progress: Progress = quiet,
) -> RunResult:
    """One run with the last valid site file. The caller holds `run_lock`, and then delivers."""
    return Run(workspace, structure_id, wait_for_writers, progress).make()


def run_after(
    workspace: Workspace,
    structure_id: str,
    change: Callable[[], object],
    progress: Progress = quiet,
) -> RunResult:
    """For a command: make a change, bring the results up to date, and send the alerts."""
    progress(WAITING)
    with run_lock(workspace, structure_id):
        change()
        result = run_structure(workspace, structure_id, wait_for_writers=True, progress=progress)
    return deliver_step(workspace, result)


def run_site(settings: Settings, site_path: Path, progress: Progress = quiet) -> RunResult:
    site = load_site(site_path)
    structure_id = site.structure.id
    progress(WAITING)
    with Workspace.open(settings) as workspace:
        try:
            with run_lock(workspace, structure_id):
                register_site(workspace, site_path, site)
                report_trouble(workspace, structure_id, "site_file", None)
                result = run_structure(workspace, structure_id, progress=progress)
        except DamagedDataError:
            # It has raised `data_corrupt`, and there may be no service to send that.
            deliver_due(workspace, structure_id)
            raise
        return deliver_step(workspace, result, retry_now=True, heartbeat=True)
