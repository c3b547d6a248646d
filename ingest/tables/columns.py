"""A channel's cells to readings: odd cells are read, and each loss is counted."""

import re
from typing import Any

import numpy as np

from barstress.ingest import limits
from barstress.ingest.readings import (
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
from barstress.ingest.tables.channels import TableChannel
from barstress.ingest.tables.grid import ALL, Grid, Selection, group
from barstress.ingest.tables.layout import TableLayout
from barstress.ingest.tables.names import normal_unit
from barstress.ingest.tables.remarks import WIDTH_IN_WORDS, WORDS, clean, is_temperature
from barstress.ingest.tables.rows import drop
from barstress.models.arrays import FloatArray, IntArray


class ColumnReader:
    """Reads the channels of one file. Call `finish` after its last row."""

    def __init__(self, request: Request, report: Report, state: dict[str, Any]) -> None:
        self._report, self._options = report, request.options
        self._cells = CellReader(**state.get("cells", {}))
        # The channels that have held a number, and those that would otherwise not be channels.
        self._numeric: set[str] = set(state.get("numeric", ()))
        self._unnamed: set[str] = set()
        self._garbled: dict[str, tuple[int, str]] = {}
        self._valid = 0
        self._resumed = bool(state)

    def state(self) -> dict[str, Any]:
        return {"cells": dict(vars(self._cells)), "numeric": sorted(self._numeric)}

    def finish(self) -> None:
        """Refuse a file whose readings mostly failed, and strike text columns off the channels."""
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

    def announce(self, name: str, unit: str, channel: TableChannel) -> None:
        channels = self._report.channels
        channels[name] = channels.get(name) or unit
        if channel.unnamed:
            self._unnamed.add(name)
        if len(channels) > limits.MAX_CHANNELS:
            raise FileRejectedError(
                f"the table names more than {limits.MAX_CHANNELS:,} cracks or channels, the "
                "limit. Check the crack column, or split the file."
            )

    def read(
        self,
        grid: Grid,
        layout: TableLayout,
        channel: TableChannel,
        name: str,
        rows: Selection,
        time_ns: IntArray,
        block: TableBlock,
    ) -> None:
        """Add a channel's valid readings among `rows`: one column for each unit that they have."""
        values = grid.values[channel.column][rows]
        if not len(values):
            return
        parts: dict[str, Selection] = {channel.unit: ALL}
        has_units = channel.per_crack and layout.unit_column is not None and not channel.unit
        has_marks = self._options.missing_values or layout.has_small_sentinels
        if has_units or has_marks or not grid.ordinary[channel.column]:
            values, rows = (
                values.copy(),
                np.arange(len(grid))[rows] if isinstance(rows, slice) else rows,
            )
            parts, typed = self._careful(grid, layout, channel, name, rows, values)
            for place, label in sorted(typed):
                text = clean(grid.cell(channel.column, rows[place]))
                block.remarks.append(Remark(name, int(time_ns[place]), text, label))
        for unit, kept in parts.items():
            readings = values[kept] if channel.factor == 1 else values[kept] * channel.factor
            if len(readings):
                self._valid += len(readings)
                self._numeric.add(name)
                if channel.quantity == "reading" and not self._report.channels.get(name):
                    self.announce(name, unit, channel)
                kept_ns = time_ns if isinstance(kept, slice) else time_ns[kept]
                block.columns.append(Column(name, unit, kept_ns, readings, channel.quantity))

    def _careful(
        self,
        grid: Grid,
        layout: TableLayout,
        channel: TableChannel,
        name: str,
        rows: IntArray,
        values: FloatArray,
    ) -> tuple[dict[str, Selection], list[tuple[int, str]]]:
        """Read the odd cells into `values`, and count the losses.

        Gives the places that are left by unit, and those whose text is kept with their label.
        """
        units, typed = {channel.unit: 0}, []
        unit_of = np.zeros(len(rows), np.int64)
        if layout.unit_column is not None and channel.per_crack and not channel.unit:
            for text, places in group(grid.text(layout.unit_column, rows)):
                unit_of[places] = units.setdefault(normal_unit(text), len(units))
        odd = np.flatnonzero(np.isnan(values))
        for text, among_odd in group(grid.text(channel.column, rows[odd])) if len(odd) else ():
            places = odd[among_odd]
            line = int(grid.lines[rows[places[0]]])
            value, word = self._cells.read(text, layout.dialect.decimal, line)
            if layout.is_inspection and not is_temperature(channel.name, channel.unit):
                value, word, label = self._as_typed(text, value, word, layout, channel, line)
                typed += [(place, label) for place in places.tolist() if label]
            if value == value:
                values[places] = value
                if word:
                    unit_of[places] = units.setdefault(word, len(units))
            elif word != BLANK or not layout.has_visits:
                if (
                    channel.quantity == "reading"
                    and word == NOT_A_NUMBER
                    and re.search(r"\d", text)
                ):
                    self._garbled.setdefault(name, (line, text))
                self.drop(grid, channel, name, word, rows[places])
        sentinel = is_sentinel(values, (*layout.sentinels, *self._options.missing_values))
        sentinel |= values < layout.floor
        if sentinel.any():
            self._numeric.add(name)
            self.drop(grid, channel, name, SENTINEL, rows[sentinel])
        valid = ~(np.isnan(values) | sentinel)
        if len(units) == 1 and valid.all():
            return {channel.unit: ALL}, typed
        return {unit: np.flatnonzero(valid & (unit_of == n)) for unit, n in units.items()}, typed

    def _as_typed(
        self,
        text: str,
        value: float,
        word: str,
        layout: TableLayout,
        channel: TableChannel,
        line: int,
    ) -> tuple[float, str, str]:
        """An inspector's cell: its value, its unit or why it has none, and its text's label."""
        if word in (NOT_EXACT, NOT_A_NUMBER):
            unit = channel.unit or self._options.unit or ""
            value, word = self._cells.read_bound(text, layout.dialect.decimal, line, unit)
        elif not (word and re.search(r"[^\W\d]", text)):
            return value, word, ""
        if word == NOT_A_NUMBER and not re.search(r"\d", text):
            word = WORDS
        if channel.quantity != "reading":
            return value, word, channel.quantity.replace("_", " ")
        return value, word, WIDTH_AS_TYPED if value == value else WIDTH_IN_WORDS

    def drop(
        self, grid: Grid, channel: TableChannel, name: str, reason: str, rows: IntArray
    ) -> None:
        if channel.quantity != "reading":
            if reason in (BLANK, MARKED_MISSING):
                return
            reason = f"{channel.quantity.replace('_', ' ')}: {reason}"
        if len(rows):
            drop(self._report, name, reason, len(rows), int(grid.lines[rows[0]]))
