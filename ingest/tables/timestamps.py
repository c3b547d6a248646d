"""Timestamps as people write them, taken apart on arrays.

Cells are grouped by shape (the text with every digit as 0). Each shape is matched once, and its
fields are then cut from all of its cells together.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from barstress.ingest.tables.zone_names import OPEN_ABBREVIATIONS, REGION, ZONE_HOURS
from barstress.models.arrays import BoolArray, IntArray

TextArray = NDArray[np.bytes_]

SECOND_NS = 1_000_000_000
DAY_NS = 86_400 * SECOND_NS
NO_TIME = int(np.iinfo(np.int64).min)
NO_OFFSET = NO_TIME

# How a cell orders its day and month.
UNREADABLE, CERTAIN, DOTTED, EITHER, SHORT_YEAR = range(5)

_MONTH_NAMES = (
    "january januar jänner janvier gennaio enero januari",
    "february februar février fevrier febbraio febrero februari",
    "march märz maerz mrz mars marzo maart mrt",
    "april avril aprile abril",
    "may mai maggio mayo mei",
    "june juni juin giugno junio",
    "july juli juillet luglio julio",
    "august août aout agosto augustus",
    "september septembre settembre septiembre",
    "october oktober octobre ottobre octubre",
    "november novembre noviembre",
    "december dezember décembre dicembre diciembre",
)

_WORD = r"[^\W\d_]{3,10}"
_WEEKDAY = r"(?:(?:mo|tu|we|th|fr|sa|su|di|mi|do|so)[a-z]{0,8}\.?,?\s+)??"
_DATES = (
    r"(?P<year>0000)(?P<mark>[-/.])(?P<month>00?)(?P=mark)(?P<day>00?)",
    r"(?P<year>0000)(?P<month>00)(?P<day>00)",
    r"(?P<year>0000)年(?P<month>00?)月(?P<day>00?)日",
    r"(?P<day>00?)(?P<order>[-/.]) ?(?P<month>00?)(?P=order) ?(?P<year>0000|00)",
    rf"(?P<day>00?)(?:st|nd|rd|th|\.)?[-/ ]?(?P<name>{_WORD})\.?,?[-/ ]?(?P<year>0000|00)",
    rf"(?P<name>{_WORD})\.?[-/ ](?P<day>00?)(?:st|nd|rd|th)?,?[-/ ](?P<year>0000)",
    rf"(?P<year>0000)[-/ ](?P<name>{_WORD})[-/ ](?P<day>00?)",
)
_FRACTION = r"(?:(?:[.,]|:(?=000(?!0)))(?P<fraction>0+))?"
_TIMES = (
    "",
    rf"(?:t|[-_,]?\s*|\s+(?:at|-)\s+)(?<!0)(?P<hour>00?)(?P<colon>[-:.h_])(?P<minute>00?)"
    rf"(?:(?P=colon)(?P<second>00?){_FRACTION})?",
    rf"[t_ -]?(?P<hour>00)(?P<minute>00)(?:(?P<second>00){_FRACTION})?",
    r"\s+(?P<hour>00?)(?=\s*[ap]\.?m)",
)
_ZONE = (
    rf"\s*(?:(?P<half>[ap])\.?\s?m\.?|uhr|h)?\s*[\[(]?"
    rf"(?:(?P<zone>{'|'.join(ZONE_HOURS)})|(?P<region>{'|'.join(OPEN_ABBREVIATIONS)}|{REGION}))?"
    r"(?:\s*(?P<sign>[-+])(?P<zone_hour>00?):?(?P<zone_minute>00)?"
    r"(?:\s*[a-z]{3,4}|\s*\[[\w/]+\]|\s*\([\w. ]+[)?])?)?[])]?"
)
# As C and Unix write it: "Sat Mar 21 08:00:00 2026".
_YEAR_LAST = rf"(?P<name>{_WORD}) +(?P<day>00?){_TIMES[1]}{_ZONE} (?P<year>0000)"


@dataclass(frozen=True)
class Stamps:
    """The fields of timestamps. Where `order` is in doubt, `day` is the first number."""

    order: IntArray
    year: IntArray
    month: IntArray
    day: IntArray
    time_of_day_ns: IntArray
    offset_ns: IntArray
    # Rows that name a zone but give no offset, such as "Europe/Zurich" or "CST".
    regions: list[tuple[str, IntArray | slice]]

    def wall_ns(self, month_first: BoolArray) -> IntArray:
        """What the writer's clock showed, counted from 1970; `NO_TIME` for no real date."""
        month = np.where(month_first, self.day, self.month)
        day = np.where(month_first, self.month, self.day)
        valid = (self.order != UNREADABLE) & (self.year >= 1900) & (self.year < 2200)
        valid &= (month >= 1) & (month <= 12) & (day >= 1)
        index = np.where(valid, (self.year - 1900) * 12 + month - 1, 0)
        days = MONTH_STARTS[index] + day - 1
        valid &= days < MONTH_STARTS[index + 1]
        return np.where(valid, days * DAY_NS + self.time_of_day_ns, NO_TIME)


MONTH_STARTS = np.arange("1900-01", "2200-02", dtype="M8[M]").astype("M8[D]").astype(np.int64)
_AS_SHAPE = bytes.maketrans(b"123456789", b"000000000")


