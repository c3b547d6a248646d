"""List a structure's files, withdraw one, or reinstate it.

After a withdrawal the results are as if the file had never come. The file itself is not touched.
"""

import json
from argparse import ArgumentParser, Namespace
from functools import partial
from typing import TYPE_CHECKING

from barstress.cli.arguments import STRUCTURE_HELP, row_id, structure_id
from barstress.cli.exit_status import ExitStatus

if TYPE_CHECKING:
    from barstress.flows.workspace import Workspace

STATUSES = ("stored", "duplicate", "rejected", "waiting", "pending", "withdrawn")


def add_arguments(parser: ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", required=True)
    for name, meaning in (
        ("list", "show each file's id and outcome, newest first"),
        ("withdraw", "take a file's readings out of the results"),
        ("reinstate", "undo a withdrawal"),
    ):
        action = actions.add_parser(name, help=meaning)
        action.add_argument("structure", metavar="STRUCTURE", help=STRUCTURE_HELP)
        action.add_argument("--json", action="store_true", help="print JSON")
        if name == "list":
            action.add_argument("--source", help="only this source's files")
            action.add_argument(
                "--status", action="append", choices=STATUSES, help="only these; may be repeated"
            )
            action.add_argument("--path", default="", metavar="TEXT", help="any part of the path")
        else:
            action.add_argument("--reason", default="", metavar="TEXT", help="for the history")
            action.add_argument("id", type=row_id, metavar="ID", help="as `list` shows it")


def execute(given: Namespace) -> ExitStatus | None:
    from barstress.flows.settings import Settings
    from barstress.flows.workspace import Workspace

    structure = structure_id(given.structure)
    with Workspace.open(Settings.from_environment()) as workspace:
        if given.action != "list":
            return _decide(workspace, structure, given)
        _list(workspace, structure, given)
    return None


def _list(workspace: "Workspace", structure: str, given: Namespace) -> None:
    from barstress.cli.terminal import print_table
    from barstress.flows.store.uploads import require_source
    from barstress.flows.views.files import file_rows
    from barstress.flows.workspace import get_structure

    with workspace.database.reading() as session:
        site = get_structure(session, structure)[1]
        if given.source is not None:
            require_source(site, given.source)
        files = file_rows(
            session, site, given.source, statuses=given.status or (), path_part=given.path
        )
    if given.json:
        print(json.dumps([file.model_dump(mode="json") for file in files], indent=2))
        return
    rows = (
        [str(f.id), f.source, f.path, f.status, f"{f.samples:,}", f"{f.dropped:,}", f.message]
        for f in files
    )
    headers = ["id", "source", "path", "status", "samples", "dropped", "message"]
    print_table(headers, rows, left=(1, 2, 3, 6))


def _decide(workspace: "Workspace", structure: str, given: Namespace) -> ExitStatus:
    from barstress.cli.summary import exit_status
    from barstress.cli.terminal import plain, show_progress
    from barstress.flows.run import run_after
    from barstress.flows.store.uploads import decided_outcome, place_of
    from barstress.flows.store.withdraw import reinstate_file, withdraw_file

    place = place_of(workspace, structure, given.id)
    decide = withdraw_file if given.action == "withdraw" else reinstate_file
    change = partial(decide, workspace, structure, given.id, reason=given.reason)
    with show_progress() as progress:
        result = run_after(workspace, structure, change, progress)
    file = decided_outcome(workspace, place)
    if given.json:
        print(file.model_dump_json(indent=2, ensure_ascii=True))
    else:
        print(
            plain(f"{file.path}: {file.status}, {file.samples:,} samples. {file.message}".strip())
        )
    # The status tells of this file, not of the others or of their folders.
    return exit_status(result.model_copy(update={"files": [file], "alerts": []}))
