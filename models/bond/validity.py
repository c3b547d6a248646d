"""Flags for results outside what the model was tested on."""

from barstress.models.bond.mean_bond import confinement_factor, peak_bond
from barstress.models.ties.tie import Tie

RESOLUTION_MM = 0.01
NEGATIVE_WIDTH_MM = -0.02
LARGE_COVER_DIAMETERS = 3


def validity_flags(
    width_min_mm: float, width_max_mm: float, stress_max_mpa: float, tie: Tie
) -> list[str]:
    """Names of the limits of validity that these widths and their peak stress exceed."""
    diameter = tie.bar_diameter_mm
    # An unknown cover counts as one diameter, which flags soonest.
    cover_mm = tie.cover_mm or diameter
    _, peak_slip_mm = peak_bond(tie, confinement_factor(cover_mm, cover_mm, diameter))
    applying = {
        "above_yield": stress_max_mpa > tie.fy_mpa,
        "beyond_peak_bond": width_max_mm / 2 > peak_slip_mm,
        "large_cover": cover_mm > LARGE_COVER_DIAMETERS * diameter,
        "below_resolution": width_max_mm < RESOLUTION_MM,
        "negative_width": width_min_mm < NEGATIVE_WIDTH_MM,
    }
    return [flag for flag, applies in applying.items() if applies]
