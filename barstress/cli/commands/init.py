"""Write a commented site file and inbox folders, for your own structure."""

import re
import shlex
from argparse import ArgumentParser, Namespace
from importlib.resources import files
from pathlib import Path

from barstress.models.errors import InputError

INBOXES = ("widths", "inspections")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "folder", type=Path, nargs="?", default=Path(), metavar="FOLDER", help="by default, here"
    )


def execute(given: Namespace) -> None:
    from barstress.cli.terminal import plain

    folder: Path = given.folder
    site = folder / "site.toml"
    if site.exists() or site.is_symlink():
        raise InputError(f"{site} exists already, and is left as it is. Name another folder.")
    if folder.is_file() or folder.suffix == ".toml":
        raise InputError(f"{folder} names a file. Name the folder that is to hold site.toml.")
    for name in INBOXES:
        (folder / "inbox" / name).mkdir(parents=True, exist_ok=True)
    # Two sites with one id would be taken for one structure.
    structure_id = re.sub(r"\W+", "-", folder.resolve().name)[:60].strip("-") or "bridge"
    template = files("barstress.cli").joinpath("site-template.toml").read_text(encoding="utf-8")
    with site.open("x", encoding="utf-8") as file:
        file.write(template.replace('id = "bridge"', f'id = "{structure_id}"', 1))
    steps = f"""\
Wrote {site} and its inbox folders. Next:
  1. Fill in your member and list its cracks in {site}. Until then nothing is assessed.
  2. Put tables of crack width in {folder / "inbox" / "widths"}, with a column per crack.
     For any other file, `barstress inspect FILE` prints the lines that read it.
  3. barstress run {shlex.quote(site.as_posix())}"""
    print(plain(steps))
