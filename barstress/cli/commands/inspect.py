"""Show what the reader sees in a file, and the site-file lines that ingest it. Stores nothing."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from barstress.cli.exit_status import ExitStatus
from barstress.cli.source_flags import add_source_flags, source_keys
from barstress.models.errors import InputError


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("--json", action="store_true", help="print only JSON")
    parser.add_argument(
        "--site", type=Path, metavar="SITE", help="read it with this site file's keys"
    )
    parser.add_argument("--source", metavar="NAME", help="of that site, if no pattern matches FILE")
    add_source_flags(parser)


def execute(given: Namespace) -> ExitStatus:
    from barstress.cli.inspection import inspect_file, inspect_in_site, print_inspection
    from barstress.cli.terminal import show_progress

    keys = source_keys(given)
    if given.site and any(value is not None for key, value in keys.items() if key != "member"):
        raise InputError("With --site, the keys come from the site file. Set them there.")
    if given.source and not given.site:
        raise InputError("--source names a source of a site file. Name that file with --site.")
    with show_progress() as progress:
        if given.site:
            found = inspect_in_site(given.file, given.site, given.source, progress)
        else:
            found = inspect_file(given.file, keys, progress)
    if given.json:
        print(found.model_dump_json(indent=2, ensure_ascii=True))
    print_inspection(found, flags=keys.keys(), only_errors=given.json)
    return ExitStatus.REJECTED if found.rejected else ExitStatus.DONE
