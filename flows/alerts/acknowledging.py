"""A person says that they have seen an alert, and what they make of it."""

import time
from collections.abc import Collection, Sequence
from itertools import groupby

from barstress.db import alerts
from barstress.db.history import add_entries
from barstress.flows.admin import history
from barstress.flows.alerts.events import alert_row
from barstress.flows.results import AlertRow
from barstress.flows.workspace import NotFoundError, Workspace
from barstress.models.errors import InputError

# How long a person's request waits for an ingest to let go of the database.
IMPATIENT_S = 20.0
LONGEST_COMMENT = 2000
MOST_AT_ONCE = 5000


def acknowledge(
    workspace: Workspace, alert_id: int, actor: str | None = None, comment: str | None = None
) -> AlertRow:
    return acknowledge_all(workspace, [alert_id], actor or history.local_user(), comment)[0]


def acknowledge_all(
    workspace: Workspace,
    alert_ids: Sequence[int],
    actor: str,
    comment: str | None = None,
    structures: Collection[str] | None = None,
) -> list[AlertRow]:
    """Changes nothing if an id is unknown, or belongs to a structure outside `structures`."""
    ids, comment = list(dict.fromkeys(alert_ids)), _checked(comment)
    if len(ids) > MOST_AT_ONCE:
        raise InputError(f"At most {MOST_AT_ONCE:,} alerts can be acknowledged at once.")
    with workspace.database.reading() as session:
        owners = {
            alert.id: alert.structure_id
            for alert in alerts.with_ids(session, ids)
            if structures is None or alert.structure_id in structures
        }
    if missing := [each for each in ids if each not in owners]:
        raise NotFoundError(
            f"There is no alert {missing[0]}. List them with `barstress alerts list` or at "
            "/v1/alerts. Nothing was changed."
        )
    rows: dict[int, AlertRow] = {}
    for structure_id, own in groupby(sorted(ids, key=owners.__getitem__), owners.__getitem__):
        rows |= _acknowledge(workspace, structure_id, list(own), actor, comment)
    return [rows[each] for each in ids]


def _acknowledge(
    workspace: Workspace, structure_id: str, ids: list[int], actor: str, comment: str | None
) -> dict[int, AlertRow]:
    with workspace.database.writing(structure_id, wait_s=IMPATIENT_S) as session:
        found, entries = alerts.with_ids(session, ids), []
        for alert in found:
            if alert.status == "open":
                alert.status, alert.acknowledged_ns = "acknowledged", time.time_ns()
                alert.acknowledged_value, alert.acknowledged_by = alert.value, actor
                action, verb = "alert_acknowledged", "acknowledged"
            elif comment is not None and comment != alert.comment:
                # It was acknowledged or cleared a moment earlier. The comment must not be lost.
                action, verb = "alert_commented", "commented on"
            else:
                continue
            alert.comment = comment
            entries.append(
                history.entry(
                    structure_id,
                    actor,
                    action,
                    f"Alert {alert.id} ({alert.severity}) {verb}: {alert.message}",
                    reason=comment or "",
                    crack=alert.crack,
                    source=alert.source,
                    details={"alert_id": alert.id, "kind": alert.kind, "severity": alert.severity},
                )
            )
        add_entries(session, entries)
        return {alert.id: alert_row(alert) for alert in found}


def _checked(comment: str | None) -> str | None:
    text = history.storable(comment or "").strip()
    if len(text) > LONGEST_COMMENT:
        raise InputError(
            f"The comment has {len(text):,} characters. Shorten it to {LONGEST_COMMENT:,}."
        )
    return text or None
