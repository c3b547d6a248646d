"""What a reader sees in a file that belongs to no source yet, a block at a time."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import datetime

import numpy as np
from pydantic import BaseModel, Field

from barstress.ingest.detect import open_file
from barstress.ingest.readings import (
    Frame,
    Kind,
    Quantity,
    ReadOptions,
    Report,
    Request,
    ScanBlock,
    TableBlock,
)
from barstress.ingest.screening import DOUBTFUL_WIDTH_MM
from barstress.ingest.units import MM_PER_UNIT, optional_datetime, to_mm
from barstress.models.arrays import FloatArray, IntArray
from barstress.models.quantities import MAX_WIDTH_MM
from barstress.models.series.sampling import (
    Intervals,
    add_intervals,
    sees_traffic,
    typical_interval_s,
)

INSPECTION_INTERVAL_S = 7 * 86_400
# While one of these keys is lacking, the reader's times are placeholders.
CLOCK_KEYS = frozenset(
    {"start", "interval_s", "date_order", "time_column", "time_unit", "timezone"}
)


class SurveyedChannel(BaseModel):
    """Values are in the channel's own unit, which is empty where nothing states one."""

    name: str
    unit: str
    quantity: Quantity = "reading"
    valid: int = 0
    min: float | None = None
    max: float | None = None
    first: float | None = Field(None, description="The earliest reading")
    too_wide: bool = Field(False, description="Most readings are too large for a crack's width")


class Dropped(BaseModel):
    channel: str
    reason: str
    count: int
    first_line: int | None


class Gauges(BaseModel):
    count: int
    dead: int = Field(description="Without one valid reading")
    first_mm: float
    last_mm: float
    pitch_mm: float | None
    segments: dict[str, tuple[float, float]]


class Survey(BaseModel):
    """With no values set, that of a file that cannot be read."""

    format: str | None = None
    kind: Kind | None = Field(None, description="Of the source that would take the file")
    rows: int = 0
    channels: list[SurveyedChannel] = []
    gauges: Gauges | None = None
    first_time: datetime | None = None
    last_time: datetime | None = None
    interval_s: float | None = None
    dropped: list[Dropped] = []
    needs: dict[str, str] = Field({}, description="Site-file keys that the file needs, and why")
    problems: list[str] = []
    notes: list[str] = []
    assumptions: list[str] = Field([], description="What the file does not say and was assumed")


@dataclass
class _Tally:
    """Running figures of one channel."""

    channel: SurveyedChannel
    first_ns: int | None = None
    last_ns: int | None = None
    intervals: Intervals = field(default_factory=dict)
    repeats: int = 0
    nonzero: int = 0
    wide: int = 0

    def add_values(self, values: FloatArray) -> None:
        channel = self.channel
        if valid := values.size - int(np.count_nonzero(np.isnan(values))):
            low, high = float(np.nanmin(values)), float(np.nanmax(values))
            channel.valid += valid
            channel.min = low if channel.min is None else min(channel.min, low)
            channel.max = high if channel.max is None else max(channel.max, high)

    def add_times(self, time_ns: IntArray) -> None:
        time_ns = np.sort(time_ns, kind="stable")
        first_ns, last_ns = int(time_ns[0]), int(time_ns[-1])
        steps_ns = np.diff(time_ns, prepend=time_ns[:0] if self.last_ns is None else self.last_ns)
        self.intervals = add_intervals(self.intervals, steps_ns[steps_ns > 0])
        self.repeats += int(np.count_nonzero(steps_ns == 0))
        self.first_ns = first_ns if self.first_ns is None else min(self.first_ns, first_ns)
        self.last_ns = last_ns if self.last_ns is None else max(self.last_ns, last_ns)

    def add_readings(self, time_ns: IntArray, values: FloatArray) -> None:
        earliest, channel = time_ns.argmin(), self.channel
        if self.first_ns is None or time_ns[earliest] < self.first_ns:
            channel.first = float(values[earliest])
        self.add_values(values)
        self.add_times(time_ns)
        if channel.quantity == "reading" and channel.unit in ("", *MM_PER_UNIT):
            self.nonzero += int(np.count_nonzero(values))
            self.wide += int(np.count_nonzero(abs(to_mm(values, channel.unit)) > DOUBTFUL_WIDTH_MM))
            channel.too_wide = 2 * self.wide > self.nonzero


