"""The alert step: one standing alert per kind and subject, and the messages that it is owed."""

import logging
import time
from collections.abc import Collection, Iterable
from pathlib import Path

from barstress.db import alerts, structures, tracks
from barstress.db.database import Session
from barstress.db.tables.alerts import Alert, Notification
from barstress.flows.alerts.watching import watch_removed_source, watch_source
from barstress.flows.assess.verdicts import crack_findings
from barstress.flows.results import AlertRow, Finding, TrackResult
from barstress.flows.workspace import NotFoundError, Workspace, fingerprint, get_structure
from barstress.ingest.site.schema import Site, Target
from barstress.ingest.units import optional_datetime, to_datetime, to_ns

log = logging.getLogger("barstress.alerts")

LIMIT_KINDS = ("stress_range", "damage", "stress", "crack_width")
WATCH_KINDS = (
    "file_rejected",
    "file_outdated",
    "source_removed",
    "source_silent",
    "channel_silent",
    "channel_stuck",
)
# An acknowledged alert reopens when its value has grown by this factor without a new exceedance.
WORSE = 1.1
# How long a person's request waits for an ingest to let go of the database.
IMPATIENT_S = 20.0


def raise_alerts(workspace: Workspace, structure_id: str) -> None:
    """Alerts follow from stored results alone, so a pass that dies before this step loses none."""
    with workspace.database.writing(structure_id) as session:
        structure, site = get_structure(session, structure_id)
        stored = [
            (i, TrackResult.model_validate_json(r))
            for i, r in tracks.results(session, structure_id)
        ]
        findings = list(crack_findings(session, site))
        for name, source in structures.all_sources(session, structure_id).items():
            if name in site.sources:
                own = [result for _, result in stored if result.row.source == name]
                findings += watch_source(session, site, source, own, time.time_ns())
            else:
                findings += watch_removed_source(session, Path(structure.site_path).parent, source)
        reconcile(session, site, findings, (*LIMIT_KINDS, "new_crack", *WATCH_KINDS))


def report_trouble(workspace: Workspace, structure_id: str, kind: str, message: str | None) -> None:
    """Raise a critical alert about the service itself or, without a message, clear it."""
    with workspace.database.reading() as session:
        if message is None and not alerts.find_alerts(
            session, structure_id=structure_id, kind=kind
        ):
            return
    with workspace.database.writing(structure_id) as session:
        _, site = get_structure(session, structure_id)
        now = to_datetime(time.time_ns())
        text = (message or "").replace("\0", "")
        found = [Finding(kind=kind, severity="critical", time=now, message=text)] if message else []
        reconcile(session, site, found, [kind])


def reconcile(
    session: Session, site: Site, findings: Iterable[Finding], kinds: Collection[str]
) -> None:
    """Make the standing alerts of these kinds say what the findings say."""
    structure_id, now_ns = site.structure.id, time.time_ns()
    found = alerts.find_alerts(session, structure_id=structure_id)
    standing = {(alert.kind, alert.subject): alert for alert in found if alert.kind in kinds}
    for finding in findings:
        subject = _subject(finding)
        alert = standing.pop((finding.kind, subject), None)
        event = _event(alert, finding)
        if alert is None:
            alert = Alert(structure_id=structure_id, subject=subject, opened_ns=now_ns)
            session.add(alert)
        for column, value in finding.model_dump(exclude={"time"}).items():
            setattr(alert, column, value)
        alert.exceedances = finding.exceedances or finding.count
        alert.time_ns = to_ns(finding.time) if finding.time else None
        if event is not None:
            alert.status, alert.acknowledged_ns, alert.acknowledged_value = "open", None, None
            session.flush()
            _owe_messages(session, site, alert, event)
            log.info("Alert %s on %s: %s", event, structure_id, alert.message)
    for alert in standing.values():
        alert.status, alert.cleared_ns = "cleared", now_ns


def acknowledge(workspace: Workspace, alert_id: int) -> AlertRow:
    with workspace.database.reading() as session:
        alert = alerts.get_alert(session, alert_id)
        if alert is None:
            raise NotFoundError(f"There is no alert {alert_id}. List them at /v1/alerts.")
        structure_id = alert.structure_id
    with workspace.database.writing(structure_id, wait_s=IMPATIENT_S) as session:
        alert = session.get_one(Alert, alert_id)
        if alert.status == "open":
            alert.status, alert.acknowledged_ns = "acknowledged", time.time_ns()
            alert.acknowledged_value = alert.value
        return alert_row(alert)


def alert_row(alert: Alert) -> AlertRow:
    shared = {key: getattr(alert, key) for key in Finding.model_fields if key != "time"}
    return AlertRow(
        **shared,
        id=alert.id,
        structure=alert.structure_id,
        status=alert.status,
        time=optional_datetime(alert.time_ns),
        opened_time=to_datetime(alert.opened_ns),
        acknowledged_time=optional_datetime(alert.acknowledged_ns),
        cleared_time=optional_datetime(alert.cleared_ns),
    )


def target_key(target: Target) -> str:
    """Names a target in the database without its secrets."""
    return fingerprint(target.url)


def _subject(finding: Finding) -> str:
    if finding.kind in WATCH_KINDS:
        return "/".join(filter(None, (finding.source, finding.crack)))
    return finding.crack or ""


def _event(alert: Alert | None, finding: Finding) -> str | None:
    """Why people must be told, if they must."""
    if alert is None:
        return "opened"
    if (alert.severity, finding.severity) == ("warning", "critical"):
        return "escalated"
    if alert.status != "acknowledged" or alert.severity != finding.severity:
        return None
    return "reopened" if _is_news(alert, finding) else None


def _is_news(alert: Alert, finding: Finding) -> bool:
    if (finding.exceedances or finding.count) > alert.exceedances:
        return True
    is_later = finding.time is not None and to_ns(finding.time) > (alert.time_ns or 0)
    if finding.kind in LIMIT_KINDS:
        value = finding.value or 0
        # Later but no higher: the acknowledged value was withdrawn, and another came.
        is_another = is_later and value <= (alert.value or 0) and finding.kind != "damage"
        return is_another or value > WORSE * (alert.acknowledged_value or 0)
    if finding.kind == "file_rejected":
        return is_later
    return finding.kind in ("site_file", "run_failed") and finding.message != alert.message


def _owe_messages(session: Session, site: Site, alert: Alert, event: str) -> None:
    as_it_stands = alert_row(alert).model_dump(mode="json")
    wanted = (t for t in site.notify if alert.severity in ("critical", t.min_severity))
    for key in dict.fromkeys(map(target_key, wanted)):
        message = {"target": key, "event": event, "alert": as_it_stands}
        session.add(Notification(alert_id=alert.id, created_ns=time.time_ns(), **message))
