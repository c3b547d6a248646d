"""The store step: bring a source's new and changed files into the database."""

import logging
from collections.abc import Iterator, Sequence
from pathlib import Path

from barstress.db import files, structures
from barstress.db.database import DatabaseError
from barstress.db.files import FileState
from barstress.flows.results import FileOutcome
from barstress.flows.store.batch import Batch, StillBeingWrittenError, StoreJob, is_large
from barstress.flows.store.one_file import store_file
from barstress.flows.store.read_keys import outdate_misread_temperatures
from barstress.flows.store.remote import fetch_remote
from barstress.flows.store.unread import UNREAD, forget_gone, record_unread
from barstress.flows.store.upload_notes import record_notes
from barstress.flows.workspace import Progress, Workspace, get_structure, quiet
from barstress.ingest.discovery import UPLOADS, FoundFile, discover
from barstress.ingest.readings import FileRejectedError

log = logging.getLogger("barstress.store")

# About a second's work, for which other writers to SQLite wait.
BATCH_FILES, BATCH_BYTES = 200, 48 * 1024 * 1024


def store_source(
    workspace: Workspace,
    structure_id: str,
    name: str,
    *,
    wait_for_writers: bool = False,
    progress: Progress = quiet,
) -> list[FileOutcome]:
    """Each file lies within one transaction, so it is stored wholly or not at all."""
    outdate_misread_temperatures(workspace, structure_id, name)
    record_notes(workspace, structure_id, name)
    with workspace.database.reading() as session:
        structure, site = get_structure(session, structure_id)
        source = structures.get_source(session, structure_id, name)
        site_path, was_unreachable = Path(structure.site_path), source.unreachable
        records = files.states(session, source.id)
    settle_ns = int(site.schedule.settle_s * 1e9) if wait_for_writers else 0
    job, setup = StoreJob(site, name, settle_ns, progress), site.sources[name]
    fetched = fetch_remote(workspace, structure_id, name, setup, site_path, progress)
    faults: dict[str, OSError] = {}
    found = discover(
        site_path, setup, workspace.uploads(structure_id, name), fetched.locations, faults
    )
    unreachable = " ".join(
        filter(None, (_describe_faults(faults, found, records), fetched.problem))
    )

    labels = {file.label for file in found}
    gone = [each.id for each in records if each.status in UNREAD and each.path not in labels]
    if unreachable != was_unreachable or (gone and not unreachable):
        with workspace.database.writing(structure_id, name) as session:
            source = structures.get_source(session, structure_id, name)
            source.unreachable = unreachable
            forget_gone(session, source, [] if unreachable else gone, found)

    latest, outcomes, unread = {record.path: record for record in records}, {}, []
    for file in found:
        if (record := latest.get(file.label)) and job.is_settled(record, file):
            outcomes[file.label] = job.outcome(record)
        else:
            unread.append(file)
    stored = _store_in_batches(workspace, job, unread)
    outcomes |= {file.label: outcome for file, outcome in zip(unread, stored, strict=True)}
    return [outcomes[file.label] for file in found]


def _describe_faults(
    faults: dict[str, OSError], found: Sequence[FoundFile], records: Sequence[FileState]
) -> str:
    # A source that is fed by uploads alone needs no inbox.
    paths = [*(file.label for file in found), *(record.path for record in records)]
    needs_inbox = not paths or not all(path.startswith(UPLOADS) for path in paths)
    problems = [
        f"The folder {folder.rstrip('/') or '.'} cannot be listed ({error.strerror})."
        for folder, error in sorted(faults.items())
        if needs_inbox or not isinstance(error, FileNotFoundError)
    ]
    if not problems:
        return ""
    more = f" Nor can {len(problems) - 1:,} more." if len(problems) > 1 else ""
    fix = "Check that it exists, that its drive is connected, and its permissions."
    return f"{problems[0]}{more} {fix}".encode(errors="backslashreplace").decode()


def _store_in_batches(
    workspace: Workspace, job: StoreJob, unread: Sequence[FoundFile]
) -> Iterator[FileOutcome]:
    """A file that fails undoes its batch. The files before it are then stored without it."""
    structure_id, done, most = job.site.structure.id, 0, BATCH_FILES
    while found := _next_batch(unread[done : done + most]):
        outcomes: list[FileOutcome] = []
        batch = None
        try:
            with workspace.database.writing(structure_id, job.name) as session:
                source = structures.get_source(session, structure_id, job.name)
                batch = Batch(job, session, source, found)
                for file in found:
                    outcomes.append(store_file(batch, file))
                batch.writer.flush()
            most = min(2 * most, BATCH_FILES)
        except DatabaseError:
            raise
        except Exception as error:
            if outcomes and len(found) > 1:
                most = min(len(outcomes), len(found) - 1)
                continue
            is_the_files = isinstance(error, StillBeingWrittenError | FileRejectedError | OSError)
            if batch is None or outcomes or not is_the_files:
                raise
            with workspace.database.writing(structure_id, job.name) as session:
                source = structures.get_source(session, structure_id, job.name)
                record = record_unread(job, session, source, found[0], error, batch.times.span)
                outcomes, most = [job.outcome(record)], 1
        for each in outcomes:
            if each.status == "stored":
                log.info(
                    "Stored %s: %d readings, %d dropped", each.path, each.samples, each.dropped
                )
            elif each.status == "rejected":
                log.warning("Rejected %s", each.message)
        done += len(outcomes)
        yield from outcomes


def _next_batch(unread: Sequence[FoundFile]) -> Sequence[FoundFile]:
    size_bytes = 0
    for number, file in enumerate(unread):
        size_bytes += file.size
        if is_large(file.size) or size_bytes > BATCH_BYTES:
            return unread[: max(number, 1)]
    return unread
