"""Counts and ages across all structures, each in one statement."""

from collections.abc import Sequence

from sqlalchemy import Row, func, select
from sqlalchemy.orm import Session

from barstress.db.tables.alerts import NOT_CLEARED, Alert, Notification
from barstress.db.tables.readings import File, Source
from barstress.db.tables.results import Segment, Track


def alert_counts(session: Session) -> Sequence[Row[str, str, str, str, int]]:
    """Standing alerts by structure, kind, severity and status."""
    keys = Alert.structure_id, Alert.kind, Alert.severity, Alert.status
    return session.execute(select(*keys, func.count()).where(NOT_CLEARED).group_by(*keys)).all()


def rejected_counts(session: Session) -> Sequence[Row[str, str, int]]:
    """Rejected files by structure and source."""
    keys = Source.structure_id, Source.name
    query = select(*keys, func.count()).join(File).where(File.status == "rejected")
    return session.execute(query.group_by(*keys)).all()


def undelivered_counts(session: Session) -> dict[str, int]:
    """Notifications that are still owed, by structure."""
    query = select(Alert.structure_id, func.count()).join(Notification)
    query = query.where(Notification.delivered_ns.is_(None))
    return {row[0]: row[1] for row in session.execute(query.group_by(Alert.structure_id))}


def sample_parameters(session: Session) -> Sequence[Row[str, str]]:
    """The structure of each source, and how one of its tracks was assessed."""
    first = select(func.min(Track.id)).where(Track.parameters != "").group_by(Track.source_id)
    query = select(Source.structure_id, Track.parameters).join(Track)
    return session.execute(query.where(Track.id.in_(first))).all()


def last_readings(session: Session) -> Sequence[Row[str, str, int]]:
    """The time of the latest assessed reading by structure and source; None if there is none."""
    of_track = select(func.max(Segment.last_ns)).where(Segment.track_id == Track.id)
    keys = Source.structure_id, Source.name
    query = select(*keys, func.max(of_track.scalar_subquery())).join(Track)
    return session.execute(query.group_by(*keys)).all()
