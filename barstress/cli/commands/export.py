"""Write stress, cycles, passages, temperature, growth or alerts as CSV or Parquet."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from barstress.cli.arguments import STRUCTURE_HELP, moment, one_or_all_structures, structure_id
from barstress.models.errors import InputError

if TYPE_CHECKING:
    from barstress.db.database import Session
    from barstress.flows.export import Format
    from barstress.flows.export.table import Table


def add_arguments(parser: ArgumentParser) -> None:
    tables = parser.add_subparsers(dest="table", required=True)
    stress = tables.add_parser("stress", help="every reading of a crack, with its stress")
    cycles = tables.add_parser("cycles", help="a crack's rainflow cycles, with their damage")
    passages = tables.add_parser("passages", help="a crack's vehicles, with range and damage")
    temperature = tables.add_parser("temperature", help="the temperature at a crack")
    growth = tables.add_parser("growth", help="by the hour: width, temperature and trend")
    alerts = tables.add_parser("alerts", help="alerts, newest first")
    for table in (stress, cycles, passages, temperature, growth):
        table.add_argument("structure", metavar="STRUCTURE", help=STRUCTURE_HELP)
        table.add_argument("crack", metavar="CRACK")
        table.add_argument("--source", help="default: that with most readings, widths first")
        for end in ("--start", "--end"):
            table.add_argument(end, type=moment, metavar="TIME", help="ISO 8601; UTC by default")
    alerts.add_argument("structure", nargs="?", metavar="STRUCTURE", help=STRUCTURE_HELP)
    alerts.add_argument("--all", action="store_true", help="with the cleared ones")
    for table in tables.choices.values():
        table.add_argument("--output", type=Path, metavar="FILE", help="default: standard output")
        table.add_argument(
            "--format", choices=["csv", "parquet"], help="default: by the file's ending, or csv"
        )


def execute(given: Namespace) -> None:
    from barstress.flows.export.table import encode
    from barstress.flows.settings import Settings
    from barstress.flows.workspace import Workspace

    format = _format(given)
    with (
        Workspace.open(Settings.from_environment()) as workspace,
        workspace.database.reading() as session,
    ):
        parts = encode(_table(session, given), format)
        if given.output is None:
            sys.stdout.buffer.writelines(parts)
        else:
            _write(given.output, parts)


def _format(given: Namespace) -> "Format":
    ending = given.output.suffix.lower() if given.output else ""
    if given.format is None and ending not in ("", ".csv", ".txt", ".parquet"):
        raise InputError(f"{given.output}: end the name in .csv or .parquet, or give --format.")
    if given.format == "parquet" and given.output is None and sys.stdout.isatty():
        raise InputError("Parquet is not text. Name a file with --output.")
    return "parquet" if (given.format or ending[1:]) == "parquet" else "csv"


def _table(session: "Session", given: Namespace) -> "Table":
    from barstress.db.alerts import STANDING
    from barstress.flows.export.alerts import alerts_table
    from barstress.flows.export.cycles import cycles_table
    from barstress.flows.export.passages import passages_table
    from barstress.flows.export.stress import stress_table
    from barstress.flows.export.temperature import growth_table, temperature_table
    from barstress.flows.views.cracks import pick_track
    from barstress.flows.views.growth import growth_track, temperature_track
    from barstress.flows.workspace import get_structure

    if given.table == "alerts":
        status = (*STANDING, "cleared") if given.all else STANDING
        structure = one_or_all_structures(session, given.structure)
        return alerts_table(session, status, structure_id=structure)
    site = get_structure(session, structure_id(given.structure))[1]
    kinds: dict[str, tuple[Callable[..., Any], Callable[..., Table]]] = {
        "stress": (pick_track, stress_table),
        "cycles": (pick_track, cycles_table),
        "passages": (partial(pick_track, most="passages"), passages_table),
        "temperature": (temperature_track, temperature_table),
        "growth": (growth_track, growth_table),
    }
    pick, table = kinds[given.table]
    return table(site, pick(session, site, given.crack, given.source), given.start, given.end)


def _write(path: Path, parts: Iterable[bytes]) -> None:
    """Half a table would look like a whole one, so a file gets its name last."""
    from barstress.flows.whole_files import writing_whole

    # A pipe, a device or a link must be written to, not replaced.
    is_special = path.is_symlink() or (path.exists() and not path.is_file())
    try:
        with path.open("wb") if is_special else writing_whole(path) as file:
            file.writelines(parts)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Choose another --output.") from None
