"""NI TDMS files: waveforms, or groups of channels beside their time channels."""

import logging
import tempfile
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np

from barstress.ingest.readings import FileRejectedError, OpenedFile, Report, Request, TableBlock
from barstress.ingest.tables.clock import NO_TIME, Clock, TimeCells, after
from barstress.ingest.tables.names import UNIT_S, known_unit, normal_unit, role, split_unit
from barstress.ingest.tables.signals import (
    EvenSteps,
    Signal,
    Timing,
    check_channel_count,
    read_signals,
    unique_names,
)
from barstress.ingest.tables.time_columns import LABVIEW_EPOCH_NS
from barstress.ingest.tables.timestamps import is_timestamp
from barstress.ingest.text import open_binary
from barstress.models.arrays import IntArray
from barstress.models.errors import suggestion

# A signal without a clock starts in 1904.
_FIRST_CLOCK = np.datetime64("1971")
_LAST_CLOCK = np.datetime64("2200")
_FOLLOWED = {"wf_start_time", "wf_start_offset", "wf_increment", "unit_string"}
# A larger file is unpacked into a temporary file for each channel, if so many can be open.
_IN_MEMORY_BYTES = 64 * 1024 * 1024
_MAX_OPEN_CHANNELS = 400

# By channel: the properties that segments state, each with the first sample they hold for.
Statements = dict[str, dict[int, dict[str, Any]]]


def sniff(head: bytes, request: Request) -> bool:
    return head.startswith((b"TDSm", b"TDSh"))


def read(request: Request) -> OpenedFile:
    report = Report()
    return OpenedFile("tdms", _blocks(request, report), report)


def _blocks(request: Request, report: Report) -> Iterator[TableBlock]:
    with ExitStack() as stack:
        stream = stack.enter_context(open_binary(request))
        if stream.read(4) == b"TDSh":
            raise FileRejectedError("this is a TDMS index. Let files match the .tdms file alone.")
        file, statements = _load(stream, stack)
        if file.file_status.incomplete_final_segment and not request.growing:
            report.drop("", "last segment cut short")
        if not any(group.channels() for group in file.groups()) and not request.growing:
            raise FileRejectedError("the file has no channels, so it is damaged or incomplete.")
        yield from read_signals(_signals(file, statements, request, report), request, report)


def _load(stream: BinaryIO, stack: ExitStack) -> tuple[Any, Statements]:
    """All channels in one sweep. Channel by channel, an interleaved file is read once for each."""
    from nptdms import TdmsFile
    from nptdms.log import log_manager

    # What it would print about a cut-off file goes into the report.
    log_manager.set_level(logging.ERROR)
    statements: Statements = {}

    class FollowedFile(TdmsFile):  # type: ignore[misc]
        def _read_file(self, reader: Any, *arguments: Any) -> None:
            _follow(reader, statements)
            super()._read_file(reader, *arguments)

    folder, is_large = None, stream.seek(0, 2) > _IN_MEMORY_BYTES
    stream.seek(0)
    if is_large:
        groups = TdmsFile.read_metadata(stream).groups()
        if sum(len(group.channels()) for group in groups) <= _MAX_OPEN_CHANNELS:
            folder = stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
        stream.seek(0)
    return FollowedFile(stream, memmap_dir=folder), statements


def _follow(reader: Any, statements: Statements) -> None:
    """npTDMS keeps only a property's last value, so its reader is watched segment by segment."""
    count_values, set_properties = reader._update_object_metadata, reader._update_object_properties
    pending: list[Any] = []

    def on_segment(*arguments: Any) -> None:
        pending[:] = arguments

    def on_properties(properties: Any, *others: Any) -> None:
        for path, pairs in (properties or {}).items():
            if stated := {key: value for key, value in pairs if key in _FOLLOWED}:
                known = reader.object_metadata.get(path)
                sample = known.num_values if known else 0
                statements.setdefault(path, {}).setdefault(sample, {}).update(stated)
        count_values(*pending)
        set_properties(properties, *others)

    reader._update_object_metadata, reader._update_object_properties = on_segment, on_properties


