"""Which columns of a header give the time, and in what way."""

import re
from datetime import time, tzinfo

from barstress.ingest.readings import FileRejectedError, ReadOptions, Report, Request
from barstress.ingest.tables.cells import shape
from barstress.ingest.tables.clock import Clock
from barstress.ingest.tables.header import Header
from barstress.ingest.tables.names import UNIT_S, known_unit, role, split_unit
from barstress.ingest.tables.time_columns import (
    SERIAL_DAYS,
    Elapsed,
    Frames,
    RowNumbers,
    TimesOfOneDay,
    TimeSource,
    Timestamps,
    odd_number,
)
from barstress.ingest.tables.zones import named_zone, stated_zone
from barstress.ingest.units import to_datetime
from barstress.models.errors import suggestion

# Seconds since 1970 for the years 2001 to 2065.
_EPOCH_S = (1e9, 3e9)
_COMPACT_DATE = r"20\d\d(?:0[1-9]|1[0-2])[0-3]\d(?:\d{4}|\d{6})?"
_PLAIN_NAMES = ("time", "timestamp", "datetime", "date", "zeit", "datum")
_CALENDAR = {"year": "", "month": "-", "day": "-", "hour": " ", "minute": ":", "second": ":"}


def header_zone(header: Header, source: TimeSource) -> tzinfo | None:
    """The zone that the time column's name or a line of the preamble states."""
    for column in source.columns:
        if zone := stated_zone(f"{header.names[column]} {header.units[column]}"):
            return zone
    for row in header.above:
        line = " ".join(row).strip("# ")
        if found := re.fullmatch(r"(?i)time ?zone\W+((?:utc|gmt) ?(?:[-+][\d:]+)?)", line):
            return stated_zone(found[1])
    return None


def choose_time(header: Header, request: Request, report: Report) -> TimeSource:
    options = request.options
    names = [name.casefold() for name in header.names]
    shapes = [header.shape(index) for index in range(len(names))]
    timed = [index for index in range(len(names)) if _is_named_as_time(header, index)]
    if options.time_column is not None:
        wanted = split_unit(options.time_column)[0].casefold()
        if wanted not in names:
            fix = suggestion(options.time_column, filter(None, header.names))
            raise FileRejectedError(f'no column is named "{wanted}". {fix}', key="time_column")
        column = names.index(wanted)
    elif dated := [index for index, found in enumerate(shapes) if found == "timestamp"]:
        plainly = {index for index in dated if names[index] in _PLAIN_NAMES}
        column = max(
            dated, key=lambda i: (i in plainly, i in timed, len(set(header.column(i))) > 1, -i)
        )
        if len(dated) > 1:
            report.notes.append(f'Of several columns of times, "{header.names[column]}" was read.')
    elif {"year", "month", "day"} <= set(names):
        parts = [part for part in _CALENDAR if part in names]
        suffix = ":00" if parts[-1] == "hour" else ""
        return Timestamps(
            tuple(map(names.index, parts)), tuple(_CALENDAR[part] for part in parts), suffix
        )
    elif timed:
        column = next((index for index in timed if header.units[index] in UNIT_S), timed[0])
    else:
        frames = (index for index, name in enumerate(header.names) if role(name) == "frame")
        if (frame := next(frames, None)) is not None:
            return Frames((frame,))
        if options.interval_s is None and options.kind is not None:
            raise FileRejectedError(
                'no column holds timestamps or has a name such as "time [s]" or "frame". Name the '
                "time column, or give start and interval_s if there is none.",
                len(header.above),
                "time_column",
            )
        return RowNumbers(len(header.above) + 1)
    if shapes[column] == "time of day" and "timestamp" in shapes:
        return _timestamps(header, shapes.index("timestamp"), timed, options)
    if shapes[column] == "time of day":
        return _time_of_day(header, column, request, report)
    if shapes[column] == "number":
        return _counted(header, column, timed, options, report.notes)
    return _timestamps(header, column, timed, options)


def _is_named_as_time(header: Header, column: int) -> bool:
    name, unit = header.names[column], header.units[column]
    if unit in UNIT_S:
        return role(name) == "time"
    # A capital T is a temperature, unless it comes first.
    return role(name) == "time" and not known_unit(unit) and (name != "T" or column == 0)


