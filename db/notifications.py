"""The messages that targets are owed."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from sqlalchemy import func, or_, select, update
from sqlalchemy.orm import Session

from barstress.db.tables.alerts import Alert, Notification

IDS_PER_STATEMENT = 5000
_IS_OWED = Notification.delivered_ns.is_(None)


class Backlog(NamedTuple):
    """What one target is owed, and how sending it has gone."""

    messages: int
    since_ns: int
    attempts: int
    next_attempt_ns: int
    error: str


def backlogs(session: Session, structure_id: str) -> dict[str, Backlog]:
    """By target. A failure is written on all that a target is owed, so it has one error."""
    query = (
        select(
            Notification.target,
            func.count(Notification.alert_id.distinct()),
            func.min(Notification.created_ns),
            func.max(Notification.attempts),
            func.max(Notification.next_attempt_ns),
            func.max(Notification.error),
        )
        .join(Alert)
        .where(Alert.structure_id == structure_id, _IS_OWED)
        .group_by(Notification.target)
    )
    return {row[0]: Backlog(*row[1:]) for row in session.execute(query)}


def owed(session: Session, structure_id: str, target: str) -> list[tuple[Notification, str]]:
    """Oldest first, each with the status that its alert has now."""
    query = (
        select(Notification, Alert.status)
        .join(Alert)
        .where(Alert.structure_id == structure_id, Notification.target == target, _IS_OWED)
    )
    return [(row, status) for row, status in session.execute(query.order_by(Notification.id))]


def written_for(session: Session, structure_id: str, target: str) -> Sequence[Notification]:
    """A target's messages, delivered or not, about the alerts for which any target is owed one."""
    pending = select(Notification.alert_id).join(Alert)
    pending = pending.where(Alert.structure_id == structure_id, _IS_OWED).correlate(None)
    query = select(Notification).where(Notification.target == target)
    return session.scalars(query.where(Notification.alert_id.in_(pending))).all()


def untold_alerts(
    session: Session, structure_id: str, target: str, severities: Collection[str]
) -> Sequence[Alert]:
    """Open alerts for which a target has no message, or only one from before they escalated."""
    is_open = (Alert.structure_id == structure_id, Alert.status == "open")
    is_up_to_date = or_(
        Alert.severity != "critical", Notification.alert["severity"].as_string() == "critical"
    )
    told = select(Notification.alert_id).join(Alert)
    told = told.where(*is_open, Notification.target == target, is_up_to_date).correlate(None)
    query = select(Alert).where(*is_open, Alert.severity.in_(severities), Alert.id.not_in(told))
    return session.scalars(query.order_by(Alert.id)).all()


def record_attempt(session: Session, target: str, ids: Sequence[int], **outcome: Any) -> None:
    """Count an attempt at these messages, and set the columns in `outcome`."""
    for start in range(0, len(ids), IDS_PER_STATEMENT):
        chosen = Notification.id.in_(ids[start : start + IDS_PER_STATEMENT])
        change = update(Notification).where(chosen, Notification.target == target, _IS_OWED)
        session.execute(change.values(attempts=Notification.attempts + 1, **outcome))
