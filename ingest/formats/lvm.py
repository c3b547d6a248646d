"""LabVIEW measurement files: a header, then segments that may each have a header of their own."""

import math
import re
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import asdict, dataclass, field, replace

from barstress.ingest.readings import FileRejectedError, OpenedFile, Report, Request, TableBlock
from barstress.ingest.tables.channels import wide_channels
from barstress.ingest.tables.clock import NO_TIME, Clock, TimeCells
from barstress.ingest.tables.engine import Converter
from barstress.ingest.tables.grid import Cursor, Dialect, grids
from barstress.ingest.tables.header import Header, names_and_units, split_line, trimmed
from barstress.ingest.tables.layout import TableLayout
from barstress.ingest.tables.time_columns import LABVIEW_EPOCH_NS, Elapsed, Steps, TimeSource
from barstress.ingest.tables.timestamps import SECOND_NS
from barstress.ingest.text import LineBlock, head_lines, is_gzip, line_blocks, read_head

_TAGS = {"Date", "Time", "X0", "Delta_X", "X_Dimension", "Y_Unit_Label", "X_Value"}
_TAGS |= {"Decimal_Separator", "X_Columns"}
# Seconds from 1904, where LabVIEW starts to count, to 2100.
_LATEST_S = 6.2e9
# A line of a header starts with its tag; a row starts with a number or with nothing.
_HEADER_LINES = re.compile(rb"\n((?:(?!NaN|Inf)[A-Za-z*][^\n]*\n)+)")


@dataclass
class _Place:
    """Where the reader stands, and what the headers so far have said."""

    offset: int = 0
    line: int = 1
    tags: dict[str, list[str]] = field(default_factory=dict)
    in_special_block: bool = False
    # Of the current segment: its rows so far, and each channel's time of X = 0.
    rows: int = 0
    origins_ns: list[int] = field(default_factory=list)
    # The start that the segment before it stated.
    earlier_start: list[str] = field(default_factory=list)

    def take(self, cells: list[str]) -> None:
        if cells[0] in ("***Start_Special***", "***End_Special***"):
            self.in_special_block = cells[0] == "***Start_Special***"
        elif cells[0] in _TAGS and not self.in_special_block:
            if self.origins_ns:
                self.earlier_start = self.tags.get("Date", []) + self.tags.get("Time", [])
                self.rows, self.origins_ns = 0, []
                self.tags.pop("Y_Unit_Label", None)
            self.tags[cells[0]] = cells

    def value(self, tag: str, column: int) -> str:
        """A channel's value for a tag, or else the first channel's."""
        cells = self.tags.get(tag, [])
        return "".join(cells[column : column + 1]) or "".join(cells[1:2])

    def number(self, tag: str, column: int) -> float:
        text = self.value(tag, column) or "0"
        if not abs(value := _number(text)) < _LATEST_S:
            raise FileRejectedError(f'{tag} is "{text[:40]}" in a header. Write the file again.')
        return value


