"""What every reader takes and gives. Times are int64 nanoseconds since 1970, in UTC."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

from barstress.models.arrays import FloatArray, IntArray
from barstress.models.errors import InputError

Kind = Literal["crack-width", "inspection", "fibre", "dic-field"]
Quantity = Literal["reading", "splitting_width", "spacing"]

# Why a last row or scan was dropped, which is read again once the file has grown.
CUT_SHORT = "last line cut short"
WIDTH_AS_TYPED = "width as typed"
MEMBER = "member"


class FileRejectedError(InputError):
    """A file that cannot be read with certainty. Nothing of it is stored."""

    def __init__(self, problem: str, line: int | None = None, key: str | None = None) -> None:
        """`problem` gives the cause and the fix; `key` is the site-file key that would help."""
        super().__init__(problem)
        self.problem, self.line, self.key = problem, line, key

    def describe(self, path: str, source: str | None = None) -> str:
        place = path if self.line is None else f"{path}, line {self.line}"
        table = "the file's source" if source is None else f"[sources.{source}]"
        return f"{place}: {self.problem}" + (f" Set {self.key} in {table}." if self.key else "")


@dataclass(frozen=True)
class ReadOptions:
    """All that a reader may know from the site file. The names are a source's keys."""

    # None while inspecting a file that belongs to no source yet.
    kind: Kind | None = None
    # An IANA name, for timestamps without a zone.
    timezone: str = "UTC"
    # The same, if it is the source's own. It then settles a zone that a file leaves in doubt.
    source_timezone: str | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    # The time of elapsed time zero, or of frame number zero. Always aware.
    start: datetime | None = None
    # A strptime pattern that finds the start in the file's name.
    start_from_name: str | None = None
    interval_s: float | None = None
    # A VIC-Snap log, relative to the data file's folder.
    time_log: str | None = None
    time_column: str | None = None
    # Of a time column of numbers that states none: one of UNIT_S, "excel" or "matlab".
    time_unit: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    sheet: str | None = None
    # Cell values that mean "no reading", beside the usual ones.
    missing_values: tuple[float, ...] = ()
    mm_per_pixel: float | None = None
    # For the positions of a strain matrix or a field, where the file does not say.
    position_unit: Literal["mm", "m"] | None = None
    # For the values, where the file does not say. Table readers leave it to their caller.
    unit: str | None = None
    # The two ends of the bar in a field's coordinates.
    line_mm: tuple[tuple[float, float], tuple[float, float]] | None = None
    # Of a DIC field: the file's name for x, y, z, u, v, w and valid.
    columns: Mapping[str, str] | None = None


@dataclass(frozen=True)
class Column:
    """Readings of one channel in file order, with missing cells left out.

    Values are in the file's own `unit`, which is empty where the file states none. In a long
    table, `name` is the crack's. Channels with the same times should share one array.
    """

    name: str
    unit: str
    time_ns: IntArray
    values: FloatArray
    quantity: Quantity = "reading"


@dataclass(frozen=True)
class Remark:
    """An inspector's note on a crack. It is only ever text."""

    crack: str
    time_ns: int
    text: str
    # The sheet's column, such as "location". Empty for the note itself. WIDTH_AS_TYPED holds a
    # bound or range such as ">2", and MEMBER the crack's member.
    label: str = ""


@dataclass(frozen=True)
class TableBlock:
    columns: list[Column]
    remarks: list[Remark] = field(default_factory=list)


@dataclass(frozen=True)
class FibreLayout:
    """The gauges of a fibre, each once, in rising order of position."""

    position_mm: FloatArray
    # Already subtracted from the scans; zeros where the file has no tare.
    tare_microstrain: FloatArray
    # Named stretches of the fibre, as (first, last) positions in mm.
    segments: dict[str, tuple[float, float]] = field(default_factory=dict)


@dataclass(frozen=True)
class ScanBlock:
    """Whole fibre profiles as the file has them: [scan, gauge], NaN where missing."""

    layout: FibreLayout
    time_ns: IntArray
    microstrain: FloatArray


@dataclass(frozen=True)
class Frame:
    """The valid points of one DIC frame, in mm with y upward.

    A point's place in this frame is `position_mm + displacement_mm`, both [point, 2], or
    [point, 3] where the file gives Z. Where a file holds deformed positions only, the displacement
    is zero. Frames are joined by `point_id`, or by position where that is -1.
    """

    point_id: IntArray
    position_mm: FloatArray
    displacement_mm: FloatArray
    time_ns: int | None = None
    elapsed_s: float | None = None


Block = TableBlock | ScanBlock | Frame


@dataclass
class Drop:
    """How many readings of a channel were dropped for one reason, and where first."""

    count: int = 0
    first_line: int | None = None


@dataclass
class Report:
    """What a reader saw. It is complete once the blocks are exhausted."""

    rows: int = 0
    # Name and unit of every channel in file order, also those without one valid reading.
    channels: dict[str, str] = field(default_factory=dict)
    # By (channel, reason). The channel is "" where whole rows, scans or points were dropped.
    dropped: dict[tuple[str, str], Drop] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    # What the file does not say and was taken for granted, such as its unit or zone.
    assumptions: list[str] = field(default_factory=list)
    # JSON-ready state from which a reader can go on once the file has grown, if it can.
    resume: dict[str, Any] | None = None
    # The kind of source that the file seems meant for.
    kind: Kind | None = None

    def assume(self, sentence: str) -> None:
        if sentence not in self.assumptions:
            self.assumptions.append(sentence)

    def drop(self, channel: str, reason: str, count: int = 1, line: int | None = None) -> None:
        if count:
            self.dropped.setdefault((channel, reason), Drop(0, line)).count += count


@dataclass(frozen=True)
class Request:
    """One file to read."""

    path: Path
    options: ReadOptions = field(default_factory=ReadOptions)
    # Read no further than this many bytes: the file may be growing. None for all of it.
    size: int | None = None
    # The file is being written, so a last line without its line end is held back.
    growing: bool = False
    # `Report.resume` of an earlier read of this file's first bytes. Only what follows is
    # yielded and reported; a last line that had no line end is read again.
    resume: dict[str, Any] | None = None


@dataclass(frozen=True)
class OpenedFile:
    """An opened file. Iterating its blocks may still raise `FileRejectedError`."""

    format: str
    blocks: Iterator[Block]
    report: Report
