"""What a time column of numbers counts: elapsed time, time since an epoch, or day numbers."""

import math
import re

from barstress.ingest.readings import FileRejectedError, Report, Request
from barstress.ingest.tables.cells import shape
from barstress.ingest.tables.clock import need
from barstress.ingest.tables.header import Header
from barstress.ingest.tables.names import UNIT_S, known_unit, role, words
from barstress.ingest.tables.preamble import stated_time_unit
from barstress.ingest.tables.time_columns import (
    LABVIEW_EPOCH_NS,
    MATLAB_DAY_OF_1970,
    SERIAL_DAYS,
    SERIAL_OF_1970,
    Elapsed,
    Frames,
    TimeSource,
    Timestamps,
    odd_number,
)

# Seconds since 1970 for the years 2001 to 2065, and since 1904 for 1999 to 2065.
_EPOCH_S = (1e9, 3e9)
_LABVIEW_S = (3e9, 5.1e9)
_DAYS_OF_1970 = {"excel": SERIAL_OF_1970, "matlab": MATLAB_DAY_OF_1970}
_PROGRAMS = {"excel": "a spreadsheet", "matlab": "MATLAB"}
_UNIT_NAMES = {1.0: "seconds", 1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}


def time_unit_s(header: Header, column: int) -> float | None:
    """The unit that the file states for a column of elapsed time."""
    units = (header.units[column], *map(known_unit, words(header.names[column]).split()[::-1]))
    unit = next((unit for unit in units if unit in UNIT_S), None) or stated_time_unit(header)
    return UNIT_S.get(unit or "")


def counted_time(
    header: Header, column: int, timed: list[int], request: Request, report: Report
) -> TimeSource:
    """Unless the file or the source says, the numbers' size tells a calendar from a stopwatch."""
    options, name = request.options, header.name(column)
    cells = [cell for cell in header.column(column) if shape(cell) == "number"]
    values = [odd_number(cell) for cell in cells]
    low, high = min(values), max(values)
    stated_s = time_unit_s(header, column)
    unit_s = stated_s or UNIT_S.get(options.time_unit or "")
    if role(name) == "frame" and stated_s is None:
        return Frames((column,))
    if program := _day_numbers(name, cells, unit_s, request, report):
        fractions = [i for i in timed if i != column and _is_day_fraction(header.column(i))]
        return Timestamps((column, *fractions[:1]), day_of_1970=_DAYS_OF_1970[program])
    for scale in (unit_s,) if unit_s else _UNIT_NAMES:
        if _EPOCH_S[0] <= low * scale and high * scale < _EPOCH_S[1]:
            counts = _UNIT_NAMES.get(scale, "time")
            report.assume(f'"{name}" was taken as {counts} since 1970, in UTC.')
            return Elapsed((column,), scale, start_ns=0)
    if unit_s in (None, 1) and _LABVIEW_S[0] <= low and high < _LABVIEW_S[1]:
        report.assume(f'"{name}" was taken as LabVIEW\'s seconds since 1904, in UTC.')
        return Elapsed((column,), start_ns=LABVIEW_EPOCH_NS)
    if unit_s is not None and high * unit_s < _EPOCH_S[0]:
        return Elapsed((column,), unit_s)
    if unit_s is None and high < _EPOCH_S[0] and not re.search("(?i)dat[eu]|year", name):
        if options.interval_s is not None and values == [low + n for n in range(len(values))]:
            return Frames((column,))
        if unknown := header.units[column] or "".join(re.findall(r"(?i)ticks?|clock cycles", name)):
            need(request, report, "time_unit", f'"{unknown}" in "{name}" is no known unit of time.')
        else:
            report.assume(f'"{name}" states no unit and was taken as seconds (time_unit).')
        return Elapsed((column,))
    raise FileRejectedError(
        f'"{cells[0]}" in column "{name}" is no known kind of time. Write timestamps, or elapsed '
        'time under a name with its unit, such as "time [s]".',
        len(header.above) + 1,
    )


def _day_numbers(
    name: str, cells: list[str], unit_s: float | None, request: Request, report: Report
) -> str | None:
    """The program whose day numbers these are, if they are any."""
    options = request.options
    if options.time_unit in _DAYS_OF_1970 and unit_s in (None, UNIT_S["d"]):
        return options.time_unit
    if unit_s not in (None, UNIT_S["d"]) or "elapsed" in name.lower():
        return None
    low, high = min(map(odd_number, cells)), max(map(odd_number, cells))
    for program, day_of_1970 in _DAYS_OF_1970.items():
        shift = day_of_1970 - SERIAL_OF_1970
        if not SERIAL_DAYS[0] < low - shift <= high - shift < SERIAL_DAYS[1]:
            continue
        start = options.start
        days_later = math.nan if start is None else low - day_of_1970 - start.timestamp() / 86_400
        has_start = start is not None or options.start_from_name is not None
        is_named = re.search("(?i)dat[eu]|matlab|excel|serial", name)
        # A start on the very day that the numbers give is no coincidence.
        if unit_s or is_named or not has_start or abs(days_later) <= 1:
            whose = _PROGRAMS[program]
            report.assume(f'"{name}" was taken as the day numbers of {whose} (time_unit).')
            return program
        # With few decimals, a spreadsheet's day numbers are more likely the 13th hour of a test.
        if program == "matlab" or any(re.search(r"[.,]\d{4}[1-9]", cell) for cell in cells):
            problem = f'"{name}" can hold day numbers ("{program}") or elapsed seconds ("s").'
            need(request, report, "time_unit", problem)
    return None


def _is_day_fraction(cells: list[str]) -> bool:
    return bool(cells) and all(re.fullmatch(r"0(?:[.,]\d+)?|\d[.,]\d+[eE]-\d+", c) for c in cells)
