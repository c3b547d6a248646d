"""Read a site's new files, and set each crack beside the design predictions."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from barstress.cli.exit_status import ExitStatus

if TYPE_CHECKING:
    from barstress.flows.views.checks import Checks, MemberChecks


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("site", type=Path, metavar="SITE", help="the site file")
    parser.add_argument("--crack", metavar="ID", help="only this crack, and its member")
    parser.add_argument("--json", action="store_true", help="print only JSON")


def execute(given: Namespace) -> ExitStatus:
    import json
    import sys

    from barstress.cli.summary import exit_status
    from barstress.cli.terminal import plain, show_progress
    from barstress.flows.run import run_site
    from barstress.flows.settings import Settings
    from barstress.flows.views.checks import crack_checks, member_checks
    from barstress.flows.workspace import Workspace, get_structure

    settings = Settings.from_environment()
    with show_progress() as progress:
        result = run_site(settings, given.site, progress)
        progress("Checking the cracks")
        names = [row.crack for row in result.cracks] if given.crack is None else [given.crack]
        with Workspace.open(settings) as workspace, workspace.database.reading() as session:
            _, site = get_structure(session, result.structure)
            cracks = [crack_checks(session, site, name) for name in dict.fromkeys(names)]
            members = [
                member_checks(session, site, name)
                for name in dict.fromkeys(crack.member for crack in cracks)
            ]
    for file in result.files:
        if file.status == "rejected":
            print(plain(f"rejected {file.message}"), file=sys.stderr)
    if given.json:
        answer = {
            "cracks": [crack.model_dump(mode="json") for crack in cracks],
            "members": [member.model_dump(mode="json") for member in members],
        }
        print(json.dumps(answer, indent=2))
    else:
        _print(cracks, members)
    return exit_status(result)


def _print(cracks: "list[Checks]", members: "list[MemberChecks]") -> None:
    from textwrap import fill

    from barstress.cli.terminal import plain, print_table
    from barstress.flows.views import check_table

    def show(title: str, table: check_table.CheckTable) -> None:
        print(plain(f"{title}\n"))
        print_table(check_table.HEADERS, table.rows)
        for note in table.notes:
            print(fill(note, 96, subsequent_indent="  "))
        print()

    for crack in cracks:
        source = f"readings of {crack.source}" if crack.source else "no source measures it"
        show(f"Crack {crack.crack} on {crack.member} ({source})", check_table.crack_table(crack))
        if fit := crack.fibre_fit:
            print_table(["against the fibre on the bar", ""], check_table.fit_lines(fit).items())
            print(*fit.notes, "", sep="\n")
    for member in members:
        show(f"Member {member.member}, all cracks", check_table.member_table(member.summary))
    print(
        fill(check_table.HOW_TO_READ, 96)
        if cracks
        else "There is no crack. List some in the site file."
    )
