"""Results, all of which can be rebuilt from readings and decisions."""

from sqlalchemy import (
    ForeignKey,
    Index,
    UniqueConstraint,
)
from sqlalchemy.orm import Mapped, mapped_column

from barstress.db.tables.base import Base, Id, SourceId


class Track(Base):
    """One crack as one source sees it: how it is assessed, and with what result, as JSON."""

    __tablename__ = "tracks"
    __table_args__ = (UniqueConstraint("source_id", "crack"),)

    id: Mapped[Id]
    source_id: Mapped[SourceId]
    crack: Mapped[str]
    result: Mapped[str]
    parameters: Mapped[str] = mapped_column("recipe")


class Segment(Base):
    """A fixed number of a track's readings, with the totals after them."""

    __tablename__ = "segments"
    __table_args__ = (Index(None, "track_id", "last_ns", unique=True),)

    id: Mapped[Id]
    track_id: Mapped[int] = mapped_column(ForeignKey("tracks.id"))
    first_ns: Mapped[int]
    last_ns: Mapped[int]
    samples: Mapped[int]
    # From coarse to fine, so that SQLite finds the coarse ones on the row's first page.
    extremes: Mapped[bytes]
    gaps: Mapped[bytes]
    outline: Mapped[bytes]
    totals: Mapped[bytes]
