"""The history of who did what, when and why."""

import getpass
import time
from typing import Any

from barstress.db.database import Session
from barstress.db.tables.people import HistoryEntry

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
    session.add(
        HistoryEntry(
            structure_id=structure_id,
            time_ns=time.time_ns(),
            actor=actor,
            action=action,
            crack=crack,
            source=source,
            message=message.replace("\0", ""),
            reason=reason.replace("\0", ""),
            details=details or {},
        )
    )
