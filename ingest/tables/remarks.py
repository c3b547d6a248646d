"""The columns of an inspection sheet that are text: note, member, location, inspector, photo."""

import re
import unicodedata
from collections.abc import Iterator, Mapping

from barstress.ingest.readings import MEMBER, Remark
from barstress.ingest.tables.grid import Grid
from barstress.ingest.tables.header import Header
from barstress.ingest.tables.names import LENGTH_UNITS, role, words
from barstress.models.arrays import IntArray

# The label of words such as "hairline" that stand in place of a width.
WIDTH_IN_WORDS = "width"
WORDS = "words in place of a width, kept as text"

# The first cell of a row under a sheet's last crack.
SUMMARY = re.compile(
    r"(?i)(?:total|sum|summe|mean|average|avg|mittel(?:wert)?|median|max(?:imum)?|min(?:imum)?|count"
    r"|signed|inspectors?|inspected by|weather|temperature|notes?|remarks?)\b\D*$"
)
_NO_WIDTH = re.compile(
    r"\b(?:length|länge|laenge|longueur|lunghezza|longitud|lengte|depth|tiefe|profondeur|location"
    r"|position|lage|ort|chainage|station|offset|distance|height|span|feld|pier|angle|direction"
    r"|orientation|inspector|prüfer|pruefer|photo|foto|image|picture|bild|rating|grade|class"
    r"|severity|condition|weather|wetter|humidity)s?\b|riss(?:länge|laenge|tiefe)"
)
_WIDTH_WORDS = re.compile(r"(?i)hair|haar|^hl$|closed|sealed|repaired|accessible|visible|measured")


def describes_crack(name: str) -> bool:
    """Whether a column's name says that it holds something other than a width."""
    if role(name) == "width" or re.search("width|breite|opening", name.casefold()):
        return False
    return role(name) in ("member", "note") or _NO_WIDTH.search(words(name)) is not None


def is_temperature(name: str, unit: str) -> bool:
    return unit in ("°C", "°F", "K") or bool(re.search(r"(?i)temp|^t(?:$|[ _])", name))


def holds_text(header: Header, column: int) -> bool:
    """In a table with a column per crack: whether this one is no crack."""
    name = header.names[column]
    if header.units[column] in LENGTH_UNITS or header.shape(column) != "text":
        # "Span 2 C1" is a crack, and "Span" is not.
        return describes_crack(name) and not re.search(r"\d", name) and len(name.split()) <= 2
    cells = header.column(column)
    return describes_crack(name) or not any(
        _WIDTH_WORDS.search(cell) or re.match(r"\W*\d+[.,]\d", cell) for cell in cells
    )


def label_of(header: Header, column: int) -> str:
    name, unit = header.names[column], header.units[column]
    if role(name) == "member":
        return MEMBER
    return f"{name} [{unit}]" if unit else name or f"column {column + 1}"


def clean(text: str) -> str:
    return unicodedata.normalize("NFC", text.replace("\0", "").replace("\xa0", " "))


def remarks(
    grid: Grid, labels: Mapping[int, str], crack: str, rows: IntArray, time_ns: IntArray
) -> Iterator[Remark]:
    """What `rows` say of one crack. `time_ns` has a time for each row of the grid."""
    last = len(grid.values) - 1
    for column, label in labels.items():
        for row in rows[~grid.blank(column, rows)].tolist():
            # A note at the end of a row may hold the separator.
            text = grid.cell(column, row, to_row_end=column == last and grid.filled[row] > last + 1)
            yield Remark(crack, int(time_ns[row]), clean(text), label)
