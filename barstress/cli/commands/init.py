"""Write a commented site file and inbox folders, for your own structure."""

import re
import shlex
from argparse import ArgumentParser, Namespace
from importlib.resources import files
from pathlib import Path

from barstress.cli.exit_status import ExitStatus
from barstress.cli.source_flags import add_source_flags, source_keys
from barstress.models.errors import InputError

INBOXES = ("widths", "inspections")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "folder", type=Path, nargs="?", default=Path(), metavar="FOLDER", help="by default, here"
    )
    parser.add_argument(
        "--from",
        dest="sample",
        type=Path,
        metavar="FILE",
        help="write the source and cracks that read this file",
    )
    add_source_flags(parser)


def execute(given: Namespace) -> ExitStatus:
    from barstress.cli.terminal import plain

    folder: Path = given.folder
    site = folder / "site.toml"
    if site.exists() or site.is_symlink():
        raise InputError(f"{site} exists already, and is left as it is. Name another folder.")
    if folder.is_file() or folder.suffix == ".toml":
        raise InputError(f"{folder} names a file. Name the folder that is to hold site.toml.")
    if given.sample is not None:
        return _from_sample(given, site)
    if any(value is not None for key, value in source_keys(given).items() if key != "member"):
        raise InputError("These flags say how to read a file. Name it with --from.")
    for name in INBOXES:
        (folder / "inbox" / name).mkdir(parents=True, exist_ok=True)
    _write(site, _template(folder))
    steps = f"""\
Wrote {site} and its inbox folders. Next:
  1. Fill in your member and list its cracks in {site}. Until then nothing is assessed.
  2. Put tables of crack width in {folder / "inbox" / "widths"}, with a column per crack.
     For any other file, `barstress inspect FILE` prints the lines that read it.
  3. barstress run {shlex.quote(site.as_posix())}"""
    print(plain(steps))
    return ExitStatus.DONE


def _from_sample(given: Namespace, site: Path) -> ExitStatus:
    from barstress.cli.inspection import inspect_file, print_inspection, print_list
    from barstress.cli.site_lines import into_template
    from barstress.cli.terminal import plain, show_progress

    keys = source_keys(given)
    with show_progress() as progress:
        found = inspect_file(given.sample, keys, progress, site.parent)
    if found.rejected:
        print_inspection(found, flags=keys.keys(), only_errors=True)
        return ExitStatus.REJECTED
    site.parent.mkdir(parents=True, exist_ok=True)
    _write(site, into_template(_template(site.parent), found.site_lines, given.member))
    print(plain(f"Wrote {site}, which reads {found.path} ({found.format}, {found.rows:,} rows)."))
    print_list("Assumed, since the file does not say", found.assumptions)
    print_list("Problems", found.problems)
    blanks = (f"{key}: {why}" for key, why in found.needs.items())
    print_list("Fill in", ["the member's four values, from the drawings", *blanks])
    print(plain(f"\nThen: barstress run {shlex.quote(site.as_posix())}"))
    return ExitStatus.DONE


def _template(folder: Path) -> str:
    # Two sites with one id would be taken for one structure.
    structure_id = re.sub(r"\W+", "-", folder.resolve().name)[:60].strip("-") or "bridge"
    template = files("barstress.cli").joinpath("site-template.toml").read_text(encoding="utf-8")
    return template.replace('id = "bridge"', f'id = "{structure_id}"', 1)


def _write(site: Path, text: str) -> None:
    with site.open("x", encoding="utf-8") as file:
        file.write(text)
