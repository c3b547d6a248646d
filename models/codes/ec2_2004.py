"""EN 1992-1-1:2004, 7.3.4, for ribbed bars and with the recommended values."""

import math

from barstress.models.codes.layout import BarLayout, Code
from barstress.models.codes.strain import StrainLaw, duration_factor, strain_law
from barstress.models.ties.tie import Materials


def bars_are_far_apart(layout: BarLayout) -> bool:
    """Whether the bars' centres are over 5 (c + d/2) apart, where Eq. 7.11 ends."""
    cover, diameter = layout.cover_mm, layout.bar_diameter_mm
    if cover is None or diameter is None:
        return False
    if layout.bar_clear_spacing_mm is not None:
        centres_mm = layout.bar_clear_spacing_mm + diameter
    elif layout.cracked is not None:
        bar_count = layout.cracked.steel_area_mm2 / (math.pi * diameter**2 / 4)
        centres_mm = layout.cracked.section.width_mm / bar_count
    else:
        return False
    return centres_mm > 5 * (cover + diameter / 2)


def max_spacing_mm(layout: BarLayout) -> float:
    """Eq. 7.11, or Eq. 7.14 for bars far apart in a known section."""
    cover, diameter, ratio = layout.need("cover_mm", "bar_diameter_mm", "reinforcement_ratio")
    if layout.cracked is not None and bars_are_far_apart(layout):
        return 1.3 * layout.cracked.cracked_height_mm
    k_1, k_2 = 0.8, 0.5 if layout.loading == "bending" else 1.0
    return 3.4 * cover + 0.425 * k_1 * k_2 * diameter / ratio


def _law(materials: Materials, layout: BarLayout) -> StrainLaw:
    """Eq. 7.9."""
    (ratio,) = layout.need("reinforcement_ratio")
    return strain_law(materials, ratio, duration_factor(layout), least_share=0.6)


def width_mm(
    stress_mpa: float, spacing_mm: float, materials: Materials, layout: BarLayout
) -> float:
    """Eq. 7.8."""
    return spacing_mm * _law(materials, layout).strain(stress_mpa)


def stress_mpa(
    width_mm: float, spacing_mm: float, materials: Materials, layout: BarLayout
) -> float:
    """Eq. 7.8, solved for the stress."""
    return _law(materials, layout).stress_mpa(width_mm / spacing_mm)


def spacing_flags(layout: BarLayout) -> tuple[str, ...]:
    return ("wide_bar_spacing",) if bars_are_far_apart(layout) else ()


CODE = Code(
    "maximum", max_spacing_mm, max_spacing_mm, width_mm, stress_mpa, spacing_flags=spacing_flags
)
