"""Results of ACDM (automated crack detection and measurement): widths along each crack."""

import math
from collections.abc import Iterator

import numpy as np

from barstress.ingest import limits
from barstress.ingest.field import matlab
from barstress.ingest.field.setup import Line
from barstress.ingest.field.strip import line_coordinates
from barstress.ingest.readings import (
    Column,
    FileRejectedError,
    OpenedFile,
    Report,
    Request,
    TableBlock,
)
from barstress.ingest.tables.clock import NO_TIME, Clock
from barstress.ingest.text import open_binary
from barstress.models.arrays import FloatArray

# A crack that ends this close to the line still counts as reaching it.
_TOUCHING_MM = 1.0


def sniff(head: bytes, request: Request) -> bool:
    return head.startswith(b"MATLAB ") and b"MAT-file" in head[:30]


def read(request: Request) -> OpenedFile:
    with open_binary(request) as stream:
        data = bytearray()
        while block := stream.read(limits.BLOCK_BYTES):
            data += block
            if len(data) > matlab.MAX_BYTES:
                raise matlab.too_large()
    cracks = matlab.read_structs(bytes(data), "CRACKS", ("X", "Y", "width"))
    if cracks is None:
        raise FileRejectedError(
            "the MATLAB file holds no struct array CRACKS. Save that variable of ACDM's result, "
            "or export the readings as a table."
        )
    if len(cracks) > limits.MAX_CHANNELS:
        problem = f"the file has more than {limits.MAX_CHANNELS:,} cracks, the limit. Save fewer."
        raise FileRejectedError(problem)
    report = Report()
    return OpenedFile("acdm", _block(cracks, request, report), report)


def _block(
    cracks: list[dict[str, FloatArray]], request: Request, report: Report
) -> Iterator[TableBlock]:
    line_mm, clock = request.options.line_mm, Clock(request, report)
    columns, missed = [], []
    for number, crack in enumerate(cracks, start=1):
        name = f"C{number}"
        position_mm, widths_mm = _points(crack, number)
        if not widths_mm.size:
            continue
        report.rows = max(report.rows, widths_mm.shape[1])
        series_mm = _at_line(position_mm, widths_mm, line_mm) if line_mm else _widest(widths_mm)
        if series_mm is None:
            missed.append(name)
            continue
        time_ns = clock.frames(np.arange(len(series_mm), dtype=np.float64))
        valid = ~np.isnan(series_mm) & (time_ns != NO_TIME)
        report.channels[name] = "mm"
        report.drop(name, "marked as unreliable", int((~valid).sum()))
        if valid.any():
            columns.append(Column(name, "mm", time_ns[valid], series_mm[valid]))
    if missed and not report.channels:
        points_mm = np.concatenate([_points(crack, 0)[0] for crack in cracks])
        low, high = np.fmin.reduce(points_mm), np.fmax.reduce(points_mm)
        raise FileRejectedError(
            f"the line crosses none of the cracks, which lie from x = {low[0]:.6g} to "
            f"{high[0]:.6g} mm and y = {low[1]:.6g} to {high[1]:.6g} mm.",
            key="line_mm",
        )
    if missed:
        report.notes.append(f"Cracks that do not cross line_mm: {', '.join(missed[:30])}.")
    yield TableBlock(columns)


def _points(crack: dict[str, FloatArray], number: int) -> tuple[FloatArray, FloatArray]:
    """A crack's positions as [point, 2] and its widths as [point, stage]."""
    if len(crack) == 3:
        x, y, widths_mm = crack["X"], crack["Y"], crack["width"]
        if not widths_mm.size:
            return np.empty((0, 2)), widths_mm
        if (
            x.ndim == y.ndim == 2
            and x.size != len(widths_mm)
            and x.shape == y.shape == widths_mm.shape
        ):
            x, y = x[:, 0], y[:, 0]
        if widths_mm.ndim == 2 and x.size == y.size == len(widths_mm):
            position_mm = np.column_stack([x.ravel(), y.ravel()])
            return _finite(position_mm), _finite(widths_mm)
    raise FileRejectedError(
        f"CRACKS({number}) needs X and Y for each point, and width as [point x stage]. Save the "
        "result after ACDM has measured the cracks."
    )


def _finite(values: FloatArray) -> FloatArray:
    return np.where(np.abs(values) < 1e30, values, np.nan)


def _widest(widths_mm: FloatArray) -> FloatArray:
    """At one point throughout: the widest of each stage would jump as points drop out."""
    series_mm: FloatArray = widths_mm[np.nan_to_num(widths_mm, nan=-np.inf).max(axis=1).argmax()]
    return series_mm


def _at_line(position_mm: FloatArray, widths_mm: FloatArray, line_mm: Line) -> FloatArray | None:
    """Between the crack's nearest point on either side of the line, if it crosses the line."""
    along_mm, across_mm = line_coordinates(position_mm, line_mm)
    beside = (along_mm >= 0) & (along_mm <= math.dist(*line_mm))
    sides = [np.flatnonzero(beside & (side * across_mm >= 0)) for side in (1, -1)]
    nearest = [side[np.abs(across_mm[side]).argmin()] for side in sides if len(side)]
    distance_mm = np.abs(across_mm[nearest])
    if len(nearest) < 2 and not (distance_mm <= _TOUCHING_MM).any():
        return None
    series_mm: FloatArray = widths_mm[nearest[distance_mm.argmin()]]
    if len(nearest) == 2 and distance_mm.all():
        series_mm = (distance_mm[::-1, None] * widths_mm[nearest]).sum(axis=0) / distance_mm.sum()
    return series_mm
