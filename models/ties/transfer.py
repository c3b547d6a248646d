"""The first crack of a tie, with shrinkage (Corres and Muttoni 2024, Appendix A)."""

import math

from barstress.models.bond.mean_bond import BOND_EXPONENT, mean_bond_stress
from barstress.models.ties.tie import Tie


def restrained_strain(tie: Tie) -> float:
    """Strain of bar and concrete under shrinkage alone (Eq. A.8)."""
    return tie.shrinkage_strain / tie.stiffness_factor


def cracking_stress_mpa(tie: Tie) -> float:
    """Bar stress in the first crack without shrinkage (Eq. A.4)."""
    rho = tie.reinforcement_ratio
    return tie.tensile_strength_mpa / rho * (1 + (tie.modular_ratio - 1) * rho)


def shrunk_cracking_stress_mpa(tie: Tie) -> float:
    """Eq. A.9 over the bar's area. It is zero or less where shrinkage alone cracks the tie."""
    return cracking_stress_mpa(tie) + tie.es_mpa * tie.shrinkage_strain


def transfer_length_mm(tie: Tie, bond_mpa: float) -> float:
    """Length over which a mean bond stress brings the concrete back to cracking (Eq. A.5)."""
    rho = tie.reinforcement_ratio
    return tie.bar_diameter_mm * tie.tensile_strength_mpa * (1 - rho) / (4 * bond_mpa * rho)


def first_crack_width_mm(tie: Tie, bond_mpa: float) -> float:
    """Eq. A.6. Shrinkage lowers the load at which the crack forms, but not its width."""
    return transfer_length_mm(tie, bond_mpa) * cracking_stress_mpa(tie) / tie.es_mpa


def first_crack_bond_mpa(tie: Tie, splitting_width_mm: float = 0.0) -> float:
    """The mean bond stress that satisfies both Eq. 9 and Eq. A.6."""
    # Eq. 9 is a power of the width, and Eq. A.6 fixes the product of width and bond.
    at_one_mm = float(mean_bond_stress(1.0, tie, splitting_width_mm=splitting_width_mm))
    exponent = BOND_EXPONENT / (1 + BOND_EXPONENT)
    return at_one_mm * math.pow(first_crack_width_mm(tie, at_one_mm), exponent)