def _signals(file: Any, statements: Statements, request: Request, report: Report) -> list[Signal]:
    check_channel_count(sum(len(group.channels()) for group in file.groups()))
    clock, found, spectra = Clock(request, report), [], []
    clocks = {group.name: _time_channels(group.channels(), request) for group in file.groups()}
    everywhere = [channel for own in clocks.values() for channel in own.values()]
    if (wanted := request.options.time_column) is not None and not everywhere:
        fix = suggestion(wanted, (c.name for group in file.groups() for c in group.channels()))
        raise FileRejectedError(f'no channel is named "{wanted}". {fix}', key="time_column")
    timings = {c.path: _TimeChannel(c, clock, request, report) for c in everywhere}
    for group in file.groups():
        own = clocks[group.name]
        places = list(own)
        for place, channel in enumerate(group.channels()):
            if place in own or channel.dtype.kind not in "fiu" or not len(channel):
                continue
            if _x_unit_s(channel) is None:
                spectra.append(channel)
                continue
            # The nearest time channel before this one comes first.
            before = bisect_left(places, place)
            near = [
                own[p] for p in (*places[max(before - 8, 0) : before][::-1], *places[before:][:8])
            ]
            stated = statements.get(channel.path, {})
            time = _time_of(channel, near, everywhere)
            timing = timings[time.path] if time is not None else _waveform(channel, stated, clock)
            if time is not None and len(near) != 1:
                report.assume("Each channel takes the nearest time channel of its own length.")
            _check_one_unit(channel, stated)
            found.append((channel, timing))
    if spectra:
        unit = spectra[0].properties.get("wf_xunit_string") or spectra[0].properties["wf_xname"]
        problem = f'"{spectra[0].name}" runs over {unit}, not over time'
        if not found:
            raise FileRejectedError(f"{problem}. Export the time signal.")
        report.notes.append(f"{problem}. {len(spectra):,} such channels were not read.")
    short = [split_unit(channel.name)[0] for channel, _ in found]
    names = unique_names(short, [f"{c.group_name}/{c.name}" for c, _ in found])
    return [
        Signal(name, _unit(channel), len(channel), channel.read_data, timing)
        for name, (channel, timing) in zip(names, found, strict=True)
    ]


def _unit(channel: Any) -> str:
    properties = channel.properties
    stated = properties.get("unit_string") or properties.get("NI_UnitDescription") or ""
    return normal_unit(str(stated or properties.get("Unit", ""))) or split_unit(channel.name)[1]


def _check_one_unit(channel: Any, stated: dict[int, dict[str, Any]]) -> None:
    units = (each.get("unit_string") for sample, each in stated.items())
    if len(different := {normal_unit(str(unit)) for unit in units if unit}) > 1:
        raise FileRejectedError(
            f'"{channel.name}" changes its unit within the file ({", ".join(sorted(different))}). '
            "Write a file for each unit."
        )


def _x_unit_s(channel: Any) -> float | None:
    """The unit of a waveform's step. None where that is no time, as in a spectrum."""
    stated = normal_unit(str(channel.properties.get("wf_xunit_string", "")))
    if not stated:
        return None if "freq" in str(channel.properties.get("wf_xname", "")).lower() else 1.0
    return UNIT_S.get(known_unit(stated) or "")


def _time_channels(channels: list[Any], request: Request) -> dict[int, Any]:
    """By their place in the group."""
    if (wanted := request.options.time_column) is not None:
        return {i: c for i, c in enumerate(channels) if c.name.casefold() == wanted.casefold()}
    stamped = {i: c for i, c in enumerate(channels) if c.dtype.kind == "M"}
    lengths = set(map(len, stamped.values()))
    for place, channel in enumerate(channels):
        unit = _unit(channel) if role(split_unit(channel.name)[0]) == "time" else None
        if unit is None or not len(channel) or len(channel) in lengths:
            continue
        is_number = channel.dtype.kind in "fiu" and (unit in UNIT_S or not known_unit(unit))
        if is_number or (channel.dtype.kind == "O" and _is_date_and_time(str(channel[0]))):
            stamped[place] = channel
    return dict(sorted(stamped.items()))


def _is_date_and_time(text: str) -> bool:
    return ":" in text and is_timestamp(text)


def _time_of(channel: Any, near: list[Any], everywhere: list[Any]) -> Any:
    """LabVIEW gives plain arrays a step of 1 s, so a time channel outranks the waveform's."""
    time = next((time for time in near if len(time) == len(channel)), None)
    if time is not None or channel.properties.get("wf_increment"):
        return time
    if near:
        return near[0]
    return everywhere[0] if len(everywhere) == 1 and len(everywhere[0]) == len(channel) else None


