"""What each column of a table is: time, crack, channel or note."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from functools import cached_property

import numpy as np

from barstress.ingest.readings import FileRejectedError, Report, Request
from barstress.ingest.tables.cells import ORDINARY_SIZE, Marks, shape
from barstress.ingest.tables.channels import (
    TableChannel,
    measured,
    per_crack,
    seems_inspected,
    wide_channels,
)
from barstress.ingest.tables.clock import need
from barstress.ingest.tables.grid import Cursor, Dialect, Lines, grids
from barstress.ingest.tables.header import Header, trimmed
from barstress.ingest.tables.names import LENGTH_UNITS, known_unit, role
from barstress.ingest.tables.preamble import stated_sentinels
from barstress.ingest.tables.remarks import label_of
from barstress.ingest.tables.time_choice import choose_times
from barstress.ingest.tables.time_columns import TimeSource, Timestamps


@dataclass(frozen=True)
class TableLayout:
    dialect: Dialect
    channels: list[TableChannel]
    header: Header
    # For all times. Otherwise each time column has the zone that the header states, if any.
    zone: tzinfo | None = None
    crack_column: int | None = None
    note_column: int | None = None
    unit_column: int | None = None
    # This format's own marks for "no reading": exact values, and anything below a floor.
    sentinels: tuple[float, ...] = ()
    floor: float = -np.inf
    # Widths may be typed as bounds or words, and further columns are text with these labels.
    is_inspection: bool = False
    labels: dict[int, str] = field(default_factory=dict)
    # A row per crack, and a channel per visit in order of time.
    has_visits: bool = False

    @cached_property
    def by_source(self) -> dict[TimeSource, list[TableChannel]]:
        found: dict[TimeSource, list[TableChannel]] = {}
        for channel in self.channels:
            found.setdefault(channel.time, []).append(channel)
        return found

    @cached_property
    def has_small_sentinels(self) -> bool:
        return any(abs(value) < ORDINARY_SIZE for value in self.sentinels)

    @cached_property
    def sources(self) -> list[TimeSource]:
        return list(self.by_source)

    @property
    def first_line(self) -> int:
        return len(self.header.above) + 1


def lay_out(
    header: Header, lines: Lines, request: Request, report: Report, decimal: str | None = None
) -> TableLayout:
    """The layout that a header's names and first rows show."""
    header = _to_width(header)
    times = choose_times(header, request, report)
    rest, sources = list(times), set(times.values())
    time_columns = {column for source in sources for column in source.columns}
    crack = _crack_column(header, rest, time_columns)
    note = _with_role(header, rest, "note")
    unit = None if crack is None else _with_role(header, rest, "unit")
    rest = [column for column in rest if column not in (crack, note, unit)]
    if not rest:
        raise FileRejectedError(
            "the table has no column of readings beside its time. Check the separator and the "
            "header.",
            len(header.above) or None,
        )
    header = with_stated_unit(header, rest)
    channels = wide_channels(header, {column: times[column] for column in rest}, report.notes)
    if crack is not None:
        channels = per_crack(channels, header)
    if request.options.kind is None and seems_inspected(channels, header, crack, note):
        report.kind = "inspection"
    is_inspection = "inspection" in (request.options.kind, report.kind)
    labels = {} if note is None or not (is_inspection or crack is not None) else {note: ""}
    if is_inspection:
        channels = measured(channels, header, is_long=crack is not None)
        taken = {crack, note, unit, *time_columns}
        taken |= {c.column for c in channels if c.per_crack or crack is None}
        labels |= {c: label_of(header, c) for c in range(len(header.names)) if c not in taken}
    counted = [s for s in sources if not isinstance(s, Timestamps) or not s.is_text()]
    numeric = [c.column for c in channels] + [c for source in counted for c in source.columns]
    decimal = decimal or find_decimal(header, numeric, lines, request, report)
    return TableLayout(
        Dialect(header.separator, decimal, len(header.names)),
        channels,
        header,
        crack_column=crack,
        note_column=note,
        unit_column=unit,
        sentinels=stated_sentinels(header),
        is_inspection=is_inspection,
        labels=labels,
    )


