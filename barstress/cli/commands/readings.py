"""List suspect readings, exclude or keep a span of readings, or undo that.

No reading is ever deleted. Each decision is kept with who made it, when and why.
"""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from barstress.cli.arguments import STRUCTURE_HELP, moment, row_id, structure_id
from barstress.cli.exit_status import ExitStatus

if TYPE_CHECKING:
    from barstress.flows.assess.decisions import DecisionRow
    from barstress.flows.workspace import Workspace

TIME_HELP = "ISO 8601, UTC by default; both ends count"


def add_arguments(parser: ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", required=True)
    listing = actions.add_parser("list", help="show suspect readings, and decisions with their ids")
    exclude = actions.add_parser("exclude", help="leave a span of readings out of the results")
    keep = actions.add_parser("keep", help="count suspect readings, because they are real")
    undo = actions.add_parser("undo", help="undo a decision")
    for action in (listing, exclude, keep):
        action.add_argument("structure", metavar="STRUCTURE", help=STRUCTURE_HELP)
    for action in (exclude, keep):
        action.add_argument("crack", metavar="CRACK")
        for end in ("--start", "--end"):
            action.add_argument(end, type=moment, required=True, metavar="TIME", help=TIME_HELP)
        action.add_argument("--reason", required=True, metavar="TEXT")
        action.add_argument("--source", metavar="NAME", help="default: all the crack's sources")
    undo.add_argument("id", type=row_id, metavar="ID", help="as `list` shows it")
    undo.add_argument("--reason", default="", metavar="TEXT")
    for action in (listing, exclude, keep, undo):
        action.add_argument("--json", action="store_true", help="print JSON")


def execute(given: Namespace) -> ExitStatus | None:
    from barstress.flows.settings import Settings
    from barstress.flows.workspace import Workspace

    with Workspace.open(Settings.from_environment()) as workspace:
        if given.action != "list":
            return _decide(workspace, given)
        _list(workspace, given)
    return None


def _list(workspace: "Workspace", given: Namespace) -> None:
    from barstress.cli.terminal import print_table
    from barstress.flows.views.readings import set_aside_readings
    from barstress.flows.workspace import get_structure

    with workspace.database.reading() as session:
        found = set_aside_readings(
            session, get_structure(session, structure_id(given.structure))[1]
        )
    if given.json:
        print(found.model_dump_json(indent=2, ensure_ascii=True))
        return
    print(f"Suspect readings: {sum(each.samples for each in found.suspect) or 'none'}")
    if found.suspect:
        rows = (
            [
                s.crack,
                s.source,
                s.start.isoformat(),
                s.end.isoformat(),
                f"{s.samples:,}",
                f"{s.stress_mpa:,.0f}",
            ]
            for s in found.suspect
        )
        print_table(
            ["crack", "source", "start", "end", "readings", "MPa if real"], rows, left=(0, 1, 2, 3)
        )
    print(f"\nDecisions: {len(found.decisions) or 'none'}")
    for decision in found.decisions:
        _print_decision(decision)


def _decide(workspace: "Workspace", given: Namespace) -> ExitStatus:
    from barstress.cli.summary import exit_status
    from barstress.cli.terminal import plain, show_progress
    from barstress.flows.admin.history import local_user
    from barstress.flows.assess import decisions
    from barstress.flows.run import run_after

    made: list[DecisionRow] = []
    is_undo = given.action == "undo"
    structure = (
        decisions.structure_of(workspace, given.id) if is_undo else structure_id(given.structure)
    )

    def change() -> None:
        if is_undo:
            made.append(decisions.undo(workspace, structure, given.id, local_user(), given.reason))
        else:
            about = (given.start, given.end), given.reason, local_user(), given.source
            made.append(decisions.decide(workspace, structure, given.crack, given.action, *about))

    with show_progress() as progress:
        result = run_after(workspace, structure, change, progress)
    if given.json:
        print(made[0].model_dump_json(indent=2, ensure_ascii=True))
    else:
        _print_decision(made[0])
        for crack in (each for each in result.verdicts if each.crack == made[0].crack):
            counts = f"{crack.excluded:,} excluded and {crack.suspect:,} suspect readings"
            print(
                plain(
                    f"{crack.crack} now has {counts}. Verdict: {crack.verdict.replace('_', ' ')}."
                )
            )
    return exit_status(result.model_copy(update={"files": [], "alerts": []}))


def _print_decision(row: "DecisionRow") -> None:
    from barstress.cli.terminal import plain
    from barstress.flows.assess.decisions import DONE, describe

    who = f"{row.decided_by} {DONE[row.action]} {describe(row)}"
    print(plain(f"  {row.id}  {row.decided_time:%Y-%m-%d}  {who}. Reason: {row.reason}"))
    if row.undone_time:
        print(plain(f"     Undone by {row.undone_by} on {row.undone_time:%Y-%m-%d}."))
