"""Inspection sheets with a row per crack and a column per visit."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from barstress.ingest.readings import FileRejectedError, Quantity, Report, Request
from barstress.ingest.tables.body import split_line, trimmed
from barstress.ingest.tables.calendar_columns import FIRST_DAY
from barstress.ingest.tables.cells import shape
from barstress.ingest.tables.channels import TableChannel
from barstress.ingest.tables.clock import NO_TIME, Clock, TimeCells
from barstress.ingest.tables.grid import Dialect, Grid, Lines
from barstress.ingest.tables.header import SAMPLE_ROWS, Header, first_lines
from barstress.ingest.tables.layout import TableLayout, find_decimal, with_stated_unit
from barstress.ingest.tables.names import LENGTH_UNITS, known_unit, role, split_unit, tidy
from barstress.ingest.tables.preamble import zone_text
from barstress.ingest.tables.remarks import describes_crack, is_temperature, label_of
from barstress.ingest.tables.time_columns import SERIAL_OF_1970
from barstress.ingest.tables.timestamps import is_timestamp, month_number
from barstress.models.arrays import IntArray

_TITLE_LINES = 30
_CHANGE = re.compile(r"(?i)change|growth|diff|delta|Δ|since|zuwachs")
_STARTS_WITH_DATE = re.compile(r"\W*\d{1,4}[-./]\d\d?[-./]\d{2,4}[T ,;\t\"]+-?\d")
_YEAR = r"(?:19[5-9]|20\d)\d"


@dataclass(frozen=True)
class Visit:
    time_ns: int
    columns: tuple[()] = ()

    def times(self, grid: Grid, clock: Clock) -> IntArray:
        return np.full(len(grid), self.time_ns)


@dataclass(frozen=True)
class _Dated:
    """A heading such as "Width 2024 [mm]", taken apart."""

    date: str
    # False for a year or a month, whose first day then stands in `date`.
    exact: bool
    rest: str


@lru_cache(maxsize=1024)
def _dated(label: str) -> _Dated | None:
    if len(label) > 80 or not re.search(r"\d\d", label):
        return None
    if is_timestamp(label):
        return _Dated(label, True, "")
    # A date whose format a spreadsheet has lost: its day number, for 2000 to 2050.
    if (serial := re.fullmatch(r"(\d{5})(?:[.,]0+)?", label)) and 36_526 <= int(serial[1]) < 55_000:
        return _Dated(str(np.datetime64(int(serial[1]) - SERIAL_OF_1970, "D")), True, "")
    parts = re.sub(r"[()_]", " ", label).split()
    spans = [(a, a + n) for n in (3, 2, 1) for a in range(len(parts) - n + 1)]
    for read, exact in ((_day, True), (_month, False), (_year, False)):
        for start, stop in spans:
            if date := read(" ".join(parts[start:stop])):
                return _Dated(date, exact, " ".join(parts[:start] + parts[stop:]))
    return None


def _day(text: str) -> str | None:
    return text if is_timestamp(text) else None


def _month(text: str) -> str | None:
    found = re.fullmatch(rf"(?P<month>\d\d?|[^\W\d_]{{3,10}})[-/. ]+(?P<year>{_YEAR})", text)
    found = found or re.fullmatch(rf"(?P<year>{_YEAR})[-/](?P<month>\d\d)", text)
    found = found or re.fullmatch(r"(?P<month>[^\W\d_]{3,10})[-. ]+(?P<year>\d\d)", text)
    if found is None or (" " in text and found["month"].isdigit()):
        return None
    month = int(found["month"]) if found["month"].isdigit() else month_number(found["month"])
    year = found["year"] if len(found["year"]) == 4 else f"20{found['year']}"
    return f"{year}-{month:02d}-01" if 1 <= month <= 12 else None


def _year(text: str) -> str | None:
    found = re.fullmatch(rf"[wW]?({_YEAR})", text)
    return f"{found[1]}-01-01" if found else None


def find_visits(lines: Lines, separator: str | None = None) -> Header | None:
    """The header of a sheet with a column per visit. None for any other table."""
    # Most tables show at once that they are none: a row that starts with a date.
    if any(map(_STARTS_WITH_DATE.match, first_lines(lines, 2))):
        return None
    text = first_lines(lines, _TITLE_LINES + SAMPLE_ROWS)
    for top, line in enumerate(text[:_TITLE_LINES]):
        if len(line) > 20_000 or _STARTS_WITH_DATE.match(line):
            return None
        # A header starts with a name, or with an empty corner.
        for mark in "" if re.match(r"[-+.\d]", line) else separator or "\t;|,":
            if mark in line and (header := _header(text, top, mark)):
                return header
    return None


def _header(text: list[str], top: int, separator: str) -> Header | None:
    labels = split_line(text[top], separator)
    dated = [c for c, label in enumerate(labels) if c and _dated(split_unit(label)[0])]
    if not dated or shape(labels[0]) not in ("text", "blank"):
        return None
    rows = [split_line(line, separator) for line in text]
    labels, start = _with_second_row(labels, rows[top + 1 : top + 2], dated, top + 1)
    names, units = map(list, zip(*map(split_unit, trimmed(labels)), strict=True))
    others = [name for column, name in enumerate(names) if name and not _dated(name)]
    roles = {role(name) for name in others}
    if any(shape(name) != "text" for name in others) or "width" in roles:
        return None
    if not roles & {"crack", "sensor"} and len(dated) < 2:
        return None
    sample = [row for row in rows[start:] if any(row)][:SAMPLE_ROWS]
    header = Header(separator, names, units, rows[:start], sample, top + 1)
    crack = _crack_column(header)
    # Gauges may be called 2021 and 2022, but then the first column holds times.
    if roles & {"time", "frame"} and (header.shape(crack) != "text" or len(dated) < 2):
        return None
    has_widths = any(header.shape(column) == "number" for column in dated)
    is_other_table = any(header.shape(column) == "timestamp" for column in (crack, *dated))
    return header if has_widths and not is_other_table else None


def _with_second_row(
    labels: list[str], below: list[list[str]], dated: list[int], start: int
) -> tuple[list[str], int]:
    """Under each date may stand its unit, or "width" and "length" side by side."""
    second = below[0] if below else []
    under = [cell for cell in second[dated[0] :] if cell]
    if not any(known_unit(cell) or role(split_unit(cell)[0]) == "width" for cell in under):
        return labels, start
    joined, date = [], ""
    for column in range(max(len(labels), len(second))):
        label, cell = ("".join(row[column : column + 1]) for row in (labels, second))
        date = label if column in dated else "" if label else date
        cell = f"[{unit}]" if (unit := known_unit(cell)) else cell
        joined.append(tidy(f"{label or (date if cell else '')} {cell}"))
    return joined, start + 1


def _crack_column(header: Header) -> int:
    columns = [c for c, name in enumerate(header.names) if not _dated(name)]
    cracks = (c for c in columns if role(header.names[c]) == "crack")
    named = (c for c in columns if role(header.names[c]) == "sensor")
    return next(cracks, next((c for c in named if not describes_crack(header.names[c])), 0))


def lay_out_visits(
    header: Header, lines: Lines, request: Request, report: Report, decimal: str | None = None
) -> TableLayout:
    crack, line = _crack_column(header), header.names_line or 1
    visits: dict[int, tuple[_Dated, Quantity]] = {}
    for column, name in enumerate(header.names):
        if column != crack and (dated := _dated(name)):
            part = role(dated.rest)
            unit = header.units[column]
            if part == "splitting_width" or part == "spacing":
                visits[column] = dated, part
            elif not (
                describes_crack(dated.rest)
                or is_temperature(dated.rest, unit)
                or _CHANGE.search(dated.rest)
            ):
                visits[column] = dated, "reading"
    if not visits:
        raise FileRejectedError(
            'no column holds widths. Name one such as "width 2026-05-12".', line
        )
    widths = [column for column, (_, quantity) in visits.items() if quantity != "spacing"]
    header = _with_unit_of_title(with_stated_unit(header, widths), widths)
    dates = [dated.date for dated, _ in visits.values()]
    clock = Clock(request, report, zone=zone_text(header, ()))
    times = clock.timestamps(TimeCells(dates, [line] * len(dates))).tolist()
    channels, seen = [], set()
    for (column, (dated, quantity)), time_ns in zip(visits.items(), times, strict=True):
        name = header.names[column]
        if time_ns == NO_TIME:
            raise FileRejectedError(f'"{name}" is not a real date. Correct it.', line)
        if (dated.date, quantity) in seen:
            problem = f'"{name}" is the second column of its visit. Keep one, or date each in full.'
            raise FileRejectedError(problem, line)
        seen.add((dated.date, quantity))
        if not dated.exact:
            report.assume(FIRST_DAY)
        unit = header.units[column]
        channels.append(TableChannel(column, "", unit, Visit(time_ns), quantity, per_crack=True))
    report.kind = "inspection"
    rest = [c for c in range(len(header.names)) if c != crack and c not in visits]
    note = next((c for c in rest if role(header.names[c]) == "note"), None)
    decimal = decimal or find_decimal(header, list(visits), lines, request, report)
    return TableLayout(
        Dialect(header.separator, decimal, len(header.names)),
        [channels[place] for place in np.argsort(times, kind="stable")],
        header,
        crack_column=crack,
        note_column=note,
        is_inspection=True,
        labels={c: "" if c == note else label_of(header, c) for c in rest},
        has_visits=True,
    )


def _with_unit_of_title(header: Header, columns: list[int]) -> Header:
    """A title such as "Crack widths [in]" holds for the visits below it."""
    titles = (cell for row in header.above[: (header.names_line or 1) - 1] for cell in row)
    widths = (title for title in titles if re.search(r"(?i)width|breite|opening|ouverture", title))
    stated = (split_unit(title)[1] or known_unit(title.rpartition(" in ")[2]) for title in widths)
    unit = next((unit for unit in stated if unit in LENGTH_UNITS), None) or ""
    units = [own or (unit if c in columns else "") for c, own in enumerate(header.units)]
    return replace(header, units=units)
