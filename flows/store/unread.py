"""The records of files that gave no readings: waiting, rejected, and lost."""

import re
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

from barstress.db import files
from barstress.db.database import Session
from barstress.db.tables.readings import File, Source
from barstress.flows.admin import history
from barstress.flows.settings import VERSION
from barstress.flows.store.batch import StoreJob
from barstress.ingest.discovery import FoundFile, content_hashes
from barstress.ingest.readings import FileRejectedError

# Records that hold no readings, and so go when their file goes.
UNREAD = ("rejected", "waiting", "pending")
# A row has at least a date and a reading.
LEAST_ROW_DIGITS = 10
# Before the signature of a file that the system failed to read, so that each run tries it again.
RETRY = "retry "


def blank_record(
    session: Session,
    source: Source,
    versions: Sequence[File],
    file: FoundFile,
    new_ids: Iterator[int],
    keep_waiting: bool = False,
) -> File:
    """A file that a site-file edit has mended keeps its record, and so its place in the order."""
    last = versions[-1] if versions else None
    if last is not None and last.status in UNREAD:
        still_waits = keep_waiting and last.status == "waiting"
        if still_waits or last.signature.removeprefix(RETRY) == file.signature:
            last.first_ns = last.last_ns = last.resume = None
            return last
    record = File(id=next(new_ids), source_id=source.id, path=file.label, seen_ns=time.time_ns())
    # It is used before it is inserted, which is when a column gets its default.
    record.version, record.columns, record.drops, record.assumptions = VERSION, "{}", [], []
    record.rows = record.samples = record.dropped = record.conflicts = 0
    session.add(record)
    return record


def record_unread(
    job: StoreJob,
    session: Session,
    source: Source,
    file: FoundFile,
    error: Exception,
    span: tuple[int | None, int | None],
) -> File:
    """Note why a file was not stored. `span` holds the times that were read before the error."""
    problem, sha256, last_row, signature = None, "", "", file.signature
    # Readers report every error as a rejection, also one that is no fault of the content.
    cause = error.__cause__
    if isinstance(cause, MemoryError) or (isinstance(cause, OSError) and cause.errno):
        signature = RETRY + signature
    if isinstance(error, FileRejectedError):
        problem = error.describe(file.label, job.name)
        with suppress(OSError):
            sha256, last_row = content_hashes(file.path, file.size)[0], _last_row(file)
    elif isinstance(error, OSError):
        problem = f"{file.label}: it cannot be read ({error.strerror}). Check its permissions."
        signature = RETRY + signature
    if job.is_young(file):
        problem = None
    versions = files.versions(session, source.id, file.label)
    record = blank_record(session, source, versions, file, files.new_ids(session), problem is None)
    record.signature, record.read_with = signature, job.tried_with
    record.sha256, record.size_bytes = sha256, file.size
    if problem is None:
        record.status, record.message = "waiting", "It is still being written."
    else:
        record.status, record.message = "rejected", problem.replace("\0", "")
        (record.first_ns, record.last_ns), record.resume = span, {"last_row": last_row}
    session.flush()
    close_unread(session, source, versions, file, record)
    return record


def close_unread(
    session: Session, source: Source, versions: Sequence[File], file: FoundFile, record: File
) -> None:
    """Deal with the earlier unread versions of a path, for which `record` now stands."""
    for earlier in versions:
        if earlier is record or earlier.status not in UNREAD:
            continue
        if earlier.status == "rejected" and record.status == "waiting":
            continue
        if earlier.status != "rejected" or _lives_on(session, earlier, file, record):
            session.delete(earlier)
            continue
        earlier.status, earlier.noticed_ns = "lost", time.time_ns()
        earlier.message += " It was overwritten before it could be read."
        _record_loss(session, source, earlier, "overwritten")


def forget_gone(
    session: Session, source: Source, file_ids: Iterable[int], found: Sequence[FoundFile]
) -> None:
    """Removing a rejected file ends its alert, and the history keeps the loss."""
    sizes = {file.size for file in found}
    for file_id in file_ids:
        if (record := files.get_file(session, file_id)) and record.status in UNREAD:
            may_be_renamed = record.size_bytes in sizes and _has_copy_among(record, found)
            if record.status == "rejected" and not (may_be_renamed or _has_twin(session, record)):
                _record_loss(session, source, record, "removed")
            session.delete(record)


def _lives_on(session: Session, rejected: File, file: FoundFile, record: File) -> bool:
    """Whether what a rejected file held is in its next version, mended or not, or elsewhere."""
    if not rejected.size_bytes or not rejected.sha256 or _has_twin(session, rejected):
        return True
    start_ns = rejected.first_ns
    if start_ns and record.first_ns and record.first_ns <= start_ns <= (record.last_ns or 0):
        return True
    with suppress(OSError):
        is_longer = file.size > rejected.size_bytes
        if is_longer and content_hashes(file.path, rejected.size_bytes)[0] == rejected.sha256:
            return True
        last_row = (rejected.resume or {}).get("last_row", "")
        return len(last_row) >= LEAST_ROW_DIGITS and last_row == _last_row(file)
    return False


def _has_twin(session: Session, record: File) -> bool:
    same = files.with_content(session, record.source_id, record.sha256)
    return any(each is not record and each.status != "lost" for each in same)


def _has_copy_among(record: File, found: Sequence[FoundFile]) -> bool:
    with suppress(OSError):
        same_size = (file for file in found if file.size == record.size_bytes)
        return any(content_hashes(file.path, file.size)[0] == record.sha256 for file in same_size)
    return False


def _last_row(file: FoundFile) -> str:
    """The digits at the end of the last line, which mending a header or an encoding keeps."""
    with file.path.open("rb") as stream:
        stream.seek(max(file.size - 4096, 0))
        end = stream.read(min(file.size, 4096)).replace(b"\0", b"")
    return re.sub(rb"\D", b"", end.strip().rpartition(b"\n")[2]).decode()


def _record_loss(session: Session, source: Source, record: File, how: str) -> None:
    history.record(
        session,
        source.structure_id,
        history.SERVICE,
        "file_lost",
        f"The rejected file {record.path} was {how}, so its readings were never stored.",
        source=source.name,
        details={"path": record.path, "sha256": record.sha256, "size_bytes": record.size_bytes},
    )
