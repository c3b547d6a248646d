"""Delivering each message, at least once, to every recipient of its target.

A lock per target keeps processes from sending the same message, and dies with its holder.
"""

import logging
import threading
import time
from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import partial

from barstress.db import notifications, structures
from barstress.db.database import PATIENT_S, BusyError, Session
from barstress.db.notifications import Backlog
from barstress.flows.alerts import outbox
from barstress.flows.alerts.batching import messages_for
from barstress.flows.alerts.targets import (
    NO_ANSWER,
    Recipient,
    failures_in_words,
    in_background,
    recipients_of,
    send,
    target_label,
    targets_by_key,
)
from barstress.flows.alerts.wording import (
    trial_message,
)
from barstress.flows.workspace import Workspace, get_structure
from barstress.ingest.site.schema import Site, Target
from barstress.ingest.units import to_datetime

log = logging.getLogger("barstress.delivery")

FIRST_RETRY_S = 2
LONGEST_RETRY_S = 300
# Each takes up to two of the database's connections.
TARGETS_AT_ONCE = 10
# Those that have been failing take turns of their own, so that they hold up no other.
RETRIES_AT_ONCE = 4
# Mail servers limit the connections of one sender.
RECIPIENTS_AT_ONCE = 3
# A target that did not answer in time may be only slow, so it then gets this many times as long.
MORE_PATIENCE = 3
# SQLite has one writer, and a long ingest must not hold back a message.
BRIEF_WAIT_S = 2.0

_turns, _retry_turns = threading.Semaphore(TARGETS_AT_ONCE), threading.Semaphore(RETRIES_AT_ONCE)
# The deliveries of this process that nobody waits for, by database, structure and target.
_under_way: dict[tuple[str, str, str], Future[int]] = {}


def deliver_due(
    workspace: Workspace,
    structure_id: str | None = None,
    *,
    ignore_backoff: bool = False,
    wait: bool = True,
) -> int:
    """Send the undelivered messages and reminders of one structure, or of all.

    Gives the number of notifications delivered, or 0 without `wait`. A target's failure is
    recorded, not raised.
    """
    with workspace.database.reading() as session:
        ids = [structure_id] if structure_id else [s.id for s in structures.all_structures(session)]
    due = [job for each in ids for job in _due_targets(workspace, each, ignore_backoff)]

    def deliver(attempts: int, site: Site, key: str) -> int:
        lock = workspace.database.exclusive("deliver", site.structure.id, key, wait_s=0)
        with _retry_turns if attempts else _turns, suppress(BusyError), lock:
            return _deliver_to(workspace, site, key, ignore_backoff)
        return 0

    # Targets that have failed most often go last.
    due.sort(key=lambda job: job[0])
    if not wait:
        _forget_finished()
        for attempts, site, key in due:
            name = (workspace.settings.database_url, site.structure.id, key)
            if name not in _under_way:
                _under_way[name] = in_background(partial(deliver, attempts, site, key))
        return 0
    jobs = [in_background(partial(deliver, *job)) for job in due]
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
        for key, target in targets_by_key(site).items()
        if (backlog := backlogs.get(key)) and backlog.error
    ]


def try_targets(site: Site, public_url: str) -> list[tuple[str, str | None]]:
    """Send a test message to every target. Gives each one's label, and why it failed, if it did."""
    message = trial_message(site, public_url, datetime.now(UTC))

    def attempt(target: Target) -> str | None:
        return failures_in_words([(r, send(target, message, r)) for r in recipients_of(target)])

    jobs = {t: in_background(partial(attempt, t)) for t in targets_by_key(site).values()}
    return [(target_label(site.notify, target), job.result()) for target, job in jobs.items()]


def _forget_finished() -> None:
    for name, job in list(_under_way.items()):
        if job.done():
            _under_way.pop(name, None)
            if error := job.exception():
                log.error("The messages of %s were not sent: %s", name[1], error)


def _due_targets(
    workspace: Workspace, structure_id: str, ignore_backoff: bool
) -> list[tuple[int, Site, str]]:
    database = workspace.database
    with database.reading() as session:
        _, site = get_structure(session, structure_id)
        if not site.notify:
            return []
        is_behind = outbox.is_behind(session, site)
    if is_behind:
        writing = database.writing("deliver", structure_id, wait_s=BRIEF_WAIT_S)
        with suppress(BusyError), writing as session:
            outbox.catch_up(session, get_structure(session, structure_id)[1])
    with database.reading() as session:
        backlogs = notifications.backlogs(session, structure_id)
    return [
        (backlogs[key].attempts, site, key)
        for key in targets_by_key(site)
        if _is_due(backlogs.get(key), ignore_backoff)
    ]


