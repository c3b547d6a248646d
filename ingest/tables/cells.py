"""Cells that are not plain numbers: other marks, typed units, error values and text."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

from barstress.ingest.readings import FileRejectedError
from barstress.ingest.tables.bounds import find_bound
from barstress.ingest.tables.names import known_unit
from barstress.ingest.tables.timestamps import is_timestamp
from barstress.models.arrays import BoolArray, FloatArray

BLANK = "blank"
MARKED_MISSING = "marked as missing"
ERROR_CELL = "spreadsheet error"
SENTINEL = "sentinel value"
NOT_EXACT = "a bound or range, not a value"
NOT_A_NUMBER = "not a number"

Shape = Literal["blank", "number", "timestamp", "time of day", "missing", "bound", "text"]

# No usual sentinel is smaller than this, so most columns need no closer look.
ORDINARY_SIZE = 6999.0
_SENTINELS = [-9999.0, -9999.9, -9999.99, -9999.999, -99999.0, -99999.9, -999999.0, -9999999.0]
_SENTINELS += [99999.0, 999999.0, 9999999.0, -1e6, -2e6, -3e6, -4e6]
# The ends of a 32-bit integer, also as single precision prints them.
_SENTINELS += [-2147483648.0, -2147483647.0, 2147483647.0, -2.147484e9, 2.147484e9]
_MISSING = re.compile(
    r"[-+]?(?:nan|inf(?:inity)?|∞|1\.#\w+)|n\.?/?[av]\.?|n\.?[dm]\.?|k\.a\.|null|none|nil|missing"
    r"|not av(?:\.|ailable)?|no data|invalid|err(?:or)?|(?:over|under) ?(?:range|flow|load)"
    r"|[-–—?*/.]+",
    re.IGNORECASE,
)
_ERROR = re.compile(r"#[^\W\d][\w/ ¡¿]*[!?]?|#[¡¿].*|#{2,}|Err:\d+")
_NUMBER = re.compile(r"([-+]?) ?([\d.,]|[\d.,][\d.,' ]*[\d.,])([eE][-+]?\d+)?(-?) ?(\D*)", re.ASCII)
_TIME_OF_DAY = re.compile(r"0+:00?(?::00?(?:[.,]0+)?)?\s*(?:[ap]\.?m\.?|z|[-+]00:?00)?", re.I)
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+") for mark in ".,' "}
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "‐": "-", "’": "'", "\0": None})
_BYTES_AS_ZEROS = bytes.maketrans(b"123456789", b"000000000")
_AS_ZEROS = str.maketrans("123456789", "000000000")


def is_sentinel(values: FloatArray, extra: Sequence[float] = ()) -> BoolArray:
    """Numbers that instruments write for "no reading". 9.9e37 and its kin stand for overflow."""
    found = np.abs(values) >= ORDINARY_SIZE
    if found.any():
        large = values[found]
        found[found] = np.isin(large, _SENTINELS) | (np.abs(large) >= 1e30)
    for value in extra:
        found |= values == value
    return found


def shape(cell: str) -> Shape:
    return _shape(cell[:80].translate(_AS_ZEROS))


def as_zeros(text: str) -> bytes:
    return text.encode(errors="replace").translate(_BYTES_AS_ZEROS)


def shapes(row: list[str]) -> list[Shape]:
    # No cell holds a carriage return, and one long text translates faster than many short ones.
    zeros = as_zeros("\r".join(row))
    return (
        list((_row_shapes if len(zeros) < 2000 else _row_shapes.__wrapped__)(zeros)) if row else []
    )


@lru_cache(maxsize=4096)
def _row_shapes(zeros: bytes) -> tuple[Shape, ...]:
    cells = zeros.decode().split("\r")
    if max(map(len, cells)) > 80:
        cells = [cell[:80] for cell in cells]
    return tuple(map(_shape, cells))


@lru_cache(maxsize=8192)
def _shape(zeros: str) -> Shape:
    if not zeros:
        return "blank"
    if _MISSING.fullmatch(zeros) or _ERROR.fullmatch(zeros):
        return "missing"
    if is_timestamp(zeros):
        return "timestamp"
    if _TIME_OF_DAY.fullmatch(zeros):
        return "time of day"
    parts = _parts(zeros.replace("0", "1"))
    if parts and _without_groups(parts.digits):
        return "number"
    # Without a sign or a decimal mark, "1-2" and "Max 2" are more often names.
    return "bound" if find_bound(zeros) and re.search(r"[<>≤≥]|[.,]0", zeros) else "text"


@dataclass(frozen=True)
class _Parts:
    sign: str
    digits: str
    exponent: str
    unit: str


def _plain(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).translate(_TYPOGRAPHY).strip().lstrip("'")


def _parts(cell: str) -> _Parts | None:
    text = _plain(cell)
    if (found := _NUMBER.fullmatch(text)) is None or (found[1] and found[4]):
        return None
    unit = known_unit(found[5]) if found[5] else ""
    if unit is None or not any(map(str.isdigit, found[2])):
        return None
    return _Parts(found[1] or found[4], found[2], found[3] or "", unit)


def _without_groups(digits: str) -> tuple[str, str] | None:
    """The digits in Python's spelling, and the decimal mark that this shows or implies.

    A lone mark is taken as decimal here, though in "1.234" it need not be.
    """
    if digits.isdigit():
        return digits, ""
    for group, pattern in _GROUPED.items():
        if pattern.fullmatch(digits) and (group in "' " or digits.count(group) > 1):
            return digits.replace(group, ""), {".": ",", ",": "."}.get(group, "")
    place = max(digits.rfind("."), digits.rfind(","))
    whole, fraction = digits[:place], digits[place + 1 :]
    if place < 0 or (fraction and not fraction.isdigit()):
        return None
    if whole and not whole.isdigit():
        if not any(g != digits[place] and p.fullmatch(whole) for g, p in _GROUPED.items()):
            return None
        whole = re.sub(r"\D", "", whole)
    return f"{whole}.{fraction}", digits[place]


def _could_be_thousands(parts: _Parts) -> bool:
    return not parts.exponent and bool(re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", parts.digits))


@dataclass
class Marks:
    """What the cells seen so far say about a file's decimal mark."""

    proven: Counter[str]
    # A cell such as "1.234" by its mark, while nothing is proven.
    doubtful: dict[str, str]
    # A column has both "980" and "1.020", as it would with thousands marks.
    beside_hundreds: bool = False

    def see(self, column: Iterable[str]) -> None:
        doubt = hundreds = False
        for cell in column:
            if (parts := _parts(cell)) and (read := _without_groups(parts.digits)):
                if _could_be_thousands(parts):
                    self.doubtful.setdefault(read[1], cell)
                    doubt = True
                elif read[1]:
                    self.proven[read[1]] += 1
                    if self.proven[read[1]] >= 3:
                        return
                else:
                    hundreds |= len(parts.digits) == 3
        self.beside_hundreds |= doubt and hundreds

    def decimal(self, separator: str) -> str | None:
        if self.proven:
            return self.proven.most_common(1)[0][0]
        usual = "," if separator == ";" else "."
        return usual if set(self.doubtful) == {usual} and not self.beside_hundreds else None


