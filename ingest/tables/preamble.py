"""What a header and the lines above it say about a table: its zone, start, units and sentinels."""

import re
from collections.abc import Iterator

from barstress.ingest.tables.cells import shape
from barstress.ingest.tables.header import Header
from barstress.ingest.tables.names import UNIT_S, known_unit
from barstress.ingest.tables.zone_names import REGION, abbreviation_in, stated_zone

ZONE_KEY = (
    r"time[ _-]?zone(?:[ _]?(?:name|id|offset))?|tz(?:[ _]?(?:cd|name|offset|info))?|zeitzone"
    r"|fuseau(?: horaire)?|zona horaria|fuso (?:orario|horário)|tijdzone|时区"
    r"|(?:utc|gmt)[ _-]?offset|offset (?:from|to) (?:utc|gmt)"
)
_ZONE_LINE = re.compile(
    rf"(?i)(?:^|(?<=[\s,;#]))(?:{ZONE_KEY})(?![^\W_])(?: ?[\[(](\w+)[])])?(?: is)?[\s:=]*(.*)"
)
_TIMES_ARE = re.compile(r"(?i)\btime(?:stamp)?s? (?:are|is|in|given|shown)\b(.*)")
_ABOUT_TIME = re.compile(r"(?i)\b(?:time|date|clock|zeit|datum|uhr)")
_DATE = re.compile(r"\d[-./]\d\d?[-./]\d|\d:\d\d:\d")
_SET_APART = re.compile(
    rf"(?i)\([^()]*\)|\[[^][]*]|(?:utc|gmt) ?[-+][\d:]+|{REGION}|(?<=[:=] )\w+$"
)
_START = (
    r"(?:(?:test|measurement|recording|acquisition|logging) )?"
    r"(?:start(?:ed)?(?:[ _]?(?:date|time|at|on|/|and|&))*"
    r"|t0|trigger ?time|startzeit|(?:mess)?beginn)"
)


def _lines(header: Header) -> Iterator[tuple[int, list[str]]]:
    """The lines above the data, less the one that names the columns."""
    for number, row in enumerate(header.above, 1):
        if number != header.names_line and (cells := [cell[:300] for cell in row[:40] if cell]):
            yield number, cells


def _value(header: Header, key: str) -> Iterator[tuple[str, int]]:
    pattern = re.compile(rf"(?i)\W*(?:{key})[\s:=]+(.+)")
    for number, cells in _lines(header):
        if found := pattern.fullmatch(" ".join(cells)):
            yield found[1].strip(), number


def zone_text(header: Header, time_columns: tuple[int, ...]) -> str | None:
    """How the time column's name, or else a line above it, spells the zone. It may be unknown."""
    for column in time_columns:
        label = f"{header.names[column]} ({header.units[column]})".removesuffix(" ()")
        if stated_zone(label) or abbreviation_in(label):
            return label
        # A row of units that holds nothing else is not known as one.
        below = header.above[header.names_line :] if header.names_line else []
        if zones := [c for row in below for c in row[column : column + 1] if stated_zone(c)]:
            return zones[0]
        if re.search(r"(?i)\blocal\b|_local|lokal|ortszeit", label):
            return None
    for number, cells in _lines(header):
        line = " ".join(cells)
        if found := _ZONE_LINE.search(line):
            text = _under_key(header, number) or _after_key(cells) or found[2]
            if text.strip() and not re.match(r"(?i)local|lokal|n/?a\b|none|unknown|-$", text):
                return _signed(text.strip(" \"'"), found[1] or "")
        elif (found := _TIMES_ARE.search(line)) and stated_zone(found[1].strip()):
            return found[1].strip()
    # "Logger time (UTC+8)". The zone of a date, such as that of the export, holds for it alone.
    lines = (" ".join(cells) for _, cells in _lines(header))
    about_time = (line for line in lines if _ABOUT_TIME.search(line) and not _DATE.search(line))
    spelled = (text for line in about_time for text in _SET_APART.findall(line))
    return next((text for text in spelled if stated_zone(text) or abbreviation_in(text)), None)


def _key_column(cells: list[str]) -> int | None:
    key = rf"(?i)\W*(?:{ZONE_KEY})(?: ?[\[(]\w+[])])?[:= ]*"
    return next((i for i, cell in enumerate(cells[:40]) if re.fullmatch(key, cell)), None)


def _after_key(cells: list[str]) -> str:
    column = _key_column(cells)
    value = "" if column is None else "".join(cells[column + 1 : column + 2])
    return value if stated_zone(_signed(value, "")) and len(cells) > (column or 0) + 3 else ""


def _under_key(header: Header, line: int) -> str:
    """Some preambles are a small table: a row of keys, and a row of their values."""
    keys, column = header.above[line - 1], _key_column(header.above[line - 1])
    if column is None or line >= len(header.above) or line + 1 == header.names_line:
        return ""
    beside = " ".join(keys[column + 1 :]).strip()
    if stated_zone(_signed(beside, "")) or abbreviation_in(beside):
        return ""
    below = "".join(header.above[line][column : column + 1])
    return below if stated_zone(_signed(below, "")) or abbreviation_in(below) else ""


def _signed(text: str, unit: str) -> str:
    """A bare offset in hours, minutes or seconds as "UTC+01:00". Other text stays as it is."""
    found = re.fullmatch(r"([-+]?)([1-9]\d*|0)([.,]\d+)? ?([a-z]*)", text)
    if found is None:
        return f"+{text}" if re.fullmatch(r"\d\d:\d\d(?::00)?", text) else text
    value = float(found[2] + (found[3] or "").replace(",", "."))
    unit_s = UNIT_S.get(known_unit(unit or found[4]) or "")
    # Minutes are left open, since some programs count them westward.
    unit_s = unit_s or (3600 if value <= 14 else 1 if value % 1800 == 0 else None)
    if unit_s is None:
        return text
    hours, minutes = divmod(round(value * unit_s / 60), 60)
    return f"UTC{found[1] or '+'}{hours:02d}:{minutes:02d}"


def stated_start(header: Header) -> tuple[str, int] | None:
    """The one line such as "Start time: 2026-03-01 08:00:00", as its value and line."""
    found = list(_value(header, _START))
    text = " ".join(value for value, _ in found)
    if len(found) in (1, 2) and shape(text) == "timestamp" and re.search(r"\d:\d\d", text):
        return text, found[0][1]
    return None


def stated_visit(header: Header) -> tuple[str, int] | None:
    """The one line such as "Inspection date: 2026-05-12", as its value and line."""
    key = r"(?:(?:inspection|survey|visit|prüf) ?)?dat(?:e|um)(?: of \w+)?"
    key += r"|(?:inspected|surveyed)(?: on)?"
    found = [(text, line) for text, line in _value(header, key) if shape(text) == "timestamp"]
    return found[0] if len(found) == 1 else None


def stated_time_unit(header: Header) -> str | None:
    found = _value(header, r"(?:time|x)[ _]?units?|unit of time|zeiteinheit")
    return next((unit for text, _ in found if (unit := known_unit(text)) in UNIT_S), None)


def stated_sentinels(header: Header) -> tuple[float, ...]:
    found = _value(
        header, r"(?:missing|no[ _]?data|fill|invalid|nan)(?:[ _]?(?:data|values?|code))+|nodata"
    )
    # A small number here is more likely a count of such values.
    return tuple(
        float(text) for text, _ in found if re.fullmatch(r"(?:-\d+|9{3,})(?:\.\d+)?", text)
    )