def _timestamps(header: Header, column: int, timed: list[int], options: ReadOptions) -> Timestamps:
    cells = header.column(column)
    if not cells or any(re.search(r"[1-9]\d?:\d|:0?[1-9]|T\d", cell) for cell in cells):
        return Timestamps((column,))
    others = sorted(set(range(len(header.names))) - {column}, key=lambda i: (i not in timed, i))
    hours = next((index for index in others if header.shape(index) == "time of day"), None)
    if hours is None:
        # Such as "08h00". If it cannot be read, the rows fail instead of falling on midnight.
        written = (i for i in others if i in timed and header.shape(i) == "text")
        hours = next((i for i in written if header.column(i)[0][:1].isdigit()), None)
    if hours is not None:
        columns = [column, hours]
        if {cell.upper() for cell in header.column(hours + 1)} in ({"AM"}, {"PM"}, {"AM", "PM"}):
            columns.append(hours + 1)
        prefixes = ("", " ", " ")[: len(columns)]
        return Timestamps(tuple(columns), prefixes, hours_optional=options.kind == "inspection")
    counted = [index for index in timed if index != column and header.shape(index) == "number"]
    if counted and options.time_column is None and len(set(cells)) < len(cells):
        raise FileRejectedError(
            f'"{header.names[column]}" holds dates alone, and "{header.names[counted[0]]}" is no '
            "time of day. Write it as hh:mm:ss, or name the column that gives the time.",
            len(header.above) + 1,
            "time_column",
        )
    return Timestamps((column,))


def _time_of_day(header: Header, column: int, request: Request, report: Report) -> TimeSource:
    """Times without a date: a stopwatch, or a clock on the day that the start gives."""
    first, options = header.column(column)[0], request.options
    start_ns = Clock(request, report).start_ns()
    start = to_datetime(start_ns).astimezone(named_zone(options.timezone))
    stopwatch = re.search(r"(?i)elapsed|duration|rel", header.names[column])
    if not stopwatch and (start.time() == time() or not start_ns):
        return TimesOfOneDay((column,), (f"{start:%Y-%m-%d} ",))
    if first.count(":") == 2 and (stopwatch or not first.strip("0:.,")):
        return Elapsed((column,))
    raise FileRejectedError(
        f'"{first}" is a time without a date. Add a date column, give the day as the start or, '
        'if it is elapsed time in h:mm:ss, name the column "elapsed".',
        len(header.above) + 1,
    )


def _counted(
    header: Header, column: int, timed: list[int], options: ReadOptions, notes: list[str]
) -> TimeSource:
    """A time column of numbers. Their size tells a calendar from a stopwatch."""
    name, unit = header.names[column], header.units[column]
    cells = [cell for cell in header.column(column) if shape(cell) == "number"]
    values = [odd_number(cell) for cell in cells]
    low, high = min(values), max(values)
    unit_s = UNIT_S.get(unit) or UNIT_S.get(known_unit(name) or "")
    if role(name) == "frame" and unit_s is None:
        return Frames((column,))
    if unit_s is None and all(re.fullmatch(_COMPACT_DATE, cell) for cell in cells):
        return _timestamps(header, column, timed, options)
    for scale in (unit_s,) if unit_s else (1.0, 1e-3, 1e-6, 1e-9):
        if _EPOCH_S[0] <= low * scale and high * scale < _EPOCH_S[1]:
            return Elapsed((column,), scale, start_ns=0)
    if unit_s is not None:
        if high * unit_s < _EPOCH_S[0]:
            return Elapsed((column,), unit_s)
    elif SERIAL_DAYS[0] < low and high < SERIAL_DAYS[1] and _is_calendar(name, options):
        notes.append(f'"{name}" was read as the day numbers of a spreadsheet.')
        fractions = [i for i in timed if i != column and _is_day_fraction(header.column(i))]
        return Timestamps((column, *fractions[:1]), serial=True)
    elif not unit and high < _EPOCH_S[0] and not re.search("(?i)dat[eu]|year", name):
        if options.interval_s is not None and values == [low + n for n in range(len(values))]:
            return Frames((column,))
        notes.append(f'"{name}" states no unit and was read as seconds.')
        return Elapsed((column,))
    raise FileRejectedError(
        f'"{cells[0]}" in column "{name}" is no known kind of time. Write timestamps, or elapsed '
        'time under a name with its unit, such as "time [s]".',
        len(header.above) + 1,
    )


def _is_calendar(name: str, options: ReadOptions) -> bool:
    has_start = options.start is not None or options.start_from_name is not None
    return bool(re.search("(?i)dat[eu]", name)) or not (has_start or "elapsed" in name.lower())


def _is_day_fraction(cells: list[str]) -> bool:
    return bool(cells) and all(re.fullmatch(r"0(?:[.,]\d+)?|\d[.,]\d+[eE]-\d+", c) for c in cells)
