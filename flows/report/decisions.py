"""What people decided, and what changed, as the history has it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby

from barstress.db.database import Session
from barstress.db.decisions import all_decisions
from barstress.flows.report.period import Period
from barstress.flows.results import AlertRow
from barstress.flows.views.files import FileRow
from barstress.flows.views.history import HistoryRow, history_rows

DECISIONS = (
    "readings_excluded",
    "readings_kept",
    "decision_undone",
    "alert_acknowledged",
    "alert_commented",
    "file_withdrawn",
    "file_reinstated",
    "site_changed",
    "loss_accepted",
)
CHANGES = ("verdict_changed", "alert_cleared")
DECISIONS_PRINTED = 60
CHANGES_PRINTED = 12


@dataclass(frozen=True)
class Decisions:
    """Newest first."""

    entries: list[HistoryRow]
    # What one person did at one time and for one reason shares a line.
    printed: list[list[HistoryRow]]
    unprinted: int
    outside_period: int
    # The ids of decisions on readings that no longer apply.
    undone: set[int]


def gather_decisions(
    session: Session,
    structure_id: str,
    period: Period,
    alerts: Sequence[AlertRow],
    files: Sequence[FileRow],
) -> Decisions:
    """Those of the period, and all that still bear on the results, whenever they were made."""
    on_readings = all_decisions(session, structure_id)
    in_force = {
        "decision": {each.id for each in on_readings if each.undone_ns is None},
        "alert_id": {alert.id for alert in alerts},
        "file_id": {file.id for file in files if file.status == "withdrawn"},
    }

    def stands(entry: HistoryRow) -> bool:
        return entry.action == "loss_accepted" or any(
            entry.details.get(key) in ids for key, ids in in_force.items()
        )

    every = history_rows(session, structure_id, actions=DECISIONS)
    entries = [each for each in every if each.time in period or stands(each)]
    groups = _grouped(entries)
    if len(groups) > DECISIONS_PRINTED:
        # What changes the results is the last to go from print.
        groups.sort(key=lambda group: "alert_id" in group[0].details or not any(map(stands, group)))
    return Decisions(
        entries=entries,
        printed=sorted(groups[:DECISIONS_PRINTED], key=lambda group: -group[0].id),
        unprinted=sum(map(len, groups[DECISIONS_PRINTED:])),
        outside_period=len(every) - len(entries),
        undone={each.id for each in on_readings} - in_force["decision"],
    )


def gather_changes(session: Session, structure_id: str, period: Period) -> list[HistoryRow]:
    """One more than is printed, if there are more."""
    return history_rows(
        session,
        structure_id,
        actions=CHANGES,
        since=period.start,
        until=period.end,
        limit=CHANGES_PRINTED + 1,
    )


def _grouped(entries: Iterable[HistoryRow]) -> list[list[HistoryRow]]:
    def occasion(entry: HistoryRow) -> tuple[object, ...]:
        # A span of readings is never one of "297 more".
        span = entry.details.get("decision")
        return entry.actor, entry.action, entry.reason, entry.time.timestamp() // 60, span

    return [list(group) for _, group in groupby(entries, occasion)]