def _is_due(backlog: Backlog | None, ignore_backoff: bool) -> bool:
    """A new message never waits for old failures, which may be those of one recipient."""
    if backlog is None:
        return False
    wait_s = (backlog.next_attempt_ns - time.time_ns()) / 1e9
    # A wait longer than any that is ever set means that the clock has been put back.
    return ignore_backoff or backlog.untried > 0 or not 0 < wait_s <= LONGEST_RETRY_S


@dataclass
class _Receipts:
    """Which recipients of one target have which message. Its threads share it."""

    workspace: Workspace
    structure_id: str
    target_key: str
    everyone: set[str]
    reached: dict[int, set[str]]
    unsaved: set[int] = field(default_factory=set)
    lock: threading.Lock = field(default_factory=threading.Lock)

    def add(self, recipient: Recipient, ids: Sequence[int]) -> None:
        with self.lock:
            for each in ids:
                self.reached[each].add(recipient.key)
            self.unsaved.update(ids)
            with suppress(BusyError):
                self.save(0.2)

    def undelivered(self) -> list[int]:
        return [each for each, reached in self.reached.items() if not reached >= self.everyone]

    def save(self, wait_s: float) -> None:
        if not self.unsaved:
            return
        alike = defaultdict(list)
        for each in sorted(self.unsaved):
            alike[frozenset(self.reached[each])].append(each)
        database, key = self.workspace.database, self.target_key
        with database.writing("deliver", self.structure_id, wait_s=wait_s) as session:
            for reached, ids in alike.items():
                if reached >= self.everyone:
                    now_ns = time.time_ns()
                    notifications.record_attempt(session, key, ids, delivered_ns=now_ns, error="")
                else:
                    notifications.set_columns(session, key, ids, reached=sorted(reached))
        self.unsaved.clear()


def _deliver_to(workspace: Workspace, site: Site, key: str, ignore_backoff: bool) -> int:
    """The caller holds the target's lock."""
    structure_id, target = site.structure.id, targets_by_key(site)[key]
    with workspace.database.reading() as session:
        backlog = notifications.backlogs(session, structure_id).get(key)
        if backlog is None or not _is_due(backlog, ignore_backoff):
            return 0
        waiting = notifications.owed(session, structure_id, key)
    recipients = recipients_of(target)
    everyone = {recipient.key for recipient in recipients}
    reached = {
        # A reminder of an alert that has since been seen to is sent to nobody.
        row.id: set(everyone if row.event == "reminder" and status != "open" else row.reached or ())
        for row, status in waiting
    }
    receipts = _Receipts(workspace, structure_id, key, everyone, reached)
    receipts.unsaved = reached.keys() - receipts.undelivered()
    patience = MORE_PATIENCE if NO_ANSWER in backlog.error else 1
    turns = threading.Semaphore(RECIPIENTS_AT_ONCE)

    def serve(recipient: Recipient) -> str | None:
        """Stops at the recipient's first failure."""
        lacking = [each for each in waiting if recipient.key not in reached[each[0].id]]
        batch = messages_for(site, workspace.settings.public_url, lacking)
        # Each attempt starts further on, so that a message that is always refused blocks no other.
        first = backlog.attempts % max(len(batch), 1)
        with turns:
            for message, ids in batch[first:] + batch[:first]:
                if cause := send(target, message, recipient, patience):
                    return cause
                receipts.add(recipient, ids)
        return None

    jobs = [(recipient, in_background(partial(serve, recipient))) for recipient in recipients]
    for _, job in jobs:
        job.exception()
    receipts.save(PATIENT_S)
    error = failures_in_words([(recipient, job.result()) for recipient, job in jobs])

    label, left = f"{target_label(site.notify, target)} of {structure_id}", receipts.undelivered()
    if delivered := len(waiting) - len(left):
        log.info("Notifications delivered to %s: %d", label, delivered)
    if error:
        delay_s = min(FIRST_RETRY_S * 2 ** min(backlog.attempts, 20), LONGEST_RETRY_S)
        log.warning("Delivery to %s failed. %s Next attempt in %d s.", label, error, delay_s)
        next_ns = time.time_ns() + int(delay_s * 1e9)
        writing = workspace.database.writing("deliver", structure_id, wait_s=BRIEF_WAIT_S)
        with suppress(BusyError), writing as session:
            notifications.record_attempt(session, key, left, error=error, next_attempt_ns=next_ns)
    return delivered
