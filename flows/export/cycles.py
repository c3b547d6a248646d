"""A crack's rainflow cycles, counted again from its stored readings."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

import numpy as np
import pyarrow as pa

from barstress.flows.export.stress import about_track
from barstress.flows.export.table import TIME, Table
from barstress.flows.views.cracks import StoredTrack
from barstress.flows.views.stress import span_ns
from barstress.ingest.site.schema import Site
from barstress.models.fatigue.tally import RatedCycles
from barstress.models.series.assessment import open_cycles

ENDS = {"width": ("width_min_mm", "width_max_mm"), "strain": ("microstrain_min", "microstrain_max")}
RESULTS = ("range_mpa", "range_upper_mpa", "damage", "damage_upper")


def cycles_table(
    site: Site, track: StoredTrack, start: datetime | None = None, end: datetime | None = None
) -> Table:
    """Closed cycles as they closed, then the open ones.

    A cycle belongs to the span of its later turning point, so adjoining spans add up to the whole.
    """
    first_ns, last_ns = span_ns(start, end)
    measured = track.parameters.method.conversion.measured
    numbers = ("count", *ENDS[measured], *RESULTS)

    def batch(rated: RatedCycles, count: float) -> dict[str, Any]:
        inside = (rated.cycles.end >= first_ns) & (rated.cycles.end <= last_ns)
        return {name: each[inside] for name, each in cycle_columns(rated, count, measured).items()}

    return Table(
        about_track("cycles", site, track),
        {"time": TIME, **dict.fromkeys(numbers, pa.float64())},
        (batch(rated, count) for rated, count in _cycles(track, first_ns, last_ns)),
    )


def cycle_columns(rated: RatedCycles, count: float, measured: str) -> dict[str, Any]:
    """Times are in microseconds."""
    cycles, best, upper, *_ = rated
    results = best.range_mpa, upper.range_mpa, count * best.damage, count * upper.damage
    return {
        "time": cycles.end // 1000,
        "count": np.full(len(cycles.end), count),
        **dict(zip(ENDS[measured], (cycles.low, cycles.high), strict=True)),
        **dict(zip(RESULTS, results, strict=True)),
    }


def _cycles(track: StoredTrack, first_ns: int, last_ns: int) -> Iterator[tuple[RatedCycles, float]]:
    totals, segment = track.closed_totals, None
    still_open = set(totals.residue.times)
    # A cycle may close long after the span, so counting goes on until none of the span's can.
    for segment in track.replay(first_ns):
        yield segment.counted.closed, 1.0
        undecided = set(segment.totals.residue.times) - still_open
        if segment.totals.read_ns > last_ns and not any(
            first_ns <= t <= last_ns for t in undecided
        ):
            break
    else:
        # During a run, readings may be ahead of the stored totals.
        totals = segment.totals if segment else totals
    yield open_cycles(totals, track.parameters.method), 0.5
