"""fib Model Code 2010, 7.6.4, with a mean bond stress of 1.8 fct."""

from barstress.models.codes.layout import BarLayout, Code
from barstress.models.codes.strain import StrainLaw, duration_factor, strain_law
from barstress.models.ties.tie import Materials


def max_spacing_mm(layout: BarLayout) -> float:
    """Twice the length over which the bar slips."""
    cover, diameter, ratio = layout.need("cover_mm", "bar_diameter_mm", "reinforcement_ratio")
    return 2 * (cover + diameter / (7.2 * ratio))


def _law(materials: Materials, layout: BarLayout) -> StrainLaw:
    """Below the cracking stress, the strain keeps the share that it has when a crack forms."""
    (ratio,) = layout.need("reinforcement_ratio")
    beta = duration_factor(layout)
    return strain_law(materials, ratio, beta, least_share=1 - beta)


def width_mm(
    stress_mpa: float, spacing_mm: float, materials: Materials, layout: BarLayout
) -> float:
    return spacing_mm * _law(materials, layout).strain(stress_mpa)


def stress_mpa(
    width_mm: float, spacing_mm: float, materials: Materials, layout: BarLayout
) -> float:
    return _law(materials, layout).stress_mpa(width_mm / spacing_mm)


CODE = Code("maximum", max_spacing_mm, max_spacing_mm, width_mm, stress_mpa)
