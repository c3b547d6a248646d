"""People's decisions on readings."""

from collections.abc import Sequence

from sqlalchemy import select
from sqlalchemy.orm import Session

from barstress.db.tables.results import ReadingDecision


def get_decision(session: Session, decision_id: int) -> ReadingDecision | None:
    return session.get(ReadingDecision, decision_id)


def all_decisions(session: Session, structure_id: str) -> Sequence[ReadingDecision]:
    """Oldest first, with those that were undone."""
    query = select(ReadingDecision).where(ReadingDecision.structure_id == structure_id)
    return session.scalars(query.order_by(ReadingDecision.id)).all()
