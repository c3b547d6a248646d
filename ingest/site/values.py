"""Kinds of value that several tables of the site file share."""

import codecs
import re
import unicodedata
from datetime import date, datetime
from typing import Annotated, Any
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, BeforeValidator

from barstress.ingest.units import MICROMETRE_SPELLINGS, MM_PER_UNIT, to_ns
from barstress.models.quantities import Between


def channel_key(name: str) -> str:
    """Names match whatever their case, spacing or Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", name.replace("\0", "")).casefold().split())


def moment_ns(time: datetime, timezone: str) -> int:
    return to_ns(time if time.tzinfo else time.replace(tzinfo=ZoneInfo(timezone)))


def _check_name(name: str) -> str:
    if not 0 < len(name) <= 100 or not name.isprintable() or re.search(r"[/\\]|^\.*$|^ | $", name):
        raise ValueError(
            f"{name[:100]!r} cannot be a name. Use up to 100 printable characters, "
            "with no slash and no space at either end"
        )
    return name


def _check_zone(name: str) -> str:
    if whole_hours := re.fullmatch(r"(?:UTC|GMT)? ?([-+])(\d\d?)(?::?00)?", name):
        # The zone database writes fixed offsets with the opposite sign.
        name = f"Etc/GMT{'-' if whole_hours[1] == '+' else '+'}{int(whole_hours[2])}"
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        city = name.rsplit("/")[-1].casefold().replace(" ", "_")
        near = sorted(z for z in available_timezones() if z.casefold().rsplit("/")[-1] == city)
        example = near[0] if near else "Europe/Zurich"
        raise ValueError(
            f'{name[:60]!r} is not a time zone. Use a name such as "{example}", '
            'or "UTC+1" for a clock that ignores summer time'
        ) from None
    return name


def _check_length_unit(unit: str) -> str:
    unit = "µm" if unit.lower() in MICROMETRE_SPELLINGS else unit.lower()
    if unit not in MM_PER_UNIT:
        raise ValueError(
            f"{unit[:20]!r} is not a length. Use mm, um, cm, m, in or mil; "
            "for raw digits or volts, give the channel a scale instead"
        )
    return unit


def _check_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise ValueError(f'{name[:40]!r} is not an encoding. Use one such as "cp1250"') from None
    return codecs.lookup(name).name


def _check_moment(given: Any) -> Any:
    if isinstance(given, int | float):
        raise ValueError("a number is not a time. Write it as 2026-03-01T08:00:00")
    return given.isoformat() if isinstance(given, date) else given


def _check_year(time: datetime) -> datetime:
    if not 1900 <= time.year <= 2200:
        raise ValueError(f"the year {time.year} is outside 1900 to 2200. Check the date")
    return time


def _number_as_text(given: Any) -> Any:
    return str(given) if type(given) is int else given


Text = Annotated[str, BeforeValidator(_number_as_text)]
Name = Annotated[Text, AfterValidator(_check_name)]
Zone = Annotated[str, AfterValidator(_check_zone)]
LengthUnit = Annotated[str, AfterValidator(_check_length_unit)]
Encoding = Annotated[str, AfterValidator(_check_encoding)]
Moment = Annotated[datetime, BeforeValidator(_check_moment), AfterValidator(_check_year)]
Duration = Annotated[float, Between(0, 1e9, "a time in seconds, or 0 for never")]
