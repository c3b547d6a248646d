"""Telling news from the changes that a new version's rebuilt results bring to old alerts."""

import numpy as np

from barstress.db import tracks
from barstress.db.database import Session
from barstress.db.tables.alerts import Alert
from barstress.flows.alerts.events import Event, event_of
from barstress.flows.alerts.kinds import kind_of
from barstress.flows.results import Finding
from barstress.ingest.units import to_ns
from barstress.models.series.conversion import LATEST_NS


def event_after_rebuild(session: Session, alert: Alert, finding: Finding) -> Event | None:
    """Counts, values and times of two versions cannot be compared, so only new data is news."""
    event, kind = event_of(alert, finding), kind_of(finding.kind)
    if event == "escalated":
        # Nobody has been told that it is critical, and some targets hear of nothing less.
        return event
    if kind.is_monitoring:
        return event if finding.count > alert.count else None
    if not kind.is_peak or alert.read_until_ns is None:
        return None
    if alert.status == "acknowledged":
        is_news = alert.severity == finding.severity and _exceeds_again(session, alert, finding)
        return "reopened" if is_news else None
    is_new = finding.time is not None and to_ns(finding.time) > alert.read_until_ns
    return event if is_new else None


def _exceeds_again(session: Session, alert: Alert, finding: Finding) -> bool:
    """Whether the readings that the old version never saw exceed the limit by themselves."""
    assert alert.read_until_ns is not None
    if finding.limit is None:
        return False
    for track in tracks.crack_tracks(session, alert.structure_id, alert.crack or ""):
        points, _ = tracks.stored_points(
            session, track.id, alert.read_until_ns, LATEST_NS, "outline"
        )
        values = points.value if finding.kind == "crack_width" else points.stress_mpa
        first_new = int(np.searchsorted(points.time_ns, alert.read_until_ns + 1000))
        # From the last old reading on, since a rise may start there.
        values = values[max(first_new - 1, 0) :]
        if len(values) < 2:
            continue
        if finding.kind == "stress_range":
            exceeds = np.ptp(values) > finding.limit
        else:
            rises = (values[:-1] <= finding.limit) & (values[1:] > finding.limit)
            exceeds = rises.any() or values.max() > 1.1 * max(values[0], finding.limit)
        if exceeds:
            return True
    return False
