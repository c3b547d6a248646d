"""Delivering the messages that alerts are owed, at least once, to every target.

A lock per target keeps processes from sending the same message, and dies with its holder.
"""

import logging
import threading
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial

from barstress.db import notifications, structures
from barstress.db.database import PATIENT_S, BusyError, Session
from barstress.db.notifications import Backlog
from barstress.db.tables.alerts import Notification
from barstress.flows.alerts.raising import alert_row, target_key
from barstress.flows.alerts.targets import in_background, send, target_label
from barstress.flows.alerts.wording import (
    Message,
    News,
    alert_message,
    summary_message,
    trial_message,
)
from barstress.flows.results import AlertRow
from barstress.flows.workspace import Workspace, get_structure
from barstress.ingest.site.schema import Site, Target
from barstress.ingest.units import to_datetime

log = logging.getLogger("barstress.delivery")

FIRST_RETRY_S = 2
LONGEST_RETRY_S = 300
# A target that is owed more alerts than this gets one summary.
MOST_SINGLE_MESSAGES = 10
# Each takes up to two of the database's connections.
TARGETS_AT_ONCE = 10
# SQLite has one writer, and a long ingest must not hold back a message.
BRIEF_WAIT_S = 2.0


def deliver_due(
    workspace: Workspace, structure_id: str | None = None, *, ignore_backoff: bool = False
) -> int:
    """Send what one structure's targets, or every structure's, are owed.

    Gives the number of notifications delivered. A target's failure is recorded, not raised.
    """
    with workspace.database.reading() as session:
        ids = [structure_id] if structure_id else [s.id for s in structures.all_structures(session)]
    due = [job for each in ids for job in _due_targets(workspace, each, ignore_backoff)]
    turns = threading.Semaphore(TARGETS_AT_ONCE)

    def deliver(site: Site, key: str) -> int:
        lock = workspace.database.exclusive("deliver", site.structure.id, key, wait_s=0)
        with turns, suppress(BusyError), lock:
            return _deliver_to(workspace, site, key, ignore_backoff)
        return 0

    # Targets that have been failing go last.
    due.sort(key=lambda job: job[0])
    jobs = [in_background(partial(deliver, site, key)) for _, site, key in due]
    for job in jobs:
        job.exception()
    return sum(job.result() for job in jobs)


def undelivered(session: Session, structure_id: str) -> list[str]:
    """A sentence for each target whose last attempt failed."""
    _, site = get_structure(session, structure_id)
    backlogs = notifications.backlogs(session, structure_id)
    return [
        f"{backlog.messages:,} alert{'s have' if backlog.messages > 1 else ' has'} not reached "
        f"{target_label(site.notify, target)} since "
        f"{to_datetime(backlog.since_ns):%Y-%m-%d %H:%M} UTC. {backlog.error} "
        "Delivery is tried again until it succeeds."
        for key, target in _targets(site).items()
        if (backlog := backlogs.get(key)) and backlog.error
    ]


def try_targets(site: Site, public_url: str) -> list[tuple[str, str | None]]:
    """Send a test message to every target. Gives each one's label, and why it failed, if it did."""
    message = trial_message(site, public_url, datetime.now(UTC))
    jobs = {t: in_background(partial(send, t, message)) for t in _targets(site).values()}
    return [(target_label(site.notify, target), job.result()) for target, job in jobs.items()]


def _targets(site: Site) -> dict[str, Target]:
    """By key. A URL that is listed twice counts once, with the lower of its severities."""
    targets: dict[str, Target] = {}
    for target in site.notify:
        known = targets.setdefault(target_key(target), target)
        if known.min_severity == "critical":
            targets[target_key(target)] = target
    return targets


def _due_targets(
    workspace: Workspace, structure_id: str, ignore_backoff: bool
) -> list[tuple[int, Site, str]]:
    database = workspace.database
    with database.reading() as session:
        _, site = get_structure(session, structure_id)
        if not site.notify:
            return []
        is_behind = any(_handovers(session, site)) or any(_catch_ups(session, site))
    if is_behind:
        writing = database.writing("deliver", structure_id, wait_s=BRIEF_WAIT_S)
        with suppress(BusyError), writing as session:
            _follow_the_site_file(session, get_structure(session, structure_id)[1])
    with database.reading() as session:
        backlogs = notifications.backlogs(session, structure_id)
    return [
        (backlogs[key].attempts, site, key)
        for key in _targets(site)
        if _is_due(backlogs.get(key), ignore_backoff)
    ]


def _is_due(backlog: Backlog | None, ignore_backoff: bool) -> bool:
    if backlog is None:
        return False
    wait_s = (backlog.next_attempt_ns - time.time_ns()) / 1e9
    # A wait longer than any that is ever set means that the clock has been put back.
    return ignore_backoff or not 0 < wait_s <= LONGEST_RETRY_S


