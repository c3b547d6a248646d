"""The points beside the bar's line, in its coordinates and free of rigid movement."""

import math
from dataclasses import dataclass

import numpy as np

from barstress.ingest.field.pairing import pair_points
from barstress.ingest.field.setup import Line
from barstress.ingest.readings import FileRejectedError, Frame
from barstress.models.arrays import BoolArray, FloatArray
from barstress.models.errors import InputError

MIN_POINTS = 8
# In pitches along the line: room for one crack and the concrete on either side.
MIN_SAMPLES = 6
# Finer fields are pooled to this pitch: their subsets overlap, so no detail is lost.
_MIN_PITCH_MM = 2.5
# A crack at an end of the line needs concrete beyond it.
_OVERRUN_MM = 50.0


@dataclass(frozen=True)
class Strip:
    """Points by their place along and across the line, and how they moved since the reference."""

    along_mm: FloatArray
    across_mm: FloatArray
    shift_along_mm: FloatArray
    shift_across_mm: FloatArray
    pitch_mm: float
    half_width_mm: float


def cut_strip(frame: Frame, reference: Frame, line_mm: Line) -> Strip | None:
    """None where the frame has lost the points along the line."""
    length_mm = math.dist(*line_mm)
    along_mm, across_mm = line_coordinates(reference.position_mm, line_mm)
    if len(along_mm) <= MIN_POINTS:
        raise _missed(reference, line_mm)
    off_line_mm = np.hypot(along_mm - along_mm.clip(0, length_mm), across_mm)
    spacing_mm = _spacing_mm(reference.position_mm[:, :2], off_line_mm)
    pitch_mm = max(spacing_mm, _MIN_PITCH_MM)
    half_width_mm = max(2.7 * pitch_mm, 10.0)

    def inside(along_mm: FloatArray, across_mm: FloatArray) -> BoolArray:
        reach_mm = length_mm / 2 + _OVERRUN_MM + 2 * pitch_mm
        return (abs(across_mm) <= half_width_mm) & (abs(along_mm - length_mm / 2) <= reach_mm)

    wanted = np.flatnonzero(inside(along_mm, across_mm))
    covered_mm = np.ptp(along_mm[wanted]) if len(wanted) >= MIN_POINTS else 0.0
    if covered_mm < MIN_SAMPLES * pitch_mm or off_line_mm.min() > 1.5 * pitch_mm:
        raise _missed(reference, line_mm)
    pairs = pair_points(frame, reference, wanted, max(spacing_mm, 1e-3))
    along_mm, across_mm = line_coordinates(pairs.position_mm, line_mm)
    kept = inside(along_mm, across_mm)
    if kept.sum() < MIN_POINTS:
        return None
    along_mm, across_mm, position_mm = along_mm[kept], across_mm[kept], pairs.position_mm[kept]
    shift_mm = _aligned(pairs.after_mm[kept], position_mm)
    shift_mm -= _aligned(pairs.before_mm[kept], position_mm)
    if np.median(np.linalg.norm(shift_mm, axis=1)) > 0.05 * np.ptp(along_mm):
        raise FileRejectedError(
            "The points along the line have moved against each other by more than concrete can. "
            "Check that every frame has the same point ids and that displacements are in mm.",
        )
    along, across = _surface_axes(position_mm, along_mm, across_mm, line_mm)
    return Strip(along_mm, across_mm, shift_mm @ along, shift_mm @ across, pitch_mm, half_width_mm)


def _missed(reference: Frame, line_mm: Line) -> InputError:
    (x1, y1), (x2, y2) = line_mm
    extent = "has no valid points"
    if len(reference.position_mm):
        low, high = reference.position_mm.min(axis=0), reference.position_mm.max(axis=0)
        extent = (
            f"has {len(reference.position_mm)} points from x = {low[0]:.6g} to {high[0]:.6g} mm "
            f"and y = {low[1]:.6g} to {high[1]:.6g} mm"
        )
    return InputError(
        f"line_mm = [[{x1:g}, {y1:g}], [{x2:g}, {y2:g}]] misses the field, which {extent}. "
        "Set line_mm to the two ends of the bar in those coordinates."
    )


def _directions(line_mm: Line) -> FloatArray:
    x, y = np.subtract(line_mm[1], line_mm[0]) / math.dist(*line_mm)
    return np.array([[x, y], [-y, x]])


def line_coordinates(position_mm: FloatArray, line_mm: Line) -> tuple[FloatArray, FloatArray]:
    along_mm, across_mm = _directions(line_mm) @ (position_mm[:, :2] - line_mm[0]).T
    return along_mm, across_mm


def _spacing_mm(position_mm: FloatArray, off_line_mm: FloatArray) -> float:
    """The side of the square that each point near the line has to itself."""
    from scipy.spatial import KDTree

    count = min(300, len(position_mm))
    nearest = np.argpartition(off_line_mm, count - 1)[:count]
    tree = KDTree(position_mm, balanced_tree=False, compact_nodes=False)
    # The eighth neighbour is 1.4 spacings away on a grid and 1.6 among random points.
    distance_mm, _ = tree.query(position_mm[nearest], k=[9])
    return float(np.median(distance_mm)) / 1.5


def _aligned(moved_mm: FloatArray, home_mm: FloatArray) -> FloatArray:
    """The points after the rigid movement that brings most of them nearest home (Kabsch)."""
    shift_mm = moved_mm - home_mm
    miss_mm = np.linalg.norm(shift_mm - np.median(shift_mm, axis=0), axis=1)
    for _ in range(3):
        kept = miss_mm <= 5 * np.median(miss_mm) + 1.0
        centre_mm, home_centre_mm = moved_mm[kept].mean(axis=0), home_mm[kept].mean(axis=0)
        left, _, right = np.linalg.svd(
            (moved_mm[kept] - centre_mm).T @ (home_mm[kept] - home_centre_mm)
        )
        left[:, -1] *= np.sign(np.linalg.det(left @ right))
        aligned_mm: FloatArray = (moved_mm - centre_mm) @ (left @ right) + home_centre_mm
        miss_mm = np.linalg.norm(aligned_mm - home_mm, axis=1)
    return aligned_mm


def _surface_axes(
    position_mm: FloatArray, along_mm: FloatArray, across_mm: FloatArray, line_mm: Line
) -> tuple[FloatArray, FloatArray]:
    """Unit vectors along and across the bar, in a surface that may be tilted against x and y."""
    axes = _directions(line_mm)
    if position_mm.shape[1] == 3:
        plane = np.column_stack([along_mm - along_mm.mean(), across_mm - across_mm.mean()])
        height_mm = position_mm[:, 2] - position_mm[:, 2].mean()
        axes = np.column_stack([axes, np.linalg.lstsq(plane, height_mm, rcond=1e-6)[0]])
    along = axes[0] / np.linalg.norm(axes[0])
    across = axes[1] - (axes[1] @ along) * along
    return along, across / np.linalg.norm(across)
