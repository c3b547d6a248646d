"""Readings in memory, and the rule that merges them: for one time, the later file wins."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from barstress.db.codec import repeated
from barstress.models.arrays import BoolArray, FloatArray, IntArray


class Samples(NamedTuple):
    time_ns: IntArray
    values: FloatArray
    file_id: IntArray

    @classmethod
    def of_file(cls, time_ns: IntArray, values: FloatArray, file_id: int) -> Self:
        return cls(time_ns, values, repeated(file_id, len(values)))

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        parts = [part for part in parts if part.size]
        if not parts:
            return cls.of_file(np.empty(0, np.int64), np.empty(0), 0)
        if len(parts) == 1:
            return parts[0]
        times, values, file_ids = zip(*parts, strict=True)
        if all(ids.strides == (0,) and ids[0] == file_ids[0][0] for ids in file_ids):
            return cls.of_file(np.concatenate(times), np.concatenate(values), file_ids[0][0])
        return cls(np.concatenate(times), np.concatenate(values), np.concatenate(file_ids))

    @property
    def size(self) -> int:
        return len(self.time_ns)

    @property
    def span(self) -> tuple[int, int]:
        return int(self.time_ns[0]), int(self.time_ns[-1])

    def as_file(self, file_id: int) -> "Samples":
        return Samples.of_file(self.time_ns, self.values, file_id)

    def take(self, index: slice | BoolArray | IntArray) -> "Samples":
        return Samples(self.time_ns[index], self.values[index], self.file_id[index])

    def between(self, first_ns: int, last_ns: int) -> "Samples":
        start = np.searchsorted(self.time_ns, first_ns)
        return self.take(slice(start, np.searchsorted(self.time_ns, last_ns, side="right")))


class Merged(NamedTuple):
    """One reading per time, and each that lost beside the one that took its place."""

    kept: Samples
    lost: Samples
    lost_to: Samples


def merge(samples: Samples) -> Merged:
    """Sort by time. Of equal times the highest file id stays, and within a file the last row."""
    if (samples.time_ns[1:] > samples.time_ns[:-1]).all():
        nothing = samples.take(slice(0))
        return Merged(samples, nothing, nothing)
    ordered = samples.take(np.lexsort((samples.file_id, samples.time_ns)))
    wins = np.append(ordered.time_ns[1:] > ordered.time_ns[:-1], True)
    losers = np.flatnonzero(~wins)
    return Merged(ordered.take(wins), ordered.take(losers), ordered.take(losers + 1))
