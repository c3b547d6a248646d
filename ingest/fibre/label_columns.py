"""Matrices whose time column, or another column of labels, stands among or after the gauges."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from barstress.ingest import limits
from barstress.ingest.fibre.matrix_header import (
    MAX_LABELS,
    MIN_GAUGES,
    is_on_axis,
    names_time,
    split_cells,
)
from barstress.ingest.tables.grid import Lines
from barstress.ingest.text import LineBlock


@dataclass(frozen=True)
class LabelColumns:
    """Moves them to the front of each line, where all other matrices have them."""

    header_line: int
    separator: str
    columns: list[int]

    def moved(self, lines: list[str], first_line: int = 1) -> list[str]:
        start = max(self.header_line - first_line, 0)
        return lines[:start] + [self._move(line) for line in lines[start:]]

    def moving(self, lines: Lines) -> Lines:
        def blocks(*args: Any, **keys: Any) -> Iterator[LineBlock]:
            for block in lines(*args, **keys):
                text = "".join(f"{line}\n" for line in self.moved(block.lines(), block.first_line))
                yield replace(block, data=text.encode())

        return blocks

    def _move(self, line: str) -> str:
        cells = line.lstrip("#").split(None if self.separator == " " else self.separator)
        if len(cells) <= self.columns[-1]:
            return line
        labels = [cells.pop(column) for column in reversed(self.columns)]
        return self.separator.join([*reversed(labels), *cells])


def find_label_columns(lines: list[str]) -> LabelColumns | None:
    """None unless the header names a time, and has a name to the right of a position."""
    for index, line in enumerate(lines[: limits.MAX_PREAMBLE_LINES]):
        separator = next((mark for mark in "\t;," if mark in line), " ")
        cells = split_cells(line.lstrip("#"), separator)
        while cells and not cells[-1]:
            cells.pop()
        named = []
        for column, cell in enumerate(cells):
            if not is_on_axis(cell):
                named.append(column)
                if len(named) > MAX_LABELS:
                    break
        else:
            if len(cells) - len(named) < max(MIN_GAUGES, len(named)):
                continue
            is_timed = any(names_time(cells[column]) for column in named)
            if is_timed and named[-1] >= len(named):
                return LabelColumns(index + 1, separator, named)
            return None
    return None
