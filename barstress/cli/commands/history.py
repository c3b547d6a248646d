"""Show who did what, when and why.

The history lists alerts, acknowledgements, changes of verdict, exclusions, uploads, withdrawals,
changes of the site file, and keys. Entries are never changed or deleted.
"""

import json
import re
from argparse import ArgumentParser, Namespace
from datetime import UTC, datetime, timedelta

from barstress.cli.arguments import STRUCTURE_HELP, moment, one_or_all_structures

_HOURS = {"h": 1, "d": 24, "w": 7 * 24}


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("structure", nargs="?", metavar="STRUCTURE", help=STRUCTURE_HELP)
    parser.add_argument(
        "--since",
        type=_moment_or_age,
        metavar="TIME",
        help="such as 2026-03-01, or 12h, 7d or 4w for the last hours, days or weeks",
    )
    parser.add_argument("--until", type=_moment_or_age, metavar="TIME")
    parser.add_argument("--crack", help="only what concerns this crack")
    parser.add_argument(
        "--action", action="append", help="only this, such as verdict_changed; may be repeated"
    )
    parser.add_argument("--json", action="store_true", help="print JSON, with each entry's details")


def execute(given: Namespace) -> None:
    from barstress.cli.terminal import print_table
    from barstress.flows.settings import Settings
    from barstress.flows.views.history import history_rows
    from barstress.flows.workspace import Workspace

    with (
        Workspace.open(Settings.from_environment()) as workspace,
        workspace.database.reading() as session,
    ):
        # Keys have a history before any structure is stored.
        is_of_all = given.structure is None and history_rows(session, limit=1)
        structure = None if is_of_all else one_or_all_structures(session, given.structure)
        rows = history_rows(
            session,
            structure,
            crack=given.crack,
            actions=given.action,
            since=given.since,
            until=given.until,
        )
    if given.json:
        print(json.dumps([row.model_dump(mode="json") for row in rows], indent=2))
    elif rows:
        cells = (
            [
                f"{row.time:%Y-%m-%d %H:%M:%S}",
                row.structure or "-",
                row.actor,
                row.action,
                row.message + (f"\nReason: {row.reason}" if row.reason else ""),
            ]
            for row in rows
        )
        print_table(["time (UTC)", "structure", "who", "action", "what"], cells, left=range(5))
    else:
        print("No entries.")


def _moment_or_age(given: str) -> datetime:
    if age := re.fullmatch(r"([0-9]{1,4})([hdw])", given):
        return datetime.now(UTC) - timedelta(hours=int(age[1]) * _HOURS[age[2]])
    return moment(given)
