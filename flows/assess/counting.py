"""Counting the stored readings of some tracks, on two cores where that pays."""

import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

from barstress.db import tracks
from barstress.flows.assess.parameters import Parameters
from barstress.flows.assess.widths import SourceReader
from barstress.flows.workspace import Progress
from barstress.models.series.assessment import assess_series, with_open_cycles
from barstress.models.series.totals import Totals
from barstress.models.series.values import Values

# With fewer new readings in a track, most of its time is Python's, which threads cannot share.
LONG_TRACK = 200_000
SEGMENTS_AT_ONCE = 200


class Start(NamedTuple):
    """A track, and the totals from which its count goes on."""

    track_id: int
    parameters: Parameters
    totals: Totals


def count_tracks(reader: SourceReader, starts: Sequence[Start], progress: Progress) -> list[Totals]:
    """Store their segments, and give the totals of each at its end, with the open cycles."""
    counter = _Counter(reader, progress)
    after = [counter.count(each) for each in starts[:1]]
    if after and after[0].samples - starts[0].totals.samples >= LONG_TRACK:
        with ThreadPoolExecutor(2) as threads:
            try:
                after += threads.map(counter.count, starts[1:])
            finally:
                counter.is_stopped = True
    else:
        after += map(counter.count, starts[1:])
    counter.store_segments()
    return after


class _Counter:
    def __init__(self, reader: SourceReader, progress: Progress) -> None:
        self._reader, self._progress = reader, progress
        self._segments: list[dict[str, Any]] = []
        # The threads share one transaction, so they take turns with it.
        self._database = threading.Lock()
        # Once one track has failed, the others need not finish.
        self.is_stopped = False

    def count(self, start: Start) -> Totals:
        track_id, parameters, totals = start
        name = f"{parameters.crack} of {parameters.source}"
        for segment in assess_series(self._readings(start), totals, parameters.method):
            totals, row = segment.totals, tracks.segment_row(track_id, segment)
            with self._database:
                self._segments.append(row)
                if len(self._segments) >= SEGMENTS_AT_ONCE:
                    self.store_segments()
                self._progress(f"Assessing {name}: {totals.samples:,} readings")
        return with_open_cycles(totals, parameters.method)

    def store_segments(self) -> None:
        tracks.add_segments(self._reader.session, self._segments)
        self._segments.clear()

    def _readings(self, start: Start) -> Iterator[Values]:
        parts = self._reader.read(start.parameters.channels, start.totals.context_ns)
        while not self.is_stopped:
            with self._database:
                part = next(parts, None)
            if part is None:
                return
            yield part
