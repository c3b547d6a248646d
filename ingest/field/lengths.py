"""The units of a field's positions and displacements."""

import re
from collections.abc import Mapping

import numpy as np

from barstress.ingest.field.columns import PLAIN, FieldColumns
from barstress.ingest.field.names import DISPLACEMENT, POSITION
from barstress.ingest.field.table import MM_PER_UNIT, pixel_size
from barstress.ingest.readings import FileRejectedError, Report, Request
from barstress.ingest.tables.clock import need
from barstress.ingest.tables.header import Header
from barstress.ingest.tables.names import normal_unit
from barstress.models.arrays import FloatArray

_CORRELATION = re.compile(r"(?i)zn?(?:cc|ssd)|corr|sigma|converge|iteration|subset")
_PIXELS = re.compile(r"(?i)\b(?:in|units?\W*)\s*(?:pixels?|px)\b")
# Fewer points than this may all lie on whole millimetres by design.
_MANY_POINTS = 50


def factors_to_mm(
    header: Header,
    columns: FieldColumns,
    values: Mapping[str, FloatArray],
    request: Request,
    report: Report,
) -> dict[str, float]:
    """From each length's own unit to mm with y upward, positions first."""
    options, factors = request.options, {}
    displacement = columns.unit.get("u") or columns.unit.get("v") or normal_unit(options.unit or "")
    position = columns.unit["x"] or columns.unit["y"] or options.position_unit
    position = position or _unstated(header, columns, displacement, values, request, report)
    for role in (role for role in POSITION + DISPLACEMENT if role in columns.index):
        name = header.names[columns.index[role]] or role
        unit = columns.unit[role] or (role in DISPLACEMENT and displacement) or position
        if unit == "px":
            factors[role], report.channels[name] = pixel_size(request, report)
        elif unit in MM_PER_UNIT:
            factors[role], report.channels[name] = MM_PER_UNIT[unit], "mm"
        else:
            problem = f'"{name}" is in {unit[:20]}, which is not a length. Export it in mm.'
            raise FileRejectedError(problem, len(header.above))
        # Rows of an image count downward.
        if position == "px" and role in ("y", "v"):
            factors[role] *= -1
    if "u" in factors and not displacement and (columns.unit["x"] or options.position_unit):
        report.assumptions.append(
            f"The displacements have no unit, and are taken to be in {position} like the "
            "positions. Set unit if they are not."
        )
    return factors


def _unstated(
    header: Header,
    columns: FieldColumns,
    displacement: str,
    values: Mapping[str, FloatArray],
    request: Request,
    report: Report,
) -> str:
    """The unit of positions that have none."""
    may_be_pixels = columns.format in (PLAIN, "davis")
    if displacement == "px" or (may_be_pixels and request.options.mm_per_pixel):
        return "px"
    if may_be_pixels and not displacement and (sign := _sign_of_pixels(header, values)):
        problem = (
            f"the file gives no unit, and {sign}, so it is probably in pixels. If it is in mm, "
            'set position_unit = "mm" instead of a scale.'
        )
        need(request, report, "mm_per_pixel", problem)
        return "px"
    what = (
        "positions" if displacement or "u" not in columns.index else "positions and displacements"
    )
    scale = ", or mm_per_pixel for pixels," if may_be_pixels else ""
    report.assumptions.append(
        f"The {what} have no unit, and are taken to be in mm. Set position_unit{scale} if they "
        "are not."
    )
    return "mm"


def _sign_of_pixels(header: Header, values: Mapping[str, FloatArray]) -> str | None:
    if any(_PIXELS.search(line) and "mm" not in line for (line,) in header.above[:-1]):
        return "its first lines speak of pixels"
    position = np.array([values["x"], values["y"]])
    position = position[:, np.isfinite(position).all(axis=0)]
    if not position.size or (position % 1 != 0).any() or position.min() < 0:
        return None
    # A subset's centre cannot lie on the edge of the image.
    is_inside = position.min() > 0 and position.shape[1] >= _MANY_POINTS
    if is_inside or any(map(_CORRELATION.search, header.names)):
        return "its positions are all whole numbers"
    return None
