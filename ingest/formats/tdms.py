"""NI TDMS files: waveforms, or groups of channels beside a time channel."""

import logging
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from barstress.ingest import limits
from barstress.ingest.readings import (
    Column,
    FileRejectedError,
    OpenedFile,
    Report,
    Request,
    TableBlock,
)
from barstress.ingest.tables.cells import MARKED_MISSING, SENTINEL, is_sentinel
from barstress.ingest.tables.clock import NO_TIME, Clock, after
from barstress.ingest.tables.names import UNIT_S, normal_unit, role, split_unit
from barstress.ingest.tables.rows import NO_TIME_GIVEN
from barstress.ingest.tables.time_columns import LABVIEW_EPOCH_NS
from barstress.ingest.text import open_binary
from barstress.models.arrays import FloatArray, IntArray

# A signal without a clock starts in 1904.
_FIRST_CLOCK = np.datetime64("1971")
_LAST_CLOCK = np.datetime64("2200")


@dataclass(frozen=True)
class _Timing:
    """Either the path of a time channel, or a start and a step, or neither."""

    channel: str | None = None
    start_ns: int = 0
    step_s: float | None = None


def sniff(head: bytes, request: Request) -> bool:
    return head.startswith((b"TDSm", b"TDSh"))


def read(request: Request) -> OpenedFile:
    report = Report()
    return OpenedFile("tdms", _blocks(request, report), report)


def _blocks(request: Request, report: Report) -> Iterator[TableBlock]:
    from nptdms import TdmsFile
    from nptdms.log import log_manager

    # What it would print about a cut-off file goes into the report.
    log_manager.set_level(logging.ERROR)
    clock = Clock(request, report)
    with open_binary(request) as stream:
        if stream.read(4) == b"TDSh":
            raise FileRejectedError("this is a TDMS index. Let files match the .tdms file alone.")
        stream.seek(0)
        file = TdmsFile.open(stream)
        if file.file_status.incomplete_final_segment and not request.growing:
            report.drop("", "last segment cut short")
        everything = {c.path: c for group in file.groups() for c in group.channels()}
        if not everything and not request.growing:
            raise FileRejectedError("the file has no channels, so it is damaged or incomplete.")
        timings = {}
        for group in file.groups():
            time = _time_channel(group.channels(), request)
            for channel in group.channels():
                if channel is not time and channel.dtype.kind in "fiu" and len(channel):
                    timings[channel.path] = _timing(channel, time, clock)
        channels = [everything[path] for path in timings]
        names = _names(channels)
        report.channels = {names[channel.path]: _unit(channel) for channel in channels}
        report.rows = max(map(len, channels), default=0)
        rows = max(limits.BLOCK_CELLS // max(len(channels), 4), 1)
        for first in range(0, report.rows, rows):
            count = min(rows, report.rows - first)
            times = {t: _times(t, everything, first, count, clock) for t in set(timings.values())}
            yield TableBlock(
                [
                    _column(names[c.path], c, first, times[timings[c.path]], request, report)
                    for c in channels
                    if len(c) > first
                ]
            )


def _unit(channel: Any) -> str:
    properties = channel.properties
    stated = properties.get("unit_string") or properties.get("NI_UnitDescription") or ""
    return normal_unit(str(stated)) or split_unit(channel.name)[1]


def _names(channels: list[Any]) -> dict[str, str]:
    """Each channel's name by its path, with its group where that is needed to tell it apart."""
    if len(channels) > limits.MAX_CHANNELS:
        raise FileRejectedError(
            f"the file has more than {limits.MAX_CHANNELS:,} channels, the limit. Split it."
        )
    short = {channel.path: split_unit(channel.name)[0] for channel in channels}
    counts = Counter(name.casefold() for name in short.values())
    return {
        c.path: short[c.path]
        if counts[short[c.path].casefold()] == 1
        else f"{c.group_name}/{c.name}"
        for c in channels
    }


def _time_channel(channels: list[Any], request: Request) -> Any:
    if (wanted := request.options.time_column) is not None:
        return next((c for c in channels if c.name.casefold() == wanted.casefold()), None)
    stamped = [channel for channel in channels if channel.dtype.kind == "M"]
    named = [c for c in channels if c.dtype.kind in "fiu" and role(split_unit(c.name)[0]) == "time"]
    return next(iter(stamped + named), None)


def _start_ns(channel: Any, clock: Clock) -> int:
    start = channel.properties.get("wf_start_time")
    if isinstance(start, np.datetime64) and _FIRST_CLOCK < start < _LAST_CLOCK:
        return int(start.astype("M8[ns]").astype(np.int64))
    return clock.start_ns()


def _timing(channel: Any, time: Any, clock: Clock) -> _Timing:
    step_s = channel.properties.get("wf_increment")
    # LabVIEW gives plain arrays a step of 1 s, so a time channel outranks the waveform's.
    if time is not None and (len(time) == len(channel) or not step_s):
        return _Timing(time.path)
    if not step_s:
        return _Timing()
    offset_ns = round(float(channel.properties.get("wf_start_offset", 0)) * 1e9)
    return _Timing(None, _start_ns(channel, clock) + offset_ns, float(step_s))


def _times(
    timing: _Timing, channels: dict[str, Any], first: int, count: int, clock: Clock
) -> IntArray:
    rows = np.arange(first, first + count, dtype=np.float64)
    if timing.step_s is not None:
        return after(timing.start_ns, rows, timing.step_s)
    if timing.channel is None:
        return clock.frames(rows)
    channel, time_ns = channels[timing.channel], np.full(count, NO_TIME)
    if first >= len(channel):
        return time_ns
    data = channel.read_data(first, count)
    if data.dtype.kind == "M":
        clocked = (data > _FIRST_CLOCK) & (data < _LAST_CLOCK)
        time_ns[: len(data)][clocked] = data[clocked].astype("M8[ns]").astype(np.int64)
        return time_ns
    unit_s = UNIT_S.get(_unit(channel), 1.0)
    # Seconds since 1904 are past 3e9 from 1999 on, and seconds since 1970 not until 2065.
    first_s = float(channel.read_data(0, 1)[0]) * unit_s
    start_ns = LABVIEW_EPOCH_NS if first_s > 3e9 else 0 if first_s > 1e9 else None
    start_ns = _start_ns(channel, clock) if start_ns is None else start_ns
    time_ns[: len(data)] = after(start_ns, data.astype(np.float64), unit_s)
    return time_ns


def _column(
    name: str, channel: Any, first: int, time_ns: IntArray, request: Request, report: Report
) -> Column:
    stored = channel.read_data(first, len(time_ns))
    values: FloatArray = stored.astype(np.float64)
    time_ns = time_ns if len(time_ns) == len(values) else time_ns[: len(values)]
    # -9999.9 in single precision is another number than in double.
    extra = np.array(request.options.missing_values, np.float32 if stored.dtype == "f4" else float)
    valid = np.ones(len(values), bool)
    for reason, faulty in (
        (NO_TIME_GIVEN, time_ns == NO_TIME),
        (MARKED_MISSING, ~np.isfinite(values)),
        (SENTINEL, is_sentinel(values, extra.tolist())),
    ):
        report.drop(name, reason, int(np.count_nonzero(faulty & valid)))
        valid &= ~faulty
    if not valid.all():
        time_ns, values = time_ns[valid], values[valid]
    return Column(name, report.channels[name], time_ns, values)
