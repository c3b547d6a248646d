"""One frame of a DIC field: a table with a row per point, from any program."""

from collections.abc import Iterator

import numpy as np

from barstress.ingest.field.columns import PLAIN, FieldColumns, identify
from barstress.ingest.field.header import find_field
from barstress.ingest.field.lengths import factors_to_mm
from barstress.ingest.field.marks import failed_points, unclear_marks
from barstress.ingest.field.names import POSITION
from barstress.ingest.field.pairing import NO_ID
from barstress.ingest.field.stage_time import frame_time
from barstress.ingest.field.table import NO_VALUE, drop_rows, number_blocks, sound_rows
from barstress.ingest.readings import FileRejectedError, Frame, OpenedFile, Report, Request
from barstress.ingest.tables.header import Header
from barstress.ingest.text import read_head
from barstress.models.arrays import BoolArray, FloatArray, IntArray

# A frame is held whole. A 60-megapixel image at a step of five pixels has 2.4 million points.
MAX_POINTS = 5_000_000
_FARTHEST_MM = 1e7


def sniff(head: bytes, request: Request) -> bool:
    return find_field(head, request) is not None


def read(request: Request) -> OpenedFile:
    header = find_field(read_head(request), request)
    if header is None:
        raise FileRejectedError('no header names the columns. Start the table with "X,Y,U,V".')
    columns, report = identify(header, request.options.columns), Report()
    return OpenedFile(columns.format, _frame(header, columns, request, report), report)


def _frame(
    header: Header, columns: FieldColumns, request: Request, report: Report
) -> Iterator[Frame]:
    time_ns, elapsed_s = frame_time(header, request, report)
    values, failed, lines = _table(header, columns, request, report)
    factors = factors_to_mm(header, columns, values, request, report)
    if len(np.unique(values.get("frame", np.empty(0)))) > 1:
        raise FileRejectedError("the table holds several frames. Export each to a file of its own.")
    lengths = np.array([values[role] for role in factors])
    sound = sound_rows(lengths, failed, lines, request, report)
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
    header: Header, columns: FieldColumns, request: Request, report: Report
) -> tuple[dict[str, FloatArray], BoolArray, IntArray]:
    """The columns by role, which points are marked as failed, and their line numbers."""
    index, marks = columns.index, columns.marks
    parts = [(np.empty((len(index) + len(marks), 0)), np.empty(0, np.int64))]
    for part in number_blocks(header, list(index.values()), list(marks), request, report):
        parts.append(part)
        if report.rows > MAX_POINTS:
            raise FileRejectedError(
                f"the frame has more than {MAX_POINTS:,} points, the limit. Export the area "
                "around the bar, or use a larger step."
            )
    values, lines = (np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True))
    by_role = dict(zip(index, values, strict=False))
    failed = failed_points(list(zip(marks.values(), values[len(index) :], strict=True)), len(lines))
    if not marks:
        masked = _unmoved_among_moved(by_role)
        if columns.format == "davis":
            failed = masked
        elif columns.format == PLAIN and masked.sum() > 1:
            report.assumptions.append(
                f"{masked.sum():,} points with a displacement of exactly zero are taken as "
                "measured. If they are masked, export them as blank or NaN."
            )
        report.assumptions += [
            f'The column "{name}" is not read, so all points are taken as valid. If it is 1 for a '
            "good point and 0 for a failed one, give it as valid in columns."
            for name in unclear_marks(header.names)[:1]
        ]
    return by_role, failed, lines


def _unmoved_among_moved(values: dict[str, FloatArray]) -> BoolArray:
    """Points at exactly zero where others have moved both ways: how DaVis writes masked ones."""
    if "u" not in values:
        return np.zeros(len(values["x"]), dtype=bool)
    still_u, still_v = values["u"] == 0, values["v"] == 0
    moved = (np.abs(values["u"]) > 0) & (np.abs(values["v"]) > 0)
    return np.asarray(still_u & still_v & (moved.sum() > (still_u ^ still_v).sum()))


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
