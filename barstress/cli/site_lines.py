"""The site-file lines that ingest a surveyed file. What only the user knows is left blank."""

import glob
import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from barstress.ingest.screening import DOUBTFUL_WIDTH_MM
from barstress.ingest.site.values import channel_key
from barstress.ingest.survey import Survey, SurveyedChannel
from barstress.ingest.tables.names import is_housekeeping
from barstress.ingest.units import MM_PER_UNIT

EXAMPLES = {
    "date_order": '"dmy" or "mdy"',
    "decimal": '"." or ","',
    "initial_width_mm": "the crack's width at the first reading",
    "interval_s": "seconds between rows, such as 0.5",
    "line_mm": "the bar's ends, as [[x1, y1], [x2, y2]]",
    "minus_column": "the point on the crack's other side, from its own file",
    "mm_per_pixel": "such as 0.12",
    "position_unit": '"m" or "mm"',
    "scale": "mm per unit of reading",
    "start": "such as 2026-03-01T08:00:00",
    "time_unit": '"s", "ms", "min", "h", "d", or day numbers: "excel" or "matlab"',
    "timezone": 'such as "Europe/Zurich" or "UTC+1"',
}
_ONE_SCAN = ("obr", "single-scan")
_CHANNEL_KEYS = ("initial_width_mm", "minus_column", "scale")


@dataclass(frozen=True)
class Choices:
    """What the user has said about the file."""

    # Keys of a source.
    keys: Mapping[str, Any]
    member: str
    initial_width_mm: float | None = None


def lacking_keys(survey: Survey, choices: Choices) -> dict[str, str]:
    """Each key that the lines must leave blank, and why."""
    needs = dict(survey.needs)
    if survey.kind == "dic-field" and "line_mm" not in choices.keys:
        needs["line_mm"] = "cracks are measured along the bar."
    if survey.kind in ("fibre", "dic-field"):
        return needs
    wide = [channel for channel in _widths(survey) if channel.too_wide]
    if choices.initial_width_mm is None and len(wide) < len(_widths(survey)):
        # Others are cracks as they stand, and the lines leave these out.
        wide = []
    if survey.format == "dice-tracking":
        needs["minus_column"] = "one point is no crack: a width is the difference of two."
    elif not _widths(survey) and any(channel.valid for channel in survey.channels):
        if "mm_per_pixel" not in needs:
            needs["scale"] = "no channel holds a length."
    elif any(not channel.unit for channel in wide):
        needs["unit"] = "the file states none, and its values are too large for widths in mm."
    elif any(map(_is_position, wide)) and choices.initial_width_mm is None:
        needs["initial_width_mm"] = "a gauge's position gives only the change of width."
    return needs


def site_lines(path: Path, survey: Survey, choices: Choices, folder: Path | None) -> str:
    """`folder` is that of the site file, if it is known."""
    name = _key(re.sub(r"[\W_]+", "-", path.name.partition(".")[0])[:40].strip("-") or "readings")
    lines = [f"[sources.{name}]", f"kind = {_toml(survey.kind)}", _files(path, survey, folder)]
    is_located = survey.kind in ("fibre", "dic-field")
    if is_located:
        lines.append(f"member = {_toml(choices.member)}")
    if survey.kind == "fibre":
        lines.append('mounting = "bar"  # or "concrete"')
        lines.append(
            _blank("initial_stress_mpa", "on a bar: its stress at the tare, 0 if unloaded")
        )
    lines += [f"{key} = {_toml(value)}" for key, value in choices.keys.items()]
    needs = lacking_keys(survey, choices)
    units = '"microstrain" or "strain"' if survey.kind == "fibre" else '"um" or "mm"'
    examples = {**EXAMPLES, "unit": units}
    lines += [
        _blank(key, examples.get(key, needs[key])) for key in needs if key not in _CHANNEL_KEYS
    ]
    if survey.kind == "dic-field" and not {"start", "interval_s"} <= choices.keys.keys():
        lines.append("# Frames without a time of their own also take start and interval_s.")
    if survey.kind == "inspection":
        lines.append(f"member = {_toml(choices.member)}  # of cracks that are found later")
    if not is_located:
        lines += _temperature(survey)
        lines += _cracks(name, survey, choices, needs)
    return "\n".join(lines) + "\n"


def into_template(template: str, lines: str, member: str) -> str:
    """The template with `lines` in place of its cracks and sources, and its member begun."""
    head, _, rest = template.partition("# List each crack.")
    settings = rest[rest.index("[fatigue]") : rest.index("# Tables with a time column")]
    head = head.replace("# [members.deck]", f"[members.{_key(member)}]")
    head = head.replace("from the five lines", "from the four lines")
    return f"{head}{lines.rstrip()}\n\n{settings}{rest[rest.index('# How often') :]}"


