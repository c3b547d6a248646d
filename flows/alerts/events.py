"""What can happen to an alert, and when a changed finding is worth telling."""

from typing import Literal

from barstress.db.tables.alerts import Alert
from barstress.flows.alerts.kinds import Kind, kind_of
from barstress.flows.results import AlertRow, Finding
from barstress.ingest.units import optional_datetime, to_datetime, to_ns

Event = Literal["opened", "escalated", "reopened", "worsened", "cleared"]


def alert_row(alert: Alert) -> AlertRow:
    shared = {key: getattr(alert, key) for key in Finding.model_fields if hasattr(Alert, key)}
    return AlertRow(
        **shared,
        id=alert.id,
        structure=alert.structure_id,
        status=alert.status,
        time=optional_datetime(alert.time_ns),
        opened_time=to_datetime(alert.opened_ns),
        acknowledged_time=optional_datetime(alert.acknowledged_ns),
        acknowledged_by=alert.acknowledged_by,
        comment=alert.comment,
        cleared_time=optional_datetime(alert.cleared_ns),
    )


def event_of(alert: Alert, finding: Finding) -> Event | None:
    """Why people must be told of a standing alert again, if they must."""
    if alert.severity != finding.severity:
        return "escalated" if finding.severity == "critical" else None
    kind = kind_of(finding.kind)
    if alert.status == "acknowledged":
        return "reopened" if _is_news(kind, alert, finding) else None
    is_worse = _is_worse(kind, kind.worse_factor, alert.notified_value, finding.value)
    return "worsened" if is_worse else None


def _is_news(kind: Kind, alert: Alert, finding: Finding) -> bool:
    time_ns, count = (
        to_ns(finding.time) if finding.time else 0,
        finding.exceedances or finding.count,
    )
    is_later = time_ns > (alert.time_ns or 0)
    # The acknowledged peak was taken out, and the next highest is not one that was known.
    is_another = (finding.value or 0) <= (alert.value or 0) and (
        count >= alert.exceedances or time_ns > (alert.read_until_ns or 0)
    )
    return (
        (kind.reopens_on_count and count > alert.exceedances)
        or (kind.reopens_on_time and is_later)
        or (kind.reopens_on_message and finding.message != alert.message)
        or (kind.is_peak and is_later and is_another)
        or _is_worse(kind, kind.reopen_factor, alert.acknowledged_value, finding.value)
    )


def _is_worse(kind: Kind, factor: float | None, before: float | None, now: float | None) -> bool:
    if factor is None or before is None or now is None or abs(now - before) < kind.least_change:
        return False
    return abs(now) > factor * abs(before) if factor > 1 else now < factor * before
