"""Alerts, and the messages about them."""

from typing import Any

from sqlalchemy import (
    ForeignKey,
    Index,
    text,
)
from sqlalchemy.orm import Mapped, mapped_column

from barstress.db.tables.base import Base, Id, StructureId

NOT_CLEARED = text("status != 'cleared'")


class Alert(Base):
    __tablename__ = "alerts"
    __table_args__ = (
        Index(
            "one_alert_per_subject",
            "structure_id",
            "kind",
            "subject",
            unique=True,
            sqlite_where=NOT_CLEARED,
            postgresql_where=NOT_CLEARED,
        ),
    )

    id: Mapped[Id]
    structure_id: Mapped[StructureId]
    kind: Mapped[str]
    # What it is about: a crack, a source, a channel or a file.
    subject: Mapped[str]
    # open, acknowledged or cleared.
    status: Mapped[str]
    severity: Mapped[str]
    crack: Mapped[str | None]
    source: Mapped[str | None]
    value: Mapped[float | None]
    limit: Mapped[float | None]
    unit: Mapped[str]
    limit_source: Mapped[str]
    count: Mapped[float]
    # The count over all the crack's sources. A rise reopens an acknowledged alert.
    exceedances: Mapped[float] = mapped_column(default=0)
    time_ns: Mapped[int | None]
    message: Mapped[str]
    opened_ns: Mapped[int]
    acknowledged_ns: Mapped[int | None]
    acknowledged_value: Mapped[float | None]
    cleared_ns: Mapped[int | None]
    acknowledged_by: Mapped[str | None]
    comment: Mapped[str | None]
    # The value that people last heard of. A much worse one is worth another message.
    notified_value: Mapped[float | None]
    # The time of the crack's last reading, and the version whose results the alert shows.
    # After an upgrade they tell new readings from rebuilt results.
    read_until_ns: Mapped[int | None]
    version: Mapped[str] = mapped_column(server_default="")
    # The wait for a reminder starts no earlier, so that an upgrade sends none.
    remind_from_ns: Mapped[int] = mapped_column(server_default="0")


class Notification(Base):
    """A message for one target. It is written in the alert's transaction."""

    __tablename__ = "notifications"

    id: Mapped[Id]
    alert_id: Mapped[int] = mapped_column(ForeignKey("alerts.id"), index=True)
    # A hash of the target's URL as the site file has it.
    target: Mapped[str]
    # What happened, or "reminder", and the alert as it stood then.
    event: Mapped[str]
    alert: Mapped[dict[str, Any]]
    created_ns: Mapped[int]
    attempts: Mapped[int] = mapped_column(default=0)
    next_attempt_ns: Mapped[int] = mapped_column(default=0)
    delivered_ns: Mapped[int | None] = mapped_column(index=True)
    error: Mapped[str] = mapped_column(default="")
    # Hashes of the recipients that have it, while others of the target do not.
    reached: Mapped[list[Any] | None]
