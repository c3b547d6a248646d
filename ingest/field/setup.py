"""The site-file keys that say how a DIC field is measured."""

import math
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator

from barstress.models.quantities import Between, Strict

MIN_LINE_MM = 10.0
MAX_LINE_MM = 50_000.0

Coordinate = Annotated[float, Between(-1e7, 1e7, "coordinate in the field, in mm")]
Line = tuple[tuple[Coordinate, Coordinate], tuple[Coordinate, Coordinate]]


def _check_length(line_mm: Line) -> Line:
    length_mm = math.dist(*line_mm)
    if not MIN_LINE_MM <= length_mm <= MAX_LINE_MM:
        raise ValueError(
            f"the line is {length_mm:g} mm long, outside {MIN_LINE_MM:g} to {MAX_LINE_MM:g}. "
            "Expected: the two ends of the bar in mm, as [[x1, y1], [x2, y2]]"
        )
    return line_mm


def _name_or_number(given: object) -> str:
    if type(given) not in (str, int) or not str(given).strip():
        raise ValueError("give a column's name in quotes, or its number from 1")
    return str(given).strip()


ColumnRole = Literal["x", "y", "z", "u", "v", "w", "valid"]


def _in_order(columns: dict[ColumnRole, str]) -> dict[ColumnRole, str]:
    """So that files are not read again when only the order has changed."""
    return dict(sorted(columns.items()))


Columns = Annotated[
    dict[ColumnRole, Annotated[str, BeforeValidator(_name_or_number)]],
    AfterValidator(_in_order),
]


class FieldSetup(Strict):
    line_mm: Annotated[Line, AfterValidator(_check_length)]
    merge_mm: Annotated[
        float,
        Between(1, 300, "distance within which a secondary crack adds to its main crack, in mm"),
    ] = 20.0
    min_width_mm: Annotated[
        float, Between(0.005, 2, "smallest opening that counts as a new crack, in mm")
    ] = 0.025
    # For a file whose names for them are not known.
    columns: Columns | None = None
