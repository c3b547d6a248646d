"""Width and stress over time, thinned so that no peak is lost."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from barstress.db import tracks
from barstress.flows.results import Result
from barstress.flows.views.cracks import StoredTrack
from barstress.ingest.units import to_ns
from barstress.models.arrays import BoolArray, IntArray
from barstress.models.errors import InputError
from barstress.models.series import values
from barstress.models.series.conversion import EARLIEST_NS, LATEST_NS
from barstress.models.series.set_aside import COUNTED, STATUS_NAMES, Status
from barstress.models.series.thinning import thin
from barstress.models.series.totals import Points

# Up to this many segments are read whole; beyond, their stored outlines stand in for them.
WHOLE_SEGMENTS = 2
MAX_GAPS = 500

Span = Annotated[tuple[datetime, ...], Field(min_length=2, max_length=2)]


class StressSeries(Result):
    crack: str
    source: str
    time: list[datetime]
    width_mm: list[float | None] = Field(description="Null where a fibre measures the bar itself")
    stress_mpa: list[float]
    status: list[Literal["counted", "suspect", "excluded"]] = Field(
        description="Suspect and excluded readings are left out of all results"
    )
    thinned: bool = Field(description="Only the least and greatest readings of each span are given")
    gaps: list[Span] = Field(description="The longest spans with no reading")


def span_ns(start: datetime | None, end: datetime | None) -> tuple[int, int]:
    """Both ends count. Times are shown to the microsecond, so the end covers its whole one."""
    first_ns, last_ns = (
        to_ns(start) if start else EARLIEST_NS,
        to_ns(end) + 999 if end else LATEST_NS,
    )
    if first_ns > last_ns:
        raise InputError("start is later than end. Swap them.")
    return first_ns, last_ns


def all_points(track: StoredTrack, first_ns: int, last_ns: int) -> Iterator[tuple[Points, Status]]:
    """Every reading in a span with its status, a segment at a time."""
    for segment in track.replay(first_ns, last_ns):
        time_ns = segment.readings.time_ns
        start, end = np.searchsorted(time_ns, first_ns), np.searchsorted(time_ns, last_ns, "right")
        yield segment.points(np.arange(start, end))


def stress_series(
    track: StoredTrack,
    start: datetime | None = None,
    end: datetime | None = None,
    max_points: int = 2000,
) -> StressSeries:
    points, status, gaps, is_whole = span_points(track, *span_ns(start, end), max_points)
    index = thinned_indices(points, status, max_points)
    chosen = _take(points, index)
    longest = np.sort(np.argsort(gaps[:, 0] - gaps[:, 1], kind="stable")[:MAX_GAPS])
    is_width = track.row.measured == "width"
    return StressSeries(
        crack=track.row.crack,
        source=track.row.source,
        time=iso_times(chosen.time_ns),
        width_mm=chosen.value.tolist() if is_width else [None] * len(chosen.value),
        stress_mpa=chosen.stress_mpa.tolist(),
        status=[STATUS_NAMES[each] for each in status[index].tolist()],
        thinned=not is_whole or len(status) > max_points,
        gaps=list(zip(iso_times(gaps[longest, 0]), iso_times(gaps[longest, 1]), strict=True)),
    )


def thinned_indices(points: Points, status: Status, most: int) -> IntArray:
    """Readings that are set aside are thinned apart, so that they hide no peak that counts."""
    if len(status) <= most:
        return np.arange(len(status))

    def some(index: IntArray, count: int) -> IntArray:
        if count < 2 or not len(index):
            return index[:0]
        time_ns, value, stress_mpa, *_ = _take(points, index)
        keep = [int(value.argmax()), len(index) - 1, 0, int(value.argmin())]
        return index[thin(time_ns, stress_mpa, count, keep)]

    counted = np.flatnonzero(status == COUNTED)
    aside = some(np.flatnonzero(status != COUNTED), max(most // 4, most - len(counted)))
    return np.union1d(aside, some(counted, most - len(aside)))


def span_points(
    track: StoredTrack, first_ns: int, last_ns: int, wanted: int
) -> tuple[Points, Status, IntArray, bool]:
    """Enough points to draw a span, with their status; its gaps; whether none is left out."""
    session, track_id = track.session, track.track.id
    whole_up_to = WHOLE_SEGMENTS + wanted // values.SEGMENT_SAMPLES
    coarse_from = max(wanted // tracks.COARSE_BLOCKS // 2, whole_up_to + 1)
    count = tracks.count_segments(session, track_id, first_ns, last_ns, coarse_from)
    is_whole = count <= whole_up_to or track.row.samples <= max(wanted, values.SEGMENT_SAMPLES)
    detail: tracks.Detail = "extremes" if is_whole or count == coarse_from else "outline"
    points, gaps = tracks.stored_points(session, track_id, first_ns, last_ns, detail)
    gaps = gaps[(gaps[:, 1] > first_ns) & (gaps[:, 0] < last_ns)]
    if is_whole:
        nothing = _take(points, slice(0)), np.zeros(0, np.int8)
        return *_join([nothing, *all_points(track, first_ns, last_ns)]), gaps, True

    # A segment that the span cuts is read whole: its stored peaks may lie outside.
    head = tracks.segment_at(session, track_id, first_ns)
    tail = tracks.segment_at(session, track_id, last_ns)
    inner_first = head[1] + 1 if head and head[0] < first_ns else first_ns
    inner_last = tail[0] - 1 if tail and tail[0] <= last_ns else last_ns
    inner = _take(points, (points.time_ns >= inner_first) & (points.time_ns <= inner_last))
    parts = [
        *(all_points(track, first_ns, inner_first - 1) if inner_first > first_ns else ()),
        (inner, np.zeros(len(inner.time_ns), np.int8)),
        tracks.points_aside(session, track_id, inner_first, inner_last),
        *(all_points(track, inner_last + 1, last_ns) if inner_last < last_ns else ()),
    ]
    points, status = _join(parts)
    order = np.argsort(points.time_ns, kind="stable")
    return _take(points, order), status[order], gaps, False


def iso_times(time_ns: IntArray) -> list[str]:
    texts: list[str] = np.datetime_as_string(time_ns.astype("M8[ns]"), "us", "UTC").tolist()
    return texts


def _take(points: Points, index: slice | IntArray | BoolArray) -> Points:
    return Points._make(column[index] for column in points)


def _join(parts: Sequence[tuple[Points, Status]]) -> tuple[Points, Status]:
    points, status = zip(*parts, strict=True)
    return Points._make(map(np.concatenate, zip(*points, strict=True))), np.concatenate(status)
