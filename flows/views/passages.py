"""A crack's passages, counted again from its stored readings."""

from collections.abc import Iterator
from datetime import datetime

import numpy as np
from pydantic import Field

from barstress.flows.results import Result
from barstress.flows.views.cracks import StoredTrack
from barstress.ingest.units import to_datetime
from barstress.models.series.conversion import LATEST_NS
from barstress.models.series.passages import GAP_NS
from barstress.models.series.traffic import Passage, Passages


class PassageRow(Result):
    """One vehicle or train."""

    time: datetime = Field(description="Of its peak")
    start: datetime
    end: datetime
    width_min_mm: float | None = Field(description="Null where a fibre measures the bar itself")
    width_max_mm: float | None
    range_mpa: float
    range_upper_mpa: float
    damage: float = Field(description="Of all its cycles")
    damage_upper: float


def passages_between(track: StoredTrack, first_ns: int, last_ns: int) -> Iterator[Passages]:
    """Those whose peak lies in a span, in order of time and a segment at a time."""
    if not track.row.passages:
        return
    # A passage belongs to the segment in which it ends.
    ends_by_ns = min(last_ns + track.parameters.method.window_ns + 2 * GAP_NS, LATEST_NS)
    for segment in track.replay(first_ns, ends_by_ns):
        if (found := segment.passages) is not None:
            inside = np.flatnonzero((found.peak_ns >= first_ns) & (found.peak_ns <= last_ns))
            yield Passages._make(column[inside] for column in found)


def first_passages(track: StoredTrack, first_ns: int, last_ns: int, count: int) -> list[PassageRow]:
    found: list[Passage] = []
    for part in passages_between(track, first_ns, last_ns):
        found += part.rows(slice(count - len(found)))
        if len(found) == count:
            break
    return [passage_row(track, each) for each in found]


def worst_passages(track: StoredTrack) -> list[PassageRow]:
    """The ten with most damage, worst first."""
    return [passage_row(track, each) for each in track.closed_totals.traffic.worst_passages]


def passage_row(track: StoredTrack, passage: Passage) -> PassageRow:
    is_width = track.row.measured == "width"
    same = ("range_mpa", "range_upper_mpa", "damage", "damage_upper")
    return PassageRow(
        time=to_datetime(passage.peak_ns),
        start=to_datetime(passage.start_ns),
        end=to_datetime(passage.end_ns),
        width_min_mm=passage.low if is_width else None,
        width_max_mm=passage.high if is_width else None,
        **{key: getattr(passage, key) for key in same},
    )
