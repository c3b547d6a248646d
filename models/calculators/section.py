"""`section`: the effective tie, stiffness and bar stress of a rectangular section."""

from typing import Self

from pydantic import model_validator

from barstress.models.quantities import (
    BarDiameter,
    CompressiveStrength,
    ConcreteModulus,
    SteelModulus,
    Strict,
    TensileStrength,
    YieldStrength,
)
from barstress.models.ties import section as mechanics
from barstress.models.ties.tie import Materials


class SectionInputs(mechanics.Section):
    bar_diameter_mm: BarDiameter
    fcm_mpa: CompressiveStrength
    es_mpa: SteelModulus = 200_000
    ec_mpa: ConcreteModulus | None = None
    fct_mpa: TensileStrength | None = None
    fy_mpa: YieldStrength = 500

    @model_validator(mode="after")
    def _bars_fit_and_carry_the_load(self) -> Self:
        mechanics.effective_ratio(self, self.materials)
        mechanics.section_stress_mpa(self, self.materials)
        return self

    @property
    def materials(self) -> Materials:
        return Materials(**self.model_dump(include=set(Materials.model_fields)))


class SectionProperties(Strict):
    """The inertias, their axes and the cracking moment are those of pure bending."""

    reinforcement_ratio: float
    stress_mpa: float | None
    effective_height_mm: float
    steel_area_mm2: float
    uncracked_neutral_axis_mm: float
    uncracked_inertia_mm4: float
    cracked_neutral_axis_mm: float
    cracked_inertia_mm4: float
    cracking_moment_knm: float
    flags: list[str]


def section(given: SectionInputs) -> SectionProperties:
    materials = given.materials
    uncracked = mechanics.uncracked_stiffness(given, materials)
    cracked = mechanics.cracked_stiffness(given, materials)
    stress_mpa = mechanics.section_stress_mpa(given, materials)
    return SectionProperties(
        reinforcement_ratio=mechanics.effective_ratio(given, materials),
        stress_mpa=stress_mpa,
        effective_height_mm=mechanics.effective_height_mm(given, materials),
        steel_area_mm2=mechanics.steel_area_mm2(given, materials),
        uncracked_neutral_axis_mm=uncracked.neutral_axis_mm,
        uncracked_inertia_mm4=uncracked.inertia_mm4,
        cracked_neutral_axis_mm=cracked.neutral_axis_mm,
        cracked_inertia_mm4=cracked.inertia_mm4,
        cracking_moment_knm=mechanics.cracking_moment_knm(given, materials),
        flags=["above_yield"] if (stress_mpa or 0) > given.fy_mpa else [],
    )
