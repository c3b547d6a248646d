"""Grids of cells to readings, with every loss counted."""

import re
from collections.abc import Iterable, Iterator, Mapping
from copy import deepcopy
from dataclasses import asdict
from functools import lru_cache, partial, reduce
from typing import Any

import numpy as np

from barstress.ingest import limits
from barstress.ingest.readings import (
    CUT_SHORT,
    Report,
    Request,
    TableBlock,
)
from barstress.ingest.tables.clock import NO_TIME, Clock, TimeCells
from barstress.ingest.tables.columns import ColumnReader
from barstress.ingest.tables.grid import ALL, Cursor, Grid, Lines, Selection, grids
from barstress.ingest.tables.layout import TableLayout
from barstress.ingest.tables.names import tidy
from barstress.ingest.tables.order import TimeOrder
from barstress.ingest.tables.preamble import zone_text
from barstress.ingest.tables.remarks import SUMMARY, remarks
from barstress.ingest.tables.rows import (
    LABELLED,
    NO_TIME_GIVEN,
    RowTally,
    is_cut_short,
    usable_rows,
)
from barstress.ingest.tables.time_columns import Elapsed, Frames, TimeSource, Timestamps
from barstress.ingest.text import LineBlock, is_gzip, line_blocks
from barstress.models.arrays import FloatArray, IntArray


def file_lines(request: Request) -> Lines:
    """A small file is read once, however often its first lines are looked at."""
    size = request.path.stat().st_size if request.size is None else request.size
    if size > limits.BLOCK_BYTES // 4 or is_gzip(request):
        return partial(line_blocks, request)
    whole = list(line_blocks(request))

    def lines(
        offset: int = 0, line: int = 1, block_bytes: int | None = None
    ) -> Iterator[LineBlock]:
        return line_blocks(request, offset, line, block_bytes) if offset else iter(whole)

    return lines


def read_table(
    layout: TableLayout, lines: Lines, request: Request, report: Report
) -> Iterator[TableBlock]:
    """The readings of a text file, from its start or from where an earlier read stopped."""
    state = request.resume
    cursor = Cursor(**state["cursor"]) if state else Cursor(layout.first_line)
    converter = _converter(layout, lines, request, report, state)
    settled = converter.state()
    for grid in grids(lines(cursor.offset, cursor.line), layout.dialect, cursor, request.growing):
        yield converter.convert(grid, layout)
        if grid.settled:
            settled = converter.state()
    converter.finish()
    # Until there are rows, the header itself may still grow.
    if cursor.rows and not is_gzip(request):
        report.resume = settled | {"cursor": asdict(cursor)}


def read_grids(
    rows: Iterable[Grid], layout: TableLayout, lines: Lines, request: Request, report: Report
) -> Iterator[TableBlock]:
    """The readings of a file that is only ever read whole."""
    converter = _converter(layout, lines, request, report, None)
    for grid in rows:
        yield converter.convert(grid, layout)
    converter.finish()


def _converter(
    layout: TableLayout,
    lines: Lines,
    request: Request,
    report: Report,
    state: dict[str, Any] | None,
) -> "Converter":
    clocks = {
        source: Clock(
            request,
            report,
            partial(_time_cells, layout, source, lines) if isinstance(source, Timestamps) else None,
            layout.zone or zone_text(layout.header, source.columns),
        )
        for source in layout.sources
    }
    converter = Converter(request, report, clocks[layout.sources[0]], state, clocks)
    converter.announce(layout)
    return converter


def _time_cells(layout: TableLayout, source: Timestamps, lines: Lines) -> Iterator[TimeCells]:
    for grid in grids(lines(), layout.dialect, Cursor(layout.first_line)):
        if not is_cut_short(grid, layout):
            keys = None if layout.crack_column is None else grid.text(layout.crack_column)
            yield TimeCells(source.text(grid), grid.lines, keys)


def _is_relative(source: TimeSource) -> bool:
    return isinstance(source, Frames) or (isinstance(source, Elapsed) and source.start_ns is None)


