"""Alerts."""

from collections.abc import Collection, Sequence

from sqlalchemy import select
from sqlalchemy.orm import Session

from barstress.db.tables.alerts import Alert

STANDING = ("open", "acknowledged")


def with_ids(session: Session, ids: Collection[int]) -> Sequence[Alert]:
    return session.scalars(select(Alert).where(Alert.id.in_(ids)).order_by(Alert.id)).all()


def find_alerts(
    session: Session,
    *,
    status: Collection[str] = STANDING,
    structures: Collection[str] | None = None,
    before_id: int | None = None,
    limit: int | None = None,
    **equal_to: str | None,
) -> Sequence[Alert]:
    """Newest first. `equal_to` filters by column, where its value is not None."""
    filters = {column: value for column, value in equal_to.items() if value is not None}
    if any("\0" in value for value in filters.values()):
        return []
    query = select(Alert).where(Alert.status.in_(status)).filter_by(**filters)
    if structures is not None:
        query = query.where(Alert.structure_id.in_(structures))
    if before_id is not None:
        query = query.where(Alert.id < before_id)
    return session.scalars(query.order_by(Alert.id.desc()).limit(limit)).all()
