"""Structures, their files and what was read from them: the truth."""

from typing import Any

from sqlalchemy import (
    JSON,
    ForeignKey,
    Index,
    UniqueConstraint,
    false,
)
from sqlalchemy.orm import Mapped, mapped_column

from barstress.db.tables.base import Base, FileId, Id, SourceId, StructureId

OPTIONAL_JSON = JSON(none_as_null=True)


class Structure(Base):
    __tablename__ = "structures"

    id: Mapped[str] = mapped_column(primary_key=True)
    site_path: Mapped[str]
    # The last site file that was valid, as JSON, with `${NAME}` left as written.
    site: Mapped[str]
    registered_ns: Mapped[int]
    last_success_ns: Mapped[int | None]
    # Whether `barstress up` has ever taken it on, so that missing runs are a fault.
    scheduled: Mapped[bool] = mapped_column(default=False)


class Source(Base):
    __tablename__ = "sources"
    __table_args__ = (UniqueConstraint("structure_id", "name"),)

    id: Mapped[Id]
    structure_id: Mapped[StructureId]
    name: Mapped[str]
    # When a reading newer than all before last arrived, or else when the source was first seen.
    heard_ns: Mapped[int]
    # Why the last run could not list or fetch all its files. Empty if it could.
    unreachable: Mapped[str] = mapped_column(default="", server_default="")
    # For fibres and fields: the earliest time not yet measured at the cracks, a hash of how
    # they were measured, and the cracks that were found.
    changed_from_ns: Mapped[int | None]
    measured_with: Mapped[str] = mapped_column(default="")
    found_cracks: Mapped[list[Any]] = mapped_column(default=list)
    # Time of, and message about, each stored frame that could not be measured.
    failed_frames: Mapped[list[Any]] = mapped_column(default=list)


class File(Base):
    """One version of a file. Where two give a value for the same time, the higher id wins."""

    __tablename__ = "files"
    __table_args__ = (
        Index(None, "source_id", "path"),
        Index(None, "source_id", "sha256"),
        Index(None, "source_id", "inode"),
        Index(None, "source_id", "status", "read_with"),
        {"sqlite_autoincrement": True},
    )

    id: Mapped[Id]
    source_id: Mapped[SourceId]
    path: Mapped[str]
    # stored, duplicate, rejected, waiting or withdrawn. Also "pending", to be read again, and
    # "lost", for a rejected file that was overwritten.
    status: Mapped[str]
    # Size and change times, to know an unchanged file without opening it.
    signature: Mapped[str] = mapped_column(default="")
    # A hash of the site-file keys that decided how it was read.
    read_with: Mapped[str] = mapped_column(default="")
    sha256: Mapped[str] = mapped_column(default="")
    size_bytes: Mapped[int] = mapped_column(default=0)
    # Tells a file that was renamed from one that was copied. 0 where the system has none.
    inode: Mapped[int] = mapped_column(default=0)
    # JSON: each column's stored name with its unit in the file, or null if it had no reading.
    columns: Mapped[str] = mapped_column(default="{}")
    format: Mapped[str] = mapped_column(default="")
    rows: Mapped[int] = mapped_column(default=0)
    samples: Mapped[int] = mapped_column(default=0)
    dropped: Mapped[int] = mapped_column(default=0)
    conflicts: Mapped[int] = mapped_column(default=0)
    first_ns: Mapped[int | None]
    last_ns: Mapped[int | None]
    drops: Mapped[list[Any]] = mapped_column(default=list)
    assumptions: Mapped[list[Any]] = mapped_column(default=list, server_default="[]")
    message: Mapped[str] = mapped_column(default="")
    resume: Mapped[dict[str, Any] | None]
    seen_ns: Mapped[int]
    version: Mapped[str]
    # The latest believable time of a valid reading.
    newest_ns: Mapped[int | None]
    # Where a clock may be wrong: first time, last time and kind of each stretch of its times.
    stretches: Mapped[list[Any] | None] = mapped_column(OPTIONAL_JSON)
    # When those times arrived, or when a rejected file was found overwritten.
    noticed_ns: Mapped[int | None]
    # The cracks whose readings it replaced, until the alert step has seen the effect.
    replaced: Mapped[list[Any] | None] = mapped_column(OPTIONAL_JSON)
    # By crack, when and how that cleared or lowered an alert.
    lowered: Mapped[dict[str, Any] | None] = mapped_column(OPTIONAL_JSON)
    # The later record that took over its readings.
    grown_into: Mapped[int | None]
    # The columns that a reinstatement puts back. Null if it has no readings to bring back.
    before_withdrawal: Mapped[dict[str, Any] | None] = mapped_column(OPTIONAL_JSON)


