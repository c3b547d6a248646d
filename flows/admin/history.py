"""The history of who did what, when and why."""

import getpass
import time
from typing import Any

from barstress.db.database import Session
from barstress.db.history import add_entries

# The actor of what no person did, such as a change of verdict.
SERVICE = "barstress"


def local_user() -> str:
    """The actor of a command: the name under which the person is logged in."""
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return "unknown user"


def record(
    session: Session,
    structure_id: str | None,
    actor: str,
    action: str,
    message: str,
    *,
    reason: str = "",
    crack: str | None = None,
    source: str | None = None,
    details: dict[str, Any] | None = None,
) -> None:
    """Add an entry in the transaction of what it tells, so that neither exists alone."""
    about = {"crack": crack, "source": source}
    one = entry(structure_id, actor, action, message, reason=reason, details=details, **about)
    add_entries(session, [one])


def entry(
    structure_id: str | None,
    actor: str,
    action: str,
    message: str,
    *,
    reason: str = "",
    crack: str | None = None,
    source: str | None = None,
    details: dict[str, Any] | None = None,
) -> dict[str, Any]:
    """For `add_entries`, which adds many in one statement."""
    return {
        "structure_id": structure_id,
        "time_ns": time.time_ns(),
        "actor": storable(actor),
        "action": action,
        "crack": crack,
        "source": source,
        "message": storable(message),
        "reason": storable(reason),
        "details": details or {},
    }


def storable(text: str) -> str:
    """Without NUL and lone surrogates, which a database refuses."""
    return text.replace("\0", "").encode(errors="backslashreplace").decode()
