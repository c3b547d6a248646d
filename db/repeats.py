"""Spans in which a file repeats the readings in force.

Such a span is true only while those readings stay as they are. Whoever changes them first takes
the spans out, and stores their readings in full.
"""

from typing import NamedTuple

from sqlalchemy import delete, insert, select
from sqlalchemy.orm import Session

from barstress.db.tables.readings import Repeat


class RepeatedSpan(NamedTuple):
    file_id: int
    first_ns: int
    last_ns: int


class Repeats:
    """Those of one series or, without a series, of a fibre's scans."""

    def __init__(self, session: Session, source_id: int, series_id: int | None = None) -> None:
        self._connection = session.connection()
        self._owner = {"source_id": source_id, "series_id": series_id}

    def add(self, *spans: RepeatedSpan) -> None:
        if spans:
            self._connection.execute(insert(Repeat), [self._owner | s._asdict() for s in spans])

    def within(
        self, first_ns: int, last_ns: int, file_id: int | None = None
    ) -> dict[int, RepeatedSpan]:
        """The spans that reach between two times, by their id."""
        query = select(Repeat.id, Repeat.file_id, Repeat.first_ns, Repeat.last_ns)
        query = query.filter_by(**self._owner)
        query = query.where(Repeat.last_ns >= first_ns, Repeat.first_ns <= last_ns)
        if file_id is not None:
            query = query.where(Repeat.file_id == file_id)
        return {row[0]: RepeatedSpan._make(row[1:]) for row in self._connection.execute(query)}

    def take_out(
        self, first_ns: int, last_ns: int, file_id: int | None = None
    ) -> list[RepeatedSpan]:
        """Remove and return what lies between two times, latest file first."""
        taken = []
        for row_id, span in self.within(first_ns, last_ns, file_id).items():
            self._connection.execute(delete(Repeat).where(Repeat.id == row_id))
            if span.first_ns < first_ns:
                self.add(span._replace(last_ns=first_ns - 1))
            if span.last_ns > last_ns:
                self.add(span._replace(first_ns=last_ns + 1))
            inside = max(span.first_ns, first_ns), min(span.last_ns, last_ns)
            taken.append(RepeatedSpan(span.file_id, *inside))
        return sorted(taken, reverse=True)
