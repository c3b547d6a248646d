"""What a file on disk is to the records: new, a repeat, or an earlier file grown."""

from collections.abc import Sequence
from pathlib import PurePosixPath
from typing import NamedTuple

from barstress.db import files
from barstress.db.database import Session
from barstress.db.tables.readings import File
from barstress.ingest.discovery import FoundFile, content_hashes
from barstress.ingest.readings import ReadOptions

# The signature of a file whose last line was held back.
GROWING = "growing"
HAS_CONTENT = ("stored", "withdrawn")


class Identity(NamedTuple):
    sha256: str
    # A record that says all there is to say about this content.
    same: File | None = None
    # A stored record that this file is to be read into, since it has grown or keys have changed.
    continues: File | None = None
    # A stored version under this path that is neither, and whose readings stay.
    replaces: File | None = None


def name_matters(options: ReadOptions) -> bool:
    """Where a name gives the time or the crack, files of equal content hold different readings."""
    return bool(options.kind == "dic-field" or options.start_from_name or options.mm_per_pixel)


def trace(
    session: Session,
    source_id: int,
    file: FoundFile,
    versions: Sequence[File],
    read_with: str,
    by_name: bool,
) -> Identity:
    """`versions` are the records of the file's path, oldest first."""
    known = [each for each in versions if each.status in (*HAS_CONTENT, "duplicate")]
    earlier = next((each for each in reversed(known) if each.status in HAS_CONTENT), None)
    # A logger that rotates its file may have added rows before it gave it a new name.
    renamed = None if by_name else files.with_inode(session, source_id, file.inode)
    forebears = [each for each in (earlier, renamed) if each and each.size_bytes < file.size]
    sha256, beginnings = content_hashes(file.path, file.size, [f.size_bytes for f in forebears])

    if known and known[-1].status == "duplicate":
        last = known[-1]
        if (last.sha256, last.read_with) == (sha256, read_with):
            return Identity(sha256, same=last)
    twins = [
        record
        for record in files.with_content(session, source_id, sha256)
        # Content that comes back after an edit must win again.
        if (
            record.status == "withdrawn"
            or (record.status == "stored" and record.id >= (earlier.id if earlier else 0))
        )
        and not (by_name and PurePosixPath(record.path).name != PurePosixPath(file.label).name)
    ]
    twin = min(twins, key=lambda record: (record.status == "stored", -record.id), default=None)
    match = twin or next((f for f in forebears if beginnings[f.size_bytes] == f.sha256), None)
    if match is None:
        return Identity(
            sha256, replaces=earlier if earlier and earlier.status == "stored" else None
        )
    is_read = match is twin and match.read_with == read_with and match.signature != GROWING
    if is_read or match.status == "withdrawn":
        return Identity(sha256, same=match)
    return Identity(sha256, continues=match)
