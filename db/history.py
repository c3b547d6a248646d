"""The history, and the verdict that it last gave for each crack."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from sqlalchemy import bindparam, delete, insert, select
from sqlalchemy.orm import Session

from barstress.db.tables.people import HistoryEntry, RecordedVerdict


def add_entries(session: Session, entries: Sequence[Mapping[str, Any]]) -> None:
    if entries:
        # A structure that was added in this transaction must be there first.
        session.flush()
        session.connection().execute(insert(HistoryEntry), entries)


def find_entries(
    session: Session,
    *,
    since_ns: int | None = None,
    until_ns: int | None = None,
    before_id: int | None = None,
    limit: int | None = None,
    **one_of: Collection[str] | None,
) -> Sequence[HistoryEntry]:
    """Newest first. `one_of` filters by column, where its value is not None."""
    query = select(HistoryEntry)
    for column, values in one_of.items():
        if values is not None:
            query = query.where(
                getattr(HistoryEntry, column).in_([each for each in values if "\0" not in each])
            )
    if since_ns is not None:
        query = query.where(HistoryEntry.time_ns >= since_ns)
    if until_ns is not None:
        query = query.where(HistoryEntry.time_ns < until_ns)
    if before_id is not None:
        query = query.where(HistoryEntry.id < before_id)
    return session.scalars(query.order_by(HistoryEntry.id.desc()).limit(limit)).all()


def recorded_verdicts(session: Session, structure_id: str) -> dict[str, str]:
    query = select(RecordedVerdict.crack, RecordedVerdict.verdict)
    rows = session.connection().execute(query.where(RecordedVerdict.structure_id == structure_id))
    return {row.crack: row.verdict for row in rows}


def set_verdicts(session: Session, structure_id: str, changed: Mapping[str, str | None]) -> None:
    """None forgets a crack."""
    if not changed:
        return
    forget = delete(RecordedVerdict).where(
        RecordedVerdict.structure_id == structure_id, RecordedVerdict.crack == bindparam("name")
    )
    session.connection().execute(forget, [{"name": crack} for crack in changed])
    rows = [
        {"structure_id": structure_id, "crack": crack, "verdict": verdict}
        for crack, verdict in changed.items()
        if verdict
    ]
    if rows:
        session.connection().execute(insert(RecordedVerdict), rows)
