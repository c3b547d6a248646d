"""What a column's name says: its unit, and its part in the table."""

import re
import unicodedata
from collections import Counter
from functools import lru_cache
from itertools import compress
from typing import Literal, cast

Role = Literal[
    "time",
    "frame",
    "crack",
    "sensor",
    "width",
    "splitting_width",
    "spacing",
    "note",
    "unit",
    "member",
]

_SPELLINGS = {
    "mm": "millimeter millimetre millimeters millimetres",
    "µm": "um micron microns micrometer micrometre micrometers micrometres mikrometer mum ?m",
    "cm": "centimeter centimetre centimeters centimetres",
    "m": "meter metre meters metres",
    "nm": "",
    "in": "inch inches",
    "mil": "mils thou",
    "°C": "degc deg_c degreesc degreec celsius ºc oc gradc ?c",
    "°F": "degf deg_f degreesf fahrenheit ºf",
    "K": "kelvin",
    "s": "sec secs second seconds sek sekunden",
    "ms": "msec msecs millis millisecond milliseconds",
    "µs": "us usec microseconds",
    "ns": "nanoseconds",
    "min": "mins minute minutes minuten",
    "h": "hr hrs hour hours std stunden",
    "d": "day days tage",
    "µm/m": "um/m µε µe ue microstrain microstrains µstrain ustrain",
    "px": "pixel pixels",
    "V": "volt volts",
    "N": "newton newtons",
    "digits": "digit dg",
} | dict.fromkeys(
    ("kN", "MPa", "kPa", "Pa", "bar", "Hz", "kHz", "mV", "mV/V", "mA", "Ohm", "%", "mm/m", "kg"), ""
)
_UNITS = {
    spelling.casefold(): unit
    for unit, others in _SPELLINGS.items()
    for spelling in (unit, *others.split())
}
LENGTH_UNITS = frozenset({"mm", "µm", "cm", "m", "nm", "in", "mil"})
UNIT_S = {"s": 1.0, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "d": 86400.0}
# At the end of any name these are units. Others may be labels: Gauge_N, Crack_in, Disp_Min.
_PLAIN_SUFFIXES = frozenset({"mm", "µm", "cm", "°C", "°F", "kN", "MPa", "Hz", "µm/m"})
# Such as "1/100 mm". It is kept as the unit, so that a scale is asked for.
_SCALED_LENGTH = re.compile(r"(?:1/10+|0[.,]0*1|[x×*]? ?(?:10\^?|1?e)-\d) ?(?:mm|m|in|inch|inches)")

_ID = r"(?: ?(?:id|no|nr|number|nummer|name|label|ref))?"
_ROLES: dict[Role, str] = {
    "time": r"(?!.*zone|.*offset)(?:.* )?(?:date|time|datetime|timestamp|tmstamp|datum|zeit"
    r"|uhrzeit|heure|zeitstempel|zeitpunkt|messzeit|messdatum|temps|horodatage|fecha|hora"
    r"|tiempo|tempo|tijd|elapsed|epoch|datenum)\d*(?: .*)?"
    r"|millis|t|ts|utc|data|ora|year|day|days|seconds|minutes|hours?|sec|duration"
    r"|inspected(?: on)?|时间|日期",
    "frame": rf"(?:frame|index|image|stage|sample|step|scan|count|bild){_ID}",
    "crack": rf"(?:crack|riss|fissure|fessura|fisura|grieta|scheur){_ID}",
    "sensor": rf"(?:sensor|channel|gauge|gage|instrument|messstelle|kanal){_ID}"
    r"|id|name|label|tag|location|point|position",
    "splitting_width": r"(?:w )?split(?:ting)?(?: ?crack)?(?: ?width)?"
    r"|longitudinal(?: crack)? width|(?:spalt|längs)riss(?:breite)?",
    "spacing": r"(?:mean |average )?(?:crack ?)?spacing|(?:riss)?abstand|espacement|srm?",
    "width": r"(?:crack ?)?(?:width|opening)|w|wk|cod|value|reading|(?:mess)?wert|ouverture"
    r"|(?:riss)?(?:breite|weite)|largeur|apertura|ancho|displacement",
    "note": r"(?:note|comment|remark|observation|commentaire|remarque)s?|(?:be|an)merkung(?:en)?"
    r"|kommentar|notiz",
    "unit": r"units?|einheit|unité",
    "member": rf"(?:member|bauteil){_ID}",
}
_ROLE = re.compile("|".join(f"(?P<{role}>{names})" for role, names in _ROLES.items()))


