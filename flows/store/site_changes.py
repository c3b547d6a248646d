"""The differences between two site files, for the history."""

import json
import re
from collections.abc import Iterator
from typing import Any

from barstress.db.database import Session
from barstress.flows.admin import history

HIDDEN = "(hidden)"
CHANGES_KEPT, CHANGES_TOLD = 500, 5
# These addresses may be secret as a whole. Of a server's, only the login is.
_SECRET_KEYS = ("url", "heartbeat_url")
_LOGIN = re.compile(r"(?<=://).*@")


def record_site_change(session: Session, structure_id: str, before: str | None, after: str) -> None:
    """Both are site files as stored. Who edited a file is not known, so no person is named."""
    if before is None:
        message = "The site file was read for the first time."
        history.record(session, structure_id, history.SERVICE, "site_added", message)
        return
    old, new = (dict(_values(json.loads(each), ())) for each in (before, after))
    changes = [
        {
            "key": ".".join(key),
            "before": _shown(key, old.get(key)),
            "after": _shown(key, new.get(key)),
        }
        for key in old | new
        if old.get(key) != new.get(key)
    ]
    if changes:
        more = f"; and {len(changes) - CHANGES_TOLD:,} more" if len(changes) > CHANGES_TOLD else ""
        history.record(
            session,
            structure_id,
            history.SERVICE,
            "site_changed",
            f"The site file changed: {'; '.join(map(_describe, changes[:CHANGES_TOLD]))}{more}.",
            details={"count": len(changes), "changes": changes[:CHANGES_KEPT]},
        )


def _values(value: Any, key: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
    if isinstance(value, list) and any(isinstance(each, dict) for each in value):
        value = {str(number): each for number, each in enumerate(value, 1)}
    if isinstance(value, dict):
        for name, each in value.items():
            yield from _values(each, (*key, name))
    else:
        yield key, value


def _shown(key: tuple[str, ...], value: Any) -> Any:
    if isinstance(value, list):
        return [_shown(key, each) for each in value]
    if not isinstance(value, str):
        return value
    return HIDDEN if key[-1] in _SECRET_KEYS else history.storable(_LOGIN.sub("", value))


def _describe(change: dict[str, Any]) -> str:
    before, after = (
        json.dumps(change[side], ensure_ascii=False)[:200] for side in ("before", "after")
    )
    if before == after:
        return f"{change['key']} was changed"
    if change["before"] is None:
        return f"{change['key']} = {after} was added"
    if change["after"] is None:
        return f"{change['key']} = {before} was removed"
    return f"{change['key']} from {before} to {after}"
