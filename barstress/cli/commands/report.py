"""Read a site's new files, and write a printable HTML report."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from barstress.cli.exit_status import ExitStatus
from barstress.flows.report import DETAILS
from barstress.models.errors import InputError


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("site", type=Path, metavar="SITE", help="the site file")
    parser.add_argument(
        "--output", "-o", type=Path, required=True, metavar="FILE", help="such as report.html"
    )
    parser.add_argument(
        "--details",
        type=int,
        default=DETAILS,
        metavar="COUNT",
        help="how many cracks, worst first, get plots and workings (default: %(default)s)",
    )
    parser.add_argument(
        "--start",
        metavar="TIME",
        help="limit plots and lists to a period, such as from 2026-03-01 in the structure's time "
        "zone; verdicts, growth and life stay those of the whole record",
    )
    parser.add_argument("--end", metavar="TIME", help="a date alone includes that whole day")


def execute(given: Namespace) -> ExitStatus:
    _check_output(given.output)
    if given.details < 0:
        raise InputError(f"--details is {given.details}. Give a number of cracks, 0 or more.")

    from barstress.cli.summary import exit_status, print_run
    from barstress.cli.terminal import plain, show_progress
    from barstress.flows.report.period import parse_period
    from barstress.flows.run import run_site
    from barstress.flows.settings import Settings
    from barstress.flows.workspace import Workspace
    from barstress.ingest.site.file import load_site
    from barstress.report import write_report

    if given.start or given.end:
        # A mistyped date is refused before the run, which may be long.
        parse_period(given.start, given.end, load_site(given.site).structure.timezone)
    settings = Settings.from_environment()
    with show_progress() as progress:
        result = run_site(settings, given.site, progress)
        progress("Writing the report")
        with Workspace.open(settings) as workspace:
            write_report(
                workspace, result.structure, given.output, given.details, given.start, given.end
            )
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
