"""A plain table of fibre strain: a row per scan and a column per gauge, or the other way round."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from barstress.ingest import limits
from barstress.ingest.fibre.label_columns import find_label_columns
from barstress.ingest.fibre.matrix_header import (
    SECONDS_PER_UNIT,
    MatrixHeader,
    find_header,
    length_unit,
    names_time,
    number,
    time_unit,
    value_unit,
    zone_in,
)
from barstress.ingest.fibre.rows import (
    BLOCK_VALUES,
    RowShape,
    check_gauge_count,
    labelled_lines,
    positions_mm,
    read_rows,
    scan_blocks,
    strain_scale,
)
from barstress.ingest.readings import (
    FibreLayout,
    FileRejectedError,
    OpenedFile,
    Report,
    Request,
    ScanBlock,
)
from barstress.ingest.tables.clock import Clock, TimeCells, after
from barstress.ingest.tables.grid import Lines
from barstress.ingest.tables.timestamps import is_timestamp
from barstress.ingest.text import head_lines, line_blocks
from barstress.models.arrays import FloatArray, IntArray

# A file with a column per scan must be held whole to be turned.
MAX_TURNED_VALUES = 25_000_000
# Without a source to say so, fewer gauges than this are more likely a table of cracks.
_MIN_GAUGES_TO_GUESS = 30
# Seconds since 1970 in the years 2001 to 2039, and the day numbers of spreadsheets and MATLAB.
_UNIX_S = (1e9, 2.2e9)
_DAY_NUMBERS = ((36_526, 55_000), (730_486, 749_000))


def sniff(head: bytes, request: Request) -> bool:
    top, is_long = head_lines(head, request), len(head) >= limits.HEAD_BYTES
    if is_long and len(top) < 3 and request.options.kind == "fibre":
        top = first_lines(partial(line_blocks, request))
    return is_matrix(top, request, is_long)


def is_matrix(top: list[str], request: Request, is_long: bool) -> bool:
    """`is_long` says that more lines follow those at the top."""
    labels = find_label_columns(top)
    if (header := find_header(labels.moved(top) if labels else top)) is None:
        return False
    if request.options.kind == "fibre":
        return True
    if header.scans_in_columns:
        return len(top) - header.line >= _MIN_GAUGES_TO_GUESS or is_long
    numbered = header.axis[:3] == ["1", "2", "3"] and not header.axis_unit
    return len(header.axis) >= _MIN_GAUGES_TO_GUESS and not numbered


def read(request: Request) -> OpenedFile:
    report = Report()
    return OpenedFile(
        "strain-matrix", scans(partial(line_blocks, request), request, report), report
    )


def scans(
    lines: Lines, request: Request, report: Report, can_resume: bool = True
) -> Iterator[ScanBlock]:
    top = first_lines(lines)
    if labels := find_label_columns(top):
        top, lines = labels.moved(top), labels.moving(lines)
    if (header := find_header(top)) is None or not header.first_row:
        if request.growing or header is not None:
            return
        raise FileRejectedError("no header of positions or times was found. Export it with one.")
    check_gauge_count(len(header.axis), header.line)
    if header.scans_in_columns is None:
        raise FileRejectedError(
            "rows and columns could each be time or position. Name the first column, such as "
            '"time (s)" or "position (m)".',
            header.line,
        )
    read_matrix = _turned if header.scans_in_columns else _upright
    yield from read_matrix(header, top[header.line - 1 :], lines, request, report)
    if not can_resume:
        report.resume = None


def first_lines(lines: Lines) -> list[str]:
    """Whole lines from the top, enough for the header and some rows under it."""
    top: list[str] = []
    for block in lines(block_bytes=limits.HEAD_BYTES):
        top += block.lines()
        if sum(len(line) > 10_000 for line in top) > 3 or len(top) > limits.MAX_PREAMBLE_LINES + 50:
            break
    return top


def _shape(header: MatrixHeader, lines: list[str], request: Request, clock: Clock) -> RowShape:
    """The decimal mark is the one that the first rows use, unless it may group thousands."""
    shape = RowShape(len(header.labels), len(header.axis), header.separator, ".")
    if header.separator == ",":
        return shape
    if request.options.decimal is not None:
        return replace(shape, decimal=request.options.decimal)
    cells = [cell for line in lines[:50] for cell in header.cells(line)[:5000]]
    marked = [cell for cell in cells if re.fullmatch(r"[-+]?\d*[.,]\d+(?:[eE][-+]?\d+)?", cell)]
    if not marked:
        return replace(shape, decimal="," if header.separator == ";" else ".")
    sure = [cell for cell in marked if not re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", cell)]
    grouped = not sure and not any(re.fullmatch(r"[-+]?\d{4,}", cell) for cell in cells)
    if grouped and ("," in marked[0] or header.separator == ";"):
        clock.need("decimal", f'"{marked[0]}" can hold a decimal mark or a thousands separator.')
    return replace(shape, decimal="," if "," in (sure or marked)[0] else ".")


def _layout(
    cells: list[str], unit: str | None, shape: RowShape, request: Request, clock: Clock
) -> tuple[FibreLayout, IntArray]:
    numbers = np.array([number(cell, shape.decimal) for cell in cells])
    position_mm, columns = np.unique(positions_mm(numbers, unit, request, clock), return_index=True)
    if len(position_mm) < len(cells):
        raise FileRejectedError("several gauges have the same position. Export more digits.")
    return FibreLayout(position_mm, np.zeros(len(position_mm))), columns


def _time_reader(
    name: str, first: str, decimal: str, clock: Clock, request: Request, report: Report
) -> Callable[[TimeCells], IntArray]:
    """For timestamps, elapsed time or scan numbers, as the axis' name and its first cell say."""
    if is_timestamp(first):
        return clock.timestamps

    def numbers(cells: TimeCells) -> FloatArray:
        return np.array([number(str(cell), decimal) for cell in cells.cells])

    unit, start = time_unit(name), number(first, decimal)
    is_time = names_time(name) and not re.match("(?i)scan|frame|step", name)
    if unit is None and (not is_time or request.options.interval_s is not None):
        return lambda cells: clock.frames(numbers(cells))
    unit_s = SECONDS_PER_UNIT[unit or "s"]
    if _UNIX_S[0] < start * unit_s < _UNIX_S[1]:
        report.assumptions.append(f'"{name}" is taken to count from 1970, in UTC.')
        return lambda cells: after(0, numbers(cells), unit_s)
    is_day_number = unit in (None, "d") and any(low < start < high for low, high in _DAY_NUMBERS)
    if is_day_number or start * unit_s > _UNIX_S[1]:
        raise FileRejectedError(
            f"the time {first} seems to count from a date long ago. Export timestamps or, if it is "
            'elapsed time, give its unit in the header, as in "time (s)".'
        )
    if unit is None:
        report.assumptions.append(
            f'"{name}" has no unit, and is taken as seconds. If it is not, set interval_s to the '
            "seconds in one of its units."
        )
    return lambda cells: clock.elapsed(numbers(cells), unit_s)


