"""Which columns of a field's table hold what: by each program's names, or by the site file."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from barstress.ingest.field.marks import Rule, find_marks, stated_valid
from barstress.ingest.field.names import DISPLACEMENT, POSITION, role_and_unit
from barstress.ingest.readings import FileRejectedError
from barstress.ingest.tables.header import Header
from barstress.ingest.tables.names import LENGTH_UNITS, known_unit, split_unit
from barstress.models.errors import suggestion

PLAIN = "xyuv"
_LENGTHS = POSITION + DISPLACEMENT


@dataclass(frozen=True)
class FieldColumns:
    format: str
    # By role: x, y, z, u, v, w, id or frame.
    index: dict[str, int]
    # Empty where neither the file nor its program's custom gives one.
    unit: dict[str, str]
    marks: dict[int, Rule]


@dataclass(frozen=True)
class _Program:
    format: str
    # Names by role, where the general rules for names would choose wrongly.
    names: dict[str, str] = field(default_factory=dict)
    # By name: the units that the program uses without saying so.
    units: dict[str, str] = field(default_factory=dict)


def identify(header: Header, stated: Mapping[str, str] | None) -> FieldColumns:
    """`stated` is the key `columns`. With x, y, u and v in it, no other length is looked for."""
    names, line = header.names, len(header.above) or None
    program = _program(header)
    units = [
        unit or role_and_unit(name)[1] or program.units.get(name, "")
        for name, unit in zip(names, header.units, strict=True)
    ]
    chosen = {role: _column(header, role, name) for role, name in (stated or {}).items()}
    marks = find_marks(names, program.format == "dice")
    if (valid := chosen.pop("valid", None)) is not None:
        marks.setdefault(valid, stated_valid)
    known = {role: names.index(name) for role, name in program.names.items()}
    is_complete = set("xyuv") <= chosen.keys()
    wanted = {"id", "frame", *(() if is_complete or known else _LENGTHS)} - chosen.keys()
    index = ({} if is_complete else known) | _by_role(header, units, wanted) | chosen
    if ("u" in index) != ("v" in index):
        problem = "the table has the displacement in one direction only. Export it in both x and y."
        raise FileRejectedError(problem, line)
    if missing := [r for r in ("xy" if program.format == "gom" else "xyuv") if r not in index]:
        listed = ", ".join(f'"{name[:40]}"' for name in names[:30] if name) or "not named"
        raise FileRejectedError(
            f"no column is known as {', '.join(missing)}. The columns are {listed}. Give the "
            'positions and displacements by name or number, as in { x = "X0", y = "Y0", u = 3, '
            "v = 4 }.",
            line,
            "columns",
        )
    if "u" in index and not {"z", "w"} <= index.keys():
        index = {role: column for role, column in index.items() if role not in ("z", "w")}
    elif "u" not in index:
        index.pop("w", None)
    if program.format not in ("dice", "gom"):
        # It may be a mere row number, which says nothing once rows are sorted or missing.
        index.pop("id", None)
    lengths = [column for role, column in index.items() if role in _LENGTHS]
    if len(set(lengths)) < len(lengths):
        raise FileRejectedError("one column is given for two quantities.", line, "columns")
    return FieldColumns(program.format, index, {r: units[i] for r, i in index.items()}, marks)


def _program(header: Header) -> _Program:
    names, present = header.names, set(header.names)
    preamble = "\n".join(line for (line,) in header.above)

    def has(wanted: str) -> bool:
        return set(wanted.split()) <= present

    def roles(chosen: str) -> dict[str, str]:
        return dict(zip("xyuvzw", chosen.split(), strict=False))

    def in_unit(unit: str, chosen: str) -> dict[str, str]:
        return dict.fromkeys(chosen.split(), unit)

    if has("x y u v") and any(name.upper().endswith("ZNCC") for name in names):
        if has(stereo := "ref_x ref_y u v ref_z w"):
            units = in_unit("mm", stereo) | in_unit("px", "x y")
            return _Program("opencorr", roles(stereo), units)
        return _Program("opencorr", roles("x y u v"), in_unit("px", "x y u v"))
    if any(re.match(r"(?i)coor\.|disp\.|coordinates\.image|x_pic$", name) for name in names):
        return _Program("matchid")
    if has("sigma x y"):
        # Case matters: x, y, u and v are pixels, beside the same in mm.
        for chosen in ("X Y U V Z W", "X Y U V", "x_c y_c u_c v_c", "x y u v"):
            if has(chosen):
                vendor = "vic-3d" if "Z" in chosen else "vic-2d"
                return _Program(vendor, roles(chosen), in_unit("px", "x y u v"))
    if names[0].upper() == "SUBSET_ID":
        # The MODEL columns of a stereo run are in the calibration's unit.
        return _Program("dice", units={n: "px" for n in names if not n.startswith("MODEL")})
    if any(re.fullmatch(r"(?i)x_unde?f", name) for name in names):
        return _Program("aramis")
    if preamble.startswith("#DaVis") or has("x y x-displacement") or has("isValid"):
        is_shift = has("x y Vx Vy") and header.units[names.index("Vx")] in {*LENGTH_UNITS, "px"}
        return _Program("davis", roles("x y Vx Vy") if is_shift else {})
    found = {role_and_unit(name)[0] for name in names}
    is_unmoved = "u" in found and "displacement_x" not in present
    if role_and_unit(names[0])[0] == "id" and not is_unmoved and {"x", "y"} <= found:
        stated = re.search(r"(?im)^\W*units?\b.*?\blength\s*:\s*([^\s,;\"]+)", preamble)
        unit = (known_unit(stated[1]) or stated[1]) if stated else ""
        return _Program("gom", units=dict.fromkeys(names, unit))
    if has("x_c u_c") or has("sigma X"):
        return _Program("vic-3d" if {"z", "w"} <= found else "vic-2d")
    return _Program(PLAIN)


def _column(header: Header, role: str, wanted: str) -> int:
    """By its name, with or without its unit, or else by its number from 1."""
    name, unit = split_unit(wanted)
    for same in (str, str.casefold):
        found = [
            column
            for column, each in enumerate(header.names)
            if same(each) == same(name) and unit in ("", header.units[column])
        ]
        if len(found) > 1:
            problem = f'several columns are named "{wanted}". Give {role} by its number from 1.'
            raise FileRejectedError(problem, len(header.above), "columns")
        if found:
            return found[0]
    if re.fullmatch("[1-9][0-9]{0,4}", wanted) and int(wanted) <= len(header.names):
        return int(wanted) - 1
    problem = f'there is no column "{wanted}" for {role}. {suggestion(wanted, header.names)}'
    raise FileRejectedError(problem, len(header.above) or None, "columns")


def _by_role(header: Header, units: list[str], wanted: set[str]) -> dict[str, int]:
    candidates: dict[str, list[int]] = {}
    for column, name in enumerate(header.names):
        if (role := role_and_unit(name)[0]) is not None and role in wanted:
            candidates.setdefault(role, []).append(column)
    index = {}
    for role, columns in candidates.items():
        columns = [column for column in columns if units[column] != "px"] or columns
        # As in VIC, capitals and "_c" mark the calibrated twin of a column in pixels.
        if {header.names[c] for c in columns} in ({role, role.upper()}, {role, f"{role}_c"}):
            columns = [column for column in columns if header.names[column] != role]
        if len(columns) > 1 and role in _LENGTHS:
            first, second = (header.names[column] for column in columns[:2])
            problem = f'"{first}" and "{second}" can both be {role.upper()}.'
            raise FileRejectedError(problem, len(header.above), "columns")
        index[role] = columns[0]
    return index
