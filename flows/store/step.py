"""The store step: bring a source's new and changed files into the database."""

import logging
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from barstress.db import files, structures
from barstress.db.database import Session
from barstress.db.files import FileState
from barstress.db.tables.readings import File, Source
from barstress.flows.results import FileOutcome
from barstress.flows.settings import VERSION
from barstress.flows.store.contents import store_contents
from barstress.flows.store.identity import GROWING, trace
from barstress.flows.store.read_keys import outdate_misread_temperatures, reading_fingerprint
from barstress.flows.workspace import Progress, Workspace, fingerprint, get_structure, quiet
from barstress.ingest.discovery import FoundFile, content_hashes, discover, signature_of
from barstress.ingest.readings import FileRejectedError, ReadOptions, Request
from barstress.ingest.screening import temperature_columns
from barstress.ingest.site.schema import Site

log = logging.getLogger("barstress.store")

# A smaller file that has grown is read again whole, which keeps its counts exact.
RESUME_FROM_BYTES = 8 * 1024 * 1024
# Records that hold no readings, and so go when their file goes.
EMPTY = ("rejected", "waiting", "pending")


class _StillBeingWrittenError(Exception):
    pass


@dataclass(frozen=True)
class _Job:
    workspace: Workspace
    site: Site
    name: str
    options: ReadOptions
    # What stored files were read with, and what rejected ones were tried with.
    read_with: str
    tried_with: str
    settle_ns: int
    progress: Progress

    def is_settled(self, record: File | FileState, file: FoundFile) -> bool:
        """Whether a record says all there is to say about a file."""
        expected = self.tried_with if record.status == "rejected" else self.read_with
        return (
            record.status not in ("waiting", "pending")
            and record.signature == file.signature != ""
            and (record.read_with == expected or record.status == "withdrawn")
        )

    def outcome(self, record: File | FileState, is_new: bool = False) -> FileOutcome:
        is_known = record.status in ("stored", "duplicate") and not is_new
        return FileOutcome(
            id=record.id,
            source=self.name,
            path=record.path,
            status="unchanged" if is_known else record.status,
            samples=record.samples,
            dropped=record.dropped,
            conflicts=record.conflicts,
            message=record.message,
        )


def store_source(
    workspace: Workspace,
    structure_id: str,
    name: str,
    *,
    wait_for_writers: bool = False,
    progress: Progress = quiet,
) -> list[FileOutcome]:
    """Each file is one transaction, so it is stored wholly or not at all."""
    outdate_misread_temperatures(workspace, structure_id, name)
    with workspace.database.reading() as session:
        structure, site = get_structure(session, structure_id)
        site_path, source = Path(structure.site_path), site.sources[name]
        records = files.states(session, structures.get_source(session, structure_id, name).id)
    read_with = reading_fingerprint(site, name)
    job = _Job(
        workspace,
        site,
        name,
        source.read_options(site.structure.timezone),
        read_with,
        fingerprint(
            read_with, source, list(site.cracks), sorted(temperature_columns(site)), VERSION
        ),
        int(site.schedule.settle_s * 1e9) if wait_for_writers else 0,
        progress,
    )
    found = discover(site_path, source, workspace.uploads(structure_id, name))
    latest = {record.path: record for record in records}
    current = {latest[file.label].id for file in found if file.label in latest}
    if gone := [each.id for each in records if each.status in EMPTY and each.id not in current]:
        with workspace.database.writing(structure_id, name) as session:
            _forget_empty(session, [each for i in gone if (each := files.get_file(session, i))])
    outcomes = []
    for file in found:
        record = latest.get(file.label)
        if record is not None and job.is_settled(record, file):
            outcomes.append(job.outcome(record))
        else:
            outcomes.append(_take_file(job, file))
    return outcomes


def _take_file(job: _Job, file: FoundFile) -> FileOutcome:
    job.progress(f"Reading {file.label}")
    structure_id, database = job.site.structure.id, job.workspace.database
    young = abs(time.time_ns() - file.modified_ns) < job.settle_ns
    sha256 = ""
    try:
        with database.writing(structure_id, job.name) as session:
            source = structures.get_source(session, structure_id, job.name)
            return _store(job, session, source, file, young)
    except _StillBeingWrittenError:
        problem = None
    except FileRejectedError as error:
        problem = error.describe(file.label, job.name)
        with suppress(OSError):
            sha256, _ = content_hashes(file.path, file.size)
    except OSError as error:
        problem = f"{file.label}: it cannot be read ({error.strerror}). Check its permissions."
        file = file._replace(signature="")

    with database.writing(structure_id, job.name) as session:
        source = structures.get_source(session, structure_id, job.name)
        versions = files.versions(session, source.id, file.label)
        waits = problem is None or young
        record = _blank_record(session, source, versions, file, keep_waiting=waits)
        record.signature, record.read_with = file.signature, job.tried_with
        record.sha256, record.size_bytes = sha256, file.size
        if problem is None or young:
            record.status, record.message = "waiting", "It is still being written."
        else:
            record.status, record.message = "rejected", problem.replace("\0", "")
            log.warning("Rejected %s", record.message)
        session.flush()
        return job.outcome(record)


