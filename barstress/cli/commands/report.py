"""Make one pass over a site's files, and write a printable HTML report."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from barstress.cli.exit_status import ExitStatus
from barstress.models.errors import InputError


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("site", type=Path, metavar="SITE", help="the site file")
    parser.add_argument(
        "--output", "-o", type=Path, required=True, metavar="FILE", help="such as report.html"
    )
    parser.add_argument(
        "--details",
        type=int,
        default=12,
        metavar="COUNT",
        help="how many cracks, worst first, get plots and workings (default: %(default)s)",
    )


def execute(given: Namespace) -> ExitStatus:
    _check_output(given.output)
    if given.details < 0:
        raise InputError(f"--details is {given.details}. Give a number of cracks, 0 or more.")

    from barstress.cli.summary import exit_status, print_run
    from barstress.cli.terminal import plain, show_progress
    from barstress.flows.run import run_site
    from barstress.flows.settings import Settings
    from barstress.flows.workspace import Workspace
    from barstress.report import write_report

    settings = Settings.from_environment()
    with show_progress() as progress:
        result = run_site(settings, given.site, progress)
        progress("Writing the report")
        with Workspace.open(settings) as workspace:
            write_report(workspace, result.structure, given.output, given.details)
    print_run(result)
    print(plain(f"\nReport: {given.output}"))
    return exit_status(result)


def _check_output(output: Path) -> None:
    if output.is_dir():
        raise InputError(f"{output} is a folder. Name a file, such as {output / 'report.html'}.")
    if output.suffix.lower() == ".pdf":
        raise InputError(
            f"{output}: the report is HTML. Name an .html file, and print that to PDF in a browser."
        )
    if output.is_file() and output.suffix.lower() not in (".html", ".htm"):
        with output.open("rb") as file:
            if not b"<!doctype html>".startswith(file.read(15)):
                raise InputError(f"{output} exists and is no report. Name an .html file.")
