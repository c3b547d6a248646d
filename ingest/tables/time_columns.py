"""The ways in which a table's rows give their time."""

import re
from dataclasses import dataclass, field
from datetime import datetime
from typing import Protocol

import numpy as np

from barstress.ingest.readings import FileRejectedError
from barstress.ingest.tables.cells import CellReader
from barstress.ingest.tables.clock import NO_TIME, Clock, TimeCells, after
from barstress.ingest.tables.grid import Grid, group
from barstress.ingest.tables.names import UNIT_S
from barstress.ingest.tables.timestamps import TextArray
from barstress.ingest.tables.zone_names import stated_zone
from barstress.models.arrays import FloatArray, IntArray

LABVIEW_EPOCH_NS = -2_082_844_800 * 10**9

# A spreadsheet's days for 1982 to 2064.
SERIAL_DAYS = (30_000, 60_000)
SERIAL_OF_1970 = 25_569
MATLAB_DAY_OF_1970 = 719_529


class TimeSource(Protocol):
    @property
    def columns(self) -> tuple[int, ...]: ...
    def times(self, grid: Grid, clock: Clock) -> IntArray: ...


@dataclass(frozen=True)
class Timestamps:
    """Text in one column, or in several, each joined on with its prefix."""

    columns: tuple[int, ...]
    prefixes: tuple[str, ...] = ("",)
    # Day numbers in place of text, on which 1 January 1970 has this number.
    day_of_1970: int | None = None
    # The last column holds each row's zone.
    has_zone_column: bool = False
    # The last column holds the milliseconds that the time lacks.
    has_ms_column: bool = False
    # The second column is a number such as 800 for 08:00.
    has_hhmm_column: bool = False
    # An inspector may leave out the time of day; in a logger's table it is then lost.
    hours_optional: bool = False

    def is_text(self) -> bool:
        return self.day_of_1970 is None

    def text(self, grid: Grid) -> TextArray:
        if self.day_of_1970 is not None:
            return self._from_days(grid, self.day_of_1970)
        if self.prefixes == ("",):
            joined = grid.text(self.columns[0])
        else:
            joined, blank = np.zeros(len(grid), "S1"), b"" if self.hours_optional else b"?"
            for column, prefix in zip(self.columns, self.prefixes, strict=False):
                part = np.where(grid.blank(column), blank, _part(grid, column))
                if self.has_hhmm_column and column == self.columns[1]:
                    part = np.where(grid.blank(column), blank, np.strings.zfill(part, 4))
                joined = np.strings.add(np.strings.add(joined, prefix.encode()), part)
        if self.has_zone_column:
            # A time that has an offset already needs no second one.
            signed = np.strings.rfind(joined, b"+") > 0
            signed |= np.strings.endswith(joined, b"Z") | (np.strings.rfind(joined, b"-") > 15)
            return np.strings.add(joined, np.where(signed, b"", _zones(grid, self.columns[-1])))
        return joined

    def _from_days(self, grid: Grid, day_of_1970: int) -> TextArray:
        days = sum(numbers(grid, column) for column in self.columns) - np.float64(day_of_1970)
        valid = (days + SERIAL_OF_1970 > SERIAL_DAYS[0]) & (days + SERIAL_OF_1970 < SERIAL_DAYS[1])
        ms = np.rint(np.where(valid, days, 0) * 86_400_000)
        if day_of_1970 == MATLAB_DAY_OF_1970:
            # Six decimals of a day miss a whole second by up to 43 ms.
            text = grid.text(self.columns[0])
            places = np.strings.str_len(text) - np.strings.find(text, grid.decimal.encode()) - 1
            whole = np.rint(ms / 1000) * 1000
            ms = np.where(np.abs(ms - whole) <= 43_200_001 * 10.0**-places, whole, ms)
        return np.where(valid, ms.astype("M8[ms]").astype("S23"), b"")

    def times(self, grid: Grid, clock: Clock) -> IntArray:
        whole = self.prefixes == ("",) and self.is_text() and not self.has_zone_column
        if whole and (iso := grid.iso_times(self.columns[0])):
            time_ns = clock.to_utc(*iso, grid.lines)
        else:
            time_ns = clock.timestamps(TimeCells(self.text(grid), grid.lines))
        if not self.has_ms_column:
            return time_ns
        ms = numbers(grid, self.columns[-1])
        valid = (time_ns != NO_TIME) & (ms >= 0) & (ms < 1000)
        return np.where(valid, time_ns + np.rint(np.where(valid, ms, 0) * 1e6).astype(int), NO_TIME)