def _follow_the_site_file(session: Session, site: Site) -> None:
    for orphan, heirs in list(_handovers(session, site)):
        kept = {
            name: getattr(orphan, name) for name in ("alert_id", "event", "alert", "created_ns")
        }
        session.add_all(Notification(target=key, **kept) for key in heirs)
        session.delete(orphan)
    session.flush()
    session.add_all(list(_catch_ups(session, site)))


def _handovers(session: Session, site: Site) -> Iterator[tuple[Notification, list[str]]]:
    """Each message whose target has left the site file, with the targets that lack it.

    One that no target wants is left out: it waits for a target that does.
    """
    structure_id, targets = site.structure.id, _targets(site)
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
        if wanting := [k for k, t in targets.items() if severity in ("critical", t.min_severity)]:
            yield orphan, [key for key in wanting if content not in known[key]]
            for key in wanting:
                known[key].add(content)


def _content(row: Notification) -> tuple[object, ...]:
    return row.alert_id, *(row.alert[name] for name in ("severity", "value", "count", "time"))


def _catch_ups(session: Session, site: Site) -> Iterator[Notification]:
    """Messages about the open alerts that came before a target did."""
    for key, target in _targets(site).items():
        severities = {"critical", target.min_severity}
        for alert in notifications.untold_alerts(session, site.structure.id, key, severities):
            yield Notification(
                alert_id=alert.id,
                target=key,
                event="opened",
                alert=alert_row(alert).model_dump(mode="json"),
                created_ns=time.time_ns(),
            )


def _deliver_to(workspace: Workspace, site: Site, key: str, ignore_backoff: bool) -> int:
    """Stops at the first failure. The caller holds the target's lock."""
    structure_id, target = site.structure.id, _targets(site)[key]
    with workspace.database.reading() as session:
        backlog = notifications.backlogs(session, structure_id).get(key)
        if backlog is None or not _is_due(backlog, ignore_backoff):
            return 0
        owed = notifications.owed(session, structure_id, key)
    batch = _batch(site, workspace.settings.public_url, owed)
    # Each attempt starts further on, so that a message that is always refused blocks no other.
    first = backlog.attempts % len(batch)
    batch = batch[first:] + batch[:first]

    def record(ids: Sequence[int], wait_s: float, **outcome: object) -> None:
        with workspace.database.writing("deliver", structure_id, wait_s=wait_s) as session:
            notifications.record_attempt(session, key, ids, **outcome)

    sent: list[int] = []
    recorded, error = 0, None
    for message, ids in batch:
        if error := send(target, message):
            break
        sent += ids
        with suppress(BusyError):
            record(sent[recorded:], 0.2, delivered_ns=time.time_ns(), error="")
            recorded = len(sent)
    if sent[recorded:]:
        record(sent[recorded:], PATIENT_S, delivered_ns=time.time_ns(), error="")

    label = f"{target_label(site.notify, target)} of {structure_id}"
    if sent:
        log.info("Notifications delivered to %s: %d", label, len(sent))
    if error:
        delay_s = min(FIRST_RETRY_S * 2 ** min(backlog.attempts, 20), LONGEST_RETRY_S)
        log.warning("Delivery to %s failed. %s Next attempt in %d s.", label, error, delay_s)
        with suppress(BusyError):
            next_ns = time.time_ns() + int(delay_s * 1e9)
            record([row.id for row, _ in owed], BRIEF_WAIT_S, error=error, next_attempt_ns=next_ns)
    return len(sent)


def _batch(
    site: Site, public_url: str, owed: Sequence[tuple[Notification, str]]
) -> list[tuple[Message, list[int]]]:
    """Messages, worst first, each with the notifications that it settles."""
    ids = defaultdict(list)
    told: dict[int, News] = {}
    for row, status in owed:
        ids[row.alert_id].append(row.id)
        news = News(row.event, AlertRow.model_validate(row.alert), status)
        # Of several events of one alert, the latest of the gravest speaks for all.
        earlier = told.get(row.alert_id, news)
        if (earlier.alert.severity, news.alert.severity) != ("critical", "warning"):
            told[row.alert_id] = news
    ranked = sorted(told.values(), key=_gravity, reverse=True)
    if len(ranked) > MOST_SINGLE_MESSAGES:
        return [(summary_message(site, public_url, ranked), [row.id for row, _ in owed])]
    return [(alert_message(site, public_url, news), ids[news.alert.id]) for news in ranked]


def _gravity(news: News) -> tuple[bool, bool, float]:
    alert = news.alert
    ratio = (alert.value or 0) / alert.limit if alert.limit else float("inf")
    return alert.severity == "critical", news.status == "open", ratio
