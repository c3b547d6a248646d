"""Show what the reader sees in a file, and the site-file lines that ingest it. Stores nothing."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from barstress.cli.exit_status import ExitStatus

# A source's keys, with the form and meaning of each one's flag.
SOURCE_FLAGS = {
    "timezone": ("ZONE", "for times without one, such as Europe/Zurich (default: UTC)"),
    "date_order": ("dmy|mdy", "where the dates leave it open"),
    "start": ("TIME", "of elapsed time zero, such as 2026-03-01T08:00:00"),
    "start_from_name": ("PATTERN", "finds the start in the file's name, such as %%Y%%m%%d_%%H%%M"),
    "interval_s": ("SECONDS", "between numbered rows or frames"),
    "time_column": ("NAME", "where several columns hold times"),
    "time_log": ("FILE", "a VIC-Snap log beside the file"),
    "unit": ("UNIT", "of values that state none, such as um or microstrain"),
    "position_unit": ("mm|m", "of positions that state none"),
    "mm_per_pixel": ("MM", "for a file in pixels"),
    "decimal": ("MARK", "a point or a comma, where the numbers leave it open"),
    "encoding": ("NAME", "such as cp1250"),
    "sheet": ("NAME", "of a workbook"),
}


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("--json", action="store_true", help="print only JSON")
    keys = parser.add_argument_group("keys of the site file")
    for key, (form, meaning) in SOURCE_FLAGS.items():
        keys.add_argument(f"--{key.replace('_', '-')}", metavar=form, help=meaning)
    keys.add_argument("--missing-values", nargs="+", metavar="N", help='numbers for "no reading"')
    keys.add_argument(
        "--line-mm", nargs=4, metavar=("X1", "Y1", "X2", "Y2"), help="the bar's ends in a DIC field"
    )
    keys.add_argument("--initial-width-mm", metavar="MM", help="the width at the first reading")
    keys.add_argument("--member", default="deck", metavar="NAME", help="default: %(default)s")


def execute(given: Namespace) -> ExitStatus:
    from barstress.cli.inspection import inspect_file, print_inspection
    from barstress.cli.terminal import show_progress

    keys = {key: getattr(given, key) for key in (*SOURCE_FLAGS, "missing_values")}
    keys["line_mm"] = given.line_mm and (given.line_mm[:2], given.line_mm[2:])
    keys |= {"member": given.member, "initial_width_mm": given.initial_width_mm}
    with show_progress() as progress:
        found = inspect_file(given.file, keys, progress)
    if given.json:
        print(found.model_dump_json(indent=2, ensure_ascii=True))
    print_inspection(found, flags=keys.keys(), only_errors=given.json)
    return ExitStatus.REJECTED if found.rejected else ExitStatus.DONE
