"""`transfer-length`: the load, bond length and width of a tie's first crack."""

import math
from typing import Annotated

from barstress.models.bond.validity import validity_flags
from barstress.models.quantities import Between, SplittingWidth, Strict
from barstress.models.ties import transfer
from barstress.models.ties.tie import Tie

MeanBond = Annotated[
    float, Between(0.1, 50, "mean bond stress, in MPa; left out, it follows the crack's width")
]


class TransferLengthInputs(Tie):
    bond_stress_mpa: MeanBond | None = None
    splitting_width_mm: SplittingWidth = 0


class TransferLength(Strict):
    """Forces are for one bar and its share of concrete."""

    transfer_length_mm: float
    spacing_min_mm: float
    spacing_max_mm: float
    bond_stress_mpa: float
    width_mm: float
    cracking_force_n: float
    cracking_force_without_shrinkage_n: float
    cracking_stress_mpa: float
    stress_before_cracking_mpa: float
    restrained_strain: float
    flags: list[str]


def transfer_length(tie: TransferLengthInputs) -> TransferLength:
    bond_mpa = tie.bond_stress_mpa or transfer.first_crack_bond_mpa(tie, tie.splitting_width_mm)
    length_mm = transfer.transfer_length_mm(tie, bond_mpa)
    width_mm = transfer.first_crack_width_mm(tie, bond_mpa)
    stress_mpa = max(transfer.shrunk_cracking_stress_mpa(tie), 0.0)
    area_mm2 = math.pi * tie.bar_diameter_mm**2 / 4
    flags = validity_flags(width_mm, width_mm, stress_mpa, tie)
    return TransferLength(
        transfer_length_mm=length_mm,
        spacing_min_mm=length_mm,
        spacing_max_mm=2 * length_mm,
        bond_stress_mpa=bond_mpa,
        width_mm=width_mm,
        cracking_force_n=stress_mpa * area_mm2,
        cracking_force_without_shrinkage_n=transfer.cracking_stress_mpa(tie) * area_mm2,
        cracking_stress_mpa=stress_mpa,
        # Eq. A.3 with Ec for the Es that is printed, on top of the concrete's free shrinkage.
        stress_before_cracking_mpa=tie.modular_ratio * tie.tensile_strength_mpa
        + tie.es_mpa * tie.shrinkage_strain,
        restrained_strain=transfer.restrained_strain(tie),
        flags=flags if stress_mpa > 0 else [*flags, "cracked_by_shrinkage"],
    )
