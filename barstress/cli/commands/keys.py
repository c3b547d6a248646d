"""Add, list or revoke the API's keys.

From the first key on, the API gives no data without one, even if all are revoked.
"""

import json
import sys
from argparse import ArgumentParser, Namespace

from barstress.cli.arguments import STRUCTURE_HELP, structure_id


def add_arguments(parser: ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", required=True)
    add = actions.add_parser("add", help="make a key, and print it this once")
    add.add_argument("name", metavar="NAME", help="who or what will use it")
    add.add_argument(
        "--access",
        choices=["read", "write"],
        default="read",
        help="write also uploads, withdraws and acknowledges (default: read)",
    )
    add.add_argument(
        "--structure",
        action="append",
        metavar="ID",
        help=f"limit the key to this structure ({STRUCTURE_HELP}); may be repeated",
    )
    listing = actions.add_parser("list", help="show names and rights")
    listing.add_argument("--json", action="store_true", help="print JSON")
    revoke = actions.add_parser("revoke", help="end a key's use, also on running servers")
    revoke.add_argument("name", metavar="NAME")


def execute(given: Namespace) -> None:
    from barstress.cli.terminal import print_table
    from barstress.flows.admin.keys import add_key, list_keys, revoke_key
    from barstress.flows.settings import Settings
    from barstress.flows.workspace import Workspace

    with Workspace.open(Settings.from_environment()) as workspace:
        if given.action == "add":
            only = given.structure and [structure_id(each) for each in given.structure]
            print(add_key(workspace, given.name, given.access, only), flush=True)
            print(f"Keep this {given.access} key: it cannot be shown again.", file=sys.stderr)
            return
        if given.action == "revoke":
            revoke_key(workspace, given.name)
            print(f"Revoked {given.name}.")
            return
        keys = list_keys(workspace)
    if given.json:
        print(json.dumps([key.model_dump(mode="json") for key in keys], indent=2))
    elif keys:
        rows = [
            [key.name, key.access, ", ".join(key.structures or ["(all)"])]
            + [f"{t:%Y-%m-%d %H:%M}" if t else "-" for t in (key.created_time, key.revoked_time)]
            for key in keys
        ]
        print_table(
            ["name", "access", "structures", "made (UTC)", "revoked (UTC)"], rows, left=range(5)
        )
    else:
        print("No key is defined, so the API answers this machine only.")
