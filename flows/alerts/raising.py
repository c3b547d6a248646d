"""The alert step: one standing alert per kind and subject, and the messages about it."""

import logging
import time
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from barstress.db import alerts, notifications, structures
from barstress.db.database import Session
from barstress.db.history import add_entries
from barstress.db.tables.alerts import Alert
from barstress.flows.admin import history
from barstress.flows.alerts.events import Event, alert_row, event_of
from barstress.flows.alerts.judging import flagging, judge_structure
from barstress.flows.alerts.kinds import kind_of
from barstress.flows.alerts.rebuilding import event_after_rebuild
from barstress.flows.alerts.targets import targets_by_key, wants
from barstress.flows.alerts.verdict_changes import record_verdicts
from barstress.flows.alerts.watching import watch_removed_source, watch_source
from barstress.flows.alerts.watching_files import note_replacements
from barstress.flows.assess.verdicts import JudgedCrack
from barstress.flows.results import AlertRow, CrackRow, CrackVerdict, Finding, TrackResult
from barstress.flows.settings import VERSION
from barstress.flows.views.cracks import rows_of
from barstress.flows.workspace import Workspace, get_structure
from barstress.ingest.site.schema import Site
from barstress.ingest.units import to_datetime, to_ns

log = logging.getLogger("barstress.alerts")

_COPIED = [name for name in Finding.model_fields if hasattr(Alert, name) and name != "exceedances"]


class StructureState(NamedTuple):
    """What the alert step has worked out, so that a run need not read all results again."""

    cracks: list[CrackRow]
    verdicts: list[CrackVerdict]
    # The standing ones, oldest first.
    alerts: list[AlertRow]


def raise_alerts(
    workspace: Workspace, structure_id: str, errors: Sequence[str] = ()
) -> StructureState:
    """Alerts follow from stored results alone, so a run that dies before this step loses none.

    `errors` are those of the run's steps. They raise `run_failed`, which clears without any.
    """
    with workspace.database.writing(structure_id) as session:
        structure, site = get_structure(session, structure_id)
        before = alerts.find_alerts(session, structure_id=structure_id)
        judgement = judge_structure(session, site, before)
        judged = judgement.cracks
        findings = [finding for crack in judged.values() for finding in crack.findings]
        note_replacements(session, site, findings)
        findings += _watch(session, site, Path(structure.site_path).parent, judged.values())
        read_until_ns = {
            name: max(to_ns(row.last_time) for row in crack.rows if row.last_time)
            for name, crack in judged.items()
            if crack.findings and any(row.last_time for row in crack.rows)
        }
        reconcile(session, site, findings, read_until_ns=read_until_ns, is_complete=not errors)
        reconcile(session, site, _trouble("run_failed", " ".join(errors)), ["run_failed"])

        standing = alerts.find_alerts(session, structure_id=structure_id)
        if flagging(standing) != flagging(before):
            judgement = judge_structure(session, site, standing)
        record_verdicts(session, structure_id, judgement.verdicts)
        rows = [alert_row(alert) for alert in reversed(standing)]
        return StructureState(rows_of(judgement.cracks.values()), list(judgement.verdicts), rows)


def _watch(
    session: Session, site: Site, folder: Path, cracks: Iterable[JudgedCrack]
) -> Iterator[Finding]:
    by_source: dict[str | None, list[TrackResult]] = defaultdict(list)
    for crack in cracks:
        for result in crack.results:
            by_source[result.row.source].append(result)
    for name, source in structures.all_sources(session, site.structure.id).items():
        if name in site.sources:
            yield from watch_source(session, site, source, by_source[name], time.time_ns())
        else:
            yield from watch_removed_source(session, folder, source)


def report_trouble(workspace: Workspace, structure_id: str, kind: str, message: str | None) -> None:
    """Raise a critical alert about the service itself or, without a message, clear it."""
    assert kind_of(kind).is_trouble, f"The next alert step would clear {kind}"
    if message is None:
        with workspace.database.reading() as session:
            if not alerts.find_alerts(session, structure_id=structure_id, kind=kind):
                return
    with workspace.database.writing(structure_id) as session:
        _, site = get_structure(session, structure_id)
        reconcile(session, site, _trouble(kind, message), [kind])


