"""One file under inspection: the user's keys in, and what the reader saw out."""

import sys
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from pydantic import ValidationError

from barstress.cli.site_lines import Choices, lacking_keys, site_lines
from barstress.cli.terminal import number, plain, print_table
from barstress.ingest.readings import FileRejectedError, Request
from barstress.ingest.site.sources import SOURCE_KINDS, InitialWidth, TableSource
from barstress.ingest.site.values import Name
from barstress.ingest.survey import Survey, survey_file
from barstress.models.errors import InputError, describe_problem

LISTED = 40


class Inspection(Survey):
    path: str
    rejected: str | None = None
    site_lines: str = ""


class _Keys(TableSource):
    """The keys of every kind of source, since the file's kind is not known yet."""

    member: Name
    initial_width_mm: InitialWidth | None = None
    position_unit: Literal["mm", "m"] | None = None


def inspect_file(
    path: Path, given: Mapping[str, Any], progress: Callable[[str], None]
) -> Inspection:
    """`given` holds site-file keys as they were typed, and None for the others."""
    label = str(path).encode(errors="backslashreplace").decode()
    if not path.is_file():
        cause = "is not a file" if path.exists() else "does not exist"
        raise InputError(plain(f"{label} {cause}. Name one file of measurements."))
    keys = {key: value for key, value in given.items() if value is not None}
    try:
        checked = _validate(keys)
        options = checked.read_options("UTC")
    except InputError:
        # A fibre's unit is no length. Its reader judges it.
        checked = _validate(keys | {"unit": None})
        options = replace(checked.read_options("UTC"), unit=keys["unit"])
    try:
        survey = survey_file(Request(path, replace(options, kind=None)), progress)
    except FileRejectedError as error:
        needs = {error.key: error.problem} if error.key else {}
        return Inspection(path=label, rejected=error.describe(label), needs=needs)
    if survey.kind != "fibre":
        _validate(keys)
    taken = SOURCE_KINDS[survey.kind or "crack-width"].model_fields.keys() - {"member"}
    taken -= {"initial_width_mm"}
    values = dict(checked) | {"unit": options.unit}
    choices = Choices(
        {key: values[key] for key in keys if key in taken}, checked.member, checked.initial_width_mm
    )
    return Inspection(
        **dict(survey) | {"needs": lacking_keys(survey, choices)},
        path=label,
        site_lines=site_lines(path, survey, choices),
    )


def _validate(keys: Mapping[str, Any]) -> _Keys:
    try:
        return _Keys.model_validate({"kind": "crack-width", "files": "*", **keys})
    except ValidationError as error:
        problem = error.errors()[0]
        place = f"{_flag(str(problem['loc'][0]))}: " if problem["loc"] else ""
        raise InputError(place + describe_problem(problem)) from None


def print_inspection(found: Inspection, flags: Collection[str], only_errors: bool) -> None:
    """`flags` are the keys that the command takes."""
    if found.rejected:
        hints = [f" To try it here, add {_flag(key)}." for key in found.needs if key in flags]
        print(plain(found.rejected + "".join(hints)), file=sys.stderr)
    if found.rejected or only_errors:
        return
    print(plain(f"{found.path}\nFormat: {found.format}, {found.rows:,} rows"))
    print(plain(f"Time: {_span(found)}"))
    if gauges := found.gauges:
        print(
            f"Gauges: {gauges.count:,} from {gauges.first_mm:g} to {gauges.last_mm:g} mm, "
            f"{number(gauges.pitch_mm)} mm apart; {gauges.dead:,} without any reading"
        )
        _print_list(
            "Segments", (f"{n}: {a:g} to {b:g} mm" for n, (a, b) in gauges.segments.items())
        )
    print()
    rows = [
        [
            c.name if c.quantity == "reading" else f"{c.name} ({c.quantity.replace('_', ' ')})",
            c.unit or "none",
            f"{c.valid:,}",
            number(c.min, ".6g"),
            number(c.max, ".6g"),
        ]
        for c in found.channels
    ]
    print_table(["channel", "unit", "valid", "min", "max"], rows, left=(0, 1))
    _print_list(
        "Dropped",
        (
            f"{drop.count:,}{f' in {drop.channel}' if drop.channel else ''}: {drop.reason}"
            + (f", first on line {drop.first_line}" if drop.first_line else "")
            for drop in found.dropped
        ),
    )
    _print_list("Notes", found.notes)
    _print_list("Problems", found.problems)
    _print_list(
        "Needs (fill in its blank below, or inspect again with its flag)",
        (
            f"{key}{f' ({_flag(key)})' if key in flags else ''}: {why}"
            for key, why in found.needs.items()
        ),
    )
    print("\n# For the site file, which must also describe the member:")
    print(plain(found.site_lines.rstrip()))


def _span(found: Inspection) -> str:
    every = ""
    if step_s := found.interval_s:
        every = f", every {step_s:g} s" if step_s < 2e5 else f", every {step_s / 86_400:.0f} days"
    if found.first_time is None:
        return f"not known{every}"
    return f"{found.first_time:%Y-%m-%d %H:%M:%S} to {found.last_time:%Y-%m-%d %H:%M:%S} UTC{every}"


def _print_list(title: str, entries: Iterable[str]) -> None:
    if listed := list(entries):
        more = [f"and {len(listed) - LISTED:,} more; --json lists all"] * (len(listed) > LISTED)
        print(f"\n{title}", *(plain(f"  {entry}") for entry in listed[:LISTED] + more), sep="\n")


def _flag(key: str) -> str:
    return f"--{key.replace('_', '-')}"