def is_timestamp(cell: str) -> bool:
    """Whether a cell has the shape of a date, with or without a time. A bare number has not."""
    return (
        6 <= len(cell) <= 64
        and not cell.isdigit()
        and _match(cell.encode().translate(_AS_SHAPE)) is not None
    )


def split_timestamps(cells: TextArray) -> Stamps:
    fields = np.zeros((6, len(cells)), np.int64)
    characters = np.ascontiguousarray(cells).view(np.uint8).reshape(len(cells), cells.itemsize)
    regions = []
    for shape, rows in _by_shape(characters):
        if (match := _match(shape)) is not None:
            if (region := match.groupdict().get("region")) and not match["sign"]:
                regions.append((region, rows))
            for field, values in zip(fields, _fields(match, characters[rows]), strict=True):
                field[rows] = values
    order, year, month, day, time_ns, offset_ns = fields
    return Stamps(order, year, month, day, time_ns, offset_ns, regions)


def _by_shape(characters: NDArray[np.uint8]) -> Iterator[tuple[bytes, IntArray | slice]]:
    if not len(characters):
        return
    width = characters.shape[1]
    text = characters.tobytes().translate(_AS_SHAPE)
    if text == text[:width] * len(characters):
        yield text[:width].rstrip(b"\0"), slice(None)
        return
    shapes = np.frombuffer(text, f"S{width}")
    # A few shapes are usual and are peeled off; sorting is for the rest.
    rows = np.arange(len(shapes))
    for _ in range(4):
        same = shapes == shapes[0]
        yield bytes(shapes[0]), rows[same]
        shapes, rows = shapes[~same], rows[~same]
        if not len(rows):
            return
    order = np.argsort(shapes, kind="stable")
    shapes, rows = shapes[order], rows[order]
    starts = np.flatnonzero(np.append(True, shapes[1:] != shapes[:-1]))
    yield from zip(shapes[starts].tolist(), np.split(rows, starts[1:]), strict=True)


@lru_cache(maxsize=4096)
def _match(shape: bytes) -> re.Match[str] | None:
    text = shape.decode(errors="replace")
    # Compiling the patterns takes a while, so numbers and names are turned away first.
    if "00" not in text or re.fullmatch(
        r"[-+]?(?:0{0,7}|0*[.,]0*(?:[eE][-+]?0+)?)|\D*0{0,3}\D*", text
    ):
        return None
    patterns = [f"{date}{time}{_ZONE if time else ''}" for time in _TIMES for date in _DATES]
    for pattern in (*patterns, _YEAR_LAST):
        if match := re.fullmatch(rf"['\s]*{_WEEKDAY}{pattern}\s*", text, re.IGNORECASE):
            name = match.groupdict().get("name")
            if name is None or month_number(name):
                return match
    return None


def month_number(name: str) -> int:
    """The month that a name or its abbreviation stands for; 0 for none or several."""
    found = [
        number
        for number, names in enumerate(_MONTH_NAMES, 1)
        if any(known.startswith(name.lower()) for known in names.split())
    ]
    return found[0] if len(found) == 1 else 0


def _fields(match: re.Match[str], characters: NDArray[np.uint8]) -> list[IntArray | int]:
    found = {name: text for name, text in match.groupdict().items() if text}

    def number(name: str) -> IntArray:
        total = np.zeros(len(characters), np.int32)
        if name in found:
            start = len(match.string[: match.start(name)].encode())
            for place in range(start, start + min(len(found[name]), 9)):
                total *= 10
                total += characters[:, place] - np.uint8(ord("0"))
        return total.astype(np.int64)

    year, hour, minute, second = map(number, ("year", "hour", "minute", "second"))
    order = {None: CERTAIN, ".": DOTTED}.get(found.get("order"), EITHER)
    if len(found["year"]) == 2:
        year += np.where(year < 69, 2000, 1900)
        # 26-03-13 may also start with its year.
        order = SHORT_YEAR if found.get("order") == "-" else order
    valid = (minute < 60) & (second <= 60)
    if "half" in found:
        valid &= hour <= 12
        hour = hour % 12 + 12 * (found["half"].lower() == "p")
    time_ns = (hour * 3600 + minute * 60 + second) * SECOND_NS
    time_ns += number("fraction") * 10 ** max(9 - len(found.get("fraction", "")), 0)
    # Campbell loggers write midnight as 24:00.
    valid &= (hour < 24) | (time_ns == DAY_NS)
    offset_ns: IntArray | int = NO_OFFSET
    if "sign" in found:
        minutes = number("zone_hour") * 60 + number("zone_minute")
        # "Etc/GMT+1" is west of Greenwich, and "CET+1" is anyone's guess.
        valid &= (minutes <= 14 * 60) & ("region" not in found)
        valid &= not ZONE_HOURS[found.get("zone", "z").lower()]
        offset_ns = minutes * (60 if found["sign"] == "+" else -60) * SECOND_NS
    elif "zone" in found:
        offset_ns = round(ZONE_HOURS[found["zone"].lower()] * 3600) * SECOND_NS
    month = month_number(found["name"]) if "name" in found else number("month")
    return [np.where(valid, order, UNREADABLE), year, month, number("day"), time_ns, offset_ns]
