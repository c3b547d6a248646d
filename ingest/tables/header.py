"""Where a table starts in a text file: its separator, its names and its units."""

from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest

from barstress.ingest import limits
from barstress.ingest.readings import FileRejectedError
from barstress.ingest.tables.body import (
    Body,
    choose_body,
    first_data_row,
    has_values,
    names_time,
    split_line,
    trimmed,
)
from barstress.ingest.tables.cells import Shape, shapes
from barstress.ingest.tables.grid import Lines
from barstress.ingest.tables.header_rows import (
    COMMENT,
    align_words,
    comment_labels,
    is_units_row,
    names_and_units,
    names_row,
    numbered_labels,
    time_label,
    units_among_others,
    with_groups,
)
from barstress.ingest.tables.names import (
    LENGTH_UNITS,
    known_unit,
    role,
)

__all__ = [
    "SAMPLE_ROWS",
    "Header",
    "find_header",
    "first_lines",
    "is_units_row",
    "names_and_units",
    "split_line",
    "trimmed",
]

# Rows from which the kinds of a table's columns are told.
SAMPLE_ROWS = 40


@dataclass(frozen=True)
class Header:
    separator: str
    # One per column, without units. A name or unit may be empty.
    names: list[str]
    units: list[str]
    # Every line above the data, as cells. The data starts on the next line.
    above: list[list[str]]
    # The first rows of data, as they stand.
    sample: list[list[str]]
    # The line of the names, where it is known.
    names_line: int | None = None
    # The sample's shapes, if they are at hand.
    sample_shapes: list[list[Shape]] | None = None

    def name(self, index: int) -> str:
        return self.names[index] or f"column {index + 1}"

    def shaped(self, wanted: Shape) -> list[int]:
        return [i for i, found in self._shapes.items() if found == wanted and i < len(self.names)]

    def column(self, index: int) -> list[str]:
        """The sample's cells in a column, less the blank ones."""
        return [row[index] for row in self.sample if index < len(row) and row[index]]

    def shape(self, index: int) -> Shape:
        """What a column mostly holds, missing values aside."""
        return self._shapes.get(index, "blank")

    def has_time(self) -> bool:
        named = any(role(name) in ("time", "frame") for name in self.names)
        return bool(self.sample) and (named or "timestamp" in self._shapes.values())

    @cached_property
    def _shapes(self) -> dict[int, Shape]:
        found = {}
        rows = self.sample_shapes or list(map(shapes, self.sample))
        # A logger's rows are all alike, and one then stands for all.
        rows = rows[:1] if rows and rows.count(rows[0]) == len(rows) else rows
        for index, column in enumerate(zip_longest(*rows, fillvalue="blank")):
            if "bound" in column:
                column = tuple("number" if kind == "bound" else kind for kind in column)
            if kinds := set(column) - {"blank", "missing"}:
                found[index] = max(kinds, key=lambda s: (column.count(s), s != "text", s))
        return found


def first_lines(lines: Lines, count: int) -> list[str]:
    found: list[str] = []
    for block in lines(block_bytes=16_384):
        found += block.lines(count - len(found))
        if len(found) >= count or block.end > limits.MAX_LINE_BYTES:
            break
    return found[:count]


def find_header(lines: Lines, time_column: str | None, separator: str | None = None) -> Header:
    text, body = _first_body(lines, time_column, separator)
    rows, first = body.rows, first_data_row(body, time_column)
    sample = [rows[index] for index in body.data if index >= first][:SAMPLE_ROWS]
    # A row of units with a stray time in it looks like data.
    if len(sample) > 1 and body.strength >= 2 and units_among_others(rows[first], sample[1:]):
        first, sample = first + 1, sample[1:]
    top = names_row(rows, first, sample, time_column)
    if (first if top is None else top) > limits.MAX_PREAMBLE_LINES and (sample or top):
        raise FileRejectedError(
            f"more than {limits.MAX_PREAMBLE_LINES} lines stand above the header, the limit. "
            "Remove some of them."
        )
    if body.strength == 2 and (header := _from_comments(text, body, first, sample, top)):
        return header
    # Without rows, words between spaces are more likely a sentence than a header.
    if top is None or (body.separator == " " and not sample and any(map(any, rows[:top]))):
        if body.strength < 2 or (body.strength == 2 and len(sample) < 2):
            raise FileRejectedError(
                "the format is not known: no header with a time column stands in the first "
                f"{limits.MAX_PREAMBLE_LINES} lines. A table starts with a line such as "
                '"time,C1 [mm]".'
            )
        width = max(len(trimmed(row)) for row in sample)
        return Header(body.separator, [""] * width, [""] * width, rows[:first], sample)
    labels, (stated, start) = rows[top], _units(rows, top, first, sample)
    if body.separator == " ":
        labels, stated = align_words(labels, stated, sample, top)
    labels = [labels[0].lstrip(f"{COMMENT} "), *labels[1:]]
    names, units = names_and_units(with_groups(labels, rows[top - 1] if top else []), stated)
    kinds = [body.kinds[index] for index in body.data if index >= first][: len(sample)]
    return Header(body.separator, names, units, rows[:start], sample, top + 1, kinds)