def reconcile(
    session: Session,
    site: Site,
    findings: Iterable[Finding],
    kinds: Collection[str] | None = None,
    *,
    read_until_ns: Mapping[str, int] | None = None,
    is_complete: bool = True,
) -> None:
    """Make the standing alerts say what the findings say.

    `kinds` are by default all that follow from stored results. `is_complete` is false after a
    failed step, which may have left results of an older version.
    """
    structure_id, now_ns = site.structure.id, time.time_ns()
    standing = {
        (alert.kind, alert.subject): alert
        for alert in alerts.find_alerts(session, structure_id=structure_id)
        if (not kind_of(alert.kind).is_trouble if kinds is None else alert.kind in kinds)
    }
    happened: list[tuple[Event, Alert]] = []
    for key, finding in {(each.kind, _subject(each)): each for each in findings}.items():
        alert = standing.pop(key, None)
        event: Event | None
        if alert is None:
            alert, event = Alert(structure_id=structure_id, subject=key[1]), "opened"
            alert.opened_ns, alert.version, alert.remind_from_ns = now_ns, VERSION, 0
            session.add(alert)
        elif alert.version == VERSION:
            event = event_of(alert, finding)
        else:
            event = event_after_rebuild(session, alert, finding)
        _follow(alert, finding, event, (read_until_ns or {}).get(finding.crack or ""))
        if alert.version != VERSION and is_complete:
            alert.version, alert.remind_from_ns = VERSION, now_ns
        if event:
            happened.append((event, alert))
    for alert in standing.values():
        if alert.version != VERSION and not is_complete:
            # Its results may be missing only because the rebuild failed.
            continue
        alert.status, alert.cleared_ns = "cleared", now_ns
        happened.append(("cleared", alert))
    session.flush()
    if happened:
        _announce(session, site, happened)


def _trouble(kind: str, message: str | None) -> list[Finding]:
    if not message:
        return []
    now = to_datetime(time.time_ns())
    return [Finding(kind=kind, severity="critical", time=now, message=message)]


def _subject(finding: Finding) -> str:
    if kind_of(finding.kind).is_monitoring:
        return "/".join(filter(None, (finding.source, finding.crack)))
    return finding.crack or ""


def _follow(alert: Alert, finding: Finding, event: Event | None, read_until_ns: int | None) -> None:
    """Sets only what differs, so that an unchanged alert costs no write."""
    values = {name: getattr(finding, name) for name in _COPIED}
    values["message"] = finding.message.replace("\0", "")
    values["exceedances"] = finding.exceedances or finding.count
    values["time_ns"] = to_ns(finding.time) if finding.time else None
    values["read_until_ns"] = read_until_ns
    is_corrected = kind_of(finding.kind).is_peak and (finding.value or 0) < (alert.value or 0)
    if event:
        values.update(status="open", notified_value=finding.value, acknowledged_ns=None)
        values.update(acknowledged_value=None, acknowledged_by=None, comment=None)
    elif alert.version != VERSION or alert.severity != finding.severity or is_corrected:
        # The value has changed its meaning or its cause, so later ones are compared with this.
        values["notified_value"] = finding.value
        values["acknowledged_value"] = finding.value if alert.status == "acknowledged" else None
    for name, value in values.items():
        if getattr(alert, name) != value:
            setattr(alert, name, value)


def _announce(session: Session, site: Site, happened: list[tuple[Event, Alert]]) -> None:
    """Write the history and the messages, in the alerts' own transaction."""
    targets = targets_by_key(site)
    ended = [alert.id for event, alert in happened if event == "cleared"]
    told = notifications.told_of(session, ended) if targets else set()
    entries, messages = [], []
    for event, alert in happened:
        row = alert_row(alert)
        log.info("Alert %s on %s: %s", event, row.structure, row.message)
        is_rebuilt = event == "cleared" and alert.version != VERSION
        details = {"alert_id": row.id, "kind": row.kind, "severity": row.severity}
        entries.append(
            history.entry(
                row.structure,
                history.SERVICE,
                f"alert_{event}",
                f"Alert {row.id} ({row.severity}) {event}: {row.message}",
                reason=f"The results were rebuilt by barstress {VERSION}." if is_rebuilt else "",
                crack=row.crack,
                source=row.source,
                details={**details, "rebuilt": True} if is_rebuilt else details,
            )
        )
        if is_rebuilt:
            continue
        if event != "cleared":
            keys = [key for key, target in targets.items() if wants(target, row.severity)]
        else:
            is_monitoring = kind_of(row.kind).is_monitoring
            keys = [key for key in targets if is_monitoring and (row.id, key) in told]
        messages += [notifications.message(key, event, row.model_dump(mode="json")) for key in keys]
    add_entries(session, entries)
    notifications.add(session, messages)