class _Surveyor:
    def __init__(self, report: Report, options: ReadOptions) -> None:
        self._report, self._unit, self._given_kind = report, options.unit or "", options.kind
        self._tallies: dict[tuple[str, str, str], _Tally] = {}
        self._gauges: Gauges | None = None
        self._alive = np.zeros(0, bool)

    def add_table(self, block: TableBlock) -> None:
        for column in block.columns:
            if len(column.values):
                unit = column.unit or (self._unit if column.quantity != "spacing" else "")
                tally = self._tally(column.name, unit, column.quantity)
                tally.add_readings(column.time_ns, column.values)

    def add_scans(self, block: ScanBlock) -> None:
        if not len(block.time_ns):
            return
        tally, position_mm = self._tally("strain", "microstrain"), block.layout.position_mm
        tally.add_values(block.microstrain)
        tally.add_times(block.time_ns)
        alive = np.any(~np.isnan(block.microstrain), axis=0)
        self._alive = alive | self._alive if len(self._alive) == len(alive) else alive
        self._gauges = Gauges(
            count=len(position_mm),
            dead=int(np.count_nonzero(~self._alive)),
            first_mm=position_mm[0],
            last_mm=position_mm[-1],
            pitch_mm=np.median(np.diff(position_mm)).round(4) if len(position_mm) > 1 else None,
            segments=block.layout.segments,
        )

    def add_frame(self, frame: Frame) -> None:
        unit = next(iter(self._report.channels.values()), "mm")
        columns = [*frame.position_mm.T[:2], *frame.displacement_mm.T[:2]]
        for name, values in zip("xyuv", columns, strict=True):
            tally = self._tally(name, unit)
            tally.add_values(values)
            tally.first_ns = tally.last_ns = frame.time_ns

    def finish(self, file_format: str) -> Survey:
        report, tallies = self._report, list(self._tallies.values())
        wanted = [note for note in report.notes if note.startswith("needs ")]
        needs = {key: why for key, _, why in (n[len("needs ") :].partition(": ") for n in wanted)}
        fullest = max(tallies, key=lambda tally: tally.channel.valid, default=None)
        interval_s = typical_interval_s(fullest.intervals) if fullest else None
        if needs.keys() & CLOCK_KEYS - {"start"}:
            interval_s = None
        timed = [] if needs.keys() & CLOCK_KEYS else tallies
        times = [ns for tally in timed for ns in (tally.first_ns, tally.last_ns) if ns is not None]
        kind = report.kind or "crack-width"
        if kind == "crack-width" and (interval_s or 0) >= INSPECTION_INTERVAL_S:
            kind = "inspection"
        kind = self._given_kind or kind
        channels = self._channels(kind)
        return Survey(
            format=file_format,
            kind=kind,
            rows=report.rows,
            channels=channels,
            gauges=self._gauges,
            first_time=optional_datetime(min(times, default=None)),
            last_time=optional_datetime(max(times, default=None)),
            interval_s=interval_s,
            dropped=[
                Dropped(channel=name, reason=reason, count=drop.count, first_line=drop.first_line)
                for (name, reason), drop in report.dropped.items()
            ],
            needs=needs,
            problems=_problems(
                channels, kind, interval_s, max((t.repeats for t in timed), default=0)
            ),
            notes=[note for note in report.notes if note not in wanted],
            assumptions=report.assumptions,
        )

    def _tally(self, name: str, unit: str, quantity: Quantity = "reading") -> _Tally:
        if (key := (name, unit, quantity)) not in self._tallies:
            self._tallies[key] = _Tally(SurveyedChannel(name=name, unit=unit, quantity=quantity))
        return self._tallies[key]

    def _channels(self, kind: Kind) -> list[SurveyedChannel]:
        """In the file's order, with those that hold no valid reading."""
        channels = [tally.channel for tally in self._tallies.values()]
        if kind == "dic-field":
            return channels
        order = {name: place for place, name in enumerate(self._report.channels)}
        seen = {channel.name for channel in channels}
        channels += [
            SurveyedChannel(name=name, unit=unit or self._unit)
            for name, unit in self._report.channels.items()
            if name not in seen
        ]
        return sorted(channels, key=lambda channel: order.get(channel.name, len(order)))


def survey_file(request: Request, progress: Callable[[str], None]) -> Survey:
    """Raises `FileRejectedError` for a file that no site-file key would make readable."""
    reading = open_file(request)
    surveyor = _Surveyor(reading.report, request.options)
    for block in reading.blocks:
        if isinstance(block, TableBlock):
            surveyor.add_table(block)
        elif isinstance(block, ScanBlock):
            surveyor.add_scans(block)
        else:
            surveyor.add_frame(block)
        progress(f"Reading {request.path.name}: {reading.report.rows:,} rows")
    survey = surveyor.finish(reading.format)
    if survey.kind == "inspection" != reading.report.kind and not (
        survey.needs or request.options.kind
    ):
        # Only an inspection may hold bounds, so the file is read again as what it turned out to be.
        as_inspection = replace(request.options, kind="inspection")
        return survey_file(replace(request, options=as_inspection), progress)
    return survey


def _problems(
    channels: list[SurveyedChannel], kind: Kind, interval_s: float | None, repeats: int
) -> list[str]:
    problems = [problem for channel in channels if (problem := _width_problem(channel))]
    if not any(channel.valid for channel in channels):
        problems.append("The file holds no valid reading.")
    if repeats:
        problems.append(f"{repeats:,} readings repeat a time. Of each time, the last one counts.")
    if interval_s and not sees_traffic(interval_s) and kind != "inspection":
        problems.append("Readings slower than 1 Hz cannot see traffic, so fatigue is not checked.")
    return problems


def _width_problem(channel: SurveyedChannel) -> str | None:
    if channel.first is None or channel.max is None or channel.quantity != "reading":
        return None
    span = f"{channel.min:.6g} to {channel.max:.6g}"
    if channel.too_wide and not channel.unit:
        return (
            f"{channel.name} has no unit and reads {span}. If it is a crack, these are "
            "micrometres or a gauge's raw positions, not a width in mm."
        )
    if channel.too_wide:
        return (
            f"{channel.name} reads {span} {channel.unit}, mostly too much for a crack's width. "
            "These are a gauge's raw positions, or it is no crack."
        )
    if (
        channel.unit in ("", *MM_PER_UNIT)
        and channel.max * MM_PER_UNIT.get(channel.unit, 1) > MAX_WIDTH_MM
    ):
        return f"{channel.name} reads {span}. A run drops widths over {MAX_WIDTH_MM:g} mm."
    return None
