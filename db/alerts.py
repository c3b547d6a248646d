"""Alerts."""

from collections.abc import Collection, Sequence

from sqlalchemy import select
from sqlalchemy.orm import Session

from barstress.db.tables.alerts import Alert

STANDING = ("open", "acknowledged")


def get_alert(session: Session, alert_id: int) -> Alert | None:
    return session.get(Alert, alert_id)


def find_alerts(
    session: Session,
    *,
    status: Collection[str] = STANDING,
    before_id: int | None = None,
    limit: int | None = None,
    **equal_to: str | None,
) -> Sequence[Alert]:
    """Newest first. `equal_to` filters by column, where its value is not None."""
    filters = {column: value for column, value in equal_to.items() if value is not None}
    if any("\0" in value for value in filters.values()):
        return []
    query = select(Alert).where(Alert.status.in_(status)).filter_by(**filters)
    if before_id is not None:
        query = query.where(Alert.id < before_id)
    return session.scalars(query.order_by(Alert.id.desc()).limit(limit)).all()
