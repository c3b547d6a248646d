"""A person excludes a span of readings, keeps suspect ones, or undoes that."""

import time
from datetime import datetime
from typing import Literal

from pydantic import Field

from barstress.db import decisions
from barstress.db.database import PATIENT_S
from barstress.db.tables.results import ReadingDecision
from barstress.flows.admin import history
from barstress.flows.results import Result
from barstress.flows.views.cracks import find_crack, pick_track
from barstress.flows.views.stress import span_ns
from barstress.flows.workspace import NotFoundError, Workspace, get_structure
from barstress.ingest.units import optional_datetime, to_datetime
from barstress.models.errors import InputError

Action = Literal["exclude", "keep"]
LONGEST_REASON = 2000
DONE = {"exclude": "excluded", "keep": "kept"}


class DecisionRow(Result):
    id: int
    structure: str
    crack: str
    source: str | None = Field(description="Null for all the crack's sources")
    action: Action
    start: datetime
    end: datetime
    reason: str
    decided_by: str
    decided_time: datetime
    undone_by: str | None
    undone_time: datetime | None


def decide(
    workspace: Workspace,
    structure_id: str,
    crack: str,
    action: Action,
    span: tuple[datetime, datetime],
    reason: str,
    actor: str,
    source: str | None = None,
    wait_s: float = PATIENT_S,
) -> DecisionRow:
    """Both ends of the span count. The next run takes the decision up."""
    reason = reason.replace("\0", "").encode(errors="replace").decode().strip()
    if not 0 < len(reason) <= LONGEST_REASON:
        raise InputError(
            f"Give a reason of up to {LONGEST_REASON:,} characters. It is kept on record."
        )
    start_ns, end_ns = span_ns(*span)
    with workspace.database.writing(structure_id, wait_s=wait_s) as session:
        site = get_structure(session, structure_id)[1]
        find_crack(session, site, crack)
        if source is not None:
            pick_track(session, site, crack, source)
        decision = ReadingDecision(
            structure_id=structure_id,
            crack=crack,
            source=source,
            action=action,
            start_ns=start_ns,
            end_ns=end_ns,
            reason=reason,
            decided_by=actor,
            decided_ns=time.time_ns(),
        )
        session.add(decision)
        session.flush()
        row = decision_row(decision)
        history.record(
            session,
            structure_id,
            actor,
            f"readings_{DONE[action]}",
            f"{DONE[action].capitalize()} {describe(row)}.",
            reason=reason,
            crack=crack,
            source=source,
            details={"decision": row.id},
        )
        return row


def structure_of(workspace: Workspace, decision_id: int) -> str:
    with workspace.database.reading() as session:
        decision = decisions.get_decision(session, decision_id)
        if decision is None:
            raise _no_such(decision_id)
        return decision.structure_id


def undo(
    workspace: Workspace,
    structure_id: str,
    decision_id: int,
    actor: str,
    reason: str = "",
    wait_s: float = PATIENT_S,
) -> DecisionRow:
    """The decision stays on record, and no longer applies."""
    with workspace.database.writing(structure_id, wait_s=wait_s) as session:
        decision = decisions.get_decision(session, decision_id)
        if decision is None or decision.structure_id != structure_id:
            raise _no_such(decision_id)
        if decision.undone_ns is None:
            decision.undone_by, decision.undone_ns = actor, time.time_ns()
            history.record(
                session,
                structure_id,
                actor,
                "decision_undone",
                f"Undid the decision to {decision.action} {describe(decision_row(decision))}.",
                reason=reason,
                crack=decision.crack,
                source=decision.source,
                details={"decision": decision.id},
            )
        return decision_row(decision)


def decision_row(decision: ReadingDecision) -> DecisionRow:
    same = ("id", "crack", "source", "action", "reason", "decided_by", "undone_by")
    return DecisionRow(
        **{key: getattr(decision, key) for key in same},
        structure=decision.structure_id,
        start=to_datetime(decision.start_ns),
        end=to_datetime(decision.end_ns),
        decided_time=to_datetime(decision.decided_ns),
        undone_time=optional_datetime(decision.undone_ns),
    )


def describe(row: DecisionRow) -> str:
    source = f" ({row.source})" if row.source else ""
    span = f"from {row.start:%Y-%m-%d %H:%M:%S} to {row.end:%Y-%m-%d %H:%M:%S} UTC"
    return f"the readings of {row.crack}{source} {span}"


def _no_such(decision_id: int) -> NotFoundError:
    return NotFoundError(f"There is no decision {decision_id}. List the readings for its id.")
