"""Which rows of a grid are data, and what becomes of the others."""

import re
from dataclasses import dataclass

import numpy as np

from barstress.ingest import limits
from barstress.ingest.readings import FileRejectedError, Report
from barstress.ingest.tables.cells import shape, shapes
from barstress.ingest.tables.grid import Grid
from barstress.ingest.tables.header import is_units_row, trimmed
from barstress.ingest.tables.header_rows import units_among_others
from barstress.ingest.tables.layout import TableLayout
from barstress.ingest.tables.names import LENGTH_UNITS, UNIT_S, role, split_unit
from barstress.ingest.tables.time_columns import odd_number
from barstress.models.arrays import BoolArray, FloatArray, IntArray

NO_TIME_GIVEN = "no readable time"
LABELLED = "a label in place of the time"
RAGGED = "wrong number of cells"
NO_CRACK = "no crack named"

_NUMBER = re.compile(r"[-+]?(\d*)([.,]\d*)?([eE][-+]?\d*)?")
_FIXES = {
    NO_TIME_GIVEN: 'Write the time in each row, like "2026-03-31 14:00:00".',
    LABELLED: 'Write the time in each row, like "2026-03-31 14:00:00".',
    RAGGED: "Give every column a name, and put cells that hold the separator in quotes.",
    NO_CRACK: "Name the crack in every row.",
}


@dataclass
class RowTally:
    """Counts since the file's start, which go into the state for resuming."""

    good: int = 0
    failed: int = 0
    # Rows with a word in place of their time; and all lines of text, these among them.
    labelled: int = 0
    text: int = 0
    # The first failed row as (line, reason, text), for the message.
    example: tuple[int, str, str] | None = None
    # A header unlike the first. It matters once data follows.
    new_header_line: int | None = None

    def check(self) -> None:
        # A few rows such as "Total" or "Mean" say nothing against the rest of the file.
        failed = self.failed + max(self.labelled - 10, 0)
        if self.example is not None and (failed > self.good or not self.good):
            line, reason, text = self.example
            raise FileRejectedError(
                f'most rows cannot be read ({reason}), such as "{text}". {_FIXES[reason]}', line
            )


def drop(report: Report, channel: str, reason: str, count: int, line: int) -> None:
    """Count a loss. Losses are not found in file order, so the first line is the least."""
    report.drop(channel, reason, count, line)
    lost = report.dropped[channel, reason]
    lost.first_line = min(line, lost.first_line or line)


def is_cut_short(grid: Grid, layout: TableLayout, previous: FloatArray | None = None) -> bool:
    """Whether a last line without its line end falls short of the first rows and the `previous`."""
    if not grid.unended:
        return False
    earlier, cells = layout.header.sample[:-1], int(grid.cells[0])
    channels = [c for c in layout.channels if c.per_crack] or layout.channels
    needed = [c.column for c in channels if c.quantity == "reading" and not c.unnamed]
    needed += [column for source in layout.sources for column in source.columns]
    if cells <= max(needed, default=0):
        return all(len(row) > cells for row in earlier)
    if cells - 1 not in needed or any(len(row) < cells for row in earlier):
        return False
    text, above = grid.cell(cells - 1, 0).strip(), [row[cells - 1] for row in earlier]
    if times := [cell for cell in above if shape(cell) == "timestamp"]:
        return len(text) < min(map(len, times))
    # A load may well fall tenfold, and is no reason to lose the row's widths.
    if layout.header.units[cells - 1] not in ("", "digits", "Hz", "mV/V", *LENGTH_UNITS, *UNIT_S):
        return False
    numbers = [cell for cell in above if shape(cell) == "number"]
    before = np.nan if previous is None or len(previous) < cells else float(previous[cells - 1])
    return not layout.is_inspection and _is_half_a_number(text, numbers, before)


def _is_half_a_number(text: str, above: list[str], before: float) -> bool:
    """A short last number is read, unless it would be a fall that the cut explains."""
    found = _NUMBER.fullmatch(text)
    others = [other for cell in above if (other := _NUMBER.fullmatch(cell.strip()))]
    if not found or not text or len(others) < 2:
        return False
    if len(found[3] or "") < min(len(each[3] or "") for each in others):
        return True
    if found[3]:
        return False
    if (places := len(found[2] or "") - 1) > 0:
        # After 0.1950, a 0.1 is more likely the start of the like than a fall by half.
        is_shorter = places < min(len(each[2] or "") - 1 for each in others)
        return is_shorter and 1e-9 < abs(before) - abs(odd_number(text)) < 10.0**-places
    least = min(abs(odd_number(each[0])) for each in others)
    return bool(3 * int(found[1][:18] or 0) < np.fmax(least, abs(before)))


