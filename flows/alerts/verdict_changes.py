"""Writing each change of a crack's verdict into the history."""

from collections.abc import Iterable
from typing import Any

from barstress.db.database import Session
from barstress.db.history import add_entries, recorded_verdicts, set_verdicts
from barstress.flows.admin import history
from barstress.flows.results import CrackVerdict

# A crack's first verdict is no change, so it is an entry only if it calls for action.
_WORTH_A_FIRST_ENTRY = ("exceeded", "warning")


def record_verdicts(session: Session, structure_id: str, verdicts: Iterable[CrackVerdict]) -> None:
    recorded = recorded_verdicts(session, structure_id)
    changed: dict[str, str | None] = {}
    entries = []
    for now in verdicts:
        before = recorded.pop(now.crack, None)
        if before != now.verdict:
            changed[now.crack] = now.verdict
            if before or now.verdict in _WORTH_A_FIRST_ENTRY:
                entries.append(_entry(structure_id, before, now))
    set_verdicts(session, structure_id, changed | dict.fromkeys(recorded))
    add_entries(session, entries)


def _entry(structure_id: str, before: str | None, now: CrackVerdict) -> dict[str, Any]:
    change = f"changed from {before} to {now.verdict}" if before else f"is {now.verdict}"
    sentences = [f"The verdict of {now.crack} {change.replace('_', ' ')}.", *now.reasons[:1]]
    return history.entry(
        structure_id,
        history.SERVICE,
        "verdict_changed",
        " ".join(sentences),
        crack=now.crack,
        source=now.source,
        details={"before": before, "after": now.verdict, "reasons": now.reasons},
    )
