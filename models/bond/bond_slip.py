"""The local bond-slip law (Corres and Muttoni 2024, Appendix B)."""

from dataclasses import dataclass

import numpy as np

from barstress.models.arrays import FloatArray, Floats
from barstress.models.bond import mean_bond
from barstress.models.errors import InputError
from barstress.models.ties.tie import Materials

# The paper's four bars have clear rib spacings of 0.35 to 0.64 diameters. The one whose rib
# spacing it gives too has 6.34 mm clear in 8.02 mm. Both matter only past the plateau.
CLEAR_RIB_SPACING_DIAMETERS = 0.5
CLEAR_SHARE_OF_RIB_SPACING = 0.79


@dataclass(frozen=True)
class BondSlipLaw:
    """Eq. B.1: a rising branch, a plateau, a fall to friction, and a fall to nothing."""

    strength_mpa: float
    friction_mpa: float
    peak_slip_mm: float
    plateau_end_slip_mm: float
    friction_slip_mm: float
    final_slip_mm: float

    def rising_mpa(self, slip_mm: Floats) -> FloatArray:
        """The rising branch, continued past the peak."""
        relative_slip = slip_mm / self.peak_slip_mm
        return np.asarray(self.strength_mpa * np.power(relative_slip, mean_bond.BOND_EXPONENT))

    def bond_stress_mpa(self, slip_mm: Floats) -> FloatArray:
        """Bond stress under a growing slip of zero or more."""
        falling = np.interp(
            slip_mm,
            [self.plateau_end_slip_mm, self.friction_slip_mm, self.final_slip_mm],
            [self.strength_mpa, self.friction_mpa, 0.0],
        )
        return np.asarray(np.minimum(self.rising_mpa(slip_mm), falling))


def bond_slip_law(
    bar: Materials,
    confinement: float,
    *,
    clear_rib_spacing_mm: float | None = None,
    rib_spacing_mm: float | None = None,
    splitting_width_mm: float = 0.0,
) -> BondSlipLaw:
    """Table B1 for a confinement of 0 to 1, with its stresses scaled by the factors of Eq. 9."""
    clear_mm = clear_rib_spacing_mm or (
        CLEAR_SHARE_OF_RIB_SPACING * rib_spacing_mm
        if rib_spacing_mm
        else CLEAR_RIB_SPACING_DIAMETERS * bar.bar_diameter_mm
    )
    pitch_mm = rib_spacing_mm or clear_mm / CLEAR_SHARE_OF_RIB_SPACING
    plateau_end_mm = 2 * mean_bond.pull_out_slip_mm(bar)
    if clear_mm > pitch_mm:
        raise InputError("clear_rib_spacing_mm is larger than rib_spacing_mm. Swap them.")
    if clear_mm <= plateau_end_mm:
        raise InputError(
            f"A clear rib spacing of {clear_mm:.3g} mm is too small for this bar, whose bond holds "
            f"to a slip of {plateau_end_mm:.3g} mm. Correct the rib spacings or leave them out."
        )

    def between(unconfined: float, confined: float) -> float:
        return unconfined + (confined - unconfined) * confinement

    factor = bar.bond_factor * mean_bond.casting_factor(bar)
    factor *= float(mean_bond.splitting_factor(splitting_width_mm, bar))
    factor *= float(mean_bond.cyclic_factor(bar.prior_cycles))
    strength_mpa, peak_slip_mm = mean_bond.peak_bond(bar, confinement)
    _, splitting_slip_mm = mean_bond.peak_bond(bar, 0.0)
    return BondSlipLaw(
        strength_mpa=factor * strength_mpa,
        friction_mpa=factor * between(0.0, 0.4 * mean_bond.pull_out_strength_mpa(bar)),
        peak_slip_mm=peak_slip_mm,
        plateau_end_slip_mm=between(splitting_slip_mm, plateau_end_mm),
        friction_slip_mm=between(1.2 * splitting_slip_mm, clear_mm),
        final_slip_mm=between(1.2 * splitting_slip_mm, 3 * pitch_mm),
    )
