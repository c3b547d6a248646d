"""Numbers, times and verdicts as the report writes them."""

import math
import re
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from pydantic import BaseModel

from barstress.flows.results import Verdict
from barstress.ingest import units

NOTHING = "–"
VERDICT_WORDS: dict[Verdict, str] = {
    "exceeded": "Exceeded",
    "warning": "Warning",
    "unverified": "Unverified",
    "within_limits": "Within limits",
}
VERDICT_COLOURS: dict[Verdict, str] = {
    "exceeded": "#b3261e",
    "warning": "#a35f00",
    "unverified": "#5f6368",
    "within_limits": "#1b6e3c",
}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def fixed(value: float | None, decimals: int = 0) -> str:
    return NOTHING if value is None else f"{value:z,.{decimals}f}"


def count(value: float) -> str:
    """Whole or half cycles, or things."""
    return f"{value:,.1f}".removesuffix(".0")


def power_of_ten(exponent: int) -> str:
    return f"10{str(exponent).translate(_SUPERSCRIPTS)}"


def digits(value: float | None, significant: int = 3) -> str:
    if value is None:
        return NOTHING
    mantissa, exponent = f"{value:.{significant - 1}e}".split("e")
    if -4 < int(exponent) < 6:
        return f"{float(f'{mantissa}e{exponent}'):z,.12g}"
    return f"{mantissa}×{power_of_ten(int(exponent))}"


def duration(seconds: float | None) -> str:
    return NOTHING if seconds is None else units.duration(seconds)


def percent(share: float | None) -> str:
    """Rounded so that nothing short of the whole reads as 100 %, and nothing above it."""
    if share is None:
        return NOTHING
    rounded = round(share * 100)
    if rounded == 100 and not math.isclose(share, 1):
        rounded = 99 if share < 1 else 101
    return f"{rounded:,}\N{NO-BREAK SPACE}%"


def zone_name(zone: ZoneInfo) -> str:
    """The zone database writes fixed offsets with the opposite sign."""
    offset = re.fullmatch(r"Etc/GMT([-+]\d+)", zone.key)
    return f"UTC{-int(offset[1]):+d}" if offset else zone.key


def moment(time: datetime | None, zone: ZoneInfo) -> str:
    if time is None:
        return NOTHING
    local = time.astimezone(zone)
    name = local.tzname() or ""
    return f"{local:%Y-%m-%d %H:%M:%S} {name if name.isalpha() else f'UTC{name}'}"


def day(time: datetime | None, zone: ZoneInfo) -> str:
    return NOTHING if time is None else f"{time.astimezone(zone):%Y-%m-%d}"


def css_text(text: str) -> str:
    """The inside of a CSS string. Nothing in it can end the string or the style element."""
    return "".join(c if c.isalnum() and c.isascii() else f"\\{ord(c):06x}" for c in text)


def setting(value: Any) -> str:
    """A site file's value, with every digit that was given."""
    match value:
        case None:
            return NOTHING
        case bool():
            return str(value).lower()
        case float():
            return f"{value:.12g}"
        case datetime():
            return value.isoformat()
        case dict():
            return f"{{{', '.join(f'{key} = {setting(each)}' for key, each in value.items())}}}"
        case BaseModel():
            pairs = (f"{key} = {each}" for key, each in settings(value).items())
            return f"{{{', '.join(pairs)}}}"
        case tuple() | list():
            return f"[{', '.join(map(setting, value))}]"
    return str(value)


def settings(table: BaseModel, *without: str) -> dict[str, str]:
    """The keys of a site file's table that have a value, defaults included."""
    values = {key: getattr(table, key) for key in type(table).model_fields if key not in without}
    return {key: setting(value) for key, value in values.items() if value not in (None, (), {})}
