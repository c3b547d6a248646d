"""A crack's passages as a table."""

from datetime import datetime
from typing import Any

import pyarrow as pa

from barstress.flows.export.cycles import ENDS, RESULTS
from barstress.flows.export.stress import about_track
from barstress.flows.export.table import TIME, Table
from barstress.flows.views.cracks import StoredTrack
from barstress.flows.views.passages import passages_between
from barstress.flows.views.stress import span_ns
from barstress.ingest.site.schema import Site
from barstress.models.series.traffic import Passages


def passages_table(
    site: Site, track: StoredTrack, start: datetime | None = None, end: datetime | None = None
) -> Table:
    """Each is dated by its peak."""
    measured = track.parameters.method.conversion.measured
    batches = (
        passage_columns(each, measured) for each in passages_between(track, *span_ns(start, end))
    )
    columns = {
        **dict.fromkeys(("time", "start", "end"), TIME),
        **dict.fromkeys((*ENDS[measured], *RESULTS), pa.float64()),
    }
    return Table(about_track("passages", site, track), columns, batches)


def passage_columns(found: Passages, measured: str) -> dict[str, Any]:
    """Times are in microseconds."""
    return {
        "time": found.peak_ns // 1000,
        "start": found.start_ns // 1000,
        "end": found.end_ns // 1000,
        **dict(zip(ENDS[measured], (found.low, found.high), strict=True)),
        **{name: getattr(found, name) for name in RESULTS},
    }
