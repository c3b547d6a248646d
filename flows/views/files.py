"""A structure's files, and what became of each."""

from datetime import datetime
from typing import Literal

from pydantic import Field

from barstress.db import files
from barstress.db.database import Session
from barstress.db.tables.readings import File
from barstress.flows.results import Result
from barstress.ingest.site.schema import Site
from barstress.ingest.units import optional_datetime, to_datetime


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
    status: Literal["stored", "duplicate", "rejected", "waiting", "pending", "withdrawn"]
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
) -> list[FileRow]:
    """Newest first."""
    sources = [name for name in site.sources if source in (None, name)]
    found = files.newest_first(session, site.structure.id, sources, before_id, limit)
    return [file_row(record, name) for record, name in found]


def file_row(record: File, source: str) -> FileRow:
    return FileRow(
        **{key: getattr(record, key) for key in FileRow.model_fields if hasattr(File, key)},
        source=source,
        first_time=optional_datetime(record.first_ns),
        last_time=optional_datetime(record.last_ns),
        seen_time=to_datetime(record.seen_ns),
    )
