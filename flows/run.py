"""One pass over a site: the steps in order, whoever carries them out."""

import logging
import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path

from barstress.db import alerts
from barstress.db.database import PATIENT_S, DatabaseError
from barstress.flows.alerts.delivering import deliver_due, undelivered
from barstress.flows.alerts.raising import alert_row, raise_alerts, report_trouble
from barstress.flows.assess.step import assess_source
from barstress.flows.measure.step import measure_source
from barstress.flows.results import FileOutcome, RunResult
from barstress.flows.settings import VERSION, Settings
from barstress.flows.store.register import register_site
from barstress.flows.store.step import store_source
from barstress.flows.views.cracks import crack_rows
from barstress.flows.workspace import Progress, Workspace, get_structure, quiet
from barstress.ingest.site.file import load_site
from barstress.models.errors import InputError

log = logging.getLogger("barstress.run")


@dataclass
class Outcome:
    """What one step did for one source."""

    files: list[FileOutcome] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)

    def attempt(self, source: str, work: Callable[[], object]) -> None:
        """One source's trouble must not keep the others' alerts from going out."""
        try:
            work()
        except DatabaseError:
            raise
        except InputError as error:
            self.errors.append(str(error))
        except Exception as error:
            log.exception("The work on source %s failed", source)
            self.errors.append(f"[sources.{source}]: {type(error).__name__}: {error}")


def ingest_step(
    workspace: Workspace,
    structure_id: str,
    source: str,
    wait_for_writers: bool = False,
    progress: Progress = quiet,
) -> Outcome:
    """Discover and store a source's files, and measure its fibre or field."""
    outcome = Outcome()

    def store() -> None:
        outcome.files = store_source(
            workspace, structure_id, source, wait_for_writers=wait_for_writers, progress=progress
        )

    outcome.attempt(source, store)
    outcome.attempt(source, lambda: measure_source(workspace, structure_id, source, progress))
    return outcome


def assess_step(
    workspace: Workspace, structure_id: str, source: str, progress: Progress = quiet
) -> Outcome:
    """Runs once all sources are stored, because an inspection bears on the others' results."""
    outcome = Outcome()
    outcome.attempt(source, lambda: assess_source(workspace, structure_id, source, progress))
    return outcome


def alert_step(
    workspace: Workspace, structure_id: str, outcomes: Sequence[Outcome], retry_now: bool = False
) -> RunResult:
    errors = [error for outcome in outcomes for error in outcome.errors]
    raise_alerts(workspace, structure_id)
    report_trouble(workspace, structure_id, "run_failed", " ".join(errors) or None)
    deliver_due(workspace, structure_id, ignore_backoff=retry_now)
    with workspace.database.writing(structure_id) as session:
        structure, site = get_structure(session, structure_id)
        if not errors:
            structure.last_success_ns = time.time_ns()
        standing = alerts.find_alerts(session, structure_id=structure_id)
        return RunResult(
            structure=structure_id,
            version=VERSION,
            files=[file for outcome in outcomes for file in outcome.files],
            cracks=crack_rows(session, site),
            alerts=[alert_row(alert) for alert in reversed(standing)],
            errors=errors,
            undelivered=undelivered(session, structure_id),
        )


def run_structure(
    workspace: Workspace,
    structure_id: str,
    *,
    wait_for_writers: bool = False,
    retry_now: bool = False,
    progress: Progress = quiet,
) -> RunResult:
    """One pass with the structure's last valid site file. The caller holds `run_lock`."""
    with workspace.database.reading() as session:
        sources = list(get_structure(session, structure_id)[1].sources)
    outcomes = [
        ingest_step(workspace, structure_id, s, wait_for_writers, progress) for s in sources
    ]
    outcomes += [assess_step(workspace, structure_id, source, progress) for source in sources]
    return alert_step(workspace, structure_id, outcomes, retry_now)


def run_lock(
    workspace: Workspace, structure_id: str, wait_s: float = PATIENT_S
) -> AbstractContextManager[None]:
    """The lock that keeps the runs of one structure from overlapping."""
    return workspace.database.exclusive("run", structure_id, wait_s=wait_s)


def run_site(settings: Settings, site_path: Path, progress: Progress = quiet) -> RunResult:
    site = load_site(site_path)
    structure_id = site.structure.id
    progress("Waiting for another run of this structure")
    with Workspace.open(settings) as workspace, run_lock(workspace, structure_id):
        register_site(workspace, site_path, site)
        report_trouble(workspace, structure_id, "site_file", None)
        return run_structure(workspace, structure_id, retry_now=True, progress=progress)
