"""EN 1992-1-1:2023, 9.2.3."""

from barstress.models.codes.layout import (
    SECTION_KEYS,
    BarLayout,
    Code,
    CrackedSection,
    MissingInputsError,
)
from barstress.models.codes.strain import StrainLaw, duration_factor, strain_law
from barstress.models.ties.tie import Materials


def effective_height_mm(cracked: CrackedSection, bar_diameter_mm: float) -> float:
    """Height of the effective tie around a group of bars in one layer."""
    section = cracked.section
    axis_mm = section.height_mm - section.depth_mm
    height_mm = min(axis_mm + 5 * bar_diameter_mm, 10 * bar_diameter_mm, 3.5 * axis_mm)
    one_face = section.loading == "tension" and not section.has_central_bars
    return min(height_mm, section.height_mm / 2 if one_face else cracked.cracked_height_mm)


def effective_ratio(layout: BarLayout) -> float:
    """The stated ratio, or the section's by this edition's effective height."""
    diameter, ratio = layout.need("bar_diameter_mm", "reinforcement_ratio")
    cracked = layout.cracked
    if cracked is None or not layout.ratio_from_section:
        return ratio
    concrete_mm2 = cracked.section.width_mm * effective_height_mm(cracked, diameter)
    return cracked.steel_area_mm2 / concrete_mm2


def _bent_section(layout: BarLayout) -> CrackedSection | None:
    if layout.loading == "tension":
        return None
    if layout.cracked is None:
        raise MissingInputsError(*SECTION_KEYS)
    return layout.cracked


def mean_spacing_mm(layout: BarLayout) -> float:
    """Eq. 9.15, with k_fl of Eq. 9.17 for an uncracked neutral axis at mid-height."""
    cover, diameter, _ = layout.need("cover_mm", "bar_diameter_mm", "reinforcement_ratio")
    k_b = 0.9 if layout.casting == "good" else 1.2
    transfer_mm = k_b * diameter / (7.2 * effective_ratio(layout))
    bent = _bent_section(layout)
    if bent is None:
        return 1.5 * cover + transfer_mm
    k_fl = max(1 - effective_height_mm(bent, diameter) / bent.section.height_mm, 0.5)
    return min(1.5 * cover + k_fl * transfer_mm, 1.3 * bent.cracked_height_mm / layout.k_w)


def max_spacing_mm(layout: BarLayout) -> float:
    """The spacing behind the calculated width of Eq. 9.8."""
    return layout.k_w * mean_spacing_mm(layout)


def curvature_factor(layout: BarLayout) -> float:
    """k_1/r of Eq. 9.9: the width at the tension face over that at the bars."""
    bent = _bent_section(layout)
    if bent is None:
        return 1.0
    return bent.cracked_height_mm / (bent.section.depth_mm - bent.neutral_axis_mm)


def _law(materials: Materials, layout: BarLayout) -> StrainLaw:
    """Eq. 9.11."""
    k_t = duration_factor(layout)
    return strain_law(materials, effective_ratio(layout), k_t, least_share=1 - k_t)


def width_mm(
    stress_mpa: float, spacing_mm: float, materials: Materials, layout: BarLayout
) -> float:
    """Eq. 9.8 at the level of the bars."""
    return spacing_mm * _law(materials, layout).strain(stress_mpa)


def stress_mpa(
    width_mm: float, spacing_mm: float, materials: Materials, layout: BarLayout
) -> float:
    """Eq. 9.8 at the level of the bars, solved for the stress."""
    return _law(materials, layout).stress_mpa(width_mm / spacing_mm)


CODE = Code("mean", mean_spacing_mm, max_spacing_mm, width_mm, stress_mpa, curvature_factor)
