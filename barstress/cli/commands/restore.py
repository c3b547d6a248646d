"""Fill an empty installation from a backup, on SQLite or PostgreSQL."""

from argparse import ArgumentParser, Namespace
from pathlib import Path


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="what `barstress backup` wrote")


def execute(given: Namespace) -> None:
    from barstress.cli.terminal import plain, show_progress
    from barstress.flows.admin.backup import restore_backup
    from barstress.flows.settings import Settings

    with show_progress() as progress:
        manifest = restore_backup(Settings.from_environment(), given.file, progress)
    when = f"{manifest.created_time:%Y-%m-%d %H:%M:%S} UTC"
    print(plain(f"Restored the backup of {when}. {manifest.contents}"))
    print("Go on with `barstress run SITE` or `barstress up SITE`.")
