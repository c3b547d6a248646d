"""People's decisions on readings, and the results, which can be rebuilt from both."""

from sqlalchemy import (
    ForeignKey,
    Index,
    UniqueConstraint,
)
from sqlalchemy.orm import Mapped, mapped_column

from barstress.db.tables.base import Base, Id, SourceId, StructureId


class Track(Base):
    """One crack as one source sees it: how it is assessed, and with what result, as JSON."""

    __tablename__ = "tracks"
    __table_args__ = (UniqueConstraint("source_id", "crack"),)

    id: Mapped[Id]
    source_id: Mapped[SourceId]
    crack: Mapped[str]
    result: Mapped[str]
    # Empty for an inspected crack whose member is not known.
    parameters: Mapped[str] = mapped_column("recipe")


class Assessment(Base):
    """What a source's results were last found from. A run with the same inputs skips the work."""

    __tablename__ = "assessments"

    id: Mapped[Id]
    source_id: Mapped[SourceId] = mapped_column(unique=True)
    inputs: Mapped[str]


class Segment(Base):
    """A fixed number of a track's readings, with the totals after them."""

    __tablename__ = "segments"
    __table_args__ = (Index(None, "track_id", "last_ns", unique=True),)

    id: Mapped[Id]
    track_id: Mapped[int] = mapped_column(ForeignKey("tracks.id"))
    first_ns: Mapped[int]
    last_ns: Mapped[int]
    # The last reading that bears on it.
    settled_ns: Mapped[int]
    samples: Mapped[int]
    # From coarse to fine, so that SQLite finds the coarse ones on the row's first page.
    extremes: Mapped[bytes]
    gaps: Mapped[bytes]
    set_aside: Mapped[bytes]
    suspects: Mapped[bytes]
    totals: Mapped[bytes]
    hours: Mapped[bytes]
    outline: Mapped[bytes]


class ReadingDecision(Base):
    """A span of a crack's readings that a person has excluded, or kept though it is suspect."""

    __tablename__ = "decisions"

    id: Mapped[Id]
    structure_id: Mapped[StructureId] = mapped_column(index=True)
    crack: Mapped[str]
    # Null for all the crack's sources.
    source: Mapped[str | None]
    # exclude or keep.
    action: Mapped[str]
    start_ns: Mapped[int]
    end_ns: Mapped[int]
    reason: Mapped[str]
    decided_by: Mapped[str]
    decided_ns: Mapped[int]
    undone_by: Mapped[str | None]
    undone_ns: Mapped[int | None]
