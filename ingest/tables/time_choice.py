"""Which columns of a header give the time, and in what way."""

import re
from bisect import bisect_left
from dataclasses import replace
from datetime import time
from itertools import pairwise

from barstress.ingest.readings import FileRejectedError, ReadOptions, Report, Request
from barstress.ingest.tables.calendar_columns import find_calendar, names_cracks
from barstress.ingest.tables.cells import shapes
from barstress.ingest.tables.clock import Clock, need
from barstress.ingest.tables.counted_time import counted_time
from barstress.ingest.tables.header import Header
from barstress.ingest.tables.names import UNIT_S, known_unit, role, split_unit, words
from barstress.ingest.tables.preamble import ZONE_KEY, stated_start, stated_visit
from barstress.ingest.tables.time_columns import (
    Elapsed,
    Frames,
    OneVisit,
    RowNumbers,
    TimesOfOneDay,
    TimeSource,
    Timestamps,
    odd_number,
)
from barstress.ingest.tables.zone_names import stated_zone
from barstress.ingest.tables.zones import named_zone
from barstress.ingest.units import to_datetime
from barstress.models.errors import suggestion

_COMPACT_DATE = re.compile(r"20\d\d(?:0[1-9]|1[0-2])[0-3]\d(?:\d{4}|\d{6})?")
_PLAIN_NAMES = ("time", "timestamp", "datetime", "date", "zeit", "datum")
_ZONE_COLUMN = re.compile(ZONE_KEY, re.IGNORECASE)
# Times about a reading, which are not the time of the columns that follow.
_OTHER_TIMES = re.compile(
    r"(?i)\b(?:received?|upload\w*|sent|server|calibrat\w*|install\w*|up ?time|run ?time|travel"
    r"|max|min(?= )|peak|of max|of min|duration)\b"
)


def choose_times(header: Header, request: Request, report: Report) -> dict[int, TimeSource]:
    """The time of each column that holds no time itself. Each device may have its own."""
    timed = [index for index in range(len(header.names)) if _is_named_as_time(header, index)]
    main = _main_time(header, timed, request, report)
    rest = [
        column
        for column in range(len(header.names))
        if column not in main.columns and header.shape(column) not in ("timestamp", "time of day")
    ]
    others = [c for c in sorted({*timed, *header.shaped("timestamp")}) if c not in main.columns]
    if not others or not main.columns or request.options.time_column is not None:
        return dict.fromkeys(rest, main)
    first = main.columns[0]
    sources, named, taken = {first: main}, set(timed), set(main.columns)
    for column in others:
        if column in named and column not in taken and _is_like(header, column, first):
            sources[column] = _time_of(header, column, timed, request, report)
            taken.update(sources[column].columns)
    channels = [column for column in rest if column not in taken]
    owners = _owners(header, channels, sorted(sources), first)
    if len(set(owners.values()) | {first}) == 1:
        report.assume(f'Of several columns of time, "{header.name(first)}" was read (time_column).')
        return dict.fromkeys(rest, main)
    pairs = {owner: column for column, owner in reversed(owners.items())}
    examples = [f'{header.name(c)} takes "{header.name(t)}"' for t, c in sorted(pairs.items())[:4]]
    report.assume(f"Each channel takes its own time column: {', '.join(examples)} (time_column).")
    return {column: sources[owner] for column, owner in owners.items()}


def _is_like(header: Header, column: int, first: int) -> bool:
    """Whether a column is a second device's clock: times of the first one's kind that run on."""
    cells = header.column(column)
    if _OTHER_TIMES.search(words(header.names[column])):
        return False
    if not cells or header.shape(column) != header.shape(first):
        return not cells and bool(header.sample)
    if header.shape(column) == "number":
        values = [value for value in map(odd_number, cells) if value == value]
        return len(values) < 2 or (values == sorted(values) and values[0] < values[-1])
    return len(set(cells)) > 1 or len(cells) == 1 or len(set(header.column(first))) == 1


