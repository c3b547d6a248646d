"""A crack's readings as a plot draws them: where the line breaks, and which gaps are outages."""

from datetime import datetime

import numpy as np
from pydantic import Field

from barstress.flows.views.cracks import StoredTrack
from barstress.flows.views.stress import (
    Span,
    StressSeries,
    iso_times,
    span_ns,
    span_points,
    thinned_indices,
)
from barstress.models.arrays import BoolArray, IntArray
from barstress.models.series.sampling import GAP_INTERVALS
from barstress.models.series.set_aside import STATUS_NAMES

# Of more gaps than this, only those are given that take at least one such part of the span.
MOST_GAPS = 1000
# The stored outline of a long record leaves up to this share of a span between its points.
OUTLINE_STEP = 0.006


class Trace(StressSeries):
    """Also holds the readings at both ends of each gap, where the span is read whole."""

    gaps: list[Span] = Field(description="Spans with no reading; of very many, the longer ones")
    outages: list[Span] = Field(description="The gaps in which the logger should have recorded")
    line_starts: list[int] = Field(description="Points that no line joins to the one before")
    has_natural_gaps: bool = Field(description="The logger records only now and then, by design")
    share_in_gaps: float = Field(description="In those listed, from the first point to the last")


def trace(
    track: StoredTrack,
    start: datetime | None = None,
    end: datetime | None = None,
    max_points: int = 2000,
) -> Trace:
    points, status, stored_gaps, is_whole = span_points(track, *span_ns(start, end), max_points)
    time_ns, row = points.time_ns, track.row
    length_ns = int(time_ns[-1] - time_ns[0]) if len(time_ns) else 0
    is_break = _long_steps(track, time_ns)
    steps = np.column_stack([time_ns[:-1], time_ns[1:]])
    if is_whole:
        gaps = steps[is_break]
    else:
        # Between the points of an outline lie other readings, so only stored gaps are known.
        gaps, holds_gap = _gaps_between(time_ns, stored_gaps)
        is_break &= holds_gap | (np.diff(time_ns) > OUTLINE_STEP * length_ns)
    starts = np.flatnonzero(is_break)[_worth_drawing(steps[is_break], length_ns)] + 1
    index = np.union1d(thinned_indices(points, status, max_points), np.r_[starts - 1, starts])
    gaps = gaps[_worth_drawing(gaps, length_ns)]
    gaps_ns = gaps[:, 1] - gaps[:, 0]
    is_natural = track.parameters.recording in ("triggered", "scheduled", "passages")
    outage_s = track.parameters.method.outage_s if is_natural else 0
    return Trace(
        crack=row.crack,
        source=row.source,
        time=iso_times(time_ns[index]),
        width_mm=points.value[index].tolist() if row.measured == "width" else [None] * len(index),
        stress_mpa=points.stress_mpa[index].tolist(),
        status=[STATUS_NAMES[each] for each in status[index].tolist()],
        thinned=not is_whole or len(index) < len(time_ns),
        gaps=_spans(gaps),
        outages=_spans(gaps[gaps_ns > outage_s * 1e9]) if outage_s is not None else [],
        line_starts=np.searchsorted(index, starts).tolist(),
        has_natural_gaps=is_natural,
        share_in_gaps=gaps_ns.sum() / length_ns if length_ns else 0,
    )


def _long_steps(track: StoredTrack, time_ns: IntArray) -> BoolArray:
    interval_s = None if track.parameters.method.is_inspection else track.row.interval_s
    return np.diff(time_ns) > GAP_INTERVALS * (interval_s or np.inf) * 1e9


def _gaps_between(time_ns: IntArray, gaps: IntArray) -> tuple[IntArray, BoolArray]:
    """The gaps that lie between two neighbouring points, and which steps hold one.

    A stored gap may be full of readings that were set aside.
    """
    after = np.searchsorted(time_ns, gaps[:, 0], "right")
    is_empty = after == np.searchsorted(time_ns, gaps[:, 1])
    is_between = is_empty & (after > 0) & (after < len(time_ns))
    return gaps[is_between], np.isin(np.arange(1, len(time_ns)), after[is_between])


def _worth_drawing(gaps: IntArray, length_ns: int) -> BoolArray:
    least_ns = length_ns / MOST_GAPS if len(gaps) > MOST_GAPS else 0
    return np.asarray(gaps[:, 1] - gaps[:, 0] > least_ns)


def _spans(gaps: IntArray) -> list[tuple[str, str]]:
    return list(zip(iso_times(gaps[:, 0]), iso_times(gaps[:, 1]), strict=True))
