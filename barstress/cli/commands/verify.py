"""Check everything that is stored against its checksum, and repair it.

It exits with 4 if damage remains. It also works while the service runs.
"""

from argparse import ArgumentParser, Namespace

from barstress.cli.exit_status import ExitStatus

SHOWN = 50


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--repair", action="store_true", help="rebuild results, and read the files again"
    )
    parser.add_argument(
        "--accept-loss",
        action="store_true",
        help="with --repair: give up readings whose files are gone, and keep records as they are",
    )
    parser.add_argument("--json", action="store_true", help="print JSON")


def execute(given: Namespace) -> ExitStatus:
    from barstress.cli.terminal import plain, show_progress
    from barstress.flows.admin.verify import verify
    from barstress.flows.settings import Settings
    from barstress.flows.workspace import Workspace

    with show_progress() as progress, Workspace.open(Settings.from_environment()) as workspace:
        found = verify(
            workspace, repair=given.repair, accept_loss=given.accept_loss, progress=progress
        )
    status = ExitStatus.FAILED if found.damaged else ExitStatus.DONE
    if given.json:
        print(found.model_dump_json(indent=2, ensure_ascii=True))
        return status
    parts = {"Repaired": found.repaired, "Given up": found.lost, "Damaged": found.damaged}
    for heading, pieces in parts.items():
        for each in pieces[:SHOWN]:
            fix = f" {each.fix}" if pieces is found.damaged else ""
            print(plain(f"{heading}: {each.structure or 'installation'}: {each.what}.{fix}"))
        if len(pieces) > SHOWN:
            print(f"{heading}: {len(pieces) - SHOWN:,} more, which --json lists.")
    if not found.damaged:
        print(
            plain(f"All stored data is sound. Structures: {', '.join(found.structures) or 'none'}.")
        )
    return status
