"""Widths as inspectors type them: ">2", "0.4-0.5", "ca. 0.3", "1/16 in"."""

import re
import unicodedata
from typing import NamedTuple

from barstress.ingest.tables.names import LENGTH_UNITS, known_unit

_NUMBER = r"\d+(?:[.,]\d+)?|[.,]\d+"
_UNIT = r'[^\W\d_]{1,12}\.?|"'
# A word must end in a dot or a space, since "CA1" and "Max2" are names.
_BEFORE = (
    r"[<>]=?|=[<>]?|[≤≥⩽⩾≦≧~∼≈≅]|c\.|(?:ca|circa|approx|about|env|etwa|max|min|up to|bis(?: zu)?"
    r"|over|under|above|below|über|unter|(?:less|more|greater) than|at (?:least|most)"
    r"|hairline(?: to)?)[. ]"
)
_BETWEEN = r"-{1,2}|\.{2,3}|to|bis|à|a|or|~|÷|/|;|±|\+/?-"
_TYPED = re.compile(
    rf"(?P<before>(?:(?:{_BEFORE}) ?){{0,3}})(?P<first>{_NUMBER}) ?(?P<first_unit>{_UNIT})??"
    rf"(?: ?(?P<between>{_BETWEEN}) ?[<>≤≥]? ?(?P<second>{_NUMBER}) ?(?P<unit>{_UNIT})??)?"
    r"(?P<after> ?(?:[+?*!]+|max\.?|\(\D*\)))?",
    re.IGNORECASE,
)
_DASHES = str.maketrans(dict.fromkeys("−–—‐‑", "-") | {"⁄": "/", "”": '"', "“": '"'})
_FRACTIONS = ("2", "4", "8", "16", "32", "64", "128")


class Bound(NamedTuple):
    """The numbers in a cell, still as text, and how they give its greatest width."""

    numbers: tuple[str, ...]
    between: str
    unit: str

    def greatest(self, values: list[float], column_unit: str) -> float | None:
        if self.between in ("±", "+-", "+/-"):
            return round(sum(values), 12)
        if self.between == "/" and all(map(str.isdigit, self.numbers)):
            # "1/16" is a fraction of an inch. In millimetres it could be anything.
            in_inches = (self.unit or column_unit) == "in" and self.numbers[1] in _FRACTIONS
            return values[0] / values[1] if in_inches else None
        return max(values)


def find_bound(cell: str) -> Bound | None:
    """The parts of a bound, a range or an estimate. None for a plain number and for words."""
    text = " ".join(unicodedata.normalize("NFKC", cell[:80]).translate(_DASHES).split())
    found = _TYPED.fullmatch(text.lstrip("'").replace('""', '"'))
    if found is None:
        return None
    typed = (unit for unit in (found["first_unit"], found["unit"]) if unit)
    units = {"in" if unit == '"' else known_unit(unit) or "?" for unit in typed}
    if len(units) > 1 or not units <= LENGTH_UNITS:
        return None
    if not (found["before"] or found["second"] or found["after"] or '"' in text):
        return None
    numbers = tuple(filter(None, (found["first"], found["second"])))
    return Bound(numbers, found["between"] or "", "".join(units))