def tidy(text: str) -> str:
    """A name as its writer saw it: composed accents, single spaces, nothing invisible."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", " ".join(text.split()))
        text = "".join(character for character in text if character.isprintable())
    return " ".join(text.split())


@lru_cache(maxsize=4096)
def known_unit(text: str) -> str | None:
    """The usual spelling of a unit, or None if the text is not one that is known."""
    bare = unicodedata.normalize("NFKC", text).strip("[]() .").replace(" ", "")
    # A newton-metre is not a nanometre, and a capital M is a label sooner than a metre.
    return None if bare in ("Nm", "M") else _UNITS.get(bare.casefold())


def normal_unit(text: str) -> str:
    """A stated unit in its usual spelling; empty for a placeholder such as "-"."""
    bare = tidy(text).strip("[]() ")
    return known_unit(bare) or ("" if bare in ("-", "–", "1") else bare)


@lru_cache(maxsize=32_768)
def split_unit(label: str) -> tuple[str, str]:
    """ "C1 [mm]", "C1 (mm)", "C1_mm" and "C1 in mm" are all ("C1", "mm")."""
    label = tidy(label)
    for found in re.finditer(r"[\[({]([^][(){}]{1,20})[])}]", label):
        unit = known_unit(found[1])
        if unit is None and _SCALED_LENGTH.fullmatch(found[1]):
            unit = found[1]
        if unit is None and found[0][0] == "[" and not found[1].isdigit():
            unit = normal_unit(found[1]) if found.end() == len(label) else None
        if unit is not None:
            rest = f"{label[: found.start()].rstrip(' _')} {label[found.end() :]}"
            return tidy(rest), unit
    # HOBO writes "Crack, in (LGR S/N: 1)".
    if (logged := re.fullmatch(r"(.+), (\S+) (\(LGR .*)", label[:200])) and known_unit(logged[2]):
        return f"{logged[1]} {logged[3]}", normal_unit(logged[2])
    if (spelled := re.fullmatch(r"(.+)-in-([^\W\d_]+)", label[:200])) and known_unit(spelled[2]):
        return spelled[1], normal_unit(spelled[2])
    if found_end := re.fullmatch(r"(.+?)(?: in |[ ,]*/ ?|[_, ]+)([^\s_/]+(?:/m)?)", label[:200]):
        name, unit = found_end[1], known_unit(found_end[2])
        if unit in _PLAIN_SUFFIXES or (unit in LENGTH_UNITS and len(found_end[2]) > 3):
            return name, unit
        if unit in UNIT_S and role(name) == "time":
            return name, unit
        if unit in ("m", "in") and role(name) in ("width", "splitting_width", "spacing"):
            return name, unit
    return label, ""


def words(name: str) -> str:
    """ "CrackWidth" and "crack_width" are both "crack width"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:100])
    return " ".join(re.findall(r"[^\W_]+", spaced)).casefold()


@lru_cache(maxsize=32_768)
def role(name: str) -> Role | None:
    found = _ROLE.fullmatch(words(name))
    return cast(Role, found.lastgroup) if found else None


def is_housekeeping(name: str) -> bool:
    """Whether the name of a column without a unit shows that it is no crack."""
    pattern = (
        r"temp|batt|volt|humid|record|status|rssi|^(?:t|load|force|index|frame|count|id|no|#)$"
    )
    return re.search(pattern, name.casefold()) is not None


def distinct_names(names: list[str], units: list[str], columns: list[int]) -> list[str]:
    """Names that tell all channels apart.

    Of equal names, only the one length among other quantities keeps its own: otherwise a crack
    of that name would get one of them by chance.
    """
    keys = [name.casefold() for name in names]
    twins = Counter(keys)
    may_be_width = [unit in LENGTH_UNITS or not unit for unit in units]
    widths = Counter(compress(keys, may_be_width))
    result = []
    for name, key, is_width, column in zip(names, keys, may_be_width, columns, strict=True):
        if not name:
            result.append(f"column {column + 1}")
        elif twins[key] == 1 or (is_width and widths[key] == 1):
            result.append(name)
        else:
            result.append(f"{name} (column {column + 1})")
    return result
