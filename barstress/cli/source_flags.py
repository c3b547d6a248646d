"""A source's keys as flags, for the commands that read a file which has no source yet."""

from argparse import ArgumentParser, Namespace
from typing import Any

# A source's keys, with the form and meaning of each one's flag.
SOURCE_FLAGS = {
    "timezone": ("ZONE", "for times without one, such as Europe/Zurich (default: UTC)"),
    "date_order": ("dmy|mdy", "where the dates leave it open"),
    "start": ("TIME", "of elapsed time zero, such as 2026-03-01T08:00:00"),
    "start_from_name": ("PATTERN", "finds the start in the file's name, such as %%Y%%m%%d_%%H%%M"),
    "interval_s": ("SECONDS", "between numbered rows or frames"),
    "time_column": ("NAME", "where several columns hold times"),
    "time_unit": ("UNIT", "of numbers that state none: s, ms, min, h, d, excel or matlab"),
    "time_log": ("FILE", "a VIC-Snap log beside the file"),
    "unit": ("UNIT", "of values that state none, such as um or microstrain"),
    "position_unit": ("mm|m", "of positions that state none"),
    "mm_per_pixel": ("MM", "for a file in pixels"),
    "decimal": ("MARK", "a point or a comma, where the numbers leave it open"),
    "encoding": ("NAME", "such as cp1250"),
    "sheet": ("NAME", "of a workbook"),
}


def add_source_flags(parser: ArgumentParser) -> None:
    keys = parser.add_argument_group("keys of the site file")
    kinds = ("crack-width", "inspection", "fibre", "dic-field")
    keys.add_argument("--kind", choices=kinds, help="by default, what the file seems to be")
    for key, (form, meaning) in SOURCE_FLAGS.items():
        keys.add_argument(f"--{key.replace('_', '-')}", metavar=form, help=meaning)
    keys.add_argument("--missing-values", nargs="+", metavar="N", help='numbers for "no reading"')
    keys.add_argument(
        "--line-mm", nargs=4, metavar=("X1", "Y1", "X2", "Y2"), help="the bar's ends in a DIC field"
    )
    keys.add_argument(
        "--columns", nargs="+", metavar="PART=NAME", help="of a DIC field, such as x=ref_x u=dx"
    )
    keys.add_argument("--initial-width-mm", metavar="MM", help="the width at the first reading")
    keys.add_argument("--member", default="deck", metavar="NAME", help="default: %(default)s")


def source_keys(given: Namespace) -> dict[str, Any]:
    """Each key as it was typed, or None."""
    plain = (*SOURCE_FLAGS, "kind", "missing_values", "member", "initial_width_mm")
    keys = {key: getattr(given, key) for key in plain}
    keys["line_mm"] = given.line_mm and (given.line_mm[:2], given.line_mm[2:])
    keys["columns"] = given.columns and dict(each.partition("=")[::2] for each in given.columns)
    return keys
