"""Messages that no event writes: for targets that have changed, and reminders."""

import time
from collections.abc import Iterator
from typing import Any

from barstress.db import alerts, notifications
from barstress.db.database import Session
from barstress.db.tables.alerts import Alert, Notification
from barstress.flows.alerts.events import alert_row
from barstress.flows.alerts.targets import targets_by_key, wants
from barstress.ingest.site.schema import Site, Target


def is_behind(session: Session, site: Site) -> bool:
    """Whether `catch_up` has anything to write."""
    return (
        any(_handovers(session, site))
        or any(_for_new_targets(session, site))
        or any(_to_remind(session, site, *each) for each in targets_by_key(site).items())
    )


def catch_up(session: Session, site: Site) -> None:
    kept = ("alert_id", "event", "alert", "created_ns", "reached")
    for orphan, heirs in list(_handovers(session, site)):
        values = {name: getattr(orphan, name) for name in kept}
        session.add_all(Notification(target=key, **values) for key in heirs)
        session.delete(orphan)
    session.flush()
    notifications.add(session, list(_for_new_targets(session, site)))
    for key, target in targets_by_key(site).items():
        if due := _to_remind(session, site, key, target):
            notifications.delete_reminders(session, key, sorted(due))
            found = alerts.find_alerts(session, structure_id=site.structure.id, status=["open"])
            notifications.add(
                session, [_message(key, "reminder", alert) for alert in found if alert.id in due]
            )


def _handovers(session: Session, site: Site) -> Iterator[tuple[Notification, list[str]]]:
    """Each message whose target has left the site file, with the targets that lack it.

    One that no target wants is left out: it waits for a target that does.
    """
    structure_id, targets = site.structure.id, targets_by_key(site)
    gone = notifications.backlogs(session, structure_id).keys() - targets.keys()
    if not gone:
        return
    known = {
        key: {_content(row) for row in notifications.written_for(session, structure_id, key)}
        for key in targets
    }
    orphans = [row for key in gone for row, _ in notifications.owed(session, structure_id, key)]
    for orphan in sorted(orphans, key=lambda row: row.id):
        severity, content = orphan.alert["severity"], _content(orphan)
        if wanting := [key for key, target in targets.items() if wants(target, severity)]:
            yield orphan, [key for key in wanting if content not in known[key]]
            for key in wanting:
                known[key].add(content)


def _content(row: Notification) -> tuple[object, ...]:
    facts = ("status", "severity", "value", "count", "time")
    return row.alert_id, *(row.alert[name] for name in facts)


def _for_new_targets(session: Session, site: Site) -> Iterator[dict[str, Any]]:
    """Messages about the open alerts that came before a target did."""
    for key, target in targets_by_key(site).items():
        severities = {"critical", target.min_severity}
        for alert in notifications.untold_alerts(session, site.structure.id, key, severities):
            yield _message(key, "opened", alert)


def _to_remind(session: Session, site: Site, key: str, target: Target) -> set[int]:
    """Once one reminder is due, those that are half due go with it, to make one message."""
    if not target.remind_after_s:
        return set()
    now_ns = time.time_ns()
    # A time in the future means that the clock was wrong, which must not stop reminders.
    waited = {
        alert_id: abs(now_ns - told_ns) / 1e9 / target.remind_after_s
        for alert_id, told_ns in notifications.last_told(session, site.structure.id, key)
    }
    if max(waited.values(), default=0) < 1:
        return set()
    return {alert_id for alert_id, share in waited.items() if share >= 0.5}


def _message(key: str, event: str, alert: Alert) -> dict[str, Any]:
    return notifications.message(key, event, alert_row(alert).model_dump(mode="json"))
