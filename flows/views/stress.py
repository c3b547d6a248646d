"""Width and stress over time, thinned so that no peak is lost."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Annotated

import numpy as np
from pydantic import Field

from barstress.db import tracks
from barstress.flows.assess.widths import SourceReader, in_lengths
from barstress.flows.results import Result
from barstress.flows.views.cracks import StoredTrack
from barstress.ingest.units import to_ns
from barstress.models.arrays import BoolArray, IntArray
from barstress.models.errors import InputError
from barstress.models.series.assessment import CountedSegment, count_segment, summarise
from barstress.models.series.conversion import EARLIEST_NS, LATEST_NS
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


def replay(track: StoredTrack, first_ns: int, last_ns: int) -> Iterator[CountedSegment]:
    """The segments that reach into a span, counted again from the stored readings."""
    session, parameters = track.session, track.parameters
    totals = tracks.totals_before(session, track.track.id, first_ns)
    start_ns = totals.last.time_ns + 1 if totals.last else EARLIEST_NS
    values = SourceReader(session, track.track.source_id).read(parameters.channels, start_ns)
    for block in in_lengths(values, tracks.SEGMENT_SAMPLES):
        segment = count_segment(*block, totals, parameters.method)
        yield segment
        if block.time_ns[-1] >= last_ns:
            return
        totals = summarise(segment).totals


def all_points(track: StoredTrack, first_ns: int, last_ns: int) -> Iterator[Points]:
    """Every reading in a span, a segment at a time."""
    for segment in replay(track, first_ns, last_ns):
        start = np.searchsorted(segment.time_ns, first_ns)
        yield segment.points(np.arange(start, np.searchsorted(segment.time_ns, last_ns, "right")))


def stress_series(
    track: StoredTrack,
    start: datetime | None = None,
    end: datetime | None = None,
    max_points: int = 2000,
) -> StressSeries:
    points, gaps, is_whole = span_points(track, *span_ns(start, end), max_points)
    size = len(points.time_ns)
    keep = [int(points.value.argmax()), size - 1, 0, int(points.value.argmin())] if size else []
    chosen = _take(points, thin(points.time_ns, points.stress_mpa, max_points, keep))
    longest = np.sort(np.argsort(gaps[:, 0] - gaps[:, 1], kind="stable")[:MAX_GAPS])
    is_width = track.row.measured == "width"
    return StressSeries(
        crack=track.row.crack,
        source=track.row.source,
        time=iso_times(chosen.time_ns),
        width_mm=chosen.value.tolist() if is_width else [None] * len(chosen.value),
        stress_mpa=chosen.stress_mpa.tolist(),
        thinned=not is_whole or size > max_points,
        gaps=list(zip(iso_times(gaps[longest, 0]), iso_times(gaps[longest, 1]), strict=True)),
    )


def span_points(
    track: StoredTrack, first_ns: int, last_ns: int, wanted: int
) -> tuple[Points, IntArray, bool]:
    """Enough points to draw a span with `wanted`, its gaps, and whether these are all readings."""
    session, track_id = track.session, track.track.id
    whole_up_to = WHOLE_SEGMENTS + wanted // tracks.SEGMENT_SAMPLES
    coarse_from = max(wanted // tracks.COARSE_BLOCKS // 2, whole_up_to + 1)
    count = tracks.count_segments(session, track_id, first_ns, last_ns, coarse_from)
    is_whole = count <= whole_up_to
    detail: tracks.Detail = "extremes" if is_whole or count == coarse_from else "outline"
    points, gaps = tracks.stored_points(session, track_id, first_ns, last_ns, detail)
    gaps = gaps[(gaps[:, 1] > first_ns) & (gaps[:, 0] < last_ns)]
    if is_whole:
        return _join([_take(points, slice(0)), *all_points(track, first_ns, last_ns)]), gaps, True

    # A segment that the span cuts is read whole: its stored peaks may lie outside.
    head = tracks.segment_at(session, track_id, first_ns)
    tail = tracks.segment_at(session, track_id, last_ns)
    inner_first = head[1] + 1 if head and head[0] < first_ns else first_ns
    inner_last = tail[0] - 1 if tail and tail[0] <= last_ns else last_ns
    parts = [
        *(all_points(track, first_ns, inner_first - 1) if inner_first > first_ns else ()),
        _take(points, (points.time_ns >= inner_first) & (points.time_ns <= inner_last)),
        *(all_points(track, inner_last + 1, last_ns) if inner_last < last_ns else ()),
    ]
    return _join(parts), gaps, False


def iso_times(time_ns: IntArray) -> list[str]:
    texts: list[str] = np.datetime_as_string(time_ns.astype("M8[ns]"), "us", "UTC").tolist()
    return texts


def _take(points: Points, index: slice | IntArray | BoolArray) -> Points:
    return Points._make(column[index] for column in points)


def _join(parts: Sequence[Points]) -> Points:
    return Points._make(map(np.concatenate, zip(*parts, strict=True)))
