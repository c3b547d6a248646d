"""The rows above a table's data that name its columns and state their units."""

import re
from collections import Counter
from itertools import islice, zip_longest

from barstress.ingest.readings import FileRejectedError
from barstress.ingest.tables.body import names_time, split_line, trimmed
from barstress.ingest.tables.cells import shape, shapes
from barstress.ingest.tables.names import (
    LENGTH_UNITS,
    known_unit,
    normal_unit,
    role,
    split_unit,
    tidy,
)

COMMENT = "#%"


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


def names_row(
    rows: list[list[str]], first: int, sample: list[list[str]], time_column: str | None
) -> int | None:
    """Of the rows just above the data, the one that best names its columns."""
    columns = zip_longest(*sample, fillvalue="")
    used = {index for index, column in enumerate(columns) if any(column)}
    candidates = (i for i in range(first - 1, -1, -1) if any(rows[i]))
    scores = {}
    for index in islice(candidates, 30):
        row = rows[index]
        kinds = shapes(row)
        timed = names_time(row, time_column)
        if "timestamp" in kinds or "text" not in kinds or (not timed and is_units_row(row)):
            continue
        if not timed and "number" in kinds and units_among_others(row, sample):
            continue
        cells = [cell for i, cell in enumerate(row) if cell and (i in used or not used)]
        # Each device may repeat "time, value", but a row of one word names nothing.
        named = set(cells)
        count = len(cells) if timed and len(named) > 1 else len(named)
        if (sample or timed) and (timed or "number" not in kinds) and 3 * count >= len(used):
            units = sum(known_unit(cell) is not None for cell in named)
            words = len(named) - units - 0.5 * kinds.count("number")
            full = 2 * count >= len(used) and 2 * units < len(named)
            scores[index] = (timed and full, words, index)
    if not scores:
        return None
    # A header is one run of lines; what stands above a gap is preamble.
    nearest = max(scores)
    gap = next((i for i in range(nearest, -1, -1) if not any(rows[i])), -1)
    return max((score for index, score in scores.items() if index > gap))[-1]


def with_groups(labels: list[str], above: list[str]) -> list[str]:
    """Repeated names take the title of their group from the row above, if it has them."""
    repeated = {label for label, count in Counter(labels).items() if label and count > 1}
    if not repeated or len(trimmed(above)) < 2 or is_units_row(above):
        return labels
    title, titled = "", []
    for index, label in enumerate(labels):
        title = (above[index] if index < len(above) else "") or title
        titled.append(tidy(f"{title} {label}") if label in repeated else label)
    return titled if len(set(titled)) > len(set(labels)) else labels


def align_words(
    labels: list[str], stated: list[str], sample: list[list[str]], top: int
) -> tuple[list[str], list[str]]:
    """Between spaces, "C1 [mm]" is two words and so is a timestamp."""
    joined = _with_brackets(labels)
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


def units_among_others(
    row: list[str], data: list[list[str]], above_data: bool = False
) -> list[str]:
    """The units in a row that also has stray cells, such as a 0 over a spreadsheet's own column.

    A unit over a column of numbers shows such a row. In the data, a unit has a column to itself.
    """

    def over_numbers(column: int) -> bool:
        below = [shape(other[column]) for other in data if column < len(other)]
        return below.count("number") > below.count("text")

    units = [column for column, cell in enumerate(row) if cell and known_unit(cell)]
    # Among the data, a lone "m" or "N" may stand for a missing reading.
    if not any(over_numbers(column) and (above_data or len(row[column]) > 1) for column in units):
        return []
    return ["" if shape(cell) in ("number", "timestamp", "time of day") else cell for cell in row]


def comment_labels(line: str, count: int) -> list[str] | None:
    """The `count` names in a comment line, whose writer may have used any separator."""
    text = line.lstrip(f"{COMMENT} \t")
    text = re.sub(r"(?i)^(?:columns?|fields|header)\s*[:=]\s*", "", text)
    tries = [split_line(text, separator) for separator in "\t;|,"]
    tries += [re.split(r"\s{2,}", text.strip()), re.split(r"(?<=[])])\s+", text.strip())]
    tries.append(_with_brackets(split_line(text, " ")))
    return next((cells for cells in map(trimmed, tries) if len(cells) == count), None)


def numbered_labels(lines: list[str], count: int) -> list[str] | None:
    """Names from a comment line for each column, such as "# column 2: C1 [mm]"."""
    pattern = rf"(?i)[{COMMENT}]+\s*col(?:umn)?\.? ?(\d+)\s*[-:=]\s*(.+)"
    found = {int(m[1]): m[2].strip() for line in lines if (m := re.fullmatch(pattern, line))}
    first = 0 if 0 in found else 1
    return [found.get(first + column, "") for column in range(count)] if len(found) > 1 else None


def time_label(line: str) -> str:
    """The first name of a comment line that does not fit the columns, if it is the time's."""
    first = "".join(_with_brackets(re.split(r"[\s,;]+", line.lstrip(f"{COMMENT} \t")))[:1])
    return first if role(split_unit(first)[0]) == "time" and ":" not in first else ""


def _with_brackets(words: list[str]) -> list[str]:
    joined: list[str] = []
    for word in words:
        if joined and word[:1] in "[(":
            joined[-1] += f" {word}"
        elif word not in ("#", "%"):
            joined.append(word)
    return joined
