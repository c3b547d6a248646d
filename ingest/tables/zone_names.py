"""Time zones as files spell them: "UTC+1", "Asia/Singapore", "CEST", "W. Europe Standard Time"."""

import re
from datetime import datetime, timedelta, timezone, tzinfo
from functools import cache, lru_cache
from zoneinfo import ZoneInfo, available_timezones

# Abbreviations that have one usual meaning, in hours from UTC.
ZONE_HOURS: dict[str, float] = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "mez": 1}
ZONE_HOURS |= {"cest": 2, "mesz": 2, "eet": 2, "eest": 3, "msk": 3, "sast": 2, "hkt": 8, "sgt": 8}
ZONE_HOURS |= {"awst": 8, "jst": 9, "kst": 9, "acst": 9.5, "acdt": 10.5, "aest": 10, "aedt": 11}
ZONE_HOURS |= {"nzst": 12, "nzdt": 13, "est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6}
ZONE_HOURS |= {"pst": -8, "pdt": -7, "akst": -9, "akdt": -8, "hst": -10, "brt": -3}
# CST is both Chicago and Beijing, so only the site file can say what these mean.
OPEN_ABBREVIATIONS = ("cst", "ist", "bst", "ast", "adt", "nst", "ndt", "gst")
REGION = (
    r"(?:africa|america|antarctica|asia|atlantic|australia|europe|indian|pacific|etc|us|canada)"
    r"(?:/[a-z_]+(?:-[a-z_]+)*){1,2}"
)

_PLACES = {
    "Europe/Berlin": "w. europe|central europe|central european|romance|mitteleuropäische"
    "|cet/cest|mez/mesz",
    "Europe/London": "gmt standard time|gmt/bst",
    "Europe/Helsinki": "fle|gtb|eet/eest",
    "America/New_York": "eastern|est/edt",
    "America/Chicago": "central|cst/cdt",
    "America/Denver": "mountain|mst/mdt",
    "America/Los_Angeles": "pacific|pst/pdt",
    "Asia/Shanghai": "china|beijing",
    "Asia/Tokyo": "tokyo|japan",
    "Asia/Seoul": "korea",
    "Asia/Singapore": "singapore",
    "Asia/Kolkata": "india",
    "Australia/Sydney": "aus eastern|aest/aedt",
    "Pacific/Auckland": "new zealand|nzst/nzdt",
}
_PLACE_ZONES = {name: zone for zone, names in _PLACES.items() for name in names.split("|")}
_OFFSET = r"([-+−]) ?(\d\d?)(?::?(\d\d)(?::00)?|[.,](\d\d?))?(?!\d)"
_ABBREVIATION = "|".join(name.upper() for name in (*ZONE_HOURS, *OPEN_ABBREVIATIONS) if name != "z")


def fixed_zone(hours: float) -> tzinfo | None:
    return timezone(timedelta(hours=hours)) if abs(hours) <= 14 else None


@cache
def _regions() -> dict[str, str]:
    return {name.casefold(): name for name in available_timezones()}


def region_zone(name: str) -> tzinfo | None:
    """A zone of the IANA database, in any case."""
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        return ZoneInfo(known) if (known := _regions().get(name.casefold())) else None


def _offset(found: re.Match[str]) -> tzinfo | None:
    hours = int(found[2] or 0) + int(found[3] or 0) / 60 + float(f"0.{found[4] or 0}")
    return fixed_zone(hours if found[1] == "+" else -hours)


def abbreviation_in(text: str) -> str | None:
    """In capitals, or alone or in brackets: "est" and "wet" are also words."""
    found = re.search(rf"(?<![A-Z])({_ABBREVIATION})(?![A-Za-z])", text)
    found = found or re.search(rf"(?i)(?:^|[\[(_])({_ABBREVIATION})(?:[])]|\s*$)", text)
    return found[1].upper() if found else None


def uses_abbreviation(zone: tzinfo, abbreviation: str) -> bool:
    name = {"MEZ": "CET", "MESZ": "CEST"}.get(abbreviation, abbreviation)
    return name in {zone.tzname(datetime(2025, month, 15)) for month in (1, 7)}


@lru_cache(maxsize=256)
def stated_zone(text: str) -> tzinfo | None:
    """The zone that a text names, as in "time (UTC)", "GMT+01:00" or "Europe/Zurich"."""
    text = text[:200]
    if found := re.search(rf"(?i)(?<![a-z]){REGION}(?:(?<=etc/gmt)[-+]\d+)?", text):
        return region_zone(found[0])
    for name in re.findall(r"[a-z]{3,4}/[a-z]{3,4}|gmt standard time", text.casefold()):
        if name in _PLACE_ZONES:
            return ZoneInfo(_PLACE_ZONES[name])
    utc = r"(?:(?<![A-Za-z])(?i:utc|gmt|zulu)|(?<=[a-z])(?:UTC|Utc|GMT))(?![A-Za-z])"
    if found := re.search(rf"{utc}(?:[ _]?{_OFFSET})?", text):
        return _offset(found)
    if found := re.search(rf"(?:^|[\[(]){_OFFSET} ?(?:h|hours?)?(?:$|[])])", text.strip()):
        return _offset(found)
    if (abbreviation := abbreviation_in(text)) and abbreviation.lower() in ZONE_HOURS:
        return fixed_zone(ZONE_HOURS[abbreviation.lower()])
    if re.search(r"(?i)coordinated universal|universal time|greenwich mean|^z$", text):
        return fixed_zone(0)
    # Windows says "Standard Time" of a zone all year.
    place = re.sub(
        r"(?: standard| daylight| summer)? ?(?:time|(?:sommer)?zeit)\b.*", "", text.lower()
    )
    return ZoneInfo(zone) if (zone := _PLACE_ZONES.get(place.strip())) else None
