"""What each column of a table is: time, crack, channel or note."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import tzinfo

import numpy as np

from barstress.ingest.readings import FileRejectedError, Quantity, Report, Request
from barstress.ingest.tables.cells import Marks, shape
from barstress.ingest.tables.clock import need
from barstress.ingest.tables.grid import Cursor, Dialect, Lines, grids
from barstress.ingest.tables.header import Header, trimmed
from barstress.ingest.tables.names import LENGTH_UNITS, distinct_names, known_unit, role
from barstress.ingest.tables.remarks import describes_crack, holds_text, is_temperature, label_of
from barstress.ingest.tables.time_choice import choose_time, header_zone
from barstress.ingest.tables.time_columns import Elapsed, Frames, TimeSource, Timestamps

_WIDTH = re.compile("(?i)width|breite|opening")


@dataclass(frozen=True)
class TableChannel:
    column: int
    # In a long table, what follows each crack's name: nothing for the crack's own readings.
    name: str
    unit: str
    time: TimeSource
    quantity: Quantity = "reading"
    per_crack: bool = False
    # Without a name in the file: it is reported only if it holds numbers.
    unnamed: bool = False
    factor: float = 1.0


@dataclass(frozen=True)
class TableLayout:
    dialect: Dialect
    channels: list[TableChannel]
    header: Header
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
    sources: list[TimeSource] = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "sources", list(dict.fromkeys(c.time for c in self.channels)))

    @property
    def first_line(self) -> int:
        return len(self.header.above) + 1


def wide_channels(
    header: Header, times: dict[int, TimeSource], notes: list[str]
) -> list[TableChannel]:
    """A channel for each column that `times` gives a time."""
    columns = list(times)
    given = [header.names[column] for column in columns]
    names = distinct_names(given, [header.units[column] for column in columns], columns)
    if renamed := [name for name, old in zip(names, given, strict=True) if old and name != old]:
        notes.append(f"Columns that share a name are called {', '.join(renamed[:10])}.")
    return [
        TableChannel(column, name, header.units[column], times[column], unnamed=not old)
        for column, name, old in zip(columns, names, given, strict=True)
    ]


def lay_out(
    header: Header, lines: Lines, request: Request, report: Report, decimal: str | None = None
) -> TableLayout:
    """The layout that a header's names and first rows show."""
    header = _to_width(header)
    time = choose_time(header, request, report)
    rest = [
        column
        for column in range(len(header.names))
        if column not in time.columns and header.shape(column) not in ("timestamp", "time of day")
    ]
    crack = _crack_column(header, rest, time)
    note = _with_role(header, rest, "note")
    unit = None if crack is None else _with_role(header, rest, "unit")
    rest = [column for column in rest if column not in (crack, note, unit)]
    if not rest:
        raise FileRejectedError(
            "the table has no column of readings beside its time. Check the separator and the "
            "header.",
            len(header.above) or None,
        )
    header = _with_stated_unit(header, rest)
    channels = wide_channels(header, dict.fromkeys(rest, time), report.notes)
    if crack is not None:
        channels = _per_crack(channels, header)
    is_inspection = request.options.kind == "inspection"
    labels = {} if note is None or not (is_inspection or crack is not None) else {note: ""}
    if is_inspection:
        channels = _measured(channels, header, is_long=crack is not None)
        rest = [channel.column for channel in channels]
        taken = {crack, note, unit, *time.columns}
        taken |= {c.column for c in channels if c.per_crack or crack is None}
        labels |= {c: label_of(header, c) for c in range(len(header.names)) if c not in taken}
    counted = isinstance(time, Elapsed | Frames) or (isinstance(time, Timestamps) and time.serial)
    numeric = [*rest, *(time.columns if counted else ())]
    decimal = decimal or find_decimal(header, numeric, lines, request, report)
    dialect = Dialect(header.separator, decimal, len(header.names))
    zone = header_zone(header, time)
    return TableLayout(
        dialect,
        channels,
        header,
        zone,
        crack,
        note,
        unit,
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
    if header.separator == "," and not any("," in "".join(row) for row in header.sample):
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
    dotted = any("." in cell and shape(cell) == "number" for row in header.sample for cell in row)
    if header.separator == "," and not dotted and any(header.names):
        width = max(len(trimmed(header.names)), len(trimmed(header.units)))
    return replace(header, names=header.names[:width], units=header.units[:width])


def _with_stated_unit(header: Header, columns: list[int]) -> Header:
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


def _crack_column(header: Header, columns: list[int], time: TimeSource) -> int | None:
    """The column that names each row's crack, if the table is long."""
    columns = [column for column in columns if header.units[column] not in LENGTH_UNITS]
    has_width = any(role(name) == "width" or "width" in name.lower() for name in header.names)
    crack = _with_role(header, columns, "crack")
    if crack is not None and (has_width or header.shape(crack) == "text"):
        return crack
    times = {tuple(tuple(row[c : c + 1]) for c in time.columns) for row in header.sample}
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


def _per_crack(channels: list[TableChannel], header: Header) -> list[TableChannel]:
    """Width, splitting width and spacing belong to each row's crack; the rest stand alone."""
    roles = {channel.column: role(header.names[channel.column]) for channel in channels}
    others = [c for c in channels if roles[c.column] not in ("splitting_width", "spacing")]
    numeric = [c for c in others if header.shape(c.column) != "text" and not c.unnamed]
    numeric = [c for c in numeric if not describes_crack(c.name)]
    widths = (
        [c for c in others if roles[c.column] == "width"]
        or [c for c in numeric if _WIDTH.search(c.name)]
        or [c for c in others if _WIDTH.search(c.name) and c.unit in LENGTH_UNITS]
        or (numeric if len(numeric) == 1 else [])
    )
    quantities: dict[int, Quantity] = {widths[0].column: "reading"} if len(widths) == 1 else {}
    for quantity in ("splitting_width", "spacing"):
        found = [c for c in channels if roles[c.column] == quantity]
        found = [c for c in found if header.shape(c.column) != "text" or c.unit]
        if len(found) > 1:
            raise FileRejectedError(
                f'"{found[0].name}" and "{found[1].name}" can both be the '
                f"{quantity.replace('_', ' ')}. Rename one of them.",
                len(header.above),
            )
        quantities |= {channel.column: quantity for channel in found}
    return [
        replace(channel, name="", quantity=quantities[channel.column], per_crack=True)
        if channel.column in quantities
        else replace(channel, per_crack=len(widths) != 1)
        for channel in channels
    ]


def _measured(channels: list[TableChannel], header: Header, is_long: bool) -> list[TableChannel]:
    """An inspection's channels, less the columns that only describe a crack."""
    if not is_long:
        return [c for c in channels if not holds_text(header, c.column)] or channels
    named = any(_WIDTH.search(channel.name) for channel in channels if channel.per_crack)

    def is_measured(channel: TableChannel) -> bool:
        if channel.per_crack and not channel.name:
            return True
        if header.shape(channel.column) == "text" or describes_crack(channel.name):
            return False
        if is_temperature(channel.name, channel.unit):
            return True
        return channel.per_crack and (not named or bool(_WIDTH.search(channel.name)))

    if not (measured := list(filter(is_measured, channels))):
        problem = 'no column holds widths. Give that column a name such as "width [mm]".'
        raise FileRejectedError(problem, len(header.above) or None)
    return measured
