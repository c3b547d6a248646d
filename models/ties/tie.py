"""A bar and the concrete that acts with it."""

import math

from barstress.models.quantities import (
    BarDiameter,
    BondFactor,
    BondIndex,
    BondStiffness,
    Casting,
    CompressiveStrength,
    ConcreteModulus,
    Cover,
    CycleCount,
    ReinforcementRatio,
    RibLugs,
    ShrinkageStrain,
    SteelModulus,
    Strict,
    TensileStrength,
    YieldStrength,
)


def concrete_modulus_mpa(fcm_mpa: float) -> float:
    """Secant modulus from the mean strength (EN 1992-1-1:2004, Table 3.1)."""
    return 22_000 * math.pow(fcm_mpa / 10, 0.3)


def tensile_strength_mpa(fcm_mpa: float) -> float:
    """Mean tensile strength from the mean strength (EN 1992-1-1:2004, Table 3.1)."""
    fck_mpa = max(fcm_mpa - 8, 1)
    return 0.3 * math.pow(fck_mpa, 2 / 3) if fck_mpa <= 50 else 2.12 * math.log(1 + fcm_mpa / 10)


class Materials(Strict):
    """What a tie is made of, without the share of steel in it."""

    bar_diameter_mm: BarDiameter
    fcm_mpa: CompressiveStrength
    cover_mm: Cover | None = None
    casting: Casting = "good"
    prior_cycles: CycleCount = 0
    shrinkage_strain: ShrinkageStrain = 0
    bond_index: BondIndex = 0.08
    rib_lugs: RibLugs = 2
    es_mpa: SteelModulus = 200_000
    ec_mpa: ConcreteModulus | None = None
    fct_mpa: TensileStrength | None = None
    fy_mpa: YieldStrength = 500
    bond_factor: BondFactor = 1
    unloading_stiffness_mpa_per_mm: BondStiffness = 200

    @property
    def concrete_modulus_mpa(self) -> float:
        """`ec_mpa`, or its estimate from the strength."""
        return self.ec_mpa or concrete_modulus_mpa(self.fcm_mpa)

    @property
    def tensile_strength_mpa(self) -> float:
        """`fct_mpa`, or its estimate from the strength."""
        return self.fct_mpa or tensile_strength_mpa(self.fcm_mpa)

    @property
    def modular_ratio(self) -> float:
        return self.es_mpa / self.concrete_modulus_mpa


class Tie(Materials):
    """A bar with its effective concrete area, as in Corres and Muttoni (2024).

    Args:
        bar_diameter_mm: In mm.
        reinforcement_ratio: Steel area over effective concrete area: 0.025 for 2.5 %.
        fcm_mpa: Mean compressive strength of the concrete, in MPa.
        cover_mm: In mm. Needed to estimate a spacing.
        casting: "good" by default, or "poor".
        prior_cycles: Load cycles before the readings, which wear the bond; 0 by default.
        fy_mpa: Yield strength, 500 MPa by default. `barstress model bar-stress` lists the rest.

    >>> round(Tie(bar_diameter_mm=18, reinforcement_ratio=0.025, fcm_mpa=43).modular_ratio, 1)
    5.9
    """

    reinforcement_ratio: ReinforcementRatio

    @property
    def stiffness_factor(self) -> float:
        """K = (1 + (n - 1) rho) / (1 - rho) of Corres and Muttoni 2024, Eq. 3."""
        rho = self.reinforcement_ratio
        return (1 + (self.modular_ratio - 1) * rho) / (1 - rho)
