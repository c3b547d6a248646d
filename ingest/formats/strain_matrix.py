"""A plain table of fibre strain: a row per scan and a column per gauge, or the other way round."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from barstress.ingest import limits
from barstress.ingest.fibre.matrix_header import (
    SECONDS_PER_UNIT,
    MatrixHeader,
    find_header,
    length_unit,
    number,
    time_unit,
    value_unit,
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
from barstress.ingest.tables.clock import Clock, TimeCells
from barstress.ingest.tables.timestamps import is_timestamp
from barstress.ingest.tables.zones import stated_zone
from barstress.ingest.text import head_lines, line_blocks
from barstress.models.arrays import FloatArray, IntArray

# A file with a column per scan must be held whole to be turned.
MAX_TURNED_VALUES = 25_000_000
# Without a source to say so, fewer gauges than this are more likely a table of cracks.
_MIN_GAUGES_TO_GUESS = 30


def sniff(head: bytes, request: Request) -> bool:
    lines = head_lines(head, request)
    if (header := find_header(lines)) is None:
        return False
    if request.options.kind == "fibre":
        return True
    if header.scans_in_columns:
        return len(lines) - header.line >= _MIN_GAUGES_TO_GUESS or len(head) >= limits.HEAD_BYTES
    numbered = header.axis[:3] == ["1", "2", "3"] and not header.axis_unit
    return len(header.axis) >= _MIN_GAUGES_TO_GUESS and not numbered


def read(request: Request) -> OpenedFile:
    report = Report()
    return OpenedFile("strain-matrix", _scans(request, report), report)


def _scans(request: Request, report: Report) -> Iterator[ScanBlock]:
    lines = _first_lines(request)
    if (header := find_header(lines)) is None or not header.first_row:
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
    yield from read_matrix(header, lines[header.line - 1 :], request, report)


def _first_lines(request: Request) -> list[str]:
    """Whole lines from the top, enough for the header and some rows under it."""
    lines: list[str] = []
    for block in line_blocks(request, block_bytes=limits.HEAD_BYTES):
        lines += block.lines()
        long_lines = sum(len(line) > 10_000 for line in lines)
        if long_lines > 3 or len(lines) > limits.MAX_PREAMBLE_LINES + 50:
            break
    return lines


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


def _times(cells: TimeCells, name: str, stamped: bool, decimal: str, clock: Clock) -> IntArray:
    """Timestamps, or else elapsed time or scan numbers, as the name of the time axis says."""
    if stamped:
        return clock.timestamps(cells)
    numbers = np.array([number(str(cell), decimal) for cell in cells.cells])
    if (unit := time_unit(name)) is not None:
        if unit == "s" and (numbers > 1e9).any():
            raise FileRejectedError("the times seem to count from 1970. Export them as timestamps.")
        return clock.elapsed(numbers, SECONDS_PER_UNIT[unit])
    return clock.frames(numbers)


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
    header: MatrixHeader, lines: list[str], request: Request, report: Report
) -> Iterator[ScanBlock]:
    name, time_of = _time_cell(header, request)

    def all_times() -> Iterator[TimeCells]:
        for block in line_blocks(request):
            rows = [row for row in labelled_lines(block, shape, header.first_line) if row[1]]
            yield TimeCells([time_of(row[1]) for row in rows], [row[0] for row in rows])

    def timed() -> Iterator[tuple[IntArray, IntArray, FloatArray]]:
        for rows in read_rows(request, report, shape, header.first_line):
            cells = TimeCells([time_of(labels) for labels in rows.labels], rows.lines)
            yield _times(cells, name, stamped, shape.decimal, clock), rows.lines, rows.values

    clock = Clock(request, report, all_times, stated_zone(name))
    shape = _shape(header, lines, request, clock)
    stamped = is_timestamp(time_of(header.first_row))
    unit = header.axis_unit or length_unit(header.notes)
    layout, columns = _layout(header.axis, unit, shape, request, clock)
    scale = strain_scale(value_unit(header.notes), request, clock)
    yield from scan_blocks(timed(), layout, columns, scale, request, report)


def _turned(
    header: MatrixHeader, lines: list[str], request: Request, report: Report
) -> Iterator[ScanBlock]:
    clock = Clock(request, report)
    shape = _shape(header, lines, request, clock)
    scale = strain_scale(value_unit(header.notes), request, clock)
    name = f"({header.axis_unit})" if header.axis_unit else " ".join(header.labels)
    # Each scan counts as a line of its own, for the clock to tell a repeated hour by their order.
    cells = TimeCells(header.axis, np.arange(shape.columns) + header.line)
    time_ns = _times(cells, name, is_timestamp(header.axis[0]), shape.decimal, clock)
    places: list[str] = []
    parts: list[FloatArray] = []
    for rows in read_rows(replace(request, resume=None), report, shape, header.first_line):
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