def _first_body(
    lines: Lines, time_column: str | None, separator: str | None
) -> tuple[list[str], Body]:
    text = first_lines(lines, SAMPLE_ROWS)
    body = choose_body(text, separator)
    # Most tables start at once; only the others need a longer look.
    timed = body.strength == 3 or any(names_time(row, time_column) for row in body.rows[:5])
    if len(text) == SAMPLE_ROWS and (len(body.data) < SAMPLE_ROWS - 5 or not timed):
        text = first_lines(lines, limits.MAX_PREAMBLE_LINES + SAMPLE_ROWS)
        body = choose_body(text, separator)
    return text, body


def _units(
    rows: list[list[str]], top: int, first: int, sample: list[list[str]]
) -> tuple[list[str], int]:
    """The row of units, if there is one, and the index of the first row that may be data."""
    between = {
        index: units_among_others(rows[index], sample, above_data=True)
        for index in range(top + 1, first)
    }
    start = next((i for i in between if has_values(rows[i]) and not between[i]), first)
    beside = [*rows[top + 1 : first], *rows[max(top - 1, 0) : top]]
    stated = next(filter(is_units_row, beside), [])
    stated = stated or next((between[i] for i in range(top + 1, start) if between[i]), [])
    # Among units that are not known, one length is proof enough.
    below = (row for row in rows[top + 1 : start] if LENGTH_UNITS & set(map(known_unit, row)))
    stated = stated or next(below, [])
    if not stated and top and sample and len(rows[top - 1]) >= len(trimmed(rows[top])) > 2:
        stated = units_among_others(rows[top - 1], sample)
    if stated and role(stated[0]) == "unit":
        stated = ["", *stated[1:]]
    if stated and stated[0].startswith(tuple(COMMENT)) and stated[0] != "%":
        stated = [stated[0].lstrip(f"{COMMENT} "), *stated[1:]]
    return stated, start


def _from_comments(
    text: list[str], body: Body, first: int, sample: list[list[str]], top: int | None
) -> Header | None:
    """The header of numbers under comment lines, as NumPy and MATLAB write them."""
    above = [index for index in range(first) if text[index].strip()]
    if not above or not sample or not all(text[i].lstrip()[0] in COMMENT for i in above):
        return None
    count = max(len(trimmed(row)) for row in sample)
    if body.separator != " " and top is not None and len(trimmed(body.rows[top])) > 1:
        return None
    fitting = {i: cells for i in above[-30:] if (cells := comment_labels(text[i], count))}
    stated = next((cells for cells in fitting.values() if is_units_row(cells)), [])
    named = [
        index
        for index, cells in fitting.items()
        if cells is not stated
        and (index >= above[-2:][0] or names_time(cells, None))
        and not has_values(cells)
        and not cells[0].endswith(":")
    ]
    line = max(named, key=lambda index: (names_time(fitting[index], None), index), default=None)
    labels = numbered_labels([text[index].strip() for index in above], count)
    if labels is None:
        # Of fewer names than columns, nothing says which are left out.
        labels = (
            [time_label(text[above[-1]]), *[""] * (count - 1)] if line is None else fitting[line]
        )
    names, units = names_and_units(labels, stated)
    names_line = None if line is None else line + 1
    return Header(body.separator, names, units, body.rows[:first], sample, names_line)
