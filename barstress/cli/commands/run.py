"""Read a site's new files once, and print stress, fatigue and alerts."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from barstress.cli.exit_status import ExitStatus


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("site", type=Path, metavar="SITE", help="the site file")
    parser.add_argument("--json", action="store_true", help="print the whole state as JSON")
    parser.add_argument(
        "--fail-on",
        choices=["warning", "critical"],
        help="exit with 3 while an alert of this severity or worse is open",
    )


def execute(given: Namespace) -> ExitStatus:
    from barstress.cli.summary import exit_status, print_run
    from barstress.cli.terminal import show_progress
    from barstress.flows.run import run_site
    from barstress.flows.settings import Settings

    with show_progress() as progress:
        result = run_site(Settings.from_environment(), given.site, progress)
    if given.json:
        print(result.model_dump_json(indent=2, ensure_ascii=True))
    else:
        print_run(result)
    status = exit_status(result)
    severities = {alert.severity for alert in result.alerts if alert.status == "open"}
    if given.fail_on and severities & {given.fail_on, "critical"} and status != ExitStatus.FAILED:
        return ExitStatus.ALERTS
    return status
