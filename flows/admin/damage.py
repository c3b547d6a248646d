"""The alert about damaged data. Whoever meets damage opens it, and only `verify` clears it."""

import logging
import time
from contextvars import ContextVar

from barstress.db import alerts
from barstress.db.errors import DamagedDataError, DatabaseError
from barstress.flows.alerts.raising import reconcile
from barstress.flows.results import Finding
from barstress.flows.workspace import NotFoundError, Workspace, get_structure
from barstress.ingest.units import to_datetime

log = logging.getLogger("barstress.verify")

KIND = "data_corrupt"
# A request that met damage must not wait long for an ingest to end.
WAIT_S = 5.0

_is_reporting = ContextVar("is_reporting", default=False)


def report_damage(workspace: Workspace, structure_id: str, message: str) -> None:
    """Open the alert unless it stands. The caller's own error matters more than a failure here."""
    if _is_reporting.get():
        return
    token = _is_reporting.set(True)
    try:
        with workspace.database.reading() as session:
            if alerts.find_alerts(session, structure_id=structure_id, kind=KIND):
                return
        with workspace.database.writing(structure_id, wait_s=WAIT_S) as session:
            now = to_datetime(time.time_ns())
            finding = Finding(kind=KIND, severity="critical", time=now, message=message)
            reconcile(session, get_structure(session, structure_id)[1], [finding], [KIND])
    except (DatabaseError, DamagedDataError, NotFoundError) as error:
        log.error("The alert about damaged data of %s was not stored: %s", structure_id, error)
    finally:
        _is_reporting.reset(token)
