"""Channels that a binary file holds as arrays, to readings."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from barstress.ingest import limits
from barstress.ingest.readings import Column, FileRejectedError, Report, Request, TableBlock
from barstress.ingest.tables.cells import MARKED_MISSING, ORDINARY_SIZE, SENTINEL, is_sentinel
from barstress.ingest.tables.clock import NO_TIME, after
from barstress.ingest.tables.order import TimeOrder
from barstress.ingest.tables.rows import NO_TIME_GIVEN
from barstress.models.arrays import BoolArray, FloatArray, IntArray


class Timing(Protocol):
    """The times of `count` samples from `first` on. Equal timings are computed once."""

    def __hash__(self) -> int: ...
    def times(self, first: int, count: int) -> IntArray: ...


@dataclass(frozen=True)
class EvenSteps:
    """Stretches of evenly spaced samples, each as (first sample, start in ns, step in s)."""

    stretches: tuple[tuple[int, int, float], ...]

    def times(self, first: int, count: int) -> IntArray:
        time_ns = np.empty(count, np.int64)
        place = bisect_right(self.stretches, first, key=lambda stretch: stretch[0]) - 1
        at, stop = first, first + count
        while at < stop:
            sample, start_ns, step_s = self.stretches[place]
            place += 1
            end = min(self.stretches[place][0], stop) if place < len(self.stretches) else stop
            steps = np.arange(at - sample, end - sample, dtype=np.float64)
            time_ns[at - first : end - first], at = after(start_ns, steps, step_s), end
        return time_ns


@dataclass(frozen=True)
class Signal:
    name: str
    unit: str
    length: int
    # The values of so many samples from a first one on.
    values: Callable[[int, int], NDArray[Any]]
    timing: Timing
    # The format's own marks for "no reading": exact values, and anything below a floor.
    sentinels: tuple[float, ...] = ()
    floor: float = -np.inf


def check_channel_count(count: int) -> None:
    if count > limits.MAX_CHANNELS:
        raise FileRejectedError(
            f"the file has more than {limits.MAX_CHANNELS:,} channels, the limit. Split it."
        )


def unique_names(names: Sequence[str], longer: Sequence[str]) -> list[str]:
    """Each name, or its longer form where several channels share it."""
    counts = Counter(name.casefold() for name in names)
    pairs = zip(names, longer, strict=True)
    return [name if name and counts[name.casefold()] == 1 else other for name, other in pairs]


def as_printed(values: NDArray[Any]) -> FloatArray:
    """Single precision to its seven digits, so that a stored 0.3 does not exceed a limit of 0.3."""
    with np.errstate(all="ignore"):
        wide = values.astype(np.float64)
        if values.dtype.kind != "f" or values.dtype.itemsize != 4:
            return wide
        scale = 10.0 ** np.clip(6 - np.floor(np.log10(np.abs(wide))), 0, 20)
        return np.asarray(np.rint(wide * scale) / scale)


def read_signals(signals: list[Signal], request: Request, report: Report) -> Iterator[TableBlock]:
    check_channel_count(len(signals))
    report.channels = {signal.name: signal.unit for signal in signals}
    report.rows = max((signal.length for signal in signals), default=0)
    groups: dict[tuple[Timing, int], list[Signal]] = {}
    for signal in signals:
        groups.setdefault((signal.timing, signal.length), []).append(signal)
    order = TimeOrder()
    for number, ((timing, length), group) in enumerate(groups.items()):
        # Each block costs some time for each channel, so many channels must not make it short.
        rows = max(limits.BLOCK_CELLS // max(len(group), 4), min(limits.BLOCK_CELLS, 8192))
        together = max(limits.BLOCK_CELLS // rows, 1)
        for first in range(0, length, rows):
            time_ns = timing.times(first, min(rows, length - first))
            timed = time_ns != NO_TIME
            order.see(str(number), time_ns[timed])
            untimed = None if timed.all() else ~timed
            for start in range(0, len(group), together):
                part = group[start : start + together]
                yield TableBlock(
                    [_column(s, first, time_ns, untimed, request, report) for s in part]
                )
    order.finish(report)


def _column(
    signal: Signal,
    first: int,
    time_ns: IntArray,
    untimed: BoolArray | None,
    request: Request,
    report: Report,
) -> Column:
    stored = signal.values(first, len(time_ns))
    with np.errstate(invalid="ignore"):
        values: FloatArray = stored.astype(np.float64)
    marks = request.options.missing_values
    if untimed is None and not marks and np.abs(values).max() < ORDINARY_SIZE:
        return Column(signal.name, signal.unit, time_ns, values)
    # -9999.9 in single precision is another number than in double.
    with np.errstate(over="ignore"):
        extra = np.array((*marks, -9999.9, -9999.99), np.float32 if stored.dtype == "f4" else float)
    valid = np.ones(len(values), bool)
    for reason, faulty in (
        (NO_TIME_GIVEN, False if untimed is None else untimed),
        (MARKED_MISSING, ~np.isfinite(values)),
        (
            SENTINEL,
            is_sentinel(values, (*extra.tolist(), *signal.sentinels)) | (values < signal.floor),
        ),
    ):
        report.drop(signal.name, reason, int(np.count_nonzero(faulty & valid)))
        valid &= np.logical_not(faulty)
    if not valid.all():
        time_ns, values = time_ns[valid], values[valid]
    return Column(signal.name, signal.unit, time_ns, values)