class Converter:
    """Turns one file's grids into blocks. Call `finish` after the last."""

    def __init__(
        self,
        request: Request,
        report: Report,
        clock: Clock,
        state: dict[str, Any] | None,
        clocks: Mapping[TimeSource, Clock] | None = None,
    ) -> None:
        """`clocks` has one for each time column that needs its own."""
        self._report, self._clock, self._clocks = report, clock, clocks or {}
        state = state or {}
        self._rows = RowTally(**state.get("rows", {}))
        self._order = TimeOrder(**deepcopy(state.get("order", {})))
        self._columns = ColumnReader(request, report, state)
        self._visit_ns: int = state.get("visit_ns", NO_TIME)
        self._last_visits = np.zeros(0, np.int64)
        self._last_row: FloatArray | None = None
        clock.date_order = clock.date_order or state.get("date_order")

    def state(self) -> dict[str, Any]:
        return self._columns.state() | {
            "rows": dict(vars(self._rows)),
            "order": vars(self._order) | {"ends": dict(self._order.ends)},
            "visit_ns": self._visit_ns,
            "date_order": self._clock.date_order,
        }

    def announce(self, layout: TableLayout) -> None:
        for channel in layout.channels:
            if not channel.per_crack:
                self._columns.announce(channel.name, channel.unit, channel)

    def convert(self, grid: Grid, layout: TableLayout) -> TableBlock:
        if is_cut_short(grid, layout, self._last_row):
            self._report.drop("", CUT_SHORT, 1, int(grid.lines[0]))
            return TableBlock([])
        self._last_row = grid.values[:, -1].copy()
        times = [self._times(source, grid) for source in layout.sources]
        if layout.is_inspection and layout.crack_column is not None and len(times) == 1:
            times = [self._with_dates_from_above(grid, layout, times[0])]
        timed = [time_ns != NO_TIME for time_ns in times]
        usable = usable_rows(grid, layout, reduce(np.logical_or, timed), self._rows, self._report)
        if self._rows.failed > 100_000 and not self._rows.good:
            self._rows.check()
        block = TableBlock([])
        if layout.has_visits:
            self._last_visits = _last_visits(grid, layout)
        for number, time_ns in enumerate(times):
            mine = usable & timed[number]
            rows = ALL if mine.all() else np.flatnonzero(mine)
            self._by_column(grid, layout, number, rows, time_ns, block)
            if layout.crack_column is not None:
                self._by_crack(grid, layout, number, np.arange(len(grid))[rows], time_ns, block)
            # Channels with their own clocks may end sooner than others, which is no loss.
            if len(times) > 1 and len(untimed := np.flatnonzero(usable & ~timed[number])):
                for channel in layout.by_source[layout.sources[number]]:
                    lost = untimed[~grid.blank(channel.column, untimed)]
                    self._columns.drop(grid, channel, channel.name, NO_TIME_GIVEN, lost)
        return block

    def finish(self) -> None:
        """Refuse a file that mostly failed, and complete the report."""
        self._rows.check()
        self._order.finish(self._report)
        self._columns.finish()

    def _times(self, source: TimeSource, grid: Grid) -> IntArray:
        clock = self._clocks.get(source, self._clock)
        clock.date_order = clock.date_order or self._clock.date_order
        return source.times(grid, clock)

    def _with_dates_from_above(
        self, grid: Grid, layout: TableLayout, time_ns: IntArray
    ) -> IntArray:
        """A sheet often has a visit's date only in its first row, or in one merged cell."""
        assert layout.crack_column is not None
        if not (columns := layout.sources[0].columns):
            return time_ns
        blank = np.all([grid.blank(column) for column in columns], axis=0)
        dated = np.maximum.accumulate(np.where(blank, 0, np.arange(1, len(grid) + 1)))
        above_ns = np.append(self._visit_ns, time_ns)[dated]
        self._visit_ns = int(above_ns[-1])
        # A row such as "Mean" or "Signed" stands under the last visit too.
        names = grid.text(layout.crack_column).tolist()
        filled = blank & np.array(
            [bool(n) and not SUMMARY.match(n.decode(errors="replace")) for n in names]
        )
        if (filled & (above_ns != NO_TIME)).any():
            self._report.assume("A row without a date takes the date of the row above it.")
        return np.where(filled, above_ns, time_ns)

    def _by_column(
        self,
        grid: Grid,
        layout: TableLayout,
        number: int,
        rows: Selection,
        time_ns: IntArray,
        block: TableBlock,
    ) -> None:
        """The channels that have a column to themselves, of time source `number`."""
        source, shared_ns = layout.sources[number], time_ns[rows]
        is_wide = layout.crack_column is None
        if is_wide and not layout.is_inspection:
            self._order.see(str(number), shared_ns, partial(grid.line, rows), _is_relative(source))
        for channel in layout.by_source[source]:
            if channel.per_crack:
                continue
            if is_wide and layout.labels:
                seen = np.arange(len(grid))[rows][~grid.blank(channel.column, rows)]
                block.remarks.extend(remarks(grid, layout.labels, channel.name, seen, time_ns))
            self._columns.read(grid, layout, channel, channel.name, rows, shared_ns, block)

    def _by_crack(
        self,
        grid: Grid,
        layout: TableLayout,
        number: int,
        rows: IntArray,
        time_ns: IntArray,
        block: TableBlock,
    ) -> None:
        assert layout.crack_column is not None
        source = layout.sources[number]
        channels = [channel for channel in layout.by_source[source] if channel.per_crack]
        cracks: dict[str, list[IntArray]] = {}
        for text, own in grid.groups(layout.crack_column, rows):
            cracks.setdefault(_crack_name(text), []).append(own)
        for crack, parts in cracks.items():
            if not source.columns and layout.is_inspection and SUMMARY.match(crack):
                self._report.drop(
                    "", LABELLED, len(parts[0]) * (not number), int(grid.lines[parts[0][0]])
                )
                continue
            own = parts[0] if len(parts) == 1 else np.sort(np.concatenate(parts))
            own_ns = time_ns.take(own)
            if not layout.is_inspection and not number:
                self._order.see(crack, own_ns, partial(grid.line, own), _is_relative(source))
            for channel in channels:
                name = f"{crack} {channel.name}".strip()
                unit = channel.unit if channel.quantity == "reading" else ""
                self._columns.announce(name, unit, channel)
                self._columns.read(grid, layout, channel, name, own, own_ns, block)
            if layout.has_visits:
                own = own[self._last_visits[own] == number]
            if layout.labels and channels:
                block.remarks.extend(remarks(grid, layout.labels, crack, own, time_ns))


@lru_cache(maxsize=2 * limits.MAX_CHANNELS)
def _crack_name(cell: str) -> str:
    # A spreadsheet may have turned crack 12 into 12.0.
    return re.sub(r"^(\d+)[.,]0$", r"\1", tidy(cell.replace('""', '"')))


def _last_visits(grid: Grid, layout: TableLayout) -> IntArray:
    """For each row, the last visit that has an entry in it. The row's text belongs to that one."""
    last = np.zeros(len(grid), np.int64)
    for number, channels in enumerate(layout.by_source.values()):
        for channel in channels:
            last[~grid.blank(channel.column)] = number
    return last