def _owners(header: Header, channels: list[int], clocks: list[int], first: int) -> dict[int, int]:
    """For each channel, the time column that bears its name, or else the nearest before it."""
    named = {
        " ".join(word for word in words(header.names[c]).split() if role(word) != "time"): c
        for c in clocks
    }
    # Of clocks side by side, such as UTC and local time, one stands for all.
    runs = [c for before, c in pairwise([-2, *clocks]) if c == first or c != before + 1]
    runs = [
        c for c in runs if c == first or bisect_left(channels, c) != bisect_left(channels, first)
    ]
    follows = bool(channels) and channels[0] < runs[0] and channels[-1] < runs[-1]
    owners = {}
    for column in channels:
        place = bisect_left(runs, column)
        nearest = runs[place] if follows else runs[max(place - 1, 0)]
        owners[column] = named.get(words(header.names[column]) or "?", nearest)
    return owners


def _main_time(header: Header, timed: list[int], request: Request, report: Report) -> TimeSource:
    options = request.options
    if options.time_column is not None:
        names = [header.name(column).casefold() for column in range(len(header.names))]
        wanted = split_unit(options.time_column)[0].casefold()
        if wanted not in names:
            fix = suggestion(options.time_column, map(header.name, range(len(names))))
            raise FileRejectedError(f'no column is named "{wanted}". {fix}', key="time_column")
        column = names.index(wanted)
    elif dated := header.shaped("timestamp"):
        plainly = {index for index in dated if header.names[index].casefold() in _PLAIN_NAMES}
        running = {
            index for index in dated if len(dated) == 1 or len(set(header.column(index))) > 1
        }
        zoned = {i for i in running if i in timed and _is_zoned(header.names[i])}
        column = max(dated, key=lambda i: (i in zoned, i in plainly, i in timed, i in running, -i))
    elif calendar := find_calendar(header, report):
        return calendar
    elif timed:
        column = next((index for index in timed if header.units[index] in UNIT_S), timed[0])
    else:
        return _without_time_column(header, request, report)
    return _time_of(header, column, timed, request, report)


def _is_zoned(name: str) -> bool:
    return stated_zone(name) is not None and not _OTHER_TIMES.search(words(name))


def _without_time_column(header: Header, request: Request, report: Report) -> TimeSource:
    frames = (index for index, name in enumerate(header.names) if role(name) == "frame")
    if (frame := next(frames, None)) is not None:
        return Frames((frame,))
    if request.options.interval_s is None:
        if names_cracks(header) and request.options.kind != "crack-width":
            report.kind = "inspection"
            return OneVisit(stated_visit(header))
        problem = (
            'no column holds timestamps or has a name such as "time [s]" or "frame". Name the '
            "time column, or give start and interval_s if there is none."
        )
        if request.options.kind is not None:
            raise FileRejectedError(problem, len(header.above) or None, "time_column")
        first = [odd_number(cell) for cell in header.column(0)]
        if len(header.names) > 1 and len(first) > 2 and all(a < b for a, b in pairwise(first)):
            problem = f'no column is named as a time. "{header.name(0)}" rises, and may be it.'
            need(request, report, "time_column", problem)
            return Elapsed((0,))
    return RowNumbers(len(header.above) + 1)


def _time_of(
    header: Header, column: int, timed: list[int], request: Request, report: Report
) -> TimeSource:
    options, shape = request.options, header.shape(column)
    if shape == "time of day" and (dated := header.shaped("timestamp")):
        return _timestamps(header, dated[0], timed, options)
    if shape == "time of day":
        source = _time_of_day(header, column, request, report)
    elif _holds_numbers(header, column) and not _is_compact_date(header, column):
        source = counted_time(header, column, timed, request, report)
    elif not header.column(column) and header.units[column] in UNIT_S:
        source = (
            Elapsed((column,), UNIT_S[header.units[column]])
            if header.sample
            else Timestamps((column,))
        )
    else:
        return _timestamps(header, column, timed, options)
    if isinstance(source, Elapsed) and source.start_ns is None and (start := stated_start(header)):
        return replace(source, stated_start=start)
    return source


