"""One frame of a DIC field: a VIC, GOM or DICe export, or a plain table of X, Y, U and V."""

from collections.abc import Iterator

import numpy as np

from barstress.ingest.field.columns import DISPLACEMENT, POSITION, Columns, identify, is_field
from barstress.ingest.field.pairing import NO_ID
from barstress.ingest.field.stage_time import frame_time
from barstress.ingest.field.table import (
    MM_PER_UNIT,
    NO_VALUE,
    drop_rows,
    find_table,
    number_blocks,
    pixel_size,
    sound_rows,
)
from barstress.ingest.readings import FileRejectedError, Frame, OpenedFile, Report, Request
from barstress.ingest.tables.header import Header
from barstress.ingest.tables.names import normal_unit
from barstress.ingest.text import read_head
from barstress.models.arrays import BoolArray, FloatArray, IntArray

# A frame is held whole. A 60-megapixel image at a step of five pixels has 2.4 million points.
MAX_POINTS = 5_000_000
_FARTHEST_MM = 1e7


def sniff(head: bytes, request: Request) -> bool:
    return find_table(head, request, is_field) is not None


def read(request: Request) -> OpenedFile:
    header = find_table(read_head(request), request, is_field)
    if header is None:
        raise FileRejectedError('no header names the columns. Start the table with "X,Y,U,V".')
    columns, report = identify(header), Report()
    return OpenedFile(columns.format, _frame(header, columns, request, report), report)


def _frame(header: Header, columns: Columns, request: Request, report: Report) -> Iterator[Frame]:
    factors = _factors(header, columns, request, report)
    time_ns, elapsed_s = frame_time(header, request, report)
    values, lines = _table(header, columns, request, report)
    if len(np.unique(values.get("frame", np.empty(0)))) > 1:
        raise FileRejectedError("the table holds several frames. Export each to a file of its own.")
    lengths = np.array([values[role] for role in factors])
    sound = sound_rows(lengths, values.get("sigma"), lines, request, report)
    point_id = values.get("id", np.full(len(lines), float(NO_ID)))
    drop_rows(report, NO_VALUE, sound & np.isnan(point_id), lines)
    sound &= ~np.isnan(point_id)
    point_id, lines = point_id[sound], lines[sound]
    table_mm = lengths[:, sound].T * list(factors.values())
    if "id" in values and (odd := (point_id % 1 != 0) | (point_id < 0) | (point_id > 2**53)).any():
        problem = "the point's id is not a whole number from zero up. Export the file again."
        raise FileRejectedError(problem, int(lines[odd][0]))
    kept = _real_points(point_id, table_mm, lines, report)
    axes = len(factors.keys() & set(POSITION))
    position_mm, displacement_mm = table_mm[kept, :axes], table_mm[kept, axes:]
    if "u" not in factors:
        displacement_mm = np.zeros_like(position_mm)
    elif columns.format == "gom":
        position_mm = position_mm - displacement_mm
    yield Frame(point_id[kept].astype(np.int64), position_mm, displacement_mm, time_ns, elapsed_s)


def _table(
    header: Header, columns: Columns, request: Request, report: Report
) -> tuple[dict[str, FloatArray], IntArray]:
    parts = [(np.empty((len(columns.index), 0)), np.empty(0, np.int64))]
    for part in number_blocks(header, list(columns.index.values()), request, report):
        parts.append(part)
        if report.rows > MAX_POINTS:
            raise FileRejectedError(
                f"the frame has more than {MAX_POINTS:,} points, the limit. Export the area "
                "around the bar, or use a larger step."
            )
    values, lines = (np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True))
    by_role = dict(zip(columns.index, values, strict=True))
    if len(lines) and np.isnan(by_role.get("sigma", 0.0)).all():
        del by_role["sigma"]
    return by_role, lines


def _factors(
    header: Header, columns: Columns, request: Request, report: Report
) -> dict[str, float]:
    """From each length's own unit to mm with y upward, positions first."""
    options, factors = request.options, {}
    unstated = "px" if options.mm_per_pixel and columns.format == "xyuv" else "mm"
    position = columns.unit["x"] or columns.unit["y"] or options.position_unit or unstated
    displacement = columns.unit.get("u") or columns.unit.get("v") or normal_unit(options.unit or "")
    for role in (role for role in POSITION + DISPLACEMENT if role in columns.index):
        name = header.names[columns.index[role]]
        unit = columns.unit[role] or (role in DISPLACEMENT and displacement) or position
        if unit == "px":
            size, report.channels[name] = pixel_size(request, report)
            factors[role] = size
        elif unit in MM_PER_UNIT:
            factors[role], report.channels[name] = MM_PER_UNIT[unit], "mm"
        else:
            problem = f'"{name}" is in {unit[:20]}, which is not a length. Export it in mm.'
            raise FileRejectedError(problem, len(header.above))
        # Rows of an image count downward.
        if position == "px" and role in ("y", "v"):
            factors[role] *= -1
    return factors


def _real_points(
    point_id: FloatArray, table_mm: FloatArray, lines: IntArray, report: Report
) -> BoolArray:
    """Without the rows of zeros that stand for lost points, and with each point once."""
    size_mm = np.abs(table_mm).max(axis=1)
    kept: BoolArray = size_mm <= _FARTHEST_MM
    drop_rows(report, "impossible value", ~kept, lines)
    if (zeros := size_mm == 0).sum() > 1:
        drop_rows(report, "all zeros", zeros, lines)
        kept &= ~zeros
    named = bool((point_id != NO_ID).any())
    key = point_id if named else table_mm[:, 0] + 1j * table_mm[:, 1]
    order = np.flatnonzero(kept)[np.argsort(key[kept], kind="stable")]
    twin = key[order[1:]] == key[order[:-1]]
    first, again = order[:-1][twin], order[1:][twin]
    differs = (table_mm[first] != table_mm[again]).any(axis=1)
    # Areas of one export may overlap a little; more than that is a second frame or face.
    if differs.any() and (named or differs.sum() > 0.2 * len(order)):
        raise FileRejectedError(
            "this point stands in the table twice, with different values. Export one frame of "
            "one surface to a file.",
            int(lines[again[differs]].min()),
        )
    repeated = np.zeros(len(kept), dtype=bool)
    repeated[again] = repeated[first[differs]] = True
    drop_rows(report, "repeated point", repeated, lines)
    return kept & ~repeated
