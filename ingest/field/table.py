"""The text tables that DIC programs write: rows of numbers under a header."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from barstress.ingest.field.header import labels_of
from barstress.ingest.readings import CUT_SHORT, FileRejectedError, Report, Request
from barstress.ingest.tables.cells import SENTINEL, CellReader, is_sentinel, shape
from barstress.ingest.tables.clock import need
from barstress.ingest.tables.grid import Cursor, Dialect, Grid, grids, group
from barstress.ingest.tables.header import Header
from barstress.ingest.tables.layout import find_decimal
from barstress.ingest.tables.rows import RAGGED
from barstress.ingest.text import line_blocks
from barstress.models.arrays import BoolArray, FloatArray, IntArray

NOT_CORRELATED = "marked as not correlated"
NO_VALUE = "blank or not a number"

MM_PER_UNIT = {"mm": 1.0, "µm": 1e-3, "cm": 10.0, "m": 1e3, "nm": 1e-6, "in": 25.4, "mil": 0.0254}

_FLAGS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}


def number_blocks(
    header: Header, columns: Sequence[int], marks: Sequence[int], request: Request, report: Report
) -> Iterator[tuple[FloatArray, IntArray]]:
    """The whole rows as [column, row] with their line numbers. NaN stands for any other cell.

    The `marks` follow the `columns`, and may also hold true and false.
    """
    lines = partial(line_blocks, request)
    decimal = find_decimal(header, list(columns), lines, request, report)
    dialect = Dialect(header.separator, decimal, len(header.names))
    cells, ragged = CellReader(), 0
    for grid in grids(lines(), dialect, Cursor(len(header.above) + 1), request.growing):
        if _cut_short(grid, header, max(*columns, *marks)):
            report.rows += 1
            report.drop("", CUT_SHORT, 1, int(grid.lines[0]))
            continue
        values = np.array([_numbers(grid, column, decimal, cells) for column in columns])
        data = ~_text_rows(grid, values, header, columns)
        values = np.vstack([values, *(_numbers(grid, c, decimal, cells, _FLAGS) for c in marks)])
        slipped = grid.filled > dialect.columns
        if header.separator == " ":
            slipped |= grid.filled < dialect.columns
        report.rows += int(data.sum())
        drop_rows(report, RAGGED, data & slipped, grid.lines)
        ragged += int((data & slipped).sum())
        yield values[:, data & ~slipped], grid.lines[data & ~slipped]
    if 2 * ragged > report.rows:
        raise FileRejectedError(
            "most rows have more or fewer cells than the header has names. Name every column, and "
            "use a separator that is not the decimal mark.",
            report.dropped["", RAGGED].first_line,
        )


def sound_rows(
    values: FloatArray, failed: BoolArray, lines: IntArray, request: Request, report: Report
) -> BoolArray:
    """The rows that were correlated and have all their values. The others are counted."""
    faults = {
        NOT_CORRELATED: failed,
        NO_VALUE: np.isnan(values).any(axis=0),
        SENTINEL: is_sentinel(values, request.options.missing_values).any(axis=0),
    }
    sound = np.ones(len(lines), dtype=bool)
    for reason, faulty in faults.items():
        drop_rows(report, reason, sound & faulty, lines)
        sound &= ~faulty
    return sound


def drop_rows(report: Report, reason: str, dropped: BoolArray, lines: IntArray) -> None:
    if dropped.any():
        report.drop("", reason, int(dropped.sum()), int(lines[dropped].min()))


def pixel_size(request: Request, report: Report) -> tuple[float, str]:
    """The factor on values in pixels, and the unit that they then have."""
    if request.options.mm_per_pixel is None:
        need(request, report, "mm_per_pixel", "the file is in pixels and holds no scale.")
        return 1.0, "px"
    return request.options.mm_per_pixel, "mm"


def _numbers(
    grid: Grid,
    column: int,
    decimal: str,
    cells: CellReader,
    words: Mapping[str, float] | None = None,
) -> FloatArray:
    values: FloatArray = grid.values[column].copy()
    odd = np.flatnonzero(np.isnan(values))
    for text, places in group(grid.text(column, odd)):
        line = int(grid.lines[odd[places[0]]])
        value, unit = cells.read(text, decimal, line)
        if unit and not np.isnan(value):
            problem = f'"{text}" has a unit in its cell. Give units in the header, as in "U [mm]".'
            raise FileRejectedError(problem, line)
        values[odd[places]] = (words or {}).get(text.casefold(), value)
    return values


def _text_rows(grid: Grid, values: FloatArray, header: Header, columns: Sequence[int]) -> BoolArray:
    """Titles and repeated headers, as between the areas of one VIC export."""
    text: BoolArray = np.logical_and.reduce(np.isnan(values))
    above = [labels_of(line, header.separator) for (line,) in header.above[-2:]]
    first_cells = np.flatnonzero(text)
    for cell, places in group(grid.text(columns[0], first_cells)):
        text[first_cells[places]] = shape(cell) == "text"
    for row in np.flatnonzero(text).tolist():
        cells = grid.row(row)
        named = len(cells) > max(columns) and all(shape(cells[c]) == "text" for c in columns)
        line = grid.cell(0, row, to_row_end=True)
        if named and cells not in above and labels_of(line, header.separator) not in above:
            raise FileRejectedError(
                "a header unlike the first starts here. Export one table to a file.",
                int(grid.lines[row]),
            )
    return text


def _cut_short(grid: Grid, header: Header, last_needed: int) -> bool:
    """Whether a last line without its line end has lost a cell, or digits that all others have."""
    if not grid.unended or grid.cells[0] > last_needed + 1:
        return False
    if grid.cells[0] <= last_needed:
        return True
    earlier = [row[last_needed] for row in header.sample[:-1] if len(row) > last_needed]
    earlier = [cell for cell in earlier if shape(cell) == "number"]
    # One number with an exponent shows a fixed format as well as two without.
    is_sure = len(earlier) >= 2 or any("e" in cell.lower() for cell in earlier)
    places = [len(re.sub(r"^[-+]?\d*", "", cell)) for cell in (*earlier, grid.cell(last_needed, 0))]
    return is_sure and len(set(places[:-1])) == 1 and places[-1] < places[0]
