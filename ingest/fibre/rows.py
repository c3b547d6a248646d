"""The body of a fibre file: lines of a few label cells, then one number per column."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from barstress.ingest.readings import (
    CUT_SHORT,
    FibreLayout,
    FileRejectedError,
    Report,
    Request,
    ScanBlock,
)
from barstress.ingest.tables.clock import NO_TIME, Clock
from barstress.ingest.tables.grid import Lines
from barstress.ingest.text import LineBlock
from barstress.ingest.units import duration
from barstress.models.arrays import FloatArray, IntArray

CHANNEL, UNIT = "strain", "microstrain"
BLOCK_VALUES = 2_000_000
MAX_GAUGES = 1_000_000
MM_PER_UNIT = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "in": 25.4, "ft": 304.8}
_MICROSTRAIN_PER_UNIT = {
    **dict.fromkeys(("microstrain", "microstrains", "με", "uε", "μe", "ue", "μm/m", "um/m"), 1.0),
    **dict.fromkeys(("μstrain", "ustrain", "μeps", "ueps", "microepsilon"), 1.0),
    **dict.fromkeys(("millistrain", "mε", "mm/m", "‰"), 1e3),
    "%": 1e4,
    **dict.fromkeys(("strain", "m/m", "mm/mm"), 1e6),
}


@dataclass(frozen=True)
class RowShape:
    labels: int
    columns: int
    # A space stands for any run of blanks.
    separator: str
    decimal: str


@dataclass(frozen=True)
class Rows:
    """Lines with the right number of cells."""

    labels: list[list[str]]
    lines: IntArray
    values: FloatArray


def microstrain_per_unit(unit: str) -> float | None:
    return _MICROSTRAIN_PER_UNIT.get(unit.casefold().replace(" ", "").replace("-", ""))


def strain_scale(stated: str | None, request: Request, clock: Clock) -> float:
    """The factor to microstrain, from the unit that the file states or else the site file."""
    given = request.options.unit
    if (unit := stated or given) is None:
        clock.need("unit", 'the file does not give the unit of its strain, such as "microstrain".')
        return 1.0
    if (scale := microstrain_per_unit(unit)) is None:
        if stated:
            raise FileRejectedError(f'the values are in "{unit[:40]}", not strain. Export strain.')
        problem = f'"{unit}" is not a unit of strain; microstrain, mm/m, % and m/m are.'
        raise FileRejectedError(problem, key="unit")
    if given is not None and microstrain_per_unit(given) != scale:
        raise FileRejectedError(f'the file is in "{unit}", not "{given}".', key="unit")
    return scale


def positions_mm(
    numbers: FloatArray, stated: str | None, request: Request, clock: Clock
) -> FloatArray:
    """Positions in mm, from the unit that the file states or else the site file."""
    given = request.options.position_unit
    if (unit := stated or given) is None:
        clock.need("position_unit", 'the file does not say if its positions are in "m" or "mm".')
    elif unit not in MM_PER_UNIT:
        raise FileRejectedError(f'the positions are in "{unit[:40]}". Export them in m or mm.')
    elif given not in (None, unit):
        problem = f'the file\'s positions are in "{unit}", not "{given}".'
        raise FileRejectedError(problem, key="position_unit")
    if not (np.abs(numbers) < 1e9).all():
        raise FileRejectedError("a gauge has no position. Export the file again.")
    # Rounding to nanometres undoes the error of the product: 0.0826 m is 82.6 mm.
    return np.round(numbers * MM_PER_UNIT[unit or "mm"], 6)


def check_gauge_count(count: int, line: int | None = None) -> None:
    if count > MAX_GAUGES:
        problem = f"the file has over {MAX_GAUGES:,} gauges, the limit. Export part of the fibre."
        raise FileRejectedError(problem, line)


def numbered_lines(block: LineBlock) -> Iterator[tuple[int, int, int]]:
    """The number, start and end of each line."""
    start = 0
    for line in range(block.first_line, block.next_line):
        end = block.data.index(b"\n", start)
        yield line, start, end
        start = end + 1


def labelled_lines(
    block: LineBlock, shape: RowShape, first_line: int
) -> Iterator[tuple[int, list[str], int, int]]:
    """Each line that is not blank: its number, labels, and where its numbers start and end.

    A line too short for its labels has none.
    """
    separator = re.escape(shape.separator.encode())
    label = (
        rb" *([^ ]{1,200}) +"
        if shape.separator == " "
        else b"([^%b]{0,200})%b" % (separator, separator)
    )
    labels, blank = re.compile(label * shape.labels), re.compile(rb'[\s,;"\x00\x1a]*')
    for line, start, end in numbered_lines(block):
        if line >= first_line and not blank.fullmatch(block.data, start, end):
            if found := labels.match(block.data, start, end):
                cells = [cell.decode().strip('" ') for cell in found.groups()]
                yield line, cells, found.end(), end
            else:
                yield line, [], end, end


def read_rows(
    blocks: Lines,
    request: Request,
    report: Report,
    shape: RowShape,
    first_line: int,
    wanted: Callable[[list[str], int], bool] | None = None,
) -> Iterator[Rows]:
    """The rows from `first_line` on, or from where an earlier read stopped.

    Damaged rows are dropped and counted. `report.resume` is kept at the last complete line.
    """
    from barstress.ingest.fibre.cells import parse_rows

    resume = request.resume or {"offset": 0, "line": 1}
    report.resume = dict(resume)
    batch = max(1, BLOCK_VALUES // shape.columns)
    good = damaged = 0
    for block in blocks(resume["offset"], resume["line"]):
        found = list(labelled_lines(block, shape, first_line))
        if wanted is not None:
            found = [row for row in found if not row[1] or wanted(row[1], row[0])]
        for start in range(0, len(found), batch):
            part = found[start : start + batch]
            lines = np.array([row[0] for row in part])
            spans = np.array([row[2:] for row in part])
            values, counts, unreadable = parse_rows(
                block.data, spans, lines, shape.columns, shape.separator, shape.decimal
            )
            whole = (counts == shape.columns) & np.array([bool(row[1]) for row in part])
            if not block.complete:
                whole &= _ends_in_value(block.data, shape)
            if not whole.all():
                reason = "wrong number of cells" if block.complete else CUT_SHORT
                report.drop("", reason, int((~whole).sum()), int(lines[~whole][0]))
                damaged += int((~whole).sum()) * block.complete
                values, lines, unreadable = values[whole], lines[whole], unreadable[whole]
            if len(lines):
                good += len(lines)
                line = int(lines[unreadable.argmax()])
                report.drop(CHANNEL, "not a number", int(unreadable.sum()), line)
                blank_missing_values(values, lines, request, report)
                labels = [row[1] for row, keep in zip(part, whole, strict=True) if keep]
                yield Rows(labels, lines, values)
        if block.complete:
            report.resume |= {"offset": block.end, "line": block.next_line}
    if damaged > 1 and not good and request.resume is None:
        raise FileRejectedError(
            f"no row has the {shape.columns} values that the header announces. Export it again.",
            report.dropped["", "wrong number of cells"].first_line,
        )


def _ends_in_value(line: bytes, shape: RowShape) -> bool:
    """Whether a line that had no line end at least reaches a value in its last column."""
    cells = line.split() if shape.separator == " " else line.split(shape.separator.encode())
    last = cells[shape.labels + shape.columns - 1 :][:1]
    return any(re.search(rb'(?i)(\d|nan)["\s]*$', cell[-40:]) for cell in last)


def blank_missing_values(
    values: FloatArray, lines: IntArray, request: Request, report: Report
) -> None:
    if request.options.missing_values:
        marked = np.isin(values, request.options.missing_values)
        line = int(lines[marked.any(axis=1).argmax()])
        report.drop(CHANNEL, "listed in missing_values", int(marked.sum()), line)
        values[marked] = np.nan


@dataclass
class _Order:
    """How often the time steps forward and backward from one scan to the next."""

    last_ns: int | None
    forward: int = 0
    back: int = 0
    first_back: str = ""

    def see(self, time_ns: IntArray, lines: IntArray) -> None:
        steps = np.diff(time_ns, prepend=time_ns[0] if self.last_ns is None else self.last_ns)
        if not self.back and (steps < 0).any():
            row = int((steps < 0).argmax())
            self.first_back = f"on line {lines[row]} by {duration(-int(steps[row]) / 1e9)}"
        self.forward += int((steps > 0).sum())
        self.back += int((steps < 0).sum())
        self.last_ns = int(time_ns[-1])

    def describe(self) -> str:
        if self.back > 1 and not self.forward:
            return "the time runs backward throughout, so the newest scan stands first"
        again = f", and {self.back - 1:,} more times" if self.back > 1 else ""
        return (
            f"the time steps backward {self.first_back}{again}. The scans are put in order of "
            "time. Check the instrument's clock"
        )


def scan_blocks(
    timed: Iterator[tuple[IntArray, IntArray, FloatArray]],
    layout: FibreLayout,
    columns: IntArray,
    scale: float,
    request: Request,
    report: Report,
) -> Iterator[ScanBlock]:
    """Blocks from times, line numbers and [scan, column]. `columns` holds each gauge's column."""
    report.channels[CHANNEL] = UNIT
    missing, order = 0, _Order((request.resume or {}).get("last_ns"))
    for time_ns, lines, values in timed:
        if (untimed := time_ns == NO_TIME).any():
            report.drop("", "unreadable time", int(untimed.sum()), int(lines[untimed][0]))
            time_ns, lines, values = time_ns[~untimed], lines[~untimed], values[~untimed]
        if not np.array_equal(columns, np.arange(values.shape[1])):
            values = np.take(values, columns, axis=1)
        if len(time_ns):
            report.rows += len(time_ns)
            order.see(time_ns, lines)
            missing += int(np.count_nonzero(np.isnan(values)))
            yield ScanBlock(layout, time_ns, values if scale == 1 else values * scale)
    untimed_rows = report.dropped.get(("", "unreadable time"))
    if untimed_rows and not report.rows and request.resume is None:
        raise FileRejectedError(
            "no scan has a readable time. A spreadsheet may have cut the timestamps: use the "
            "instrument's own export.",
            untimed_rows.first_line,
        )
    if report.resume is not None and order.last_ns is not None:
        report.resume["last_ns"] = order.last_ns
    if order.back:
        report.notes.append(order.describe())
    x = layout.position_mm
    report.notes.append(f"{len(x):,} gauges from {x[0]:g} to {x[-1]:g} mm")
    if missing:
        report.notes.append(f"{missing:,} of {report.rows * len(x):,} gauge readings are missing")
