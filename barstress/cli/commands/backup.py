"""Save the database and the uploads in one file, also while the service runs."""

from argparse import ArgumentParser, Namespace
from pathlib import Path


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="the ZIP archive; an earlier backup is replaced"
    )


def execute(given: Namespace) -> None:
    from barstress.cli.terminal import plain, show_progress
    from barstress.flows.admin.backup import write_backup
    from barstress.flows.settings import Settings
    from barstress.flows.workspace import Workspace

    with show_progress() as progress, Workspace.open(Settings.from_environment()) as workspace:
        manifest = write_backup(workspace, given.file, progress)
    size_mb = given.file.stat().st_size / 1e6
    print(plain(f"Wrote {given.file} ({size_mb:,.1f} MB). {manifest.contents}"))
    print("Site files and inbox folders are not in it.")
