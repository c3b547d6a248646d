"""List alerts, or acknowledge them.

An acknowledged alert reopens only if something new happens.
"""

import json
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from barstress.cli.arguments import STRUCTURE_HELP, one_or_all_structures, row_id

if TYPE_CHECKING:
    from barstress.flows.results import AlertRow


def add_arguments(parser: ArgumentParser) -> None:
    parser.set_defaults(structure=None, all=False, json=False)
    actions = parser.add_subparsers(dest="action", help="default: list")
    listing = actions.add_parser("list", help="show standing alerts, newest first")
    listing.add_argument("structure", nargs="?", metavar="STRUCTURE", help=STRUCTURE_HELP)
    listing.add_argument("--all", action="store_true", help="with the cleared ones")
    acknowledge = actions.add_parser("acknowledge", help="mark alerts as seen")
    acknowledge.add_argument("ids", type=row_id, nargs="+", metavar="ID", help="from `list`")
    acknowledge.add_argument("--comment", metavar="TEXT", help="what was found or will be done")
    for action in (listing, acknowledge):
        action.add_argument("--json", action="store_true", help="print JSON")


def execute(given: Namespace) -> None:
    from barstress.cli.terminal import print_table
    from barstress.db.alerts import STANDING, find_alerts
    from barstress.flows.admin.history import local_user
    from barstress.flows.alerts.acknowledging import acknowledge_all
    from barstress.flows.alerts.events import alert_row
    from barstress.flows.settings import Settings
    from barstress.flows.workspace import Workspace

    with Workspace.open(Settings.from_environment()) as workspace:
        if given.action == "acknowledge":
            alerts = acknowledge_all(workspace, given.ids, local_user(), given.comment)
        else:
            with workspace.database.reading() as session:
                structure = one_or_all_structures(session, given.structure)
                status = (*STANDING, "cleared") if given.all else STANDING
                found = find_alerts(session, status=status, structure_id=structure)
                alerts = [alert_row(alert) for alert in found]
    if given.json:
        rows = [alert.model_dump(mode="json") for alert in alerts]
        is_one = given.action == "acknowledge" and len(given.ids) == 1
        print(json.dumps(rows[0] if is_one else rows, indent=2))
    elif alerts:
        print_table(
            ["id", "structure", "severity", "status", "kind", "message"],
            ([str(a.id), a.structure, a.severity, a.status, a.kind, _text(a)] for a in alerts),
            left=range(1, 6),
        )
    else:
        print("No alerts.")


def _text(alert: "AlertRow") -> str:
    seen = f"\nAcknowledged by {alert.acknowledged_by}." if alert.acknowledged_by else ""
    return alert.message + seen + (f"\nComment: {alert.comment}" if alert.comment else "")
