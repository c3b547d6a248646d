"""HBM catman's .bin files: a header for each channel, then each channel's values in one run."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, BinaryIO

import numpy as np

from barstress.ingest.formats.catman import FLOOR
from barstress.ingest.readings import FileRejectedError, OpenedFile, Report, Request, TableBlock
from barstress.ingest.tables.clock import Clock, after
from barstress.ingest.tables.names import UNIT_S, normal_unit, role, split_unit
from barstress.ingest.tables.signals import (
    EvenSteps,
    Signal,
    Timing,
    as_printed,
    check_channel_count,
    read_signals,
    unique_names,
)
from barstress.ingest.tables.time_columns import SERIAL_DAYS, SERIAL_OF_1970
from barstress.ingest.text import open_binary
from barstress.models.arrays import FloatArray, IntArray

_EXPORT = "In catman, export the data as ASCII with channel information."
_VERSION = 5012
# The settings of a channel start with T0 and dt, and have the precision of its values at this byte.
_PRECISION_AT = 140
_STORED_AS = {0: "<f8", 1: "<f4", 2: "<u2"}


@dataclass(frozen=True)
class _Channel:
    name: str
    unit: str
    length: int
    start_day: float
    interval_s: float
    stored_as: str
    offset: int

    @property
    def size(self) -> int:
        # Values of two bytes follow the least and the greatest, between which they are scaled.
        scale = 16 if self.stored_as == "<u2" and self.length else 0
        return self.length * np.dtype(self.stored_as).itemsize + scale


def sniff(head: bytes, request: Request) -> bool:
    return len(head) >= 8 and 5006 <= int.from_bytes(head[:2], "little") <= 5020 and not head[5]


def read(request: Request) -> OpenedFile:
    report = Report()
    return OpenedFile("catman-bin", _blocks(request, report), report)


def _blocks(request: Request, report: Report) -> Iterator[TableBlock]:
    with open_binary(request) as stream:
        channels = [channel for channel in _channels(stream) if channel.length]
        clock, signals = Clock(request, report), []
        clocks = [c for c in channels if c.unit in UNIT_S and role(c.name) == "time"]
        # Each channel takes the nearest time channel before it that is as long as itself.
        nearest = {c.length: c for c in reversed(clocks)}
        timed, timings = set(clocks), dict[tuple[Any, ...], Timing]()
        for channel in channels:
            if channel in timed:
                nearest[channel.length] = channel
                continue
            key = nearest.get(channel.length), channel.start_day, channel.interval_s
            if key not in timings:
                timings[key] = _timing(channel, key[0], stream, clock)
            signals.append((channel, timings[key]))
        longer = [f"{c.name} (channel {n + 1})" for n, (c, _) in enumerate(signals)]
        names = unique_names([split_unit(c.name)[0] for c, _ in signals], longer)
        yield from read_signals(
            [
                Signal(name, c.unit, c.length, partial(_values, stream, c), timing, floor=FLOOR)
                for name, (c, timing) in zip(names, signals, strict=True)
            ],
            request,
            report,
        )


def _damaged() -> FileRejectedError:
    return FileRejectedError(
        f"the catman file is cut short, or its layout is not known. Copy it again. {_EXPORT}"
    )


def _take(stream: BinaryIO, size: int) -> bytes:
    if not 0 <= size < 1 << 24 or len(data := stream.read(size)) < size:
        raise _damaged()
    return data


def _fields(stream: BinaryIO, layout: str) -> tuple[Any, ...]:
    return struct.unpack(f"<{layout}", _take(stream, struct.calcsize(f"<{layout}")))


def _text(stream: BinaryIO, length_as: str = "h") -> str:
    return _take(stream, *_fields(stream, length_as)).decode("cp1252", "replace")


def _channels(stream: BinaryIO) -> list[_Channel]:
    version, offset = _fields(stream, "hi")
    if version < _VERSION:
        raise FileRejectedError(f"this file is from an old version of catman. {_EXPORT}")
    data_start = offset
    # A comment, and 32 reserved texts.
    for _ in range(33):
        _text(stream)
    count, _ = _fields(stream, "hi")
    check_channel_count(count)
    _take(stream, 4 * count + 4)
    channels = []
    for _ in range(count):
        channels.append(_channel(stream, offset))
        offset += channels[-1].size
    # The sizes must add up, or values would be read from the wrong bytes.
    if not channels or stream.tell() > data_start or stream.seek(0, 2) < offset:
        raise _damaged()
    return channels


def _channel(stream: BinaryIO, offset: int) -> _Channel:
    _, length = _fields(stream, "hi")
    name, unit, _ = _text(stream), _text(stream), _text(stream)
    content, _, _, settings_size = _fields(stream, "hhdi")
    settings = _take(stream, settings_size)
    _, _, points = _fields(stream, "BBB")
    _take(stream, 8 * points + 2)
    _text(stream)
    _text(stream, "i")
    if length < 0 or settings_size <= _PRECISION_AT or settings[_PRECISION_AT] not in _STORED_AS:
        raise _damaged()
    if content and length:
        raise FileRejectedError(f'"{name}" holds text or pictures, which cannot be read. {_EXPORT}')
    start_day, interval_ms = struct.unpack_from("<dd", settings)
    stored_as = _STORED_AS[settings[_PRECISION_AT]]
    return _Channel(
        name, normal_unit(unit), length, start_day, interval_ms / 1000, stored_as, offset
    )


def _values(stream: BinaryIO, channel: _Channel, first: int, count: int) -> FloatArray:
    size, scaled = np.dtype(channel.stored_as).itemsize, channel.stored_as == "<u2"
    stream.seek(channel.offset)
    least, greatest = _fields(stream, "dd") if scaled else (0, 0)
    stream.seek(first * size, 1)
    values = as_printed(np.frombuffer(stream.read(count * size), channel.stored_as))
    with np.errstate(all="ignore"):
        return least + values * ((greatest - least) / 32_767) if scaled else values


@dataclass(frozen=True, eq=False)
class _TimeChannel:
    stream: BinaryIO
    channel: _Channel
    start_ns: int

    def times(self, first: int, count: int) -> IntArray:
        elapsed = _values(self.stream, self.channel, first, count)
        return after(
            self.start_ns, np.where(elapsed > FLOOR, elapsed, np.nan), UNIT_S[self.channel.unit]
        )


def _timing(channel: _Channel, time: _Channel | None, stream: BinaryIO, clock: Clock) -> Timing:
    if SERIAL_DAYS[0] < channel.start_day < SERIAL_DAYS[1]:
        wall_ns = round((channel.start_day - SERIAL_OF_1970) * 86_400_000) * 1_000_000
        start_ns = int(clock.wall_times(np.array([wall_ns]))[0])
    else:
        start_ns = clock.start_ns()
    # A time channel saved with fewer bytes cannot tell fast samples apart.
    has_interval = 1e-9 < channel.interval_s < 1e9
    if time is not None and (time.stored_as == "<f8" or not has_interval):
        return _TimeChannel(stream, time, start_ns)
    if not has_interval:
        raise FileRejectedError(
            f'"{channel.name}" has neither a time channel nor a rate. {_EXPORT}'
        )
    if time is not None:
        # Even steps stand in for it only if they end where it ends.
        first, last = (
            _TimeChannel(stream, time, 0).times(n, 1)[0] / 1e9 for n in (0, time.length - 1)
        )
        if abs(last - first - (time.length - 1) * channel.interval_s) > 1e-4 * abs(last):
            return _TimeChannel(stream, time, start_ns)
        start_ns += round(first * 1e9)
    return EvenSteps(((0, start_ns, channel.interval_s),))
