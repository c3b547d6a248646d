"""Counting the stored readings of some tracks."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import zip_longest
from typing import Any, NamedTuple

from barstress.db import tracks
from barstress.flows.assess.parameters import Parameters
from barstress.flows.assess.widths import SourceReader
from barstress.flows.workspace import Progress
from barstress.models.series.assessment import (
    AssessedSegment,
    assess_segment,
    stretches,
    with_open_cycles,
)
from barstress.models.series.totals import Totals
from barstress.models.series.values import Stretch

SEGMENTS_AT_ONCE = 200
THREADS = 2
# A shorter segment takes mostly Python's time, which threads cannot share.
READINGS_FOR_A_THREAD = 100_000


class Start(NamedTuple):
    """A track, and the totals from which its count goes on."""

    track_id: int
    parameters: Parameters
    totals: Totals


def count_tracks(reader: SourceReader, starts: Sequence[Start], progress: Progress) -> list[Totals]:
    """Store their segments, and give the totals of each at its end, with the open cycles."""
    totals = {each.track_id: each.totals for each in starts}
    rows: list[dict[str, Any]] = []
    for (track_id, parameters, _), segment in _assessed(_in_turn(reader, starts)):
        totals[track_id] = segment.totals
        rows.append(tracks.segment_row(track_id, segment))
        if len(rows) >= SEGMENTS_AT_ONCE:
            tracks.add_segments(reader.session, rows)
            rows.clear()
        name = f"{parameters.crack} of {parameters.source}"
        progress(f"Assessing {name}: {segment.totals.samples:,} readings")
    tracks.add_segments(reader.session, rows)
    return [with_open_cycles(totals[each.track_id], each.parameters.method) for each in starts]


def _in_turn(reader: SourceReader, starts: Sequence[Start]) -> Iterator[tuple[Start, Stretch]]:
    """A segment needs the one before it, so each thread gets a track of its own to work on."""

    def of_track(start: Start) -> Iterator[tuple[Start, Stretch]]:
        readings = reader.read(start.parameters.channels, start.totals.context_ns)
        return (
            (start, each) for each in stretches(readings, start.totals, start.parameters.method)
        )

    for first in range(0, len(starts), THREADS):
        for turn in zip_longest(*map(of_track, starts[first : first + THREADS])):
            yield from filter(None, turn)


def _assessed(work: Iterable[tuple[Start, Stretch]]) -> Iterator[tuple[Start, AssessedSegment]]:
    """In order. Other threads assess long segments, while this one does all database work."""
    latest: dict[int, Totals] = {}
    coming: deque[tuple[Start, Future[AssessedSegment]]] = deque()

    def finished() -> tuple[Start, AssessedSegment]:
        start, future = coming.popleft()
        return start, future.result()

    def assess(
        start: Start, stretch: Stretch, after: list[Future[AssessedSegment]]
    ) -> AssessedSegment:
        for earlier in after:
            earlier.result()
        before = latest.get(start.track_id, start.totals)
        segment = assess_segment(stretch, before, start.parameters.method)
        latest[start.track_id] = segment.totals
        return segment

    with ThreadPoolExecutor(THREADS) as pool:
        for start, stretch in work:
            if not coming and stretch.end - stretch.start < READINGS_FOR_A_THREAD:
                yield start, assess(start, stretch, [])
                continue
            after = [future for other, future in coming if other is start]
            coming.append((start, pool.submit(assess, start, stretch, after)))
            if len(coming) > THREADS:
                yield finished()
        while coming:
            yield finished()
