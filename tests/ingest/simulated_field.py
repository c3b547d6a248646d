"""Simulated DIC fields of concrete blocks that part at known cracks. No value here is measured."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter, map_coordinates
from scipy.spatial.transform import Rotation

from barstress.ingest.field.measure import measure_frame
from barstress.ingest.field.pairing import NO_ID
from barstress.ingest.field.setup import FieldSetup
from barstress.ingest.readings import Frame

LENGTH_MM = 800
HEIGHT_MM = 120


@dataclass(frozen=True)
class Specimen:
    """A bar from (0, 0), `LENGTH_MM` long and turned by `slant_deg` against the grid."""

    cracks_mm: tuple = (130, 290, 455, 640)
    spacing_mm: float = 5.0
    scattered: bool = False
    slant_deg: float = 0.0
    # Of the cracks, against the square to the bar.
    incline_deg: float = 0.0
    # Cracks shift this far along the bar while they pass it.
    kink_mm: float = 0.0
    # A point's displacement is the mean over a subset of this width.
    subset_mm: float = 0.0
    noise_mm: float = 0.002
    # The distance over which noise is alike; zero for independent points.
    noise_length_mm: float = 0.0
    outlier_share: float = 0.0
    lost_share: float = 0.0
    # Points within half of this from an open crack are lost.
    hole_mm: float = 0.0
    # Sliding across the bar, per unit of opening.
    slip_share: float = 0.0
    # Cracks are wedges that close this far above the bar.
    hinge_mm: float = 250.0
    seed: int = 0

    @property
    def axes(self):
        turn = np.radians(self.slant_deg)
        return np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])

    def setup(self, **keys):
        return FieldSetup(line_mm=((0, 0), tuple(LENGTH_MM * self.axes[0])), **keys)

    def points(self):
        """Along and across the bar."""
        rng = np.random.default_rng(self.seed)
        low, size = np.array([-40, -HEIGHT_MM / 2]), np.array([LENGTH_MM + 80, HEIGHT_MM])
        if self.scattered:
            return low + size * rng.random((int(size.prod() / self.spacing_mm**2), 2))
        corners = (low + size * np.array([[0, 0], [0, 1], [1, 0], [1, 1]])) @ self.axes
        first = corners.min(axis=0) - self.spacing_mm * rng.random(2)
        lines = [np.arange(*ends, self.spacing_mm) for ends in np.c_[first, corners.max(axis=0)]]
        grid = np.stack(np.meshgrid(*lines), axis=-1).reshape(-1, 2) @ self.axes.T
        return grid[((grid >= low) & (grid <= low + size)).all(axis=1)]

    def frame(self, widths_mm=None, number=0, strain=0.0):
        """The unloaded reference if no widths are given."""
        points = self.points()
        along, across = points.T
        shift, kept = np.zeros_like(points), np.ones(len(points), dtype=bool)
        if widths_mm is not None:
            rng = np.random.default_rng([self.seed, number, 1])
            shift[:, 0] = strain * along
            incline = np.radians(self.incline_deg)
            for crack_mm, width_mm in zip(self.cracks_mm, widths_mm, strict=True):
                kinked_mm = crack_mm + self.kink_mm * np.clip(across / 10, -0.5, 0.5)
                beyond = (along - kinked_mm) * np.cos(incline) - across * np.sin(incline)
                share = np.clip(0.5 + beyond / max(self.subset_mm, 1e-9), 0, 1) * width_mm
                shift[:, 0] += share * (1 - across / self.hinge_mm)
                shift[:, 1] += share * (self.slip_share + (along - crack_mm) / self.hinge_mm)
                kept &= (abs(beyond) >= self.hole_mm / 2) | (width_mm == 0)
            shift += self.noise_mm * np.column_stack([self._noise(points, rng) for _ in "uv"])
            wild = rng.random(len(points)) < self.outlier_share
            shift[wild] += rng.normal(size=(wild.sum(), 2)) * 10 ** rng.uniform(-1.5, 1)
            kept &= rng.random(len(points)) >= self.lost_share
        return Frame(np.full(kept.sum(), NO_ID), points[kept] @ self.axes, shift[kept] @ self.axes)

    def _noise(self, points, rng):
        if not self.noise_length_mm:
            return rng.normal(size=len(points))
        cells = (points - points.min(axis=0)) * 4 / self.noise_length_mm
        smooth = gaussian_filter(rng.normal(size=cells.max(axis=0).astype(int) + 2), 2, mode="wrap")
        return map_coordinates(smooth / smooth.std(), cells.T, order=1)


WIDTHS_MM = np.array([0.3, 0.08, 0.6, 0.15])
CASES = {
    "5 mm grid": Specimen(),
    "1 mm grid": Specimen(spacing_mm=1, subset_mm=8),
    "2 mm grid, 25 mm subsets": Specimen(spacing_mm=2, subset_mm=25, noise_length_mm=12),
    "15 mm grid": Specimen(spacing_mm=15),
    "15 mm grid, 45 mm subsets": Specimen(spacing_mm=15, subset_mm=45),
    "15 mm grid, cracks at 45 degrees": Specimen(spacing_mm=15, subset_mm=20, incline_deg=45),
    "sliding cracks at 45 degrees": Specimen(incline_deg=45, subset_mm=12, slip_share=1),
    "cracks at 60 degrees": Specimen(incline_deg=-60, subset_mm=12),
    "kinked cracks": Specimen(kink_mm=25, subset_mm=12),
    "slanted line": Specimen(slant_deg=27, subset_mm=12),
    "scattered points": Specimen(scattered=True, subset_mm=12),
    "no noise, 30 mm subsets": Specimen(noise_mm=0, subset_mm=30),
    "noise of 0.01 mm": Specimen(noise_mm=0.01),
    "correlated noise of 0.004 mm": Specimen(noise_mm=0.004, noise_length_mm=20),
    "5 % outliers": Specimen(outlier_share=0.05),
    "30 % of points lost": Specimen(lost_share=0.3),
    "holes along inclined cracks": Specimen(hole_mm=25, incline_deg=40),
    "all at once": Specimen(
        scattered=True,
        slant_deg=-15,
        incline_deg=30,
        subset_mm=15,
        outlier_share=0.03,
        lost_share=0.1,
        hole_mm=12,
        noise_mm=0.004,
    ),
}


def moved_rigidly(frame, turn_deg, by_mm):
    """The frame after a turn about x, y and z, and a translation; in the plane if that has two."""
    axes = len(by_mm)
    turn = Rotation.from_euler("xyz", turn_deg, degrees=True).as_matrix()[:axes, :axes]
    position, shift = (
        np.pad(values, [(0, 0), (0, axes - values.shape[1])])
        for values in (frame.position_mm, frame.displacement_mm)
    )
    return Frame(frame.point_id, position, (position + shift) @ turn.T + by_mm - position)


def follow(frames, setup, cracks=()):
    """Measure frames as a pipeline does: the cracks by position, and widths as [frame, crack]."""
    cracks, rows = list(cracks), []
    for number, frame in enumerate(frames):
        measured = measure_frame(frame, number, frames[0], setup, cracks)
        cracks += measured.new_cracks
        assert measured.values.shape == (1, len(cracks))
        rows.append(measured.values[0])
    widths = np.array([np.r_[row, np.full(len(cracks) - len(row), np.nan)] for row in rows])
    order = np.argsort([crack.position_mm for crack in cracks]).astype(int)
    return [cracks[index] for index in order], widths[:, order]
