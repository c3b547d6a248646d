"""A crack's passages as a table."""

from datetime import datetime

import pyarrow as pa

from barstress.flows.export.cycles import ENDS
from barstress.flows.export.stress import about_track
from barstress.flows.export.table import TIME, Table
from barstress.flows.views.cracks import StoredTrack
from barstress.flows.views.passages import passages_between
from barstress.flows.views.stress import span_ns
from barstress.ingest.site.schema import Site

RESULTS = ("range_mpa", "range_upper_mpa", "damage", "damage_upper")


def passages_table(
    site: Site, track: StoredTrack, start: datetime | None = None, end: datetime | None = None
) -> Table:
    """Each is dated by its peak."""
    low, high = ENDS[track.parameters.method.conversion.measured]
    batches = (
        {
            "time": found.peak_ns // 1000,
            "start": found.start_ns // 1000,
            "end": found.end_ns // 1000,
            low: found.low,
            high: found.high,
            **{name: getattr(found, name) for name in RESULTS},
        }
        for found in passages_between(track, *span_ns(start, end))
    )
    columns = {
        **dict.fromkeys(("time", "start", "end"), TIME),
        **dict.fromkeys((low, high, *RESULTS), pa.float64()),
    }
    return Table(about_track("passages", site, track), columns, batches)
