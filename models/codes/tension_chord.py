"""The tension chord model before yield: Corres and Muttoni 2024, Eq. 3, with a bond of 2 fct."""

from barstress.models.bond.bar_stress import stress_at_bond
from barstress.models.codes.layout import BarLayout, Code
from barstress.models.ties.tie import Materials, Tie

BOND_OVER_TENSILE_STRENGTH = 2


def max_spacing_mm(layout: BarLayout) -> float:
    """The spacing at which bond just brings the concrete to its strength. The least is half."""
    diameter, ratio = layout.need("bar_diameter_mm", "reinforcement_ratio")
    return diameter * (1 - ratio) / (2 * BOND_OVER_TENSILE_STRENGTH * ratio)


def _tie_and_bond(materials: Materials, layout: BarLayout) -> tuple[Tie, float]:
    (ratio,) = layout.need("reinforcement_ratio")
    given = materials.model_dump(include=set(Materials.model_fields))
    bond_mpa = BOND_OVER_TENSILE_STRENGTH * materials.tensile_strength_mpa
    return Tie(**given, reinforcement_ratio=ratio), bond_mpa


def width_mm(
    stress_mpa: float, spacing_mm: float, materials: Materials, layout: BarLayout
) -> float:
    """Eq. 3, or Eq. A.6 where the bond zones do not reach the neighbours'."""
    tie, bond_mpa = _tie_and_bond(materials, layout)
    net_mpa = stress_mpa - tie.es_mpa * tie.shrinkage_strain
    loss_mpa_per_mm = bond_mpa * tie.stiffness_factor / tie.bar_diameter_mm
    slipping_mm = min(spacing_mm, net_mpa / (2 * loss_mpa_per_mm))
    return slipping_mm * (net_mpa - slipping_mm * loss_mpa_per_mm) / tie.es_mpa


def stress_mpa(
    width_mm: float, spacing_mm: float, materials: Materials, layout: BarLayout
) -> float:
    tie, bond_mpa = _tie_and_bond(materials, layout)
    net_mpa = float(stress_at_bond(width_mm, spacing_mm, bond_mpa, tie))
    return net_mpa + tie.es_mpa * tie.shrinkage_strain


CODE = Code("maximum", max_spacing_mm, max_spacing_mm, width_mm, stress_mpa)
