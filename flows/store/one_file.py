"""Storing one file: as a new one, as an earlier one that has grown, or as a repeat."""

import re
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

from barstress.db import files
from barstress.db.tables.readings import File
from barstress.flows.results import FileOutcome
from barstress.flows.settings import VERSION
from barstress.flows.store.batch import Batch, StillBeingWrittenError
from barstress.flows.store.clock import odd_stretches
from barstress.flows.store.contents import store_contents
from barstress.flows.store.file_report import FileReport
from barstress.flows.store.identity import GROWING, Identity, name_matters, trace
from barstress.flows.store.unread import UNREAD, blank_record, close_unread
from barstress.ingest.discovery import UPLOADS, FoundFile, content_hashes, signature_of
from barstress.ingest.readings import FileRejectedError, Request

# A smaller file that has grown is read again whole, which keeps its counts exact.
RESUME_FROM_BYTES = 8 * 1024 * 1024


def store_file(batch: Batch, file: FoundFile) -> FileOutcome:
    job, session, source = batch.job, batch.session, batch.source
    job.progress(f"Reading {file.label}")
    new_hash = batch.hash_if_new(file)
    versions = files.versions(session, source.id, file.label) if new_hash is None else []
    if versions and job.is_settled(versions[-1], file):
        return job.outcome(versions[-1])
    young = job.is_young(file)
    # A file that is still growing is read up to its last complete row, from the second look on.
    if young and not any(time.time_ns() - each.seen_ns > job.settle_ns for each in versions):
        raise StillBeingWrittenError
    if new_hash is None:
        by_name = name_matters(job.options)
        identity = trace(session, source.id, file, versions, job.read_with, by_name)
    else:
        identity = Identity(new_hash)

    if identity.same is not None:
        record = _note_repeat(batch, file, identity.same, identity.sha256, versions)
    elif identity.continues is not None:
        record = _read_again(batch, file, identity.continues, identity.sha256, young)
    else:
        record = _read_new(batch, file, identity, versions, young)
    _check_upload(file, record.sha256)
    close_unread(session, source, versions, file, record)
    return job.outcome(record, is_new=identity.same is None)


def _read_new(
    batch: Batch, file: FoundFile, identity: Identity, versions: Sequence[File], young: bool
) -> File:
    record = blank_record(batch.session, batch.source, versions, file, batch.new_ids)
    arrived_ns = record.seen_ns if record.status in ("rejected", "pending") else time.time_ns()
    _read(batch, file, record, identity.sha256, young)
    batch.end_file(record, arrived_ns)
    if identity.replaces is not None:
        record.message = (
            f"Its earlier version, file {identity.replaces.id}, still counts where this one has no "
            f"reading; withdraw that if this corrects it. {record.message}"
        ).strip()
    return record


def _read_again(batch: Batch, file: FoundFile, record: File, sha256: str, young: bool) -> File:
    has_grown = record.sha256 != sha256
    is_new = has_grown or record.signature == GROWING
    odd_before = odd_stretches(record)
    can_resume = (
        record.read_with == batch.job.read_with
        and record.size_bytes >= RESUME_FROM_BYTES
        and record.resume is not None
        and record.stretches is None
        and not files.has_later_conflict(batch.session, record)
    )
    if not can_resume:
        batch.erase(record)
    noticed_ns, replaced = record.noticed_ns, record.replaced
    file_report = _read(batch, file, record, sha256, young)
    if has_grown and file_report.lost_to_later_file:
        # It was written last, so it wins, as it would in a fresh database. That takes a later id.
        earlier, record = record, blank_record(batch.session, batch.source, [], file, batch.new_ids)
        record.status, record.lowered = "stored", earlier.lowered
        batch.erase(earlier)
        _read(batch, file, record, sha256, young)
        earlier.status, earlier.grown_into = "duplicate", record.id
        earlier.message = f"It has grown, and is now file {record.id}."
    if odd_stretches(record) == odd_before:
        record.noticed_ns = noticed_ns
    if not is_new:
        # Whatever changes now follows from the site file.
        record.replaced = replaced
    batch.end_file(record, time.time_ns() if is_new else None)
    return record


def _read(batch: Batch, file: FoundFile, record: File, sha256: str, young: bool) -> FileReport:
    """Without `sha256`, the file is hashed on another thread while it is read."""
    job = batch.job
    record.path, record.status, record.version = file.label, "stored", VERSION
    record.sha256, record.size_bytes, record.inode = sha256, file.size, file.inode
    record.signature, record.read_with = GROWING if young else file.signature, job.read_with
    if record.resume is None:
        record.newest_ns = None
    request = Request(file.path, job.options, file.size, growing=young, resume=record.resume)
    if sha256:
        file_report = store_contents(batch, record, request)
    else:
        with ThreadPoolExecutor(1) as hasher:
            hashing = hasher.submit(content_hashes, file.path, file.size)
            file_report = store_contents(batch, record, request)
            record.sha256, _ = hashing.result()
    if (young and record.resume is None) or _was_rewritten(file, record.sha256):
        raise StillBeingWrittenError
    return file_report


def _check_upload(file: FoundFile, sha256: str) -> None:
    """An upload's folder is named after its hash."""
    folder = re.match(rf"{UPLOADS}([0-9a-f]{{12}})/", file.label)
    if folder and not sha256.startswith(folder[1]):
        raise FileRejectedError(
            "it has changed on the server since it was uploaded. Upload it again, and run "
            "`barstress verify`."
        )


def _was_rewritten(file: FoundFile, sha256: str) -> bool:
    """Whether the bytes that were hashed have changed while they were read."""
    was_touched = not file.signature.startswith(signature_of(file.path.stat()))
    return was_touched and content_hashes(file.path, file.size)[0] != sha256


def _note_repeat(
    batch: Batch, file: FoundFile, twin: File, sha256: str, versions: Sequence[File]
) -> File:
    if twin.sha256 != sha256:
        raise FileRejectedError(
            "it has grown since it was withdrawn, and its new rows do not count. Reinstate "
            f"file {twin.id}, or have the logger start a new file."
        )
    kept = [each for each in versions if each.status not in (*UNREAD, "lost")]
    is_last = kept and all(each.status != "lost" or each.id < kept[-1].id for each in versions)
    record = kept[-1] if is_last and kept[-1].sha256 == twin.sha256 else None
    if record is None:
        record = blank_record(batch.session, batch.source, [], file, batch.new_ids)
        record.status = "withdrawn" if twin.status == "withdrawn" else "duplicate"
        record.sha256, record.size_bytes, record.format = twin.sha256, twin.size_bytes, twin.format
        record.message = f"The same content as {twin.path}."
    record.signature, record.read_with = file.signature, batch.job.read_with
    return record
