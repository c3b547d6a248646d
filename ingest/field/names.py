"""What the name of a field's column says that it holds."""

import re
from functools import lru_cache

from barstress.ingest.tables.names import known_unit

POSITION, DISPLACEMENT = ("x", "y", "z"), ("u", "v", "w")

_PLACE = r"(?:coordinates?|coord|coor|pos|position|koordinate|ref|reference|unde?f|undeformed)"
_IN_IMAGE = r"(?:(?:coordinates)?image|img|pic|subset|poi)"
_SHIFT = r"(?:displacements?|disp|displ|verschiebung|delta|d|u)"
_IN_WORDS = {"u": "horizontal", "v": "vertical", "w": "outofplane"}
_ROLES = (
    {a: rf"{a}[c0]?|{_PLACE}{a}|{a}{_PLACE}" for a in POSITION}
    | {
        u: rf"{u}c?|{_SHIFT}[{a}{u}]|[{a}{u}](?:disp(?:l|lacements?)?|verschiebung)"
        rf"|(?:disp)?{_IN_WORDS[u]}(?:displacement{u}?|{u})"
        for a, u in zip(POSITION, DISPLACEMENT, strict=True)
    }
    | {"id": r"id|(?:subset|point|node)(?:id|no)?", "frame": "frame|stage"}
)
_PIXEL_ROLES = {a: rf"{_IN_IMAGE}{a}|{a}{_IN_IMAGE}" for a in "xy"} | {
    u: rf"{u}{_IN_IMAGE}" for u in "uv"
}


def words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", name[:80].casefold())


@lru_cache(maxsize=1024)
def role_and_unit(name: str) -> tuple[str | None, str]:
    """One of x, y, z, u, v, w, id and frame, and the unit that the name implies, as in "x_px"."""
    parts = words(name)
    readings = [("".join(parts), "")]
    if len(parts) > 1 and (unit := "px" if parts[-1] == "pix" else known_unit(parts[-1])):
        readings.append(("".join(parts[:-1]), unit))
    for word, unit in readings:
        for roles, implied in ((_ROLES, ""), (_PIXEL_ROLES, "px")):
            for role, pattern in roles.items():
                if re.fullmatch(pattern, word):
                    return role, unit or implied
    return None, ""


def is_field(names: list[str]) -> bool:
    roles = {role_and_unit(name)[0] for name in names}
    has_shift = {"u", "v"} <= roles or {"Vx", "Vy", "isValid"} <= set(names)
    return {"x", "y"} <= roles and (has_shift or role_and_unit(names[0])[0] == "id")
