"""Bond and concrete softening. Each law returns a stress and its slope, for Newton's method."""

import math
from dataclasses import dataclass

import numpy as np

from barstress.models.arrays import FloatArray

PEAK_SLIP_MM = 0.6
BOND_EXPONENT = 0.4
# The MC90 curve starts vertically, so a straight line of this slope leads into it.
INITIAL_SLOPE_MPA_PER_MM = 200.0


@dataclass(frozen=True)
class BondLaw:
    """The MC90 curve (Vollum Eq. 1), level past its peak. Without a peak, bond is linear."""

    slope_mpa_per_mm: float
    peak_mpa: float | None = None

    def respond(
        self, slip_mm: FloatArray, last_slip_mm: FloatArray, last_bond_mpa: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Bond stress and slope after the slip has moved on from a known state.

        Bond unloads along the initial slope. A bar that slides back meets the stress at which
        that slope joins the curve, until its slip has changed sign.
        """
        slope = self.slope_mpa_per_mm
        elastic = last_bond_mpa + slope * (slip_mm - last_slip_mm)
        if self.peak_mpa is None:
            return elastic, np.full_like(elastic, slope)
        knee_mm = PEAK_SLIP_MM * math.pow(
            self.peak_mpa / (slope * PEAK_SLIP_MM), 1 / (1 - BOND_EXPONENT)
        )
        direction = np.sign(elastic)
        forward_mm = direction * slip_mm
        on_curve_mm = np.minimum(np.maximum(forward_mm, knee_mm), PEAK_SLIP_MM)
        limit = self.peak_mpa * (on_curve_mm / PEAK_SLIP_MM) ** BOND_EXPONENT
        # A level branch keeps a trace of slope, or a block that slides whole has no stiffness.
        rise = np.where(
            on_curve_mm == forward_mm, BOND_EXPONENT * limit / on_curve_mm, 1e-4 * slope
        )
        slides = np.abs(elastic) >= limit
        return np.where(slides, direction * limit, elastic), np.where(slides, rise, slope)


def mc90_bond(fcm_mpa: float) -> BondLaw:
    """Unconfined concrete in good bond conditions, as Vollum takes for the Durham ties."""
    return BondLaw(INITIAL_SLOPE_MPA_PER_MM, 2 * math.sqrt(fcm_mpa))


def fracture_energy_n_per_mm(fcm_mpa: float) -> float:
    """MC90's value for 16 mm aggregate."""
    return 0.03 * math.pow(fcm_mpa / 10, 0.7)


def bridging_stress(
    width_mm: FloatArray, widest_mm: FloatArray, strength_mpa: FloatArray, free_width_mm: float
) -> tuple[FloatArray, FloatArray]:
    """Stress across a crack and its slope: linear softening to nothing at `free_width_mm`.

    This is Vollum's Eq. 2 in terms of width, so it does not depend on the mesh. A crack that
    narrows unloads towards the origin.
    """
    reached_mm = np.maximum(width_mm, widest_mm)
    secant = strength_mpa * np.maximum(1 / reached_mm - 1 / free_width_mm, 0.0)
    softens = (width_mm >= widest_mm) & (width_mm < free_width_mm)
    return secant * width_mm, np.where(softens, -strength_mpa / free_width_mm, secant)