@dataclass
class CellReader:
    """Reads odd cells. It remembers what the other mark has meant, since it cannot mean both."""

    other_mark_groups: bool = False
    other_mark_is_decimal: bool = False

    def read(self, cell: str, decimal: str, line: int) -> tuple[float, str]:
        """A value with the unit typed beside it, or NaN with the reason."""
        parts = _parts(cell)
        if parts is None or (read := _without_groups(parts.digits)) is None:
            return math.nan, _reason(_plain(cell))
        digits, mark = read
        if mark and mark != decimal:
            if _could_be_thousands(parts):
                digits, self.other_mark_groups = digits.replace(".", ""), True
            else:
                self.other_mark_is_decimal = True
            if self.other_mark_groups and self.other_mark_is_decimal:
                raise FileRejectedError(
                    f'"{mark}" is a decimal mark in some cells and may mark thousands in others '
                    f'(here "{cell}"). Write all numbers with one mark.',
                    line,
                    "decimal",
                )
        return float(parts.sign + digits + parts.exponent), parts.unit

    def read_bound(self, cell: str, decimal: str, line: int, unit: str) -> tuple[float, str]:
        """Like `read`, for a bound or range in a column of `unit`. Its greater number counts."""
        if bound := find_bound(cell):
            values = [self.read(number, decimal, line)[0] for number in bound.numbers]
            if (value := bound.greatest(values, unit)) is not None:
                return value, bound.unit
        return math.nan, NOT_A_NUMBER


def _reason(text: str) -> str:
    if not text:
        return BLANK
    if _MISSING.fullmatch(text):
        return MARKED_MISSING
    if _ERROR.fullmatch(text):
        return ERROR_CELL
    return NOT_EXACT if text[0] in "<>≤≥" or find_bound(text) else NOT_A_NUMBER
