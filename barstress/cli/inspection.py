"""One file under inspection: the user's keys in, and what the reader saw out."""

import sys
import tomllib
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from fnmatch import fnmatch
from pathlib import Path
from typing import Any, Literal

from pydantic import ValidationError

from barstress.cli.site_lines import Choices, lacking_keys, site_lines
from barstress.cli.terminal import number, plain, print_table
from barstress.cli.trial_run import refusal_of_run
from barstress.ingest.readings import FileRejectedError, Request
from barstress.ingest.site.file import load_site
from barstress.ingest.site.schema import Site
from barstress.ingest.site.sources import SOURCE_KINDS, InitialWidth, TableSource
from barstress.ingest.site.values import Name
from barstress.ingest.survey import Survey, survey_file
from barstress.models.errors import InputError, describe_problem, suggestion

LISTED = 40
# For trying a file before the user has given these. Their values decide no refusal.
_STAND_INS = {"start": "2020-01-01T00:00:00Z", "interval_s": 1, "line_mm": [[0, 0], [100, 0]]}
_MEMBER = {"bar_diameter_mm": 18, "reinforcement_ratio": 0.025, "fcm_mpa": 43, "cover_mm": 40}


class Inspection(Survey):
    path: str
    rejected: str | None = None
    site_lines: str = ""


class _Keys(TableSource):
    """The keys of every kind of source, since the file's kind is not known yet."""

    member: Name
    initial_width_mm: InitialWidth | None = None
    position_unit: Literal["mm", "m"] | None = None
    columns: dict[Literal["x", "y", "z", "u", "v", "w", "valid"], str] | None = None


def inspect_file(
    path: Path,
    given: Mapping[str, Any],
    progress: Callable[[str], None],
    folder: Path | None = None,
) -> Inspection:
    """`given` holds site-file keys as they were typed, and None for the others.

    The proposed lines are for a site file in `folder`, or in the working folder if one lies there.
    """
    label = _label(path)
    keys = {key: value for key, value in given.items() if value is not None}
    kind = keys.pop("kind", None)
    try:
        checked = _validate(keys)
        options = checked.read_options("UTC")
    except InputError:
        # A fibre's unit is no length. Its reader judges it.
        checked = _validate(keys | {"unit": None})
        options = replace(checked.read_options("UTC"), unit=keys["unit"])
    options = replace(options, kind=kind)
    try:
        survey = survey_file(Request(path, options), progress)
    except FileRejectedError as error:
        return _rejected(label, error)
    if survey.kind != "fibre":
        _validate(keys)
    taken = SOURCE_KINDS[survey.kind or "crack-width"].model_fields.keys() - {"member"}
    taken -= {"initial_width_mm"}
    values = dict(checked) | {"unit": options.unit}
    choices = Choices(
        {key: values[key] for key in keys if key in taken}, checked.member, checked.initial_width_mm
    )
    folder = folder or (Path() if Path("site.toml").is_file() else None)
    needs, lines = lacking_keys(survey, choices), site_lines(path, survey, choices, folder)
    rejected = None
    if needs.keys() <= _STAND_INS.keys():
        site = _site_of(lines, checked.member, needs)
        rejected = refusal_of_run(path, label, site, next(iter(site.sources)), progress)
    return Inspection(
        **dict(survey) | {"needs": needs}, path=label, rejected=rejected, site_lines=lines
    )


def inspect_in_site(
    path: Path, site_path: Path, name: str | None, progress: Callable[[str], None]
) -> Inspection:
    """The file as a source of a site file reads it: the one named, or the one that matches it."""
    label, site = _label(path), load_site(site_path)
    name = name or _source_of(path, site_path, site)
    if name not in site.sources:
        raise InputError(f"{site_path} has no source {name!r}. {suggestion(name, site.sources)}")
    options = site.sources[name].read_options(site.structure.timezone)
    try:
        survey = survey_file(Request(path, options), progress)
    except FileRejectedError as error:
        return Inspection(path=label, rejected=error.describe(label, name))
    return Inspection(
        **dict(survey), path=label, rejected=refusal_of_run(path, label, site, name, progress)
    )


def _label(path: Path) -> str:
    label = str(path).encode(errors="backslashreplace").decode()
    if not path.is_file():
        cause = "is not a file" if path.exists() else "does not exist"
        raise InputError(plain(f"{label} {cause}. Name one file of measurements."))
    return label


def _rejected(label: str, error: FileRejectedError) -> Inspection:
    needs = {error.key: error.problem} if error.key else {}
    return Inspection(path=label, rejected=error.describe(label), needs=needs)


def _source_of(path: Path, site_path: Path, site: Site) -> str:
    matching = [
        name
        for name, source in site.sources.items()
        for pattern in source.files
        if fnmatch(str(path.resolve()), str((site_path.parent / pattern).resolve()))
    ]
    if len(names := set(matching or site.sources)) != 1:
        raise InputError(f"Say with --source which source of {site_path} is to read the file.")
    return names.pop()


def _site_of(lines: str, member: str, needs: Collection[str]) -> Site:
    tables = tomllib.loads(lines)
    (source,) = tables["sources"].values()
    source |= {key: _STAND_INS[key] for key in needs}
    return Site.model_validate(
        tables | {"structure": {"id": "trial"}, "members": {member: _MEMBER}}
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
        print_list("Segments", (f"{n}: {a:g} to {b:g} mm" for n, (a, b) in gauges.segments.items()))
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
    print_list(
        "Dropped",
        (
            f"{drop.count:,}{f' in {drop.channel}' if drop.channel else ''}: {drop.reason}"
            + (f", first on line {drop.first_line}" if drop.first_line else "")
            for drop in found.dropped
        ),
    )
    print_list("Assumed, since the file does not say", found.assumptions)
    print_list("Notes", found.notes)
    print_list("Problems", found.problems)
    print_list(
        "Needs (fill in its blank below, or inspect again with its flag)",
        (
            f"{key}{f' ({_flag(key)})' if key in flags else ''}: {why}"
            for key, why in found.needs.items()
        ),
    )
    if found.site_lines:
        print("\n# For the site file, which must also describe the member:")
        print(plain(found.site_lines.rstrip()))


def _span(found: Inspection) -> str:
    every = ""
    if step_s := found.interval_s:
        every = f", every {step_s:g} s" if step_s < 2e5 else f", every {step_s / 86_400:.0f} days"
    if found.first_time is None:
        return f"not known{every}"
    return f"{found.first_time:%Y-%m-%d %H:%M:%S} to {found.last_time:%Y-%m-%d %H:%M:%S} UTC{every}"


def print_list(title: str, entries: Iterable[str]) -> None:
    if listed := list(entries):
        more = [f"and {len(listed) - LISTED:,} more; --json lists all"] * (len(listed) > LISTED)
        print(f"\n{title}", *(plain(f"  {entry}") for entry in listed[:LISTED] + more), sep="\n")


def _flag(key: str) -> str:
    return f"--{key.replace('_', '-')}"
