"""A structure's files, and what became of each."""

from collections.abc import Collection
from datetime import datetime
from typing import Literal

from pydantic import Field

from barstress.db import files
from barstress.db.database import Session
from barstress.db.tables.readings import File
from barstress.flows.results import Result
from barstress.ingest.site.schema import Site
from barstress.ingest.units import optional_datetime, to_datetime

FileStatus = Literal["stored", "duplicate", "rejected", "waiting", "pending", "withdrawn"]


class Dropped(Result):
    channel: str
    reason: str
    count: int
    first_line: int | None


class FileRow(Result):
    """One version of a file."""

    id: int
    source: str
    path: str
    status: FileStatus
    sha256: str
    size_bytes: int
    format: str
    rows: int
    samples: int
    dropped: int
    drops: list[Dropped]
    conflicts: int
    first_time: datetime | None
    last_time: datetime | None
    seen_time: datetime
    message: str
    assumptions: list[str] = Field(description="What the file does not say, such as its unit")
    version: str = Field(description="Of the barstress that read it")


def file_rows(
    session: Session,
    site: Site,
    source: str | None = None,
    before_id: int | None = None,
    limit: int | None = None,
    statuses: Collection[FileStatus] = (),
    path_part: str = "",
) -> list[FileRow]:
    """Newest first."""
    sources = [name for name in site.sources if source in (None, name)]
    stored_as = [*statuses, "lost"] if "rejected" in statuses else list[str](statuses)
    found = files.newest_first(
        session, site.structure.id, sources, before_id, limit, stored_as, path_part
    )
    return [file_row(record, name) for record, name in found]


def file_row(record: File, source: str) -> FileRow:
    same = {key: getattr(record, key) for key in FileRow.model_fields if hasattr(File, key)}
    return FileRow(
        **same | {"status": shown_status(record)},
        source=source,
        first_time=optional_datetime(record.first_ns),
        last_time=optional_datetime(record.last_ns),
        seen_time=to_datetime(record.seen_ns),
    )


def shown_status(record: File) -> str:
    """The message of a lost file says that it was overwritten."""
    return "rejected" if record.status == "lost" else record.status
