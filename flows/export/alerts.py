"""Alerts as a table."""

from collections.abc import Callable, Collection, Iterator
from typing import Any

import pyarrow as pa

from barstress.db.alerts import find_alerts
from barstress.db.database import Session
from barstress.flows.alerts.events import alert_row
from barstress.flows.export.table import TIME, Table
from barstress.flows.results import AlertRow

BATCH_ROWS = 2000
COLUMNS = {
    "id": pa.int64(),
    **dict.fromkeys(("structure", "crack", "source", "kind", "severity", "status"), pa.string()),
    **dict.fromkeys(("value", "limit"), pa.float64()),
    **dict.fromkeys(("unit", "limit_source"), pa.string()),
    "count": pa.float64(),
    **dict.fromkeys(("time", "opened_time", "acknowledged_time", "cleared_time"), TIME),
    **dict.fromkeys(("message", "acknowledged_by", "comment"), pa.string()),
}


def alerts_table(
    session: Session,
    status: Collection[str],
    shown: Callable[[AlertRow], AlertRow] = lambda row: row,
    structures: Collection[str] | None = None,
    **equal_to: str | None,
) -> Table:
    """Newest first, each as `shown` gives it. The other arguments filter as in `find_alerts`."""

    def batches() -> Iterator[dict[str, Any]]:
        before_id = None
        while found := find_alerts(
            session,
            status=status,
            structures=structures,
            before_id=before_id,
            limit=BATCH_ROWS,
            **equal_to,
        ):
            rows = [shown(alert_row(alert)) for alert in found]
            yield {name: [getattr(row, name) for row in rows] for name in COLUMNS}
            before_id = rows[-1].id

    return Table({"table": "alerts"}, COLUMNS, batches())