def _clock_ns(start: Any) -> int | None:
    start = start.as_datetime64() if hasattr(start, "as_datetime64") else start
    if isinstance(start, np.datetime64) and _FIRST_CLOCK < start < _LAST_CLOCK:
        return int(start.astype("M8[ns]").astype(np.int64))
    return None


def _waveform(channel: Any, stated: dict[int, dict[str, Any]], clock: Clock) -> Timing:
    """A new stretch begins where a segment states another start or step."""
    if not channel.properties.get("wf_increment"):
        return _RowNumbers(clock)
    unit_s = _x_unit_s(channel) or 1.0
    # What is first stated late, or after the last sample, holds from the beginning.
    current = {key: value for each in reversed(stated.values()) for key, value in each.items()}
    if any("wf_start_offset" in each for sample, each in stated.items() if sample < len(channel)):
        current["wf_start_offset"] = 0
    starts = (_clock_ns(each.get("wf_start_time")) for each in stated.values())
    origin_ns = next(filter(None, starts), None) or clock.start_ns()
    stretches: list[tuple[int, int, float]] = []
    last_start_ns = None
    for sample, each in ({0: dict[str, Any]()} | stated).items():
        if sample >= len(channel):
            break
        current |= each
        origin_ns = _clock_ns(each.get("wf_start_time")) or origin_ns
        start_ns = origin_ns + round(float(current.get("wf_start_offset", 0)) * unit_s * 1e9)
        step_s = float(current["wf_increment"]) * unit_s
        if not 0 < step_s < 1e9:
            raise FileRejectedError(
                f'"{channel.name}" has a time step of {step_s:g} s. Write it again.'
            )
        if start_ns != last_start_ns:
            stretches.append((sample, start_ns, step_s))
        elif step_s != stretches[-1][2]:
            first, first_ns, last_step_s = stretches[-1]
            stretches.append(
                (sample, first_ns + round((sample - first) * last_step_s * 1e9), step_s)
            )
        last_start_ns = start_ns
    return EvenSteps(tuple(stretches))


@dataclass(frozen=True)
class _RowNumbers:
    clock: Clock

    def times(self, first: int, count: int) -> IntArray:
        return self.clock.frames(np.arange(first, first + count, dtype=np.float64))


@dataclass(frozen=True, eq=False)
class _TimeChannel:
    channel: Any
    clock: Clock
    request: Request
    report: Report

    def times(self, first: int, count: int) -> IntArray:
        time_ns = np.full(count, NO_TIME)
        if first >= len(self.channel):
            return time_ns
        data = self.channel.read_data(first, count)
        if data.dtype.kind == "M":
            clocked = (data > _FIRST_CLOCK) & (data < _LAST_CLOCK)
            time_ns[: len(data)][clocked] = data[clocked].astype("M8[ns]").astype(np.int64)
        elif data.dtype.kind == "O":
            cells = TimeCells(data.tolist(), np.arange(first + 1, first + 1 + len(data)))
            time_ns[: len(data)] = self.clock.timestamps(cells)
        else:
            start_ns, unit_s = self._counting()
            time_ns[: len(data)] = after(start_ns, data.astype(np.float64), unit_s)
        return time_ns

    def _counting(self) -> tuple[int, float]:
        """From when, and in what unit, a channel of numbers counts."""
        name, unit = self.channel.name, _unit(self.channel)
        unit_s = UNIT_S.get(unit) or UNIT_S.get(self.request.options.time_unit or "")
        if unit_s is None and unit:
            self.clock.need("time_unit", f'"{unit}" in "{name}" is no known unit of time.')
        elif unit_s is None:
            self.report.assume(f'"{name}" states no unit and was taken as seconds (time_unit).')
        # Seconds since 1904 are past 3e9 from 1999 on, and seconds since 1970 not until 2065.
        first_s = float(self.channel[0]) * (unit_s or 1.0)
        if first_s > 1e9:
            self.report.assume(f'"{name}" counts from {1904 if first_s > 3e9 else 1970}, in UTC.')
            return LABVIEW_EPOCH_NS if first_s > 3e9 else 0, unit_s or 1.0
        stated_ns = _clock_ns(self.channel.properties.get("wf_start_time"))
        return stated_ns or self.clock.start_ns(), unit_s or 1.0
