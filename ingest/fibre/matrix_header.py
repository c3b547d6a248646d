"""The header of a plain strain matrix: its axis, its orientation and its units."""

import math
import re
from dataclasses import dataclass
from datetime import tzinfo

from barstress.ingest import limits
from barstress.ingest.fibre.rows import MM_PER_UNIT, microstrain_per_unit
from barstress.ingest.readings import FileRejectedError
from barstress.ingest.tables.names import role, split_unit
from barstress.ingest.tables.timestamps import is_timestamp
from barstress.ingest.tables.zones import stated_zone

SECONDS_PER_UNIT = {"ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86_400.0}
_SPELLED = {"sec": "s", "seconds": "s", "minutes": "min", "hours": "h", "days": "d"}
_POSITION = r"(?:x|z|pos|position|distance|length|location|depth|abscissa)"
_TIME = r"(?:t|time|timestamp|elapsed|zeit|temps|scan|frame|step)"
_NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?"
_AXIS_CELL = re.compile(
    rf"(?:({_POSITION}|{_TIME})[\s=_:]*)?({_NUMBER})[\s_]*[(\[]?(mm|cm|m|ms|s|min|h)?[)\]]?", re.I
)
MAX_LABELS = 6
MIN_GAUGES = 4


@dataclass(frozen=True)
class MatrixHeader:
    line: int
    separator: str
    # The names of the columns before the numbers.
    labels: list[str]
    # The other cells of the header, without names or units: positions, or times.
    axis: list[str]
    axis_unit: str | None
    # None where the file does not tell.
    scans_in_columns: bool | None
    first_line: int
    first_row: list[str]
    # Text that may name units: the preamble, the labels and a row of units.
    notes: list[str]

    def cells(self, line: str) -> list[str]:
        return split_cells(line, self.separator)


def number(cell: str, decimal: str) -> float:
    """NaN unless the cell is a number with this decimal mark."""
    if re.fullmatch(_NUMBER, cell, re.I) and ("," if decimal == "." else ".") not in cell:
        return float(cell.replace(",", "."))
    return math.nan


def find_header(lines: list[str]) -> MatrixHeader | None:
    """The first line that holds a few names and then only positions or only times."""
    for index, line in enumerate(lines[: limits.MAX_PREAMBLE_LINES]):
        separator = next((mark for mark in "\t;," if mark in line), " ")
        cells = split_cells(line.lstrip("#"), separator)
        while cells and not cells[-1]:
            cells.pop()
        count = next(
            (i for i, cell in enumerate(cells[: MAX_LABELS + 1]) if is_on_axis(cell)), None
        )
        if count == 0 and len(cells) > MIN_GAUGES and is_on_axis(cells[1]):
            return None
        if not count:
            continue
        labels, axis = cells[:count], cells[count:]
        below = [
            (at + 1, split_cells(text, separator))
            for at, text in enumerate(lines[index + 1 : index + 20], index + 1)
            if text.strip(' \t,;"')
        ]
        notes = [*(text[:500] for text in lines[:index]), *labels]
        if below and len(units := set(below[0][1][count:]) - {""}) == 1:
            unit = units.pop().strip("[]()")
            if microstrain_per_unit(unit) or _NOT_STRAIN.fullmatch(unit):
                row = below.pop(0)[1]
                labels = [f"{a} ({b})" if b else a for a, b in zip(labels, row, strict=False)]
                notes += [*labels, f"unit: {unit}"]
        first_line, first_row = below[0] if below else (len(lines) + 1, [])
        if first_row and not (any(map(is_on_axis, first_row[:count])) and len(first_row) > count):
            if first_line < len(lines):
                continue
            # The file is cut off within its first row.
            first_row = []
        if (parsed := _axis(axis, labels, first_row)) is not None:
            return MatrixHeader(index + 1, separator, labels, *parsed, first_line, first_row, notes)
    return None


def split_cells(line: str, separator: str) -> list[str]:
    return [cell.strip('" ') for cell in line.split(None if separator == " " else separator)]


def is_on_axis(cell: str) -> bool:
    return len(cell) < 70 and (_AXIS_CELL.fullmatch(cell) is not None or is_timestamp(cell))


def _axis(
    cells: list[str], labels: list[str], first_row: list[str]
) -> tuple[list[str], str | None, bool | None] | None:
    """The axis' values and unit, and whether it is time. None if the cells are no axis."""
    # The head of a file may end within the last cell.
    if is_timestamp(cells[0]) and all(map(is_timestamp, cells[:-1])):
        return (cells, None, True) if len(labels) == 1 and len(first_row) >= len(cells) else None
    found = [match for cell in cells if (match := _AXIS_CELL.fullmatch(cell[:70]))]
    if len(found) < max(len(cells) - 1, MIN_GAUGES):
        return None
    units = {(match[3] or "").lower() for match in found[:-1]}
    if len(units) > 1:
        return None
    unit, name = units.pop() or None, found[0][1] or ""
    values = [match[2] for match in found] + cells[len(found) :]
    if unit in MM_PER_UNIT or any(map(is_timestamp, first_row[: len(labels)])):
        return values, unit, False
    if unit is not None:
        return values, unit, True
    if name:
        return values, None, _starts_with(_TIME, name)
    # A header's first cell names the column under it.
    if names_time(labels[0]) or len(labels) > 1:
        return values, None, False
    is_position = _starts_with(_POSITION, labels[0]) and not labels[0].lower().startswith("x-axis")
    return values, None, True if is_position else None


def names_time(label: str) -> bool:
    return _starts_with(_TIME, label) or role(split_unit(label)[0]) == "time"


def zone_in(texts: list[str]) -> tzinfo | None:
    """The zone in a line above the header, or in a column's name, that speaks of time."""
    about_time = (text for text in texts if re.search(r"(?i)time|date|zone|zeit|acquired", text))
    return next(filter(None, map(stated_zone, about_time)), None)


def _starts_with(word: str, text: str) -> bool:
    return re.match(rf"{word}(?![a-z])", text, re.IGNORECASE) is not None


def _one(found: set[str], what: str) -> str | None:
    if len(found) > 1:
        names = " and ".join(sorted(found))
        raise FileRejectedError(f"the header gives {what} in {names}. Leave only the right one.")
    return found.pop() if found else None


def time_unit(name: str) -> str | None:
    """The unit in a name such as "time (s)" or "elapsed_min"."""
    words = "|".join([*SECONDS_PER_UNIT, *_SPELLED])
    found = re.search(rf"(?:[(\[_]|{_TIME} (?:in )?)\s*({words})(?![a-z:])", name.lower())
    return None if found is None else _SPELLED.get(found[1], found[1])


def length_unit(notes: list[str]) -> str | None:
    """The unit in "position (m)", "x_mm" or "position unit: m", but not in "length: 5 m"."""
    lead = r"s?(?:[- _]axis)?(?:[ _]units?)?(?: in)?[\s(\[_:=,;/]+"
    pattern = re.compile(rf"(?<![a-z])(?<!ga[ug]ge )(?<!gage ){_POSITION}{lead}(mm|cm|m)(?![a-z/])")
    found = {
        match[1]
        for note in notes
        for match in pattern.finditer(note.lower())
        # "Length (m): 5" is a property of the sensor, not the unit of the axis.
        if not re.match(r"[)\]]?[\s:=,;]*\d", note[match.end() :])
    }
    return _one(found, "positions")


_NOT_STRAIN = re.compile(r"[gm]hz|°\s?[cf]|deg\s?c|celsius|kelvin|[np]m", re.IGNORECASE)


def value_unit(notes: list[str]) -> str | None:
    """The unit in "strain (µε)" or "unit: microstrain", also if it is not one of strain."""
    named = r"(?:strain|dehnung|values?|data|shift|temperature)(?:[ _]units?)?|^\W*units?"
    pattern = re.compile(
        rf"(?:{named})(?: in)?[\s(\[_:=,;]+([^\s()\[\],;\\\"]+)(.?[\s:=,;]*[-\d])?"
    )
    found: dict[float | None, str] = {}
    for note in notes:
        text = note.casefold()
        # A number after the unit makes it a setting, as in "temperature (°C): 21".
        units = [match[1] for match in pattern.finditer(text) if not match[2]]
        units += re.findall(r"(?<![\d ]) ?(microstrain|με|μm/m)(?![)\]]?[\s:=,;]*[-\d])", text)
        for unit in units:
            if (unit != "strain" and microstrain_per_unit(unit)) or _NOT_STRAIN.fullmatch(unit):
                found[microstrain_per_unit(unit)] = unit
    return _one(set(found.values()), "values")
