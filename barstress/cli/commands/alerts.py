"""List alerts, or acknowledge one.

An acknowledged alert reopens only on a new exceedance.
"""

import json
from argparse import ArgumentParser, Namespace

from barstress.cli.arguments import STRUCTURE_HELP, one_or_all_structures, row_id


def add_arguments(parser: ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", required=True)
    listing = actions.add_parser("list", help="show standing alerts, newest first")
    listing.add_argument("structure", nargs="?", metavar="STRUCTURE", help=STRUCTURE_HELP)
    listing.add_argument("--all", action="store_true", help="with the cleared ones")
    acknowledge = actions.add_parser("acknowledge", help="mark an alert as seen")
    acknowledge.add_argument("id", type=row_id, metavar="ID", help="as `list` shows it")
    for action in (listing, acknowledge):
        action.add_argument("--json", action="store_true", help="print JSON")


def execute(given: Namespace) -> None:
    from barstress.cli.terminal import print_table
    from barstress.db.alerts import STANDING, find_alerts
    from barstress.flows.alerts.raising import acknowledge, alert_row
    from barstress.flows.settings import Settings
    from barstress.flows.workspace import Workspace

    with Workspace.open(Settings.from_environment()) as workspace:
        if given.action == "acknowledge":
            alerts = [acknowledge(workspace, given.id)]
        else:
            with workspace.database.reading() as session:
                structure = one_or_all_structures(session, given.structure)
                status = (*STANDING, "cleared") if given.all else STANDING
                found = find_alerts(session, status=status, structure_id=structure)
                alerts = [alert_row(alert) for alert in found]
    if given.json:
        rows = [alert.model_dump(mode="json") for alert in alerts]
        print(json.dumps(rows if given.action == "list" else rows[0], indent=2))
    elif alerts:
        print_table(
            ["id", "structure", "severity", "status", "kind", "message"],
            ([str(a.id), a.structure, a.severity, a.status, a.kind, a.message] for a in alerts),
            left=range(1, 6),
        )
    else:
        print("No alerts.")
