"""Which point of a frame is which point of the reference, and where it has gone."""

from dataclasses import dataclass

import numpy as np

from barstress.ingest.readings import FileRejectedError, Frame
from barstress.models.arrays import FloatArray, IntArray

# The `point_id` of every point of a table that does not identify them. Its positions are as
# written, and may be those before or after the displacement.
NO_ID = -1

# Rounding in a file moves a point by less than this share of the spacing.
_SAME_POINT = 0.05
# Below this displacement it hardly matters whether positions are those before or after it.
_NEGLIGIBLE_MM = 3.0


@dataclass(frozen=True)
class Pairs:
    """Points that both frames hold, as [point, 2 or 3]."""

    # In the coordinates that the reference's file gives, which are those of the line.
    position_mm: FloatArray
    before_mm: FloatArray
    after_mm: FloatArray


def pair_points(frame: Frame, reference: Frame, wanted: IntArray, spacing_mm: float) -> Pairs:
    """Follow the `wanted` points of the reference into the frame."""
    axes = min(frame.position_mm.shape[1], reference.position_mm.shape[1])
    old = Frame(
        reference.point_id[wanted],
        reference.position_mm[wanted, :axes],
        reference.displacement_mm[wanted, :axes],
    )
    new = Frame(frame.point_id, frame.position_mm[:, :axes], frame.displacement_mm[:, :axes])
    if not len(new.point_id):
        return Pairs(new.position_mm, new.position_mm, new.position_mm)
    if (old.point_id == NO_ID).all() or (new.point_id == NO_ID).all():
        return _pair_by_position(new, old, _SAME_POINT * spacing_mm)
    return _pair_by_id(new, old)


def _pair_by_id(new: Frame, old: Frame) -> Pairs:
    _, in_old, in_new = np.intersect1d(old.point_id, new.point_id, return_indices=True)
    before_mm = old.position_mm[in_old] + old.displacement_mm[in_old]
    after_mm = new.position_mm[in_new] + new.displacement_mm[in_new]
    moved_mm = new.displacement_mm[in_new] - old.displacement_mm[in_old]
    if np.abs(after_mm - before_mm).sum() < 0.01 * np.abs(moved_mm).sum():
        # Positions that were taken for deformed ones stand still, so they are not.
        after_mm = before_mm + moved_mm
    return Pairs(old.position_mm[in_old], before_mm, after_mm)


def _pair_by_position(new: Frame, old: Frame, tolerance_mm: float) -> Pairs:
    """Either X, Y or X - U, Y - V is the same in both frames, and that tells which is meant."""
    fixed_mm, fixed_index = _nearest(old.position_mm, new.position_mm, tolerance_mm)
    moving_mm, moving_index = _nearest(
        old.position_mm - old.displacement_mm, new.position_mm - new.displacement_mm, tolerance_mm
    )
    deformed = moving_mm.sum() < fixed_mm.sum()
    distance_mm, index = (moving_mm, moving_index) if deformed else (fixed_mm, fixed_index)
    found = distance_mm < tolerance_mm
    if found.mean() < 0.2:
        return _pair_resampled(new, old)
    position_mm = old.position_mm[found]
    before_mm = position_mm if deformed else position_mm + old.displacement_mm[found]
    moved_mm = new.displacement_mm[index[found]] - old.displacement_mm[found]
    return Pairs(position_mm, before_mm, before_mm + moved_mm)


def _nearest(
    wanted_mm: FloatArray, among_mm: FloatArray, limit_mm: float
) -> tuple[FloatArray, IntArray]:
    from scipy.spatial import KDTree

    tree = KDTree(among_mm[:, :2], balanced_tree=False, compact_nodes=False)
    distance_mm, index = tree.query(wanted_mm[:, :2], distance_upper_bound=limit_mm)
    return np.minimum(distance_mm, limit_mm), index


def _pair_resampled(new: Frame, old: Frame) -> Pairs:
    """A frame with points of its own needs no partner if the reference is at rest."""
    moved_mm = np.quantile(np.linalg.norm(new.displacement_mm, axis=1), 0.9)
    if old.displacement_mm.any() or not 0 < moved_mm <= _NEGLIGIBLE_MM:
        raise FileRejectedError(
            "Along the line, this frame has few points in common with the first, whether X, Y are "
            "read as reference or as deformed positions. Export every frame from one analysis, "
            "with the same points and the same reference image."
        )
    return Pairs(new.position_mm, new.position_mm, new.position_mm + new.displacement_mm)
