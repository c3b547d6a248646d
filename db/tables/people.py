"""Keys, and the history of what people did."""

from typing import Any

from sqlalchemy import (
    ForeignKey,
    Index,
)
from sqlalchemy.orm import Mapped, mapped_column

from barstress.db.tables.base import Base, Id


class ApiKey(Base):
    __tablename__ = "api_keys"

    id: Mapped[Id]
    name: Mapped[str] = mapped_column(unique=True)
    sha256: Mapped[str] = mapped_column(unique=True)
    # read or write.
    access: Mapped[str]
    created_ns: Mapped[int]
    revoked_ns: Mapped[int | None]
    # The ids of the structures that it is limited to. Null for all.
    structures: Mapped[list[Any] | None]


class HistoryEntry(Base):
    """Who did what, when and why. Triggers refuse to change or delete an entry."""

    __tablename__ = "history"
    __table_args__ = (Index(None, "structure_id", "time_ns"), {"sqlite_autoincrement": True})

    id: Mapped[Id]
    # Null for what concerns the whole installation, such as a key.
    structure_id: Mapped[str | None] = mapped_column(ForeignKey("structures.id"))
    time_ns: Mapped[int]
    actor: Mapped[str]
    action: Mapped[str]
    crack: Mapped[str | None]
    source: Mapped[str | None]
    message: Mapped[str]
    reason: Mapped[str]
    details: Mapped[dict[str, Any]]


class RecordedVerdict(Base):
    """A crack's verdict at the last alert step, from which the next one finds changes."""

    __tablename__ = "recorded_verdicts"

    structure_id: Mapped[str] = mapped_column(ForeignKey("structures.id"), primary_key=True)
    crack: Mapped[str] = mapped_column(primary_key=True)
    verdict: Mapped[str]
