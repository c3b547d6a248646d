"""Where a table starts in a text file: its separator, its names and its units."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, zip_longest

from barstress.ingest import limits
from barstress.ingest.readings import FileRejectedError
from barstress.ingest.tables.cells import Shape, shape, shapes
from barstress.ingest.tables.grid import Lines
from barstress.ingest.tables.names import (
    LENGTH_UNITS,
    known_unit,
    normal_unit,
    role,
    split_unit,
    tidy,
)

# Rows from which the kinds of a table's columns are told.
SAMPLE_ROWS = 40
_WORD = re.compile(r'"[^"]*"|[^\s"]\S*')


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
        for index, column in enumerate(zip_longest(*map(shapes, self.sample), fillvalue="blank")):
            if "bound" in column:
                column = tuple("number" if kind == "bound" else kind for kind in column)
            if kinds := set(column) - {"blank", "missing"}:
                found[index] = max(kinds, key=lambda s: (column.count(s), s != "text", s))
        return found


def first_lines(lines: Lines, count: int) -> list[str]:
    found: list[str] = []
    for block in lines(block_bytes=16_384):
        found += block.lines()
        if len(found) >= count or block.end > limits.MAX_LINE_BYTES:
            break
    return found[:count]


def split_line(line: str, separator: str) -> list[str]:
    if separator == " ":
        cells = [word.strip('"') for word in _WORD.findall(line)]
    elif '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = [cell.strip('"') for cell in line.split(separator, limits.MAX_CHANNELS + 1)]
    if len(cells) > limits.MAX_CHANNELS:
        raise FileRejectedError(
            f"the table has more than {limits.MAX_CHANNELS:,} columns, the limit. "
            "Export fewer channels to a file."
        )
    return [cell.strip(" \t\0\xa0") for cell in cells]


def trimmed(cells: list[str]) -> list[str]:
    """A row without the blank cells at its end."""
    return cells[: max((i + 1 for i, cell in enumerate(cells) if cell), default=0)]


def is_units_row(cells: list[str]) -> bool:
    stated = [c for c in cells if normal_unit(c) and not re.match(r"(?i)\W*(dd|yy|hh|mm/d)", c)]
    units = sum(bool(known_unit(cell) or re.fullmatch(r"\[.*\]", cell)) for cell in stated)
    if any(shape(cell) in ("number", "timestamp") for cell in stated):
        return False
    return units > 0 and 2 * units >= len(stated) - 1


def names_and_units(labels: list[str], stated: list[str]) -> tuple[list[str], list[str]]:
    """From a row of names, which may hold units, and a row of units."""
    names, units = [], []
    for index in range(max(len(labels), len(stated))):
        name, unit = split_unit(labels[index] if index < len(labels) else "")
        below = normal_unit(stated[index]) if index < len(stated) else ""
        if unit != below and {unit, below} <= LENGTH_UNITS:
            raise FileRejectedError(
                f'"{labels[index]}" has the unit {below} in the row of units. Remove the wrong one.'
            )
        names.append(name)
        units.append(unit if unit in LENGTH_UNITS or not below else below)
    return names, units


@dataclass(frozen=True)
class _Body:
    """The rows that look like data under one separator."""

    separator: str
    rows: list[list[str]]
    data: list[int]
    # 3: times and numbers; 2: numbers; 1: less than that; 0: at most a header.
    strength: int

    def text_size(self) -> int:
        rows = [row for index in self.data if "text" in shapes(row := self.rows[index])]
        return sum(len(cell) for row in rows for cell in row if shape(cell) == "text")


def find_header(lines: Lines, time_column: str | None, separator: str | None = None) -> Header:
    text = first_lines(lines, SAMPLE_ROWS)
    body = _choose_body(text, separator)
    # Most tables start at once; only the others need a longer look.
    timed = body.strength == 3 or any(_names_time(row, time_column) for row in body.rows[:5])
    if len(text) == SAMPLE_ROWS and (len(body.data) < SAMPLE_ROWS - 5 or not timed):
        text = first_lines(lines, limits.MAX_PREAMBLE_LINES + SAMPLE_ROWS)
        body = _choose_body(text, separator)
    rows = body.rows
    first = _first_data_row(body, time_column)
    sample = [rows[index] for index in body.data if index >= first][:SAMPLE_ROWS]
    top = _names_row(rows, first, sample, time_column)
    # Without rows, words between spaces are more likely a sentence than a header.
    if top is None or (body.separator == " " and not sample and any(map(any, rows[:top]))):
        if body.strength < 3:
            raise FileRejectedError(
                f"no header with a time column stands in the first {limits.MAX_PREAMBLE_LINES} "
                'lines. Start the table with a line such as "time,C1 [mm]".'
            )
        width = max(len(trimmed(row)) for row in sample)
        return Header(body.separator, [""] * width, [""] * width, rows[:first], sample)
    start = next((i for i in range(top + 1, first) if _has_values(rows[i])), first)
    beside = [*rows[top + 1 : first], *rows[max(top - 1, 0) : top]]
    labels, stated = rows[top], next(filter(is_units_row, beside), [])
    # Among units that are not known, one length is proof enough.
    below = (row for row in rows[top + 1 : start] if LENGTH_UNITS & set(map(known_unit, row)))
    stated = stated or next(below, [])
    if body.separator == " ":
        labels, stated = _align_words(labels, stated, sample, top)
    labels = [labels[0].lstrip("#% "), *labels[1:]]
    names, units = names_and_units(_with_groups(labels, rows[top - 1] if top else []), stated)
    return Header(body.separator, names, units, rows[:start], sample)


def _choose_body(text: list[str], separator: str | None) -> _Body:
    if text and (declared := re.fullmatch(r'"?sep=([,;|\t:])"?[,;\t]*', text[0].strip(" "), re.I)):
        separator = declared[1]
    text = _unwrapped(text)
    if separator is not None:
        return _body(text, separator)
    bodies = [_body(text, s) for s in "\t;|," if any(s in line for line in text)]
    bodies = [body for body in bodies if body.data or any(_names_time(r, None) for r in body.rows)]
    best = None
    if bodies:
        # A comma may be a decimal mark, so it comes last. Rows weigh more the more they prove.
        weights = [len(body.data) * (1 if body.strength < 2 else 20) for body in bodies]
        best = next(b for b, w in zip(bodies, weights, strict=True) if 2 * w >= max(weights))
        if best.strength >= 2 and (best.separator != "," or not best.text_size()):
            return best
    spaced = _body(text, " ")
    if best is None:
        return spaced
    rival = spaced.strength >= 2 and 2 * len(spaced.data) > len(best.data)
    if rival and (not best.data or spaced.text_size() < best.text_size()):
        words = Counter(len(spaced.rows[index]) for index in spaced.data)
        return spaced if 2 * max(words.values()) > len(spaced.data) else best
    return best


def _unwrapped(text: list[str]) -> list[str]:
    """A header whose quoted names hold line breaks, joined up on the last of its lines."""
    text = list(text)
    for index in range(len(text) - 1):
        line, following = text[index : index + 2]
        opens = line.count('"') % 2 and re.search(r'(?:^|[,;\t])"[^"]*$', line)
        if opens and '"' in following and not re.search(r"\d[-.,/:]\d", line + following):
            text[index : index + 2] = "", f"{line} {following}"
    return text


def _body(text: list[str], separator: str) -> _Body:
    rows = [split_line(line, separator) for line in text]
    dated: dict[int, list[int]] = {}
    counted: list[int] = []
    weak: list[int] = []
    for index, row in enumerate(rows):
        kinds = shapes(row)
        numbers = kinds.count("number") + ("timestamp" in kinds and "bound" in kinds)
        lead = next((s for s in kinds if s != "blank"), "blank")
        if "timestamp" in kinds and (numbers or (lead == "timestamp" and "missing" in kinds)):
            dated.setdefault(kinds.index("timestamp"), []).append(index)
        elif lead in ("number", "time of day") and numbers + (lead != "number") >= 2:
            counted.append(index)
        elif lead in ("number", "timestamp") or (numbers and len(row) > 1):
            weak.append(index)
    most = max(dated.values(), key=lambda found: (len(found), found[-1]), default=[])
    if most and len(most) >= sum(index > most[0] for index in counted):
        return _Body(separator, rows, most, 3)
    if counted:
        return _Body(separator, rows, counted, 2)
    return _Body(separator, rows, weak, int(bool(weak)))


def _has_values(row: list[str]) -> bool:
    return any(shape(cell) in ("number", "timestamp") for cell in row)


def _names_time(row: list[str], time_column: str | None) -> bool:
    """Whether a row may be a header with a time column, unlike "Date: 13.03.2026"."""
    if len(trimmed(row)) < 2 or any(shape(c) in ("timestamp", "time of day") for c in row):
        return False
    labels = ((cell, split_unit(cell)[0]) for cell in row if shape(cell) == "text")
    return any(role(n) in ("time", "frame") or time_column in (cell, n) for cell, n in labels)


def _first_data_row(body: _Body, time_column: str | None) -> int:
    """The first row of the table proper: a preamble may hold rows that look like data."""
    first = body.data[0] if body.data else len(body.rows)
    data = set(body.data) if body.strength >= 2 else set()
    seen: set[str] = set()
    for index, row in enumerate(body.rows):
        if index in data or not _names_time(row, time_column):
            continue
        names = {cell.casefold() for cell in row if cell}
        # A header that shares names with an earlier one goes on with that table, or changes it.
        if index >= first and not names & seen:
            below = [i for i in body.data if i > index]
            if body.strength < 2:
                first = below[0] if below else len(body.rows)
            elif below and not _has_values(row):
                first = below[0] if not seen or len(body.data) - len(below) <= 1 else first
        seen |= names
    return first


def _names_row(
    rows: list[list[str]], first: int, sample: list[list[str]], time_column: str | None
) -> int | None:
    """Of the rows just above the data, the one that best names its columns."""
    used = {i for row in sample for i, cell in enumerate(row) if cell}
    candidates = (i for i in range(first - 1, -1, -1) if any(rows[i]))
    scores = {}
    for index in islice(candidates, 30):
        row = rows[index]
        kinds = shapes(row)
        timed = _names_time(row, time_column)
        if "timestamp" in kinds or "text" not in kinds or (not timed and is_units_row(row)):
            continue
        named = {cell for i, cell in enumerate(row) if cell and (i in used or not used)}
        if (sample or timed) and (timed or "number" not in kinds) and 3 * len(named) >= len(used):
            units = sum(known_unit(cell) is not None for cell in named)
            words = len(named) - units - 0.5 * kinds.count("number")
            full = 2 * len(named) >= len(used) and 2 * units < len(named)
            scores[index] = (timed and full, words, index)
    if not scores:
        return None
    # A header is one run of lines; what stands above a gap is preamble.
    nearest = max(scores)
    gap = next((i for i in range(nearest, -1, -1) if not any(rows[i])), -1)
    return max((score for index, score in scores.items() if index > gap))[-1]


def _with_groups(labels: list[str], above: list[str]) -> list[str]:
    """Repeated names take the title of their group from the row above, if it has them."""
    repeated = {label for label, count in Counter(labels).items() if label and count > 1}
    if not repeated or len(trimmed(above)) < 2 or is_units_row(above):
        return labels
    title, titled = "", []
    for index, label in enumerate(labels):
        title = (above[index] if index < len(above) else "") or title
        titled.append(tidy(f"{title} {label}") if label in repeated else label)
    return titled if len(set(titled)) > len(set(labels)) else labels


def _align_words(
    labels: list[str], stated: list[str], sample: list[list[str]], top: int
) -> tuple[list[str], list[str]]:
    """Between spaces, "C1 [mm]" is two words and so is a timestamp."""
    joined: list[str] = []
    for word in labels:
        if joined and word[:1] in "[(":
            joined[-1] += f" {word}"
        elif word not in ("#", "%"):
            joined.append(word)
    if not sample:
        return joined or labels, stated
    row = max(sample, key=lambda row: sum(len(other) == len(row) for other in sample))
    for index, cell in enumerate(row):
        if index and (shape(cell) == "time of day" or cell.upper() in ("AM", "PM")):
            if len(joined) < len(row):
                joined.insert(index, "")
            if stated and len(stated) < len(row):
                stated = [*stated[:index], "", *stated[index:]]
    if len(joined) != len(row) or len(stated) > len(row):
        raise FileRejectedError(
            f"the header has {len(joined)} words but the rows have {len(row)}. Separate the "
            "columns with commas or tabs, or write the names without spaces.",
            top + 1,
        )
    return joined, [""] * (len(row) - len(stated)) + stated
