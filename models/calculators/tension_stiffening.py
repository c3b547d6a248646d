"""`tension-stiffening`: mean strain and crack width of a tie in closed form."""

import math
from typing import Annotated, Self

from pydantic import model_validator

from barstress.models.quantities import (
    BarDiameter,
    Between,
    CompressiveStrength,
    ConcreteModulus,
    Cover,
    SteelModulus,
    Strict,
    TensileStrength,
    YieldStrength,
)
from barstress.models.ties.nonlinear_tie import closed_forms
from barstress.models.ties.section import MAX_STRESS_MPA
from barstress.models.ties.tie import concrete_modulus_mpa, tensile_strength_mpa

Beta = Annotated[float, Between(0, 1, "1 for a short-term load, 0.5 if sustained or repeated")]
TransferLength = Annotated[
    float, Between(5, 5000, "length that bond needs to crack the concrete, in mm; or 3.05 covers")
]
MeasuredStrain = Annotated[
    float, Between(0, 0.02, "mean strain measured at this load (0.001 for 1 per mille)")
]


class LoadedPrism(Strict):
    """One bar in a concrete prism, and the load on it."""

    bar_diameter_mm: BarDiameter
    concrete_area_mm2: Annotated[float, Between(100, 1e7, "concrete area net of the bar, in mm2")]
    fcm_mpa: CompressiveStrength
    load_kn: Annotated[float, Between(0.001, 11_000, "tensile load on the bar, in kN")]
    fct_mpa: TensileStrength | None = None
    ec_mpa: ConcreteModulus | None = None
    es_mpa: SteelModulus = 200_000
    fy_mpa: YieldStrength = 500

    @model_validator(mode="after")
    def _prism_is_possible(self) -> Self:
        if self.concrete_area_mm2 < 3 * self.steel_area_mm2:
            raise ValueError("concrete_area_mm2 is under three times the bar's. Give it in mm2")
        if self.stress_mpa > MAX_STRESS_MPA:
            raise ValueError(
                f"load_kn gives {self.stress_mpa:.0f} MPa, which no bar carries. "
                "Give the load on one bar, in kN"
            )
        return self

    @property
    def steel_area_mm2(self) -> float:
        return math.pi * self.bar_diameter_mm**2 / 4

    @property
    def stress_mpa(self) -> float:
        """Stress of the bare bar."""
        return 1000 * self.load_kn / self.steel_area_mm2

    @property
    def concrete_modulus_mpa(self) -> float:
        return self.ec_mpa or concrete_modulus_mpa(self.fcm_mpa)

    @property
    def tensile_strength_mpa(self) -> float:
        return self.fct_mpa or tensile_strength_mpa(self.fcm_mpa)


class TensionStiffeningInputs(LoadedPrism):
    beta: Beta = 1
    cover_mm: Cover | None = None
    transfer_length_mm: TransferLength | None = None
    measured_mean_strain: MeasuredStrain | None = None


class TensionStiffening(Strict):
    """The widths are the largest expected, and need a cover or a transfer length."""

    stress_mpa: float
    first_cracking_kn: float
    distribution_coefficient: float
    mean_strain: float
    uncracked_strain: float
    bare_bar_strain: float
    mean_concrete_stress_mpa: float
    measured_concrete_stress_mpa: float | None
    beeby_scott_width_mm: float | None
    stabilised_width_mm: float | None
    flags: list[str]


def tension_stiffening(tie: TensionStiffeningInputs) -> TensionStiffening:
    load_n, area_mm2, ec_mpa = 1000 * tie.load_kn, tie.concrete_area_mm2, tie.concrete_modulus_mpa
    stiffness = closed_forms.AxialStiffness(tie.es_mpa * tie.steel_area_mm2, ec_mpa * area_mm2)
    cracking_n = tie.tensile_strength_mpa / ec_mpa * sum(stiffness)
    zeta = closed_forms.distribution_coefficient(load_n, cracking_n, tie.beta)
    mean_strain = closed_forms.mean_strain(load_n, zeta, stiffness)
    bar_strain = closed_forms.bare_bar_strain(load_n, stiffness)

    def concrete_stress_mpa(strain: float) -> float:
        return closed_forms.mean_concrete_force_n(load_n, strain, stiffness) / area_mm2

    transfer_mm = tie.transfer_length_mm or closed_forms.TRANSFER_LENGTH_COVERS * (
        tie.cover_mm or 0
    )
    beeby_scott_mm = stabilised_mm = 0.0 if transfer_mm else None
    if transfer_mm and load_n > cracking_n:
        cracking_strain = closed_forms.bare_bar_strain(cracking_n, stiffness)
        beeby_scott_mm = closed_forms.beeby_scott_width_mm(transfer_mm, bar_strain)
        stabilised_mm = closed_forms.stabilised_width_mm(transfer_mm, bar_strain, cracking_strain)
    measured = tie.measured_mean_strain
    return TensionStiffening(
        stress_mpa=tie.stress_mpa,
        first_cracking_kn=cracking_n / 1000,
        distribution_coefficient=zeta,
        mean_strain=mean_strain,
        uncracked_strain=closed_forms.uncracked_strain(load_n, stiffness),
        bare_bar_strain=bar_strain,
        mean_concrete_stress_mpa=concrete_stress_mpa(mean_strain),
        measured_concrete_stress_mpa=None if measured is None else concrete_stress_mpa(measured),
        beeby_scott_width_mm=beeby_scott_mm,
        stabilised_width_mm=stabilised_mm,
        flags=["above_yield"] if tie.stress_mpa > tie.fy_mpa else [],
    )
