"""Mean strain of the bar less that of the concrete, in the form that the codes share."""

from typing import NamedTuple

from barstress.models.codes.layout import BarLayout
from barstress.models.ties.tie import Materials


def duration_factor(layout: BarLayout) -> float:
    """k_t of EN 1992-1-1, beta of the Model Codes."""
    return 0.6 if layout.load_duration == "short" else 0.4


def cracking_stress_mpa(materials: Materials, ratio: float) -> float:
    """Bar stress at a crack when the effective tie cracks."""
    return materials.tensile_strength_mpa * (1 + materials.modular_ratio * ratio) / ratio


class StrainLaw(NamedTuple):
    """The bare bar's stress less tension stiffening, and never under a share of that stress.

    Shrinkage, where the member has any, is added as in Corres and Muttoni 2024, section 6.2.
    """

    materials: Materials
    stiffening_mpa: float
    least_share: float

    def strain(self, stress_mpa: float) -> float:
        effective_mpa = max(stress_mpa - self.stiffening_mpa, self.least_share * stress_mpa)
        return effective_mpa / self.materials.es_mpa - self.materials.shrinkage_strain

    def stress_mpa(self, strain: float) -> float:
        effective_mpa = (strain + self.materials.shrinkage_strain) * self.materials.es_mpa
        if effective_mpa <= 0:
            # Shrinkage alone explains the width, and the concrete takes no tension.
            return effective_mpa
        return min(effective_mpa + self.stiffening_mpa, effective_mpa / self.least_share)


def strain_law(materials: Materials, ratio: float, k_t: float, least_share: float) -> StrainLaw:
    return StrainLaw(materials, k_t * cracking_stress_mpa(materials, ratio), least_share)