def _number(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return math.nan


def sniff(head: bytes, request: Request) -> bool:
    return "".join(head_lines(head[:200], request)[:1]).startswith("LabVIEW Measurement")


def read(request: Request) -> OpenedFile:
    text = "\n".join(head_lines(read_head(request)[:4096], request))
    found = re.search(r"^(?:Separator|Writer_Version)([\t,;])", text, re.MULTILINE)
    report = Report()
    return OpenedFile("lvm", _blocks(found[1] if found else "\t", request, report), report)


def _blocks(separator: str, request: Request, report: Report) -> Iterator[TableBlock]:
    place = _Place(**deepcopy(request.resume["place"])) if request.resume else _Place()
    clock = Clock(request, report)
    converter = Converter(request, report, clock, request.resume)
    settled, layout = request.resume, None
    for block in line_blocks(request, place.offset, place.line):
        for is_header, piece in _pieces(block):
            if is_header:
                for line in piece.lines():
                    place.take(split_line(line, separator))
            elif not place.in_special_block and piece.data.strip(b"\n \t,;"):
                if layout is None or not place.origins_ns:
                    layout = _layout(place, piece, separator, clock, report)
                    converter.announce(layout)
                cursor = Cursor(piece.first_line, place.rows)
                for grid in grids([piece], layout.dialect, cursor):
                    yield converter.convert(grid, layout)
                place.rows = cursor.rows
        if block.complete:
            place.offset, place.line = block.end, block.next_line
            settled = converter.state() | {"place": asdict(place)}
    converter.finish()
    report.resume = None if is_gzip(request) else settled


def _pieces(block: LineBlock) -> Iterator[tuple[bool, LineBlock]]:
    """A block's stretches of rows and of header lines, in turn."""
    text, line, start = b"\n" + block.data, block.first_line, 1
    edges = [edge for found in _HEADER_LINES.finditer(text) for edge in found.span(1)]
    for index, end in enumerate([*edges, len(text)]):
        data = text[start:end]
        count = data.count(b"\n")
        yield bool(index % 2), replace(block, data=data, first_line=line, next_line=line + count)
        line, start = line + count, end


def _layout(
    place: _Place, rows: LineBlock, separator: str, clock: Clock, report: Report
) -> TableLayout:
    labels = trimmed(place.tags.get("X_Value", []))
    columns = [c for c, label in enumerate(labels) if label not in ("X_Value", "Comment")]
    if not columns:
        problem = 'rows start before the "X_Value" line that names them. Write the file again.'
        raise FileRejectedError(problem, rows.first_line)
    if (dimension := place.value("X_Dimension", columns[0])) not in ("", "Time"):
        problem = f"the X values are {dimension}, not time. Export the time signal."
        raise FileRejectedError(problem, rows.first_line)
    stated = ["", *place.tags.get("Y_Unit_Label", [])[1:]][: len(labels)]
    names, units = names_and_units(labels, stated)
    header = Header(separator, names, units, [], [])
    x_columns = {c: _x_column(place, labels, c, columns[0]) for c in columns}
    if not place.origins_ns:
        first = split_line(rows.data.lstrip(b"\n").partition(b"\n")[0].decode(), separator)
        place.origins_ns = [_origin_ns(place, c, x_columns[c], first, clock) for c in columns]
    times: dict[int, TimeSource] = {}
    for column, origin_ns in zip(columns, place.origins_ns, strict=True):
        if (x_column := x_columns[column]) is not None:
            times[column] = Elapsed((x_column,), 1.0, origin_ns)
        elif (step_s := place.number("Delta_X", column)) > 0:
            times[column] = Steps(origin_ns + round(place.number("X0", column) * 1e9), step_s)
        else:
            problem = "the file has neither X values nor a Delta_X. Write it with a time column."
            raise FileRejectedError(problem, rows.first_line)
    # Before version 2 the header does not name the decimal mark, but its numbers show it.
    comma = "," in (place.value("Decimal_Separator", 1) or place.value("Delta_X", 1))
    width = len(labels) + (labels[-1] != "Comment")
    dialect = Dialect(separator, "," if comma else ".", width)
    notes: list[str] = []
    layout = TableLayout(
        dialect, wide_channels(header, times, notes), header, note_column=width - 1
    )
    report.notes.extend(note for note in notes if note not in report.notes)
    return layout


def _x_column(place: _Place, labels: list[str], column: int, first: int) -> int | None:
    mode = place.value("X_Columns", 1)
    if mode == "Multi":
        return next((c for c in reversed(range(column)) if labels[c] == "X_Value"), None)
    # A single X column is that of the first channel, and holds only for those at its rate.
    same_rate = place.value("Delta_X", column) == place.value("Delta_X", first)
    return 0 if mode != "No" and same_rate else None


def _origin_ns(
    place: _Place, column: int, x_column: int | None, first_row: list[str], clock: Clock
) -> int:
    first_x = place.number("X0", column)
    if x_column is not None and x_column < len(first_row):
        printed = _number(first_row[x_column])
        first_x = printed if abs(printed) < _LATEST_S else first_x
    if first_x > 1e9:
        return LABVIEW_EPOCH_NS
    stamp = f"{place.value('Date', column)} {place.value('Time', column)}"
    start_ns = int(clock.timestamps(TimeCells([stamp], [place.line]))[0])
    # A signal without a clock starts in 1904.
    if start_ns == NO_TIME or start_ns < 0:
        return clock.start_ns()
    stated = place.tags.get("Date", []) + place.tags.get("Time", [])
    if place.earlier_start and stated != place.earlier_start:
        # The start moves on with each segment, so it is the time of the segment's first row.
        return start_ns - round(first_x * SECOND_NS)
    return start_ns