def usable_rows(
    grid: Grid, layout: TableLayout, timed: BoolArray, tally: RowTally, report: Report
) -> BoolArray:
    """The rows to take readings from. The others are counted, unless they hold no data."""
    usable = timed.copy()
    if not timed.all():
        _without_time(grid, np.flatnonzero(~timed), layout, tally, report)
    faults = {RAGGED: _ragged(grid, layout)}
    if layout.crack_column is not None:
        faults[NO_CRACK] = grid.blank(layout.crack_column)
    for reason, faulty in faults.items():
        if len(rows := np.flatnonzero(faulty & usable)):
            usable[rows] = False
            _drop(grid, rows[0], len(rows), reason, tally, report)
            tally.failed += len(rows)
    count = int(np.count_nonzero(usable))
    if count and tally.new_header_line and grid.lines[usable][-1] > tally.new_header_line:
        raise FileRejectedError(
            "a header unlike the first starts here, so the columns may have changed. Split the "
            "file at this line.",
            tally.new_header_line,
        )
    tally.good += count
    report.rows += count
    return usable


def _ragged(grid: Grid, layout: TableLayout) -> BoolArray:
    """Rows whose cells may have slipped into other columns."""
    columns, note = layout.dialect.columns, layout.note_column
    ragged = grid.filled > columns
    if note == columns - 1:
        # A note may hold the separator, but a number in its place shows that cells have slipped.
        ragged &= grid.blank(note) | ~np.isnan(grid.values[note])
    if layout.dialect.separator == " ":
        ragged |= grid.filled < columns - (note == columns - 1)
    return ragged


def _without_time(
    grid: Grid, rows: IntArray, layout: TableLayout, tally: RowTally, report: Report
) -> None:
    # Rows of numbers that merely lack a good time may be many, and need no look one by one.
    plain = np.count_nonzero(~np.isnan(grid.values[:, rows]), axis=0) > 0
    for column in (column for source in layout.sources for column in source.columns):
        plain &= grid.blank(column, rows) | np.strings.isdigit(grid.text(column, rows).astype("S1"))
    for channel in layout.channels if plain.any() and len(rows) < 1000 else ():
        # A unit among the numbers may be a new row of units.
        plain &= grid.blank(channel.column, rows) | ~np.isnan(grid.values[channel.column, rows])
    for place, row in enumerate(rows.tolist()):
        if plain[place]:
            continue
        _untimed(grid, row, layout, tally, report)
        tally.text += 1
        if tally.text > limits.MAX_TEXT_LINES + 5 * (tally.good + row - place):
            raise FileRejectedError(
                f'most lines are not rows of the table, such as "{_excerpt(grid, row)}". '
                f"{_FIXES[NO_TIME_GIVEN]}",
                int(grid.lines[row]),
            )
    if count := int(np.count_nonzero(plain)):
        _drop(grid, int(rows[plain][0]), count, NO_TIME_GIVEN, tally, report)
        tally.failed += count


def _excerpt(grid: Grid, row: int) -> str:
    return grid.cell(0, row, to_row_end=True)[:60].replace('"', "")


def _untimed(grid: Grid, row: int, layout: TableLayout, tally: RowTally, report: Report) -> None:
    """A row without a time: a header again, a new header, a summary, mere text, or a fault."""
    cells = grid.row(row)
    if [cell.casefold() for cell in cells] in _header_rows(layout, grid.filled[row], len(cells)):
        return
    kinds = shapes(cells)
    at_time = {c: cells[c] for source in layout.sources for c in source.columns if c < len(cells)}
    labels = [
        split_unit(cell)[0] for cell, kind in zip(cells, kinds, strict=True) if kind == "text"
    ]
    heads_time = any(split_unit(at_time[c])[0] == layout.header.names[c] != "" for c in at_time)
    if "number" not in kinds:
        heads_time |= any(role(label) in ("time", "frame") for label in labels)
    dated = "timestamp" in kinds or "time of day" in kinds
    units = is_units_row(cells) or bool(units_among_others(cells, layout.header.sample))
    if len(cells) > 1 and not dated and (heads_time or units):
        tally.new_header_line = tally.new_header_line or int(grid.lines[row])
    elif "number" in kinds and any(re.fullmatch(r"\D+", cell) for cell in at_time.values()):
        _drop(grid, row, 1, LABELLED, tally, report)
        tally.labelled += 1
    elif "number" in kinds or dated or any(cell[:1].isdigit() for cell in at_time.values()):
        _drop(grid, row, 1, NO_TIME_GIVEN, tally, report)
        tally.failed += 1


def _header_rows(layout: TableLayout, filled: int, known: int) -> list[list[str]]:
    """The lines above the data that have `filled` cells, as far as a grid holds them."""
    rows = (trimmed(row) for row in layout.header.above)
    return [[cell.casefold() for cell in row[:known]] for row in rows if len(row) == filled]


def _drop(grid: Grid, row: int, count: int, reason: str, tally: RowTally, report: Report) -> None:
    line = int(grid.lines[row])
    drop(report, "", reason, count, line)
    report.rows += count
    if tally.example is None or line < tally.example[0]:
        tally.example = (line, reason, _excerpt(grid, row))
