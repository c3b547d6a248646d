"""Which columns of a field's table hold what, by the names that each program gives them."""

import re
from dataclasses import dataclass
from functools import lru_cache

from barstress.ingest.readings import FileRejectedError
from barstress.ingest.tables.header import Header
from barstress.ingest.tables.names import known_unit

POSITION, DISPLACEMENT = ("x", "y", "z"), ("u", "v", "w")

_PLACE = r"(?:coordinates?|coord|coor|pos|position|koordinate|ref)"
_SHIFT = r"(?:displacements?|disp|displ|verschiebung|delta|d|u)"
_ROLES = (
    {a: rf"{a}[c0]?|{_PLACE}{a}|{a}{_PLACE}" for a in POSITION}
    | {
        u: rf"{u}c?|{_SHIFT}[{a}{u}]|[{a}{u}]disp(?:l|lacements?)?"
        for a, u in zip(POSITION, DISPLACEMENT, strict=True)
    }
    | {"id": r"id|(?:subset|point|node)(?:id|no)?", "sigma": "sigma", "frame": "frame|stage"}
)


@dataclass(frozen=True)
class Columns:
    format: str
    # By role: x, y, z, u, v, w, id, sigma or frame.
    index: dict[str, int]
    # Empty where the file states none.
    unit: dict[str, str]


@lru_cache(maxsize=1024)
def _role(name: str) -> tuple[str | None, str]:
    """A name's role, and the unit that it may end in, as in "x_px"."""
    words = re.findall(r"[^\W_]+", name[:60].casefold())
    readings = [("".join(words), "")]
    if len(words) > 1 and (unit := known_unit(words[-1])):
        readings.append(("".join(words[:-1]), unit))
    for word, unit in readings:
        for role, pattern in _ROLES.items():
            if re.fullmatch(pattern, word):
                return role, unit
    return None, ""


def is_field(names: list[str]) -> bool:
    roles = {_role(name)[0] for name in names}
    return {"x", "y"} <= roles and ({"u", "v"} <= roles or _role(names[0])[0] == "id")


def identify(header: Header) -> Columns:
    names = header.names
    units = [unit or _role(name)[1] for name, unit in zip(names, header.units, strict=True)]
    preamble = "\n".join(line for (line,) in header.above[:-1])
    if "sigma" in names and {"x", "y"} <= set(names):
        # Case matters: x, y, u and v are pixels, beside the same in mm.
        metric = ("X Y U V", "x_c y_c u_c v_c")
        chosen = next((s.split() for s in metric if set(s.split()) <= set(names)), list("xyuv"))
        if set(chosen) <= set(names):
            roles = dict(zip("xyuv", chosen, strict=True)) | {"sigma": "sigma"}
            if chosen[0] == "X" and {"Z", "W"} <= set(names):
                roles |= {"z": "Z", "w": "W"}
            index = {role: names.index(name) for role, name in roles.items()}
            default = "px" if chosen[0] == "x" else ""
            vendor = "vic-3d" if "z" in index else "vic-2d"
            return Columns(vendor, index, {role: units[i] or default for role, i in index.items()})
    index = _by_role(header, units)
    vendor, default = "xyuv", ""
    if names[0].upper() == "SUBSET_ID":
        vendor, default = "dice", "px"
    elif index.get("id") == 0 and ("u" not in index or "displacement_x" in names):
        stated = re.search(r"(?im)^\W*units?\b.*?\blength\s*:\s*([^\s,;\"]+)", preamble)
        vendor, default = "gom", (known_unit(stated[1]) or stated[1]) if stated else ""
    elif {"x_c", "u_c"} <= set(names) or ("sigma" in names and "X" in names):
        vendor = "vic-3d" if {"z", "w"} <= index.keys() else "vic-2d"
    if ("u" in index) != ("v" in index):
        raise FileRejectedError(
            "the table has the displacement in one direction only. Export it in both x and y.",
            len(header.above),
        )
    if "u" in index and not {"z", "w"} <= index.keys():
        index = {role: column for role, column in index.items() if role not in ("z", "w")}
    elif "u" not in index:
        index.pop("w", None)
    if vendor not in ("dice", "gom"):
        # It may be a mere row number, which says nothing once rows are sorted or missing.
        index.pop("id", None)
    return Columns(vendor, index, {role: units[i] or default for role, i in index.items()})


def _by_role(header: Header, units: list[str]) -> dict[str, int]:
    candidates: dict[str, list[int]] = {}
    for column, name in enumerate(header.names):
        if role := _role(name)[0]:
            candidates.setdefault(role, []).append(column)
    index = {}
    for role, columns in candidates.items():
        columns = [column for column in columns if units[column] != "px"] or columns
        # As in VIC, capitals and "_c" mark the calibrated twin of a column in pixels.
        if {header.names[c] for c in columns} in ({role, role.upper()}, {role, f"{role}_c"}):
            columns = [column for column in columns if header.names[column] != role]
        if len(columns) > 1 and role in POSITION + DISPLACEMENT:
            first, second = (header.names[column] for column in columns[:2])
            raise FileRejectedError(
                f'"{first}" and "{second}" can both be {role.upper()}. Rename or remove one.',
                len(header.above),
            )
        index[role] = columns[0]
    return index
