"""Entries of the history, as commands, routes and the report show them."""

from collections.abc import Collection
from datetime import UTC, datetime, tzinfo
from typing import Any
from zoneinfo import ZoneInfo

from pydantic import Field

from barstress.db.database import Session
from barstress.db.history import find_entries
from barstress.flows.results import Result
from barstress.flows.workspace import get_structure
from barstress.ingest.units import to_datetime

# What a database's whole numbers can hold, in seconds since 1970.
_FURTHEST_S = 9e9


class HistoryRow(Result):
    """Who did what, when and why."""

    id: int
    time: datetime
    structure: str | None = Field(description="Null for the whole installation, as for a key")
    actor: str = Field(description="A key's name, a user's login name, or barstress itself")
    action: str = Field(description="Such as alert_acknowledged or verdict_changed")
    crack: str | None
    source: str | None
    message: str = Field(description="What happened, in plain words")
    reason: str = Field(description="The comment or reason that was given, if any")
    details: dict[str, Any] = Field(description="Values that depend on the action")


def history_rows(
    session: Session,
    structure_id: str | None = None,
    *,
    among: Collection[str] | None = None,
    crack: str | None = None,
    actions: Collection[str] | None = None,
    since: datetime | None = None,
    until: datetime | None = None,
    before_id: int | None = None,
    limit: int | None = None,
) -> list[HistoryRow]:
    """Newest first, of one structure, of those `among`, or of the whole installation.

    A time without an offset is in the structure's time zone or, for several structures, in UTC.
    """
    zone: tzinfo = UTC
    if structure_id is not None:
        zone = ZoneInfo(get_structure(session, structure_id)[1].structure.timezone)
        among = [structure_id] if among is None or structure_id in among else []
    entries = find_entries(
        session,
        structure_id=among,
        crack=None if crack is None else [crack],
        action=actions,
        since_ns=_bound_ns(since, zone),
        until_ns=_bound_ns(until, zone),
        before_id=before_id,
        limit=limit,
    )
    same = HistoryRow.model_fields.keys() - {"time", "structure"}
    return [
        HistoryRow(
            **{name: getattr(entry, name) for name in same},
            time=to_datetime(entry.time_ns),
            structure=entry.structure_id,
        )
        for entry in entries
    ]


def _bound_ns(moment: datetime | None, zone: tzinfo) -> int | None:
    if moment is None:
        return None
    aware = moment if moment.tzinfo else moment.replace(tzinfo=zone)
    seconds = (aware - datetime(1970, 1, 1, tzinfo=UTC)).total_seconds()
    return round(max(-_FURTHEST_S, min(seconds, _FURTHEST_S)) * 1e6) * 1000