class Series(Base):
    """One channel's readings, with lengths in mm.

    For a crack on a fibre or field, the quantity is "measured", or "unmeasured" for the times at
    which nothing trustworthy could be measured. Those two can be rebuilt.
    """

    __tablename__ = "series"
    __table_args__ = (UniqueConstraint("source_id", "quantity", "name"),)

    id: Mapped[Id]
    source_id: Mapped[SourceId]
    quantity: Mapped[str]
    name: Mapped[str]
    # The name as a file first gave it. Empty where that is not known.
    label: Mapped[str] = mapped_column(default="", server_default="")
    # The earliest time whose results are out of date.
    changed_from_ns: Mapped[int | None]


class Chunk(Base):
    """Times, values and file ids. The chunks in force never overlap.

    Shadowed chunks hold what later files replaced, for when those are withdrawn, and the readings
    of withdrawn files, for when they are reinstated.
    """

    __tablename__ = "chunks"
    __table_args__ = (Index(None, "series_id", "shadowed", "last_ns"),)

    id: Mapped[Id]
    series_id: Mapped[int] = mapped_column(ForeignKey("series.id"))
    shadowed: Mapped[bool]
    first_ns: Mapped[int]
    last_ns: Mapped[int]
    samples: Mapped[int]
    data: Mapped[bytes]
    withdrawn_file_id: Mapped[int | None]


class Repeat(Base):
    """A span in which a file has exactly the readings in force, so they are not stored again."""

    __tablename__ = "repeats"
    __table_args__ = (Index(None, "source_id", "series_id", "last_ns"),)

    id: Mapped[Id]
    source_id: Mapped[SourceId]
    # Null for a fibre's scans.
    series_id: Mapped[int | None] = mapped_column(ForeignKey("series.id"))
    file_id: Mapped[int]
    first_ns: Mapped[int]
    last_ns: Mapped[int]


class Layout(Base):
    """A fibre's gauge positions and tare."""

    __tablename__ = "layouts"

    id: Mapped[Id]
    source_id: Mapped[SourceId] = mapped_column(index=True)
    sha256: Mapped[str]
    segments: Mapped[dict[str, Any]]
    data: Mapped[bytes]


class Scans(Base):
    """Times and whole strain profiles of one file, as read."""

    __tablename__ = "scans"
    __table_args__ = (Index(None, "source_id", "last_ns"), Index(None, "source_id", "first_ns"))

    id: Mapped[Id]
    source_id: Mapped[SourceId]
    file_id: Mapped[FileId]
    layout_id: Mapped[int] = mapped_column(ForeignKey("layouts.id"))
    first_ns: Mapped[int]
    last_ns: Mapped[int]
    data: Mapped[bytes] = mapped_column(deferred=True)
    withdrawn: Mapped[bool] = mapped_column(default=False, server_default=false())


class Frame(Base):
    """The valid points of one DIC frame."""

    __tablename__ = "frames"

    id: Mapped[Id]
    source_id: Mapped[SourceId] = mapped_column(index=True)
    file_id: Mapped[FileId]
    name: Mapped[str]
    stated_ns: Mapped[int | None]
    elapsed_s: Mapped[float | None]
    # The time at which it was last measured. A frame that arrives late can move the others.
    placed_ns: Mapped[int | None]
    data: Mapped[bytes] = mapped_column(deferred=True)
    withdrawn: Mapped[bool] = mapped_column(default=False, server_default=false())


class Remark(Base):
    __tablename__ = "remarks"

    id: Mapped[Id]
    file_id: Mapped[FileId]
    crack: Mapped[str]
    time_ns: Mapped[int]
    text: Mapped[str]
    # The sheet's column, such as "location". Empty for the note itself.
    label: Mapped[str] = mapped_column(default="", server_default="")