def _time_cell(header: MatrixHeader, request: Request) -> tuple[str, Callable[[list[str]], str]]:
    """The name of the time column, and how to take a row's time from its labels."""
    names, row = header.labels, header.first_row
    if (wanted := request.options.time_column) is not None:
        if wanted not in names:
            raise FileRejectedError(f'there is no column "{wanted}".', header.line, "time_column")
        candidates = [names.index(wanted)]
    else:
        candidates = [i for i, cell in enumerate(row[: len(names)]) if is_timestamp(cell)]
        candidates = candidates or [i for i, name in enumerate(names) if time_unit(name)]
        candidates = candidates or [i for i, name in enumerate(names) if names_time(name)]
        if len(candidates) != 1 and len(names) > 1:
            problem = "it is not clear which column holds the time."
            raise FileRejectedError(problem, header.line, "time_column")
    column = candidates[0] if candidates else 0
    with_clock = column + 1 < min(len(names), len(row)) and is_timestamp(
        f"{row[column]} {row[column + 1]}"
    )
    end = column + 1 + (with_clock and ":" in row[column + 1])
    return " ".join(names[column:end]), lambda labels: " ".join(labels[column:end])


def _upright(
    header: MatrixHeader, top: list[str], lines: Lines, request: Request, report: Report
) -> Iterator[ScanBlock]:
    name, time_of = _time_cell(header, request)

    def all_times() -> Iterator[TimeCells]:
        for block in lines():
            rows = [row for row in labelled_lines(block, shape, header.first_line) if row[1]]
            yield TimeCells([time_of(row[1]) for row in rows], [row[0] for row in rows])

    def timed() -> Iterator[tuple[IntArray, IntArray, FloatArray]]:
        for rows in read_rows(lines, request, report, shape, header.first_line):
            cells = TimeCells([time_of(labels) for labels in rows.labels], rows.lines)
            yield times(cells), rows.lines, rows.values

    clock = Clock(request, report, all_times, zone_in([f"time {name}", *header.notes]))
    shape = _shape(header, top, request, clock)
    times = _time_reader(name, time_of(header.first_row), shape.decimal, clock, request, report)
    unit = header.axis_unit or length_unit(header.notes)
    layout, columns = _layout(header.axis, unit, shape, request, clock)
    scale = strain_scale(value_unit(header.notes), request, clock)
    yield from scan_blocks(timed(), layout, columns, scale, request, report)


def _turned(
    header: MatrixHeader, top: list[str], lines: Lines, request: Request, report: Report
) -> Iterator[ScanBlock]:
    clock = Clock(request, report, zone=zone_in(header.notes))
    shape = _shape(header, top, request, clock)
    scale = strain_scale(value_unit(header.notes), request, clock)
    name = f"({header.axis_unit})" if header.axis_unit else " ".join(header.labels)
    # Each scan counts as a line of its own, for the clock to tell a repeated hour by their order.
    cells = TimeCells(header.axis, np.arange(shape.columns) + header.line)
    time_ns = _time_reader(name, header.axis[0], shape.decimal, clock, request, report)(cells)
    places: list[str] = []
    parts: list[FloatArray] = []
    for rows in read_rows(lines, replace(request, resume=None), report, shape, header.first_line):
        places += [labels[0] for labels in rows.labels]
        parts.append(rows.values)
        check_gauge_count(len(places))
        if len(places) * shape.columns > MAX_TURNED_VALUES:
            raise FileRejectedError(
                f"a file with a column per scan may hold {MAX_TURNED_VALUES:,} values at most. "
                "Split it, or export a row per scan."
            )
    # More lines are more gauges, not more scans.
    report.resume = None
    if not places or request.growing:
        return
    layout, columns = _layout(places, length_unit(header.notes), shape, request, clock)
    batch = max(1, BLOCK_VALUES // len(places))
    timed = (
        (
            time_ns[start : start + batch],
            np.full(len(time_ns[start : start + batch]), header.line),
            np.concatenate([part[:, start : start + batch] for part in parts]).T.copy(),
        )
        for start in range(0, len(time_ns), batch)
    )
    yield from scan_blocks(timed, layout, columns, scale, request, report)
