"""The separator of a text table, and which of its first lines are data."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from functools import cache, lru_cache

from barstress.ingest import limits
from barstress.ingest.readings import FileRejectedError
from barstress.ingest.tables.cells import Shape, as_zeros, shape, shapes
from barstress.ingest.tables.names import role, split_unit

_WORD = re.compile(r'"[^"]*"|[^\s"]\S*')


def split_line(line: str, separator: str) -> list[str]:
    if separator == " ":
        cells = [word.strip('"') for word in _WORD.findall(line)]
    elif '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator, limits.MAX_CHANNELS + 1)
        cells = [cell.strip('"') for cell in cells] if '"' in line else cells
    is_padded = (
        " " in line
        or "\0" in line
        or "\xa0" in line
        or ("\t" in line and separator != "\t")
        or '"' in line
    )
    if len(cells) > limits.MAX_CHANNELS + 1:
        raise FileRejectedError(
            f"the table has more than {limits.MAX_CHANNELS:,} data columns, the limit. "
            "Export fewer channels to a file."
        )
    return [cell.strip(" \t\0\xa0") for cell in cells] if is_padded else cells


def trimmed(cells: list[str]) -> list[str]:
    """A row without the blank cells at its end."""
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


@dataclass(frozen=True)
class Body:
    """The rows that look like data under one separator."""

    separator: str
    rows: list[list[str]]
    kinds: list[list[Shape]]
    data: list[int]
    # 3: times and numbers; 2: numbers; 1: less than that; 0: at most a header.
    strength: int

    def text_size(self) -> int:
        rows = [self.rows[index] for index in self.data if "text" in self.kinds[index]]
        return sum(len(cell) for row in rows for cell in row if shape(cell) == "text")


def choose_body(text: list[str], separator: str | None) -> Body:
    if text and (declared := re.fullmatch(r'"?sep=([,;|\t:])"?[,;\t]*', text[0].strip(" "), re.I)):
        separator = declared[1]
    text = _unwrapped(text)
    if separator is not None:
        return _body(text, separator)
    joined = "".join(text)
    bodies = [_body(text, s) for s in "\t;|," if s in joined]
    bodies = [body for body in bodies if body.data or any(names_time(r, None) for r in body.rows)]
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
    for index in [index for index, line in enumerate(text[:-1]) if '"' in line]:
        line, following = text[index : index + 2]
        opens = line.count('"') % 2 and re.search(r'(?:^|[,;\t])"[^"]*$', line)
        if opens and '"' in following and not re.search(r"\d[-.,/:]\d", line + following):
            text[index : index + 2] = "", f"{line} {following}"
    return text


@lru_cache(maxsize=4096)
def _line_shapes(zeros: bytes, separator: str) -> tuple[list[Shape], str]:
    """The shapes of a line whose digits are all 0, and what sort of row that makes it."""
    kinds = shapes(split_line(zeros.decode(), separator))
    numbers = kinds.count("number") + ("timestamp" in kinds and "bound" in kinds)
    lead = next((s for s in kinds if s != "blank"), "blank")
    if "timestamp" in kinds and (numbers or (lead == "timestamp" and "missing" in kinds)):
        return kinds, "dated"
    if lead in ("number", "time of day") and numbers + (lead != "number") >= 2:
        return kinds, "counted"
    is_weak = lead in ("number", "timestamp") or (numbers and len(kinds) > 1)
    return kinds, "weak" if is_weak else ""


def _body(text: list[str], separator: str) -> Body:
    rows = [split_line(line, separator) for line in text]
    dated: dict[int, list[int]] = {}
    counted: list[int] = []
    weak: list[int] = []
    all_kinds = []
    # Only short lines are remembered for the next file.
    is_short = max(map(len, text), default=0) < 2000
    line_shapes = _line_shapes if is_short else cache(_line_shapes.__wrapped__)
    for index, zeros in enumerate(as_zeros("\n".join(text)).split(b"\n") if text else ()):
        kinds, sort = line_shapes(zeros, separator)
        all_kinds.append(kinds)
        if sort == "dated":
            dated.setdefault(kinds.index("timestamp"), []).append(index)
        elif sort:
            (counted if sort == "counted" else weak).append(index)
    most = max(dated.values(), key=lambda found: (len(found), found[-1]), default=[])
    if most and len(most) >= sum(index > most[0] for index in counted):
        return Body(separator, rows, all_kinds, most, 3)
    if counted:
        return Body(separator, rows, all_kinds, counted, 2)
    return Body(separator, rows, all_kinds, weak, int(bool(weak)))


def has_values(row: list[str]) -> bool:
    return any(shape(cell) in ("number", "timestamp") for cell in row)


def names_time(row: list[str], time_column: str | None) -> bool:
    """Whether a row may be a header with a time column, unlike "Date: 13.03.2026"."""
    kinds = shapes(row)
    if not any(row[1:]) or "timestamp" in kinds or "time of day" in kinds:
        return False
    labels = ((c, split_unit(c)[0]) for c, kind in zip(row, kinds, strict=True) if kind == "text")
    return any(role(n) in ("time", "frame") or time_column in (cell, n) for cell, n in labels)


def first_data_row(body: Body, time_column: str | None) -> int:
    """The first row of the table proper: a preamble may hold rows that look like data."""
    first = body.data[0] if body.data else len(body.rows)
    data = set(body.data) if body.strength >= 2 else set()
    seen: set[str] = set()
    for index, row in enumerate(body.rows):
        if index in data or not names_time(row, time_column):
            continue
        names = {cell.casefold() for cell in row if cell}
        # A header that shares names with an earlier one goes on with that table, or changes it.
        if index >= first and not names & seen:
            below = [i for i in body.data if i > index]
            if body.strength < 2:
                first = below[0] if below else len(body.rows)
            elif below and not has_values(row):
                above = body.data[: len(body.data) - len(below)]
                # Dewesoft lists its events in a table of their own, above the readings.
                is_list = all("text" in body.kinds[i] for i in above)
                is_list &= "text" not in body.kinds[below[0]]
                first = below[0] if not seen or len(above) <= 1 or is_list else first
        seen |= names
    return first