def _store(
    job: _Job, session: Session, source: Source, file: FoundFile, young: bool
) -> FileOutcome:
    versions = files.versions(session, source.id, file.label)
    if versions and job.is_settled(versions[-1], file):
        return job.outcome(versions[-1])
    # A file that never rests is read as far as it goes, from the second look on.
    if young and not any(time.time_ns() - each.seen_ns > job.settle_ns for each in versions):
        raise _StillBeingWrittenError
    options = job.options
    name_matters = bool(
        options.kind == "dic-field" or options.start_from_name or options.mm_per_pixel
    )
    identity = trace(session, source.id, file, versions, job.read_with, name_matters)
    if identity.same is not None:
        if identity.same.sha256 != identity.sha256:
            raise FileRejectedError(
                "it has grown since it was withdrawn, and its new rows do not count. Reinstate "
                f"file {identity.same.id}, or have the logger start a new file."
            )
        return _note_repeat(job, session, source, file, identity.same, versions)

    record, resume = identity.continues, None
    if record is None:
        record = _blank_record(session, source, versions, file)
    else:
        _forget_empty(session, versions)
        if record.read_with == job.read_with and record.size_bytes >= RESUME_FROM_BYTES:
            resume = record.resume
        if resume is None:
            files.erase_readings(session, source, record)
    record.path, record.status, record.version = file.label, "stored", VERSION
    record.sha256, record.size_bytes, record.inode = identity.sha256, file.size, file.inode
    record.signature, record.read_with = GROWING if young else file.signature, job.read_with
    session.flush()

    request = Request(file.path, options, file.size, growing=young, resume=resume)
    store_contents(session, job.site, source, record, request, job.progress)
    if (young and record.resume is None) or _was_rewritten(file, identity.sha256):
        raise _StillBeingWrittenError
    if identity.replaces is not None:
        record.message = (
            f"Its earlier version, file {identity.replaces.id}, still counts where this one has no "
            f"reading; withdraw that if this corrects it. {record.message}"
        ).strip()
    log.info("Stored %s: %d readings, %d dropped", file.label, record.samples, record.dropped)
    return job.outcome(record, is_new=True)


def _was_rewritten(file: FoundFile, sha256: str) -> bool:
    """Whether the bytes that were hashed have changed while they were read."""
    was_touched = not file.signature.startswith(signature_of(file.path.stat()))
    return was_touched and content_hashes(file.path, file.size)[0] != sha256


def _note_repeat(
    job: _Job,
    session: Session,
    source: Source,
    file: FoundFile,
    twin: File,
    versions: Sequence[File],
) -> FileOutcome:
    _forget_empty(session, versions)
    kept = [each for each in versions if each.status not in EMPTY]
    record = kept[-1] if kept and kept[-1].sha256 == twin.sha256 else None
    if record is None:
        record = _blank_record(session, source, [], file)
        record.status = "withdrawn" if twin.status == "withdrawn" else "duplicate"
        record.sha256, record.size_bytes, record.format = twin.sha256, twin.size_bytes, twin.format
        record.message = f"The same content as {twin.path}."
    record.signature, record.read_with = file.signature, job.read_with
    session.flush()
    return job.outcome(record)


def _blank_record(
    session: Session,
    source: Source,
    versions: Sequence[File],
    file: FoundFile,
    keep_waiting: bool = False,
) -> File:
    """A file that a site-file edit has mended keeps its record, and so its place in the order."""
    last = versions[-1] if versions else None
    if last is not None and last.status in EMPTY:
        still_waits = keep_waiting and last.status == "waiting"
        if still_waits or last.signature == file.signature:
            return last
    _forget_empty(session, versions)
    record = File(source_id=source.id, path=file.label, seen_ns=time.time_ns(), version=VERSION)
    session.add(record)
    return record


def _forget_empty(session: Session, records: Sequence[File]) -> None:
    for record in records:
        if record.status in EMPTY:
            session.delete(record)