@dataclass(frozen=True)
class TimesOfOneDay(Timestamps):
    """Times of day, with the date as their prefix."""

    latest_ns: list[int] = field(default_factory=lambda: [NO_TIME], compare=False)

    def times(self, grid: Grid, clock: Clock) -> IntArray:
        time_ns = super().times(grid, clock)
        latest_ns = np.maximum.accumulate(np.maximum(time_ns, self.latest_ns[0]))
        self.latest_ns[0] = int(latest_ns[-1])
        if (earlier := (time_ns != NO_TIME) & (time_ns < latest_ns)).any():
            raise FileRejectedError(
                "the time of day goes back, so the rows may span several days. Add a date column.",
                int(grid.lines[earlier.argmax()]),
            )
        return time_ns


@dataclass(frozen=True)
class Elapsed:
    """A number of units, or h:mm:ss, after `start_ns` or else after the source's start."""

    columns: tuple[int]
    unit_s: float = 1.0
    start_ns: int | None = None
    # A start in the lines above the header, as its text and line.
    stated_start: tuple[str, int] | None = None

    def times(self, grid: Grid, clock: Clock) -> IntArray:
        start_ns = clock.start_ns(self.stated_start) if self.start_ns is None else self.start_ns
        return after(start_ns, numbers(grid, self.columns[0], self.unit_s), self.unit_s)


@dataclass(frozen=True)
class OneVisit:
    """An inspection's sheet whose rows all have the date above them, or the source's start."""

    stated_start: tuple[str, int] | None
    columns: tuple[()] = ()

    def times(self, grid: Grid, clock: Clock) -> IntArray:
        return np.full(len(grid), clock.start_ns(self.stated_start))


@dataclass(frozen=True)
class Steps:
    """Rows at a fixed interval that the file states."""

    start_ns: int
    interval_s: float
    columns: tuple[()] = ()

    def times(self, grid: Grid, clock: Clock) -> IntArray:
        return after(self.start_ns, grid.row_numbers(), self.interval_s)


@dataclass(frozen=True)
class Frames:
    columns: tuple[int]

    def times(self, grid: Grid, clock: Clock) -> IntArray:
        return clock.frames(numbers(grid, self.columns[0]))


@dataclass(frozen=True)
class RowNumbers:
    """No time column at all: the source's interval between one row and the next."""

    first_line: int
    columns: tuple[()] = ()

    def times(self, grid: Grid, clock: Clock) -> IntArray:
        if (gap := grid.lines != grid.row_numbers() + self.first_line).any():
            raise FileRejectedError(
                "a blank line stands above this row, in a table without times, so a reading may "
                "be missing. Remove the line, or write NaN for the reading.",
                int(grid.lines[gap.argmax()]),
            )
        return clock.frames(grid.row_numbers())


def _part(grid: Grid, column: int) -> TextArray:
    """A part of a timestamp, without the midnight that spreadsheets add to a date."""
    text = grid.text(column)
    if np.strings.endswith(text, b"00").any() and text.itemsize > 12:
        for cell, rows in group(text):
            text[rows] = re.sub(r"(?<=\d)[ T]0?0:00[:.0]*$", "", cell).encode()
    return text


def _zones(grid: Grid, column: int) -> TextArray:
    """A column of zones, each spelled as the end of a timestamp."""
    text = grid.text(column).astype("S64")
    for cell, rows in group(text):
        zone = stated_zone(f"+{cell}" if cell[:1].isdigit() else cell)
        if zone is not None and zone.utcoffset(None) is None:
            text[rows] = f" {zone}".encode()
        elif zone is not None:
            text[rows] = datetime(2000, 1, 1, tzinfo=zone).isoformat()[19:].encode()
        elif cell:
            text[rows] = b"" if cell.casefold() == "local" else f" {cell}".encode()
    return text


def numbers(grid: Grid, column: int, unit_s: float = 1.0) -> FloatArray:
    """A column of elapsed time, including cells in h:mm:ss, with other marks or with a unit."""
    values: FloatArray = grid.values[column]
    odd = np.flatnonzero(np.isnan(values) & ~grid.blank(column))
    if len(odd):
        values = values.copy()
        cells = (cell.decode(errors="replace") for cell in grid.text(column, odd).tolist())
        values[odd] = [odd_number(cell, grid.decimal, unit_s) for cell in cells]
    return values


def odd_number(cell: str, decimal: str = ".", unit_s: float = 1.0) -> float:
    if found := re.fullmatch(r"(\d+):([0-5]\d):([0-5]\d(?:[.,]\d+)?)", cell):
        seconds = int(found[1]) * 3600 + int(found[2]) * 60 + float(found[3].replace(",", "."))
        return seconds / unit_s
    value, unit = CellReader().read(cell, decimal, 0)
    return value * UNIT_S.get(unit, np.nan) / unit_s if unit else value
