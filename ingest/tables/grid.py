"""Blocks of lines as grids of cells."""

from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from barstress.ingest import limits
from barstress.ingest.tables.timestamps import MONTH_STARTS, NO_OFFSET, TextArray
from barstress.ingest.text import LineBlock
from barstress.models.arrays import BoolArray, FloatArray, IntArray

Selection = IntArray | slice
ALL = slice(None)
_LONGEST_NAME = 200


class Lines(Protocol):
    """A table's text from a given place on, like `ingest.text.line_blocks` for one file."""

    def __call__(
        self, offset: int = 0, line: int = 1, block_bytes: int | None = None
    ) -> Iterator[LineBlock]: ...


@dataclass(frozen=True)
class Dialect:
    # A space stands for any run of spaces and tabs.
    separator: str
    # Empty while unknown: then only whole numbers are plain.
    decimal: str
    columns: int


@dataclass(frozen=True)
class Grid:
    """Rows that are not blank. `values[column, row]` is NaN where a cell is no plain number."""

    data: bytes
    decimal: str
    values: FloatArray
    spans: NDArray[np.int32]
    lines: IntArray
    # Per row: its cells, those up to the last that is not blank, and where that one ends.
    cells: IntArray
    filled: IntArray
    ends: IntArray
    # Per column: every cell is a plain number, and too small to be a usual sentinel.
    ordinary: BoolArray
    # How many rows of the table came before.
    first_row: int
    # Whether the rows stay as they are if the file grows.
    settled: bool = True
    # The one row is a last line without its line end.
    unended: bool = False

    def __len__(self) -> int:
        return len(self.lines)

    def row_numbers(self) -> FloatArray:
        return np.arange(self.first_row, self.first_row + len(self), dtype=np.float64)

    def line(self, rows: Selection, place: int) -> int:
        return int(self.lines[rows][place])

    def blank(self, column: int, rows: Selection = ALL) -> BoolArray:
        spans = self.spans[rows, column]
        return np.equal(spans[:, 0], spans[:, 1])

    def text(self, column: int, rows: Selection = ALL, longest: int = 64) -> TextArray:
        from barstress.ingest.tables.text_loops import gather

        spans = np.ascontiguousarray(self.spans[rows, column])
        width = min(int((spans[:, 1] - spans[:, 0]).max(initial=1)), longest)
        out = np.zeros((len(spans), width), np.uint8)
        gather(np.frombuffer(self.data, np.uint8), spans, out)
        return out.view(f"S{width}")[:, 0]

    def groups(self, column: int, rows: IntArray) -> Iterator[tuple[str, IntArray]]:
        """Like `group` for a column's cells, and with the grid's own row numbers."""
        if len(rows) < 2000:
            for text, places in group(self.text(column, rows, _LONGEST_NAME)):
                yield text, rows[places]
            return
        from barstress.ingest.tables.text_loops import sort_by_text

        table = np.full(2 << len(rows).bit_length(), -1, np.int32)
        work, order = np.zeros((4, len(rows)), np.int32), np.empty_like(rows)
        data = np.frombuffer(self.data, np.uint8)
        ends = work[0, : sort_by_text(data, self.spans, column, rows, table, work, order)]
        starts = np.append(0, ends[:-1])
        names = self.text(column, order[starts], _LONGEST_NAME).tolist()
        for name, start, end in zip(names, starts.tolist(), ends.tolist(), strict=True):
            yield name.decode(errors="replace"), order[start:end]

    def iso_times(self, column: int) -> tuple[IntArray, IntArray] | None:
        """Wall time and offset, by a short cut for a column that is all in ISO 8601."""
        from barstress.ingest.tables.iso_times import iso_times

        out = np.full((2, len(self)), NO_OFFSET)
        found = iso_times(np.frombuffer(self.data, np.uint8), self.spans, column, MONTH_STARTS, out)
        return (out[0], out[1]) if found else None

    def cell(self, column: int, row: int, to_row_end: bool = False) -> str:
        start, end = self.spans[row, column]
        return self.data[start : self.ends[row] if to_row_end else end].decode().replace('""', '"')

    def row(self, row: int) -> list[str]:
        return [self.cell(c, row) for c in range(min(self.filled[row], len(self.values)))]


@dataclass
class Cursor:
    """How far a table has been read. It moves on only past lines that cannot change any more."""

    # The first line not yet read, and the number of rows before it.
    next_line: int
    rows: int = 0
    # Where a line at or before `next_line` starts, and its number.
    offset: int = 0
    line: int = 1


def grids(
    blocks: Iterable[LineBlock], dialect: Dialect, cursor: Cursor, growing: bool = False
) -> Iterator[Grid]:
    """The rows from `cursor.next_line` on; `blocks` start at the cursor's offset."""
    held = unended = b""
    for block in blocks:
        data = block.data
        if not held and cursor.next_line > block.first_line:
            data = data.split(b"\n", cursor.next_line - block.first_line)[-1]
        if not block.complete:
            unended = data
            break
        data = held + data
        held = yield from _scan(data, block.next_line - cursor.next_line, dialect, cursor)
        if not held:
            cursor.offset, cursor.line = block.end, block.next_line
    if not growing:
        data = held + unended
        for grid in _scan(data, data.count(b"\n"), dialect, replace(cursor), final=True):
            yield replace(grid, settled=False, unended=not held)


def _scan(
    data: bytes, lines: int, dialect: Dialect, cursor: Cursor, final: bool = False
) -> Generator[Grid, None, bytes]:
    """Yields grids of bounded size, and returns the rows that wait for a closing quote."""
    from barstress.ingest.tables.kernel import scan

    text = np.frombuffer(data, np.uint8)
    marks = ord(dialect.separator), ord(dialect.decimal) if dialect.decimal else -1
    capacity = min(lines, max(limits.BLOCK_CELLS // max(dialect.columns, 4), 1))
    at = 0
    while at < len(data):
        values = np.empty((dialect.columns, capacity))
        spans = np.empty((capacity, dialect.columns, 2), np.int32)
        rows = np.empty((capacity, 4), np.int64)
        ordinary = np.ones(dialect.columns, bool)
        count, at, line = scan(
            text, at, cursor.next_line, *marks, final, values, spans, rows, ordinary
        )
        if count:
            numbers, cells, filled, ends = rows[:count].T
            cut = values[:, :count], spans[:count]
            yield Grid(
                data, dialect.decimal, *cut, numbers, cells, filled, ends, ordinary, cursor.rows
            )
        cursor.next_line, cursor.rows = line, cursor.rows + count
        if count < capacity:
            break
    return data[at:]


def group(keys: TextArray) -> Iterator[tuple[str, IntArray]]:
    """Each distinct text with its rows in rising order, by first appearance."""
    if not len(keys):
        return
    # Whole numbers sort several times faster than text.
    sortable = keys.astype("S8").view(np.uint64) if keys.itemsize <= 8 else keys
    order = np.argsort(sortable, kind="stable")
    ordered = sortable[order]
    parts = np.split(order, np.flatnonzero(ordered[1:] != ordered[:-1]) + 1)
    for rows in sorted(parts, key=lambda rows: rows[0]):
        yield keys[rows[0]].decode(errors="replace"), rows
