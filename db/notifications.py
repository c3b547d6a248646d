"""The messages for targets, delivered or not."""

import time
from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

from sqlalchemy import case, delete, func, insert, or_, select, update
from sqlalchemy.orm import Session

from barstress.db.tables.alerts import Alert, Notification

IDS_PER_STATEMENT = 5000
_IS_OWED = Notification.delivered_ns.is_(None)


class Backlog(NamedTuple):
    """One target's undelivered messages, and how sending them has gone."""

    messages: int
    since_ns: int
    attempts: int
    next_attempt_ns: int
    error: str
    # Messages that have not been tried yet.
    untried: int


def message(target: str, event: str, alert: dict[str, Any]) -> dict[str, Any]:
    """A row for `add`. `alert` is the alert as it stands, as JSON."""
    about = {"alert_id": alert["id"], "event": event, "alert": alert}
    return {"target": target, "created_ns": time.time_ns(), **about}


def add(session: Session, messages: Sequence[dict[str, Any]]) -> None:
    if messages:
        session.connection().execute(insert(Notification), messages)


def told_of(session: Session, alert_ids: Sequence[int]) -> set[tuple[int, str]]:
    """Each of these alerts with each target that has a message about it."""
    query = select(Notification.alert_id, Notification.target)
    return {
        (alert_id, target)
        for some in _in_parts(alert_ids)
        for alert_id, target in session.execute(query.where(Notification.alert_id.in_(some)))
    }


def backlogs(session: Session, structure_id: str) -> dict[str, Backlog]:
    """By target. A failure is written on all of a target's messages, so it has one error."""
    query = (
        select(
            Notification.target,
            func.count(Notification.alert_id.distinct()),
            func.min(Notification.created_ns),
            func.max(Notification.attempts),
            func.max(Notification.next_attempt_ns),
            func.max(Notification.error),
            func.count(case((Notification.attempts == 0, 1))),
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
    """A target's messages, delivered or not, about the alerts that have an undelivered one."""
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


def last_told(session: Session, structure_id: str, target: str) -> list[tuple[int, int]]:
    """The id of each open critical alert, with the time from which its reminder is counted."""
    told_ns = func.max(func.coalesce(Notification.delivered_ns, Notification.created_ns))
    query = (
        select(Alert.id, Alert.remind_from_ns, told_ns)
        .join(Notification)
        .where(Alert.structure_id == structure_id, Notification.target == target)
        .where(Alert.status == "open", Alert.severity == "critical")
        .group_by(Alert.id, Alert.remind_from_ns)
    )
    return [(alert_id, max(times)) for alert_id, *times in session.execute(query)]


def delete_reminders(session: Session, target: str, alert_ids: Sequence[int]) -> None:
    """A new reminder replaces the last, so that they do not pile up over the years."""
    theirs = delete(Notification).where(
        Notification.target == target, Notification.event == "reminder"
    )
    for some in _in_parts(alert_ids):
        session.connection().execute(theirs.where(Notification.alert_id.in_(some)))


def record_attempt(session: Session, target: str, ids: Sequence[int], **outcome: Any) -> None:
    """Count an attempt at these messages, and set the columns in `outcome`."""
    set_columns(session, target, ids, attempts=Notification.attempts + 1, **outcome)


def set_columns(session: Session, target: str, ids: Sequence[int], **values: Any) -> None:
    """Of those of these messages that are still undelivered."""
    change = update(Notification).where(Notification.target == target, _IS_OWED).values(**values)
    for some in _in_parts(ids):
        session.connection().execute(change.where(Notification.id.in_(some)))


def _in_parts(ids: Sequence[int]) -> Iterator[Sequence[int]]:
    for start in range(0, len(ids), IDS_PER_STATEMENT):
        yield ids[start : start + IDS_PER_STATEMENT]
