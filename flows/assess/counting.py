"""Counting the stored readings of some tracks.

One thread does it. A second took more CPU time and saved almost no wall time on two cores.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

from barstress.db import tracks
from barstress.flows.assess.parameters import Parameters
from barstress.flows.assess.widths import SourceReader
from barstress.flows.workspace import Progress
from barstress.models.series.assessment import assess_series, with_open_cycles
from barstress.models.series.totals import Totals

SEGMENTS_AT_ONCE = 200


class Start(NamedTuple):
    """A track, and the totals from which its count goes on."""

    track_id: int
    parameters: Parameters
    totals: Totals


def count_tracks(reader: SourceReader, starts: Iterable[Start], progress: Progress) -> list[Totals]:
    """Store their segments, and give the totals of each at its end, with the open cycles."""
    after = []
    rows: list[dict[str, Any]] = []
    for track_id, parameters, totals in starts:
        name = f"{parameters.crack} of {parameters.source}"
        readings = reader.read(parameters.channels, totals.context_ns)
        for segment in assess_series(readings, totals, parameters.method):
            totals = segment.totals
            rows.append(tracks.segment_row(track_id, segment))
            if len(rows) >= SEGMENTS_AT_ONCE:
                tracks.add_segments(reader.session, rows)
                rows.clear()
            progress(f"Assessing {name}: {totals.samples:,} readings")
        after.append(with_open_cycles(totals, parameters.method))
    tracks.add_segments(reader.session, rows)
    return after