def find_decimal(
    header: Header, columns: list[int], lines: Lines, request: Request, report: Report
) -> str:
    """The decimal mark that the site file gives, or that any of the file's numbers proves."""
    if request.options.decimal is not None:
        return request.options.decimal
    marks = Marks(Counter(), {})
    if header.separator == "," and "," not in "".join(map("".join, header.sample)):
        return "."
    for column in columns:
        marks.see(header.column(column))
    if header.separator == "," and not marks.proven and "," not in marks.doubtful:
        return "."
    later = _marked_cells(header, columns, lines)
    while (decimal := marks.decimal(header.separator)) is None:
        if (cells := next(later, None)) is None:
            break
        marks.see(cells)
    if decimal is None and marks.doubtful:
        mark, cell = next(iter(marks.doubtful.items()))
        problem = f'in "{cell}", "{mark}" can be a decimal mark or a thousands mark.'
        need(request, report, "decimal", problem)
        return mark
    return decimal or "."


def _marked_cells(header: Header, columns: list[int], lines: Lines) -> Iterator[list[str]]:
    """The cells that are not whole numbers, for each block and column of the file."""
    dialect = Dialect(header.separator, "", len(header.names))
    for grid in grids(lines(), dialect, Cursor(len(header.above) + 1)):
        for column in columns:
            cells = np.unique(grid.text(column, np.flatnonzero(np.isnan(grid.values[column]))))
            yield [cell.decode(errors="replace") for cell in cells.tolist()]


def _to_width(header: Header) -> Header:
    """Cut off unnamed columns at the end if their cells could be the halves of decimal numbers."""
    width = len(header.names)
    if header.names and header.names[-1]:
        return header
    dotted = any("." in cell and shape(cell) == "number" for row in header.sample for cell in row)
    if header.separator == "," and not dotted and any(header.names):
        width = max(len(trimmed(header.names)), len(trimmed(header.units)))
    return replace(header, names=header.names[:width], units=header.units[:width])


def with_stated_unit(header: Header, columns: list[int]) -> Header:
    """A line such as "Unit: in" above the header holds for what may be lengths."""
    pattern = r"(?i)\W*(?:units?|einheit)\W+(\w+)\W*"
    stated = (re.fullmatch(pattern, " ".join(row)) for row in header.above)
    unit = next((known_unit(found[1]) for found in stated if found), None)
    if unit not in LENGTH_UNITS:
        return header
    units = list(header.units)
    for column in columns:
        other = re.search("(?i)temp|^t$|load|force|batt|spacing", header.names[column])
        if not (units[column] or other or header.shape(column) == "text"):
            units[column] = unit
    return replace(header, units=units)


def _with_role(header: Header, columns: list[int], wanted: str) -> int | None:
    return next((column for column in columns if role(header.names[column]) == wanted), None)


def _crack_column(header: Header, columns: list[int], time_columns: set[int]) -> int | None:
    """The column that names each row's crack, if the table is long."""
    columns = [column for column in columns if header.units[column] not in LENGTH_UNITS]
    if not any(role(header.names[column]) in ("crack", "sensor") for column in columns):
        return None
    has_width = any(role(name) == "width" or "width" in name.lower() for name in header.names)
    crack = _with_role(header, columns, "crack")
    if crack is not None and (has_width or header.shape(crack) == "text"):
        return crack
    times = {tuple(tuple(row[c : c + 1]) for c in time_columns) for row in header.sample}
    shared_times = len(times) < len(header.sample)
    for column in columns:
        if role(header.names[column]) == "sensor":
            cells = header.column(column)
            several, repeats = len(set(cells)) > 1, len(set(cells)) < len(cells)
            if header.shape(column) == "text" and (
                has_width or (several and (shared_times or len(columns) == 2))
            ):
                return column
            if has_width and repeats and all(cell.isdigit() for cell in cells):
                return column
    return None