def _holds_numbers(header: Header, column: int) -> bool:
    """A column of bounds has the shape of numbers too."""
    return header.shape(column) == "number" and "number" in shapes(header.column(column))


def _is_compact_date(header: Header, column: int) -> bool:
    cells = [cell for cell in header.column(column) if cell[0].isdigit()] or [""]
    return header.units[column] not in UNIT_S and all(map(_COMPACT_DATE.fullmatch, cells))


def _is_named_as_time(header: Header, column: int) -> bool:
    name, unit = header.names[column], header.units[column]
    if unit in UNIT_S:
        return role(name) == "time" or bool(re.fullmatch(r"[tT][ _]?\w{0,3}", name))
    # A capital T is a temperature, unless it comes first.
    return role(name) == "time" and not known_unit(unit) and (name != "T" or column == 0)


def _timestamps(header: Header, column: int, timed: list[int], options: ReadOptions) -> Timestamps:
    cells = header.column(column)
    if not cells or any(re.search(r"[1-9]\d?:\d|:0?[1-9]|T\d", cell) for cell in cells):
        return _with_further_column(header, Timestamps((column,)))
    others = set(range(len(header.names))) - {column}
    nearest = sorted(others, key=lambda i: (i not in timed, i < column, i))
    hours = next((index for index in nearest if header.shape(index) == "time of day"), None)
    if hours is None:
        # Such as "08h00". If it cannot be read, the rows fail instead of falling on midnight.
        written = (i for i in nearest if i in timed and header.shape(i) == "text")
        hours = next((i for i in written if header.column(i)[0][:1].isdigit()), None)
    if hours is not None:
        columns = [column, hours]
        if {cell.upper() for cell in header.column(hours + 1)} in ({"AM"}, {"PM"}, {"AM", "PM"}):
            columns.append(hours + 1)
        prefixes = ("", " ", " ")[: len(columns)]
        joined = Timestamps(tuple(columns), prefixes, hours_optional=options.kind == "inspection")
        return _with_further_column(header, joined)
    counted = [index for index in timed if index != column and header.shape(index) == "number"]
    if counted and _is_hhmm(header, counted[0]):
        return Timestamps((column, counted[0]), ("", " "), has_hhmm_column=True)
    if counted and options.time_column is None and len(set(cells)) < len(cells):
        raise FileRejectedError(
            f'"{header.names[column]}" holds dates alone, and "{header.names[counted[0]]}" is no '
            "time of day. Write it as hh:mm:ss, or name the column that gives the time.",
            len(header.above) + 1,
            "time_column",
        )
    source = Timestamps((column,))
    return _with_further_column(header, source) if any(":" in cell for cell in cells) else source


def _is_hhmm(header: Header, column: int) -> bool:
    cells = header.column(column)
    is_named = "hhmm" in f"{header.names[column]} {header.units[column]}".casefold()
    is_padded = any(cell[0] == "0" for cell in cells) and {len(cell) for cell in cells} == {4}
    return (is_named or is_padded) and all(re.fullmatch(r"[012]?\d?[0-5]?\d", c) for c in cells)


def _with_further_column(header: Header, source: Timestamps) -> Timestamps:
    """With a column of zones, or one of milliseconds right after the time."""
    following = max(source.columns) + 1
    if following < len(header.names) and known_unit(header.names[following]) == "ms":
        cells = header.column(following)
        has_fraction = any(re.search(r":\d\d[.,]\d", c) for c in header.column(following - 1))
        if cells and not has_fraction and all(re.fullmatch(r"\d{1,3}", cell) for cell in cells):
            return replace(source, columns=(*source.columns, following), has_ms_column=True)
    near = (following, *range(20))
    named = (i for i in near if i < len(header.names) and _ZONE_COLUMN.fullmatch(header.names[i]))
    if (column := next(named, None)) is None:
        return source
    return replace(source, columns=(*source.columns, column), has_zone_column=True)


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
