"""Where the table of a DIC field starts, also where no row names its columns."""

import re
from collections.abc import Callable, Mapping

from barstress.ingest import limits
from barstress.ingest.field.names import is_field
from barstress.ingest.readings import Request
from barstress.ingest.tables.cells import shapes
from barstress.ingest.tables.header import (
    SAMPLE_ROWS,
    Header,
    is_units_row,
    names_and_units,
    split_line,
    trimmed,
)
from barstress.ingest.tables.names import normal_unit, split_unit
from barstress.ingest.text import head_lines

_SEPARATORS = "\t;|, "
_LONGEST_HEADER = 20_000
_BINARY = re.compile(r"[\x00-\x08\x0e-\x19]")


def find_field(head: bytes, request: Request) -> Header | None:
    """In a source of fields, any table of numbers counts: its columns can then be asked for."""
    text, stated = _text_lines(head, request), request.options.columns
    header = _davis_vectors(text) or _tecplot(text)
    if header is None and stated:
        header = _named_table(text, lambda names: _holds_all(names, stated), "")
    header = header or _named_table(text, is_field)
    if header is None and request.options.kind == "dic-field":
        header = _any_table(text)
    return header


def find_table(
    head: bytes, request: Request, fits: Callable[[list[str]], bool], letters: str = "xy"
) -> Header | None:
    """The first line whose names, less their units, are those that `fits` looks for."""
    return _named_table(_text_lines(head, request), fits, letters)


def labels_of(line: str, separator: str) -> list[str]:
    line = line.lstrip("#% ")
    if separator == " ":
        line = re.sub(r"\s+(?=[\[(])", "", line)
    return trimmed(split_line(line, separator))


def _text_lines(head: bytes, request: Request) -> list[str]:
    """The first lines, as far as they are text. Binary data may spell a header by chance."""
    text = head_lines(head, request)[: limits.MAX_PREAMBLE_LINES + SAMPLE_ROWS]
    return text[: next((i for i, line in enumerate(text) if _BINARY.search(line)), None)]


def _named_table(
    text: list[str], fits: Callable[[list[str]], bool], letters: str = "xy"
) -> Header | None:
    """Only lines with all the `letters` get a closer look."""
    for index, line in enumerate(text[: limits.MAX_PREAMBLE_LINES]):
        if len(line) > _LONGEST_HEADER or not all(each in line.lower() for each in letters):
            continue
        for separator in (mark for mark in _SEPARATORS if mark in line):
            labels = labels_of(line, separator)
            if len(labels) >= 2 and fits(names_and_units(labels, [])[0]):
                return _header(text, index + 1, separator, labels)
    return None


def _header(text: list[str], start: int, separator: str, labels: list[str]) -> Header:
    """`start` is the first line under the labels."""
    below = [split_line(row, separator) for row in text[start:][:SAMPLE_ROWS]]
    stated = below.pop(0) if below and is_units_row(below[0]) else []
    if stated and separator == " ":
        stated = [""] * (len(labels) - len(stated)) + stated
    names, units = names_and_units(labels, stated[: len(labels)])
    # The preamble is free text, so its lines are kept whole.
    above = [[row] for row in text[: start + bool(stated)]]
    return Header(separator, names, units, above, [row for row in below if any(row)])


def _holds_all(names: list[str], stated: Mapping[str, str]) -> bool:
    wanted = {split_unit(name)[0].casefold() for name in stated.values() if not name.isdigit()}
    return bool(wanted) and wanted <= {name.casefold() for name in names}


def _first_numbers(text: list[str], start: int = 0) -> tuple[int, str, int] | None:
    """The first row of four or more numbers: its index, separator and number of cells."""
    for index, line in enumerate(text[start:], start):
        if len(line) > _LONGEST_HEADER or line.startswith(("#", "%")):
            continue
        for separator in (mark for mark in _SEPARATORS if mark in line):
            kinds = shapes(trimmed(split_line(line, separator)))
            numbers = kinds.count("number") + kinds.count("missing")
            if "timestamp" not in kinds and numbers >= max(4, 0.7 * len(kinds)):
                return index, separator, len(kinds)
    return None


def _any_table(text: list[str]) -> Header | None:
    if (found := _first_numbers(text)) is None:
        return None
    start, separator, width = found
    for index in [i for i in range(start) if text[i].strip()][:-3:-1]:
        labels = labels_of(text[index], separator)
        if len(labels) == width and not is_units_row(labels):
            return _header(text, index + 1, separator, labels)
    return _header(text, start, separator, [""] * width)


def _davis_vectors(text: list[str]) -> Header | None:
    """As in: #DaVis 8.4.0 2D-vector 8 20 30 "position" "mm" "position" "mm" "displacement" "mm"."""
    if not text or not re.match(r"#DaVis \S+ \S*vector", text[0]):
        return None
    units = [normal_unit(unit) for unit in re.findall(r'"([^"]*)"', text[0])[1::2]]
    _, separator, width = _first_numbers(text, 1) or (1, "\t", 4)
    if len(units) < 3 or (names := {4: "xyuv", 6: "xyzuvw"}.get(width)) is None:
        return None
    of_name = {"x": units[0], "y": units[1], "z": units[-2]} | dict.fromkeys("uvw", units[-1])
    return _header(text, 1, separator, [f"{n} [{of_name[n]}]".removesuffix(" []") for n in names])


def _tecplot(text: list[str]) -> Header | None:
    """Names after VARIABLES =, then a few lines about the zone, then a row per point."""
    index = next((i for i, line in enumerate(text[:20]) if re.match("VARIABLES *=", line)), None)
    if index is None or (found := _first_numbers(text, index + 1)) is None:
        return None
    start, separator, width = found
    names = re.split(r"\bZONE\b", " ".join(text[index:start]).partition("=")[2])[0]
    labels = re.findall(r'"([^"]*)"', names) or re.findall(r"[^\s,]+", names)
    return _header(text, start, separator, labels) if len(labels) == width else None
