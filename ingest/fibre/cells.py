"""Very long rows of numbers, parsed as exactly as `float` does and many times faster."""

import math
import re

import numpy as np
from numpy.typing import NDArray

from barstress.ingest.readings import FileRejectedError
from barstress.ingest.tables.kernel import plain_number
from barstress.models.arrays import FloatArray, IntArray
from barstress.models.compiled import kernel

_NUMBER = re.compile(rb"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_MISSING = {b"", b"nan", b"-nan", b"+nan", b"na", b"n/a", b"null"}
_N, _A, _SPACE = b"na "
_UNUSUAL = -1


def parse_rows(
    data: bytes, spans: IntArray, lines: IntArray, columns: int, separator: str, decimal: str
) -> tuple[FloatArray, IntArray, IntArray]:
    """The numbers in `data[start:end]` for each span, where `end` is a line feed.

    Returns [row, column] with NaN where missing, and per row the number of cells and of
    unreadable ones. Empty cells past `columns` do not count.
    """
    values = np.empty((len(spans), columns))
    counts, unreadable = np.zeros((2, len(spans)), np.int64)
    text = np.frombuffer(data, np.uint8)
    _parse_plain(text, spans, ord(separator), ord(decimal), values, counts)
    for row in np.flatnonzero(counts == _UNUSUAL):
        line = data[spans[row, 0] : spans[row, 1]].replace("−".encode(), b"-")
        cells = line.split() if separator == " " else line.split(separator.encode())
        while len(cells) > columns and not cells[-1].strip(b'" '):
            cells.pop()
        counts[row] = len(cells)
        if len(cells) == columns:
            numbers = [_number(cell.strip(b'" '), decimal, int(lines[row])) for cell in cells]
            unreadable[row] = numbers.count(None)
            values[row] = [math.nan if number is None else number for number in numbers]
    return values, counts, unreadable


def _number(cell: bytes, decimal: str, line: int) -> float | None:
    mark, other = (b".", b",") if decimal == "." else (b",", b".")
    if other in cell and _NUMBER.fullmatch(cell.replace(mark, b"").replace(other, b".")):
        raise FileRejectedError(
            f'"{cell[:40].decode()}" does not fit the decimal mark "{decimal}". Write all numbers '
            "with one decimal mark and no thousands separator.",
            line,
            "decimal",
        )
    if _NUMBER.fullmatch(plain := cell.replace(mark, b".")):
        return number if math.isfinite(number := float(plain)) else None
    return math.nan if cell.lower() in _MISSING else None


@kernel
def _parse_plain(
    text: NDArray[np.uint8],
    spans: IntArray,
    separator: int,
    decimal: int,
    values: FloatArray,
    counts: IntArray,
) -> None:
    """Parse the rows that hold only plain numbers, nan and empty cells; mark the others."""
    for row in range(len(spans)):
        at, end, out, count = spans[row, 0], spans[row, 1], values[row], 0
        while at <= end:
            value, stop = plain_number(text, at, decimal)
            if value != value:
                # Padding and all else that is not plain fails the test for a separator below.
                stop = at
                if text[at] | 32 == _N and text[at + 1] | 32 == _A and text[at + 2] | 32 == _N:
                    stop = at + 3
                elif separator == _SPACE and text[at] == _SPACE:
                    at += 1
                    continue
            is_cut = text[np.uint64(stop)] == separator or stop == end
            if not is_cut or (count == len(out) and stop > at):
                count = _UNUSUAL
                break
            if count < len(out) and (stop > at or separator != _SPACE):
                out[np.uint64(count)] = value
                count += 1
            at = stop + 1
        counts[row] = count
