"""Grids of cells to readings, with every loss counted."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np

from barstress.ingest import limits
from barstress.ingest.readings import (
    CUT_SHORT,
    WIDTH_AS_TYPED,
    Column,
    FileRejectedError,
    Remark,
    Report,
    Request,
    TableBlock,
)
from barstress.ingest.tables.cells import (
    BLANK,
    MARKED_MISSING,
    NOT_A_NUMBER,
    NOT_EXACT,
    SENTINEL,
    CellReader,
    is_sentinel,
)
from barstress.ingest.tables.clock import NO_TIME, Clock, TimeCells
from barstress.ingest.tables.grid import ALL, Cursor, Grid, Lines, Selection, grids, group
from barstress.ingest.tables.layout import TableChannel, TableLayout
from barstress.ingest.tables.names import normal_unit, tidy
from barstress.ingest.tables.remarks import WIDTH_IN_WORDS, WORDS, clean, is_temperature, remarks
from barstress.ingest.tables.rows import NO_TIME_GIVEN, RowTally, drop, is_cut_short, usable_rows
from barstress.ingest.tables.time_columns import Timestamps
from barstress.ingest.text import is_gzip, line_blocks
from barstress.models.arrays import FloatArray, IntArray


def file_lines(request: Request) -> Lines:
    return partial(line_blocks, request)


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
    clock = Clock(request, report, partial(_time_cells, layout, lines), layout.zone)
    converter = Converter(request, report, clock, state)
    converter.announce(layout)
    return converter


def _time_cells(layout: TableLayout, lines: Lines) -> Iterator[TimeCells]:
    (source,) = (source for source in layout.sources if isinstance(source, Timestamps))
    for grid in grids(lines(), layout.dialect, Cursor(layout.first_line)):
        if not is_cut_short(grid, layout):
            keys = None if layout.crack_column is None else grid.text(layout.crack_column)
            yield TimeCells(source.text(grid), grid.lines, keys)


class Converter:
    """Turns one file's grids into blocks. Call `finish` after the last."""

    def __init__(
        self, request: Request, report: Report, clock: Clock, state: dict[str, Any] | None
    ) -> None:
        self._report, self._clock = report, clock
        self._missing_values = request.options.missing_values
        state = state or {}
        self._rows = RowTally(**state.get("rows", {}))
        self._cells = CellReader(**state.get("cells", {}))
        # The channels that have held a number, and those that would otherwise not be channels.
        self._numeric: set[str] = set(state.get("numeric", ()))
        self._unnamed: set[str] = set()
        self._garbled: dict[str, tuple[int, str]] = {}
        self._valid = 0
        self._unit = request.options.unit or ""
        # The width cells of an inspection that are no plain number, as (row, text, label).
        self._typed: list[tuple[int, str, str]] = []
        self._resumed = bool(state)
        clock.date_order = clock.date_order or state.get("date_order")

    def state(self) -> dict[str, Any]:
        return {
            "rows": asdict(self._rows),
            "cells": asdict(self._cells),
            "numeric": sorted(self._numeric),
            "date_order": self._clock.date_order,
        }

    def announce(self, layout: TableLayout) -> None:
        for channel in layout.channels:
            if not channel.per_crack:
                self._list(channel.name, channel.unit, channel)

    def convert(self, grid: Grid, layout: TableLayout) -> TableBlock:
        if is_cut_short(grid, layout):
            self._report.drop("", CUT_SHORT, 1, int(grid.lines[0]))
            return TableBlock([])
        times = {source: source.times(grid, self._clock) for source in layout.sources}
        timed = {source: time_ns != NO_TIME for source, time_ns in times.items()}
        usable = usable_rows(
            grid, layout, np.any(list(timed.values()), axis=0), self._rows, self._report
        )
        if self._rows.failed > 100_000 and not self._rows.good:
            self._rows.check()
        block = TableBlock([])
        for source, time_ns in times.items():
            mine = usable & timed[source]
            rows = ALL if mine.all() else np.flatnonzero(mine)
            shared_ns = time_ns[rows]
            channels = [channel for channel in layout.channels if channel.time == source]
            untimed = np.flatnonzero(usable & ~timed[source])
            for channel in channels:
                if not channel.per_crack:
                    block.columns.extend(
                        self._columns(grid, layout, channel, channel.name, rows, shared_ns)
                    )
                    if layout.is_inspection and layout.crack_column is None:
                        seen = np.flatnonzero(mine & ~grid.blank(channel.column))
                        block.remarks.extend(
                            remarks(grid, layout.labels, channel.name, seen, time_ns)
                        )
                    self._keep_typed(channel.name, time_ns, block)
                # Channels with their own clocks may end sooner than others, which is no loss.
                if len(untimed):
                    lost = untimed[~grid.blank(channel.column, untimed)]
                    self._drop(grid, channel, channel.name, NO_TIME_GIVEN, lost)
            if layout.crack_column is not None:
                self._by_crack(grid, layout, np.flatnonzero(mine), time_ns, block)
        return block

    def finish(self) -> None:
        """Refuse a file that mostly failed, and strike text columns off the channels."""
        self._rows.check()
        report = self._report
        text = [
            name
            for name, unit in report.channels.items()
            if name not in self._numeric and not unit and (name, NOT_A_NUMBER) in report.dropped
        ]
        struck = {*text, *(self._unnamed - self._numeric)}
        garbled = [name for name in self._garbled if name not in struck or not self._valid]
        failed = sum(report.dropped[name, NOT_A_NUMBER].count for name in garbled)
        if failed > self._valid and not self._resumed:
            line, cell = min(self._garbled[name] for name in garbled)
            problem = f'most readings are not numbers, such as "{cell}". Write one number a cell.'
            raise FileRejectedError(problem, line)
        report.channels = {n: unit for n, unit in report.channels.items() if n not in struck}
        report.dropped = {key: d for key, d in report.dropped.items() if key[0] not in struck}
        if text:
            report.notes.append(f"Columns of text were not read: {', '.join(text[:10])}.")

    def _list(self, name: str, unit: str, channel: TableChannel) -> None:
        channels = self._report.channels
        channels[name] = channels.get(name) or unit
        if channel.unnamed:
            self._unnamed.add(name)
        if len(channels) > limits.MAX_CHANNELS:
            raise FileRejectedError(
                f"the table names more than {limits.MAX_CHANNELS:,} cracks or channels, the "
                "limit. Check the crack column, or split the file."
            )

    def _by_crack(
        self, grid: Grid, layout: TableLayout, rows: IntArray, time_ns: IntArray, block: TableBlock
    ) -> None:
        assert layout.crack_column is not None
        cracks: dict[str, list[IntArray]] = {}
        for text, places in group(grid.text(layout.crack_column, rows, longest=200)):
            # A spreadsheet may have turned crack 12 into 12.0.
            crack = re.sub(r"^(\d+)[.,]0$", r"\1", tidy(text.replace('""', '"')))
            cracks.setdefault(crack, []).append(rows[places])
        for crack, parts in cracks.items():
            own = parts[0] if len(parts) == 1 else np.sort(np.concatenate(parts))
            own_ns = time_ns[own]
            for channel in (channel for channel in layout.channels if channel.per_crack):
                name = f"{crack} {channel.name}".strip()
                self._list(name, channel.unit if channel.quantity == "reading" else "", channel)
                block.columns.extend(self._columns(grid, layout, channel, name, own, own_ns))
                self._keep_typed(name, time_ns, block)
            block.remarks.extend(remarks(grid, layout.labels, crack, own, time_ns))

    def _keep_typed(self, crack: str, time_ns: IntArray, block: TableBlock) -> None:
        for row, text, label in sorted(self._typed):
            block.remarks.append(Remark(crack, int(time_ns[row]), text, label))
        self._typed.clear()

    def _columns(
        self,
        grid: Grid,
        layout: TableLayout,
        channel: TableChannel,
        name: str,
        rows: Selection,
        time_ns: IntArray,
    ) -> Iterator[Column]:
        """A channel's valid readings among `rows`: one column for each unit that they have."""
        values = grid.values[channel.column, rows]
        if not len(values):
            return
        parts: dict[str, Selection] = {channel.unit: ALL}
        unit_column = layout.unit_column if channel.per_crack else None
        if not grid.ordinary[channel.column] or self._missing_values or unit_column is not None:
            values = values.copy()
            parts = self._careful(grid, layout, channel, name, np.arange(len(grid))[rows], values)
        for unit, kept in parts.items():
            whole = isinstance(kept, slice)
            readings = values[kept] if channel.factor == 1 else values[kept] * channel.factor
            if len(readings):
                self._valid += len(readings)
                self._numeric.add(name)
                if channel.quantity == "reading":
                    self._list(name, unit, channel)
                yield Column(
                    name, unit, time_ns if whole else time_ns[kept], readings, channel.quantity
                )

    def _careful(
        self,
        grid: Grid,
        layout: TableLayout,
        channel: TableChannel,
        name: str,
        rows: IntArray,
        values: FloatArray,
    ) -> dict[str, Selection]:
        """Read the odd cells into `values`, count the losses, and say what is left by unit."""
        units = {channel.unit: 0}
        unit_of = np.zeros(len(rows), np.int64)
        if layout.unit_column is not None and channel.per_crack and not channel.unit:
            for text, places in group(grid.text(layout.unit_column, rows)):
                unit_of[places] = units.setdefault(normal_unit(text), len(units))
        odd = np.flatnonzero(np.isnan(values))
        for text, places in group(grid.text(channel.column, rows[odd])):
            line = int(grid.lines[rows[odd[places[0]]]])
            value, word = self._cells.read(text, layout.dialect.decimal, line)
            if layout.is_inspection and not is_temperature(channel.name, channel.unit):
                if word in (NOT_EXACT, NOT_A_NUMBER):
                    unit = channel.unit or self._unit
                    value, word = self._cells.read_bound(text, layout.dialect.decimal, line, unit)
                    label = WIDTH_AS_TYPED if value == value else WIDTH_IN_WORDS
                else:
                    label = WIDTH_AS_TYPED if value == value else WIDTH_IN_WORDS
                    label = label if word and re.search(r"[^\W\d]", text) else ""
                if label:
                    if channel.quantity != "reading":
                        label = channel.quantity.replace("_", " ")
                    for row in rows[odd[places]].tolist():
                        self._typed.append((row, clean(grid.cell(channel.column, row)), label))
                if word == NOT_A_NUMBER and not re.search(r"\d", text):
                    word = WORDS
            if value == value:
                values[odd[places]] = value
                if word:
                    unit_of[odd[places]] = units.setdefault(word, len(units))
                continue
            if channel.quantity == "reading" and word == NOT_A_NUMBER and re.search(r"\d", text):
                self._garbled.setdefault(name, (line, text))
            self._drop(grid, channel, name, word, rows[odd[places]])
        sentinel = is_sentinel(values, (*layout.sentinels, *self._missing_values))
        sentinel |= values < layout.floor
        if sentinel.any():
            self._numeric.add(name)
            self._drop(grid, channel, name, SENTINEL, rows[sentinel])
        valid = ~(np.isnan(values) | sentinel)
        if len(units) == 1 and valid.all():
            return {channel.unit: ALL}
        return {unit: np.flatnonzero(valid & (unit_of == n)) for unit, n in units.items()}

    def _drop(
        self, grid: Grid, channel: TableChannel, name: str, reason: str, rows: IntArray
    ) -> None:
        if channel.quantity != "reading":
            if reason in (BLANK, MARKED_MISSING):
                return
            reason = f"{channel.quantity.replace('_', ' ')}: {reason}"
        if len(rows):
            drop(self._report, name, reason, len(rows), int(grid.lines[rows[0]]))
