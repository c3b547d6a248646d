"""Time in several columns of numbers: year, month and day, or year, day of the year and hhmm."""

import re
from dataclasses import dataclass

import numpy as np

from barstress.ingest.readings import FileRejectedError, Report
from barstress.ingest.tables.grid import Grid, group
from barstress.ingest.tables.header import Header
from barstress.ingest.tables.names import role, words
from barstress.ingest.tables.time_columns import Timestamps, numbers, odd_number
from barstress.ingest.tables.timestamps import TextArray
from barstress.models.arrays import FloatArray

# Old Campbell programs add "_RTM" to each name.
_PART = re.compile(
    r"(?:(?P<year>year|yr|yyyy|jahr|année)|(?P<month>month|mon|mo|monat|mois)"
    r"|(?P<day>day|dd|tag|jour|doy|j ?day|julian(?: ?day)?|day ?of ?(?:the )?year)"
    r"|(?P<hhmm>hh ?mm|h(?:ou)?r ?min(?:ute)?s?|time (?:of day )?hh ?mm)"
    r"|(?P<time>time|zeit|uhrzeit)"
    r"|(?P<hour>hours?|hr|hh|stunde)|(?P<minute>minutes?|mins?)"
    r"|(?P<second>seconds?|secs?|ss|sekunde))"
    r"(?: rtm| utc| gmt)?"
)
FIRST_DAY = "A visit known only by its year or month is dated to the first day of it."
_SECONDS = {"hour": 3600, "minute": 60, "second": 1}


@dataclass(frozen=True)
class Calendar(Timestamps):
    """`parts` says what each column holds. Without a month, the day is that of the year."""

    parts: tuple[str, ...] = ()
    # Of a Campbell mixed-array file: the number that starts each row of this table.
    array_id: float | None = None

    def is_text(self) -> bool:
        return False

    def text(self, grid: Grid) -> TextArray:
        part = {
            name: _time_of_day_s(grid, column) if name == "clock" else numbers(grid, column)
            for name, column in zip(self.parts, self.columns, strict=True)
        }
        valid = np.all([(values >= 0) & (values < 1e5) for values in part.values()], axis=0)
        if self.array_id is not None:
            valid &= part["array"] == self.array_id
        part = {name: np.where(valid, values, 1.0) for name, values in part.items()}
        year = np.where(part["year"] < 69, part["year"] + 2000, part["year"])
        month, day = part.get("month", np.ones(len(grid))), part.get("day", np.ones(len(grid)))
        valid &= (year >= 1900) & (year < 2200) & (month >= 1) & (month <= 12) & (day >= 1)
        valid &= (year % 1 == 0) & (month % 1 == 0)
        first = ((year - 1970) * 12 + month - 1).astype("M8[M]")
        end = first + np.timedelta64(1 if "month" in part else 12, "M")
        valid &= day - 1 < (end.astype("M8[D]") - first.astype("M8[D]")).astype(np.int64)
        seconds = part.get("clock", np.zeros(len(grid)))
        for name, length_s in _SECONDS.items():
            if name in part:
                seconds = seconds + part[name] * length_s
                valid &= name == "hour" or part[name] <= 60
        if "hhmm" in part:
            hours, minutes = np.divmod(part["hhmm"], 100)
            seconds = seconds + hours * 3600 + minutes * 60
            valid &= (minutes < 60) & (minutes % 1 == 0)
        # Midnight may be written as 2400.
        valid &= seconds < 86_460
        micro = np.rint(((day - 1) * 86_400 + seconds) * 1e6).astype("m8[us]")
        return np.where(valid, (first.astype("M8[us]") + micro).astype("S26"), b"")


def _time_of_day_s(grid: Grid, column: int) -> FloatArray:
    seconds = np.full(len(grid), np.nan)
    for cell, rows in group(grid.text(column)):
        if ":" in cell:
            seconds[rows] = odd_number(cell if cell.count(":") == 2 else f"{cell}:00")
    return seconds


def names_cracks(header: Header) -> bool:
    """Whether each row is about one crack, as in an inspection's sheet."""
    roles = [role(name) for name in header.names]
    has_width = "width" in roles or any("width" in name.casefold() for name in header.names)
    return "crack" in roles and has_width


def find_calendar(header: Header, report: Report) -> Calendar | None:
    if not any(header.names):
        return _mixed_array(header, report)
    found: dict[str, int] = {}
    for column, name in enumerate(header.names[:40]):
        if (part := _PART.fullmatch(words(name))) and header.shape(column) != "text":
            found.setdefault(str(part.lastgroup), column)
    if "year" in found and found.keys() <= {"year", "month"} and names_cracks(header):
        report.assume(FIRST_DAY)
        report.kind = "inspection"
        return Calendar(tuple(found.values()), parts=tuple(found))
    if not {"year", "day"} <= found.keys():
        return None
    if (time := found.pop("time", None)) is not None and not {"hhmm", "hour"} & found.keys():
        found[_kind_of_time(header, time, "second" in found)] = time
    if "hour" in found and "minute" not in found and _greatest(header, found["hour"]) >= 100:
        found["hhmm"] = found.pop("hour")
    # "Min" without an hour is a least value.
    if "hour" not in found:
        found.pop("minute", None)
    if not {"minute", "hhmm"} & found.keys():
        found.pop("second", None)
    if "month" not in found:
        report.assume(f'"{header.names[found["day"]]}" was taken as the day of the year.')
    return Calendar(tuple(found.values()), parts=tuple(found))


def _greatest(header: Header, column: int) -> float:
    return max(
        (value for cell in header.column(column) if (value := odd_number(cell)) >= 0), default=0
    )


def _kind_of_time(header: Header, column: int, has_seconds: bool) -> str:
    if header.shape(column) == "time of day":
        return "clock"
    cells, greatest = header.column(column), _greatest(header, column)
    if header.units[column] == "h":
        return "hour"
    whole = not any(odd_number(cell) % 1 > 0 for cell in cells) and greatest <= 2400
    if whole and header.units[column] in ("", "hhmm") and (has_seconds or not 0 < greatest <= 24):
        return "hhmm"
    raise FileRejectedError(
        f'"{header.names[column]}" can be hours or a time such as 1330. Name the column "hour" or '
        '"hhmm".',
        header.names_line,
    )


def _mixed_array(header: Header, report: Report) -> Calendar | None:
    """Older Campbell and Geokon loggers write no header: perhaps an id, then year, day and hhmm."""
    for first in (0, 1):
        pattern = r"(?:19[89]|20[0-6])\d,\d{1,3},(?:[12]?\d)?[0-5]?\d"
        rows = [",".join(row[first : first + 3]) for row in header.sample]
        if not rows or not all(re.fullmatch(pattern, row) for row in rows):
            continue
        # Year, month and day have the same shape, but never a day above 31.
        if _greatest(header, first + 1) <= 12 and _greatest(header, first + 2) <= 31:
            continue
        ids = set(header.column(0)) if first else set()
        if len(ids) > 1:
            raise FileRejectedError(
                f"the rows belong to several arrays ({', '.join(sorted(ids)[:5])}), whose columns "
                "differ. Save each array to a file of its own."
            )
        report.assume(
            f"Columns {first + 1} to {first + 3} were taken as year, day of the year and hhmm."
        )
        parts = ("array", "year", "day", "hhmm")[1 - first :]
        array_id = odd_number(ids.pop()) if ids else None
        return Calendar(tuple(range(first + 3)), parts=parts, array_id=array_id)
    return None
