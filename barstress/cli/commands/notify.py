"""Send a test message to every target of a site file, and report each."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from barstress.cli.exit_status import ExitStatus


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("site", type=Path, metavar="SITE", help="the site file")


def execute(given: Namespace) -> ExitStatus:
    from barstress.flows.alerts.delivering import try_targets
    from barstress.flows.settings import Settings
    from barstress.ingest.site.file import load_site
    from barstress.models.errors import InputError

    site = load_site(given.site)
    if not site.notify:
        raise InputError(
            f'{given.site} has no target. Add a [[notify]] table with url = "...", an Apprise URL.'
        )
    outcomes = try_targets(site, Settings.from_environment().public_url)
    for label, error in outcomes:
        print(f"{label}: {f'failed. {error}' if error else 'delivered'}")
    return ExitStatus.FAILED if any(error for _, error in outcomes) else ExitStatus.DONE