def _widths(survey: Survey) -> list[SurveyedChannel]:
    """The channels that may be cracks: the lengths or, if there is none, those without a unit."""
    if survey.format == "dice-tracking":
        return []
    read = [c for c in survey.channels if c.quantity == "reading" and (c.valid or not survey.rows)]
    if survey.kind == "inspection":
        # A crack that has only been called "hairline" so far is a crack too.
        read = [c for c in survey.channels if c.quantity == "reading"]
    bare = [c for c in read if not c.unit and not is_housekeeping(c.name)]
    found = [c for c in read if c.unit in MM_PER_UNIT and not re.match("(?i)temp", c.name)]
    if survey.kind == "inspection" or not found:
        found += bare
    return list({channel.name: channel for channel in found}.values())


def _temperature(survey: Survey) -> list[str]:
    found = [c.name for c in survey.channels if c.valid and c.unit in ("°C", "°F")]
    line = f"temperature_column = {_toml(found[0])}  # tells growth from heat" if found else ""
    # Of several, the first is often the logger's own.
    return [line if len(found) == 1 else f"# {line}"] if found else []


def _is_position(channel: SurveyedChannel) -> bool:
    first_mm = (channel.first or 0) * MM_PER_UNIT.get(channel.unit, 1)
    return channel.too_wide and abs(first_mm) > DOUBTFUL_WIDTH_MM


def _cracks(
    source: str, survey: Survey, choices: Choices, needs: Mapping[str, str]
) -> Iterator[str]:
    member, taken = f"member = {_toml(choices.member)}", set[str]()
    if widths := _widths(survey):
        yield "\n# Keep only the columns that are cracks. A site file lists each crack once."
    some_fit = any(not channel.too_wide for channel in widths)
    for channel in widths:
        crack = _crack_name(channel.name, taken)
        if channel.too_wide and some_fit and choices.initial_width_mm is None:
            yield "# This reads too much for a width. If it is a gauge's position, use these lines:"
            yield f"# [cracks.{_key(crack)}]\n# {member}"
            yield f"# [sources.{source}.channels.{_key(crack)}]"
            yield f"# column = {_toml(channel.name)}\n# zero = {_toml(channel.first)}"
            yield _blank("initial_width_mm", EXAMPLES["initial_width_mm"]) + "\n"
            continue
        yield f"[cracks.{_key(crack)}]\n{member}\n{_blank('spacing_mm', 'or position_mm')}"
        keys = [f"column = {_toml(channel.name)}"] if crack != channel.name else []
        if channel.first is not None and "unit" not in needs and survey.kind != "inspection":
            zero = f"zero = {_toml(channel.first)}"
            if choices.initial_width_mm is not None:
                keys += [zero, f"initial_width_mm = {_toml(choices.initial_width_mm)}"]
            elif _is_position(channel):
                keys += [f"# {zero}", _blank("initial_width_mm", EXAMPLES["initial_width_mm"])]
            elif channel.first == 0:
                keys.append(_blank("initial_width_mm", "if it was open already when this read 0"))
        if keys:
            yield "\n".join([f"[sources.{source}.channels.{_key(crack)}]", *keys])
        yield ""
    if not widths and (read := [channel for channel in survey.channels if channel.valid]):
        yield f"\n# [cracks.C1]\n# {member}\n# [sources.{source}.channels.C1]"
        yield f"# column = {_toml(read[0].name)}"
        yield _blank("zero", "the reading at the initial width")
        yield from (
            _blank(key, EXAMPLES[key])
            for key in _CHANNEL_KEYS
            if key in (*needs, "initial_width_mm")
        )


def _crack_name(column: str, taken: set[str]) -> str:
    name = stem = re.sub(r"[/\\]", "-", column)[:90].strip().lstrip(".").strip() or "C"
    while channel_key(name) in taken:
        name = f"{stem}-{len(taken)}" if name == stem else f"{name}x"
    taken.add(channel_key(name))
    return name


def exact_pattern(path: Path) -> str:
    # In this key a backslash separates folders, so nothing can be escaped with one.
    pattern = glob.escape(path.as_posix())
    return "".join(c if c.isprintable() and c not in '"\\' else "?" for c in pattern)


def _files(path: Path, survey: Survey, folder: Path | None) -> str:
    """Relative to the site file where that lies above the file, and else in full."""
    path = path.parent.resolve() / path.name
    if folder is not None and path.is_relative_to(folder.resolve()):
        path = path.relative_to(folder.resolve())
    pattern, remark = exact_pattern(path), "a * takes in later files too"
    if survey.kind == "dic-field" or survey.format in ("dice-tracking", *_ONE_SCAN):
        name = exact_pattern(Path(path.name))
        if survey.format in _ONE_SCAN and re.search(r"\d", name):
            # The scans of one fibre differ only in their numbers.
            name = re.sub(r"\d+", "*", name)
        else:
            name = f"*{name[name.rfind('.') :]}" if path.suffix else "*"
        pattern = (Path(exact_pattern(path.parent)) / name).as_posix()
        remark = "every file of the test, and no other"
    return f'files = "{pattern}"  # {remark}'


def _blank(key: str, hint: str) -> str:
    return f"# {key} =   # {' '.join(hint.split())}"


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _toml(name)


def _toml(value: Any) -> str:
    if isinstance(value, datetime):
        return value.isoformat()
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {_toml(each)}' for key, each in value.items())} }}"
    return json.dumps(value, ensure_ascii=False)
