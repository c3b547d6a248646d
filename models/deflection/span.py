"""Moments along a simply supported span, and its deflection from its curvature."""

from dataclasses import dataclass

import numpy as np

from barstress.models.arrays import FloatArray

# Even, so that one station is at midspan.
INTERVALS = 400


@dataclass(frozen=True)
class Span:
    """A uniform load, and a point load at midspan."""

    length_mm: float
    uniform_load_n_per_mm: float
    point_load_n: float

    @property
    def x_mm(self) -> FloatArray:
        return np.linspace(0, self.length_mm, INTERVALS + 1, dtype=np.float64)

    @property
    def moments_nmm(self) -> FloatArray:
        left, right = self.x_mm, self.length_mm - self.x_mm
        uniform = self.uniform_load_n_per_mm * left * right
        return np.asarray((uniform + self.point_load_n * np.minimum(left, right)) / 2)

    def deflection_mm(self, curvature_per_mm: FloatArray) -> FloatArray:
        """Downward deflection at `x_mm`; exact for a curvature that is linear between stations."""
        step_mm = self.length_mm / INTERVALS
        before, here, after = curvature_per_mm[:-2], curvature_per_mm[1:-1], curvature_per_mm[2:]
        rotation = np.append(0.0, np.cumsum(before + 4 * here + after)) * step_mm / 6
        rise_mm = np.append(0.0, np.cumsum(rotation)) * step_mm
        return np.asarray(rise_mm[-1] * (self.x_mm / self.length_mm) - rise_mm)
