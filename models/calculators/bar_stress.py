"""`bar-stress` and `stress-range`: the inverse model for one crack."""

from typing import Self

from pydantic import model_validator

from barstress.models.bond import mean_bond
from barstress.models.bond.bar_stress import stress_from_width, stress_ranges
from barstress.models.bond.validity import validity_flags
from barstress.models.codes import estimated_spacing_mm
from barstress.models.quantities import Spacing, SplittingWidth, Strict, Width
from barstress.models.ties.tie import Tie


class CrackInputs(Tie):
    spacing_mm: Spacing | None = None
    splitting_width_mm: SplittingWidth = 0

    @model_validator(mode="after")
    def _spacing_can_be_had(self) -> Self:
        if self.spacing_mm is None and self.cover_mm is None:
            raise ValueError("give spacing_mm, or cover_mm so that the spacing can be estimated")
        return self

    @property
    def spacing_used_mm(self) -> float:
        return self.spacing_mm or estimated_spacing_mm(self)

    def flags(self, width_min_mm: float, width_max_mm: float, stress_mpa: float) -> list[str]:
        estimated = ["spacing_estimated"] if self.spacing_mm is None else []
        return validity_flags(width_min_mm, width_max_mm, stress_mpa, self) + estimated

    def stress_mpa(self, width_mm: float) -> float:
        spacing, splitting = self.spacing_used_mm, self.splitting_width_mm
        return float(stress_from_width(width_mm, spacing, self, splitting_width_mm=splitting))


class BarStressInputs(CrackInputs):
    width_mm: Width


class BarStress(Strict):
    stress_mpa: float
    bond_stress_mpa: float
    spacing_mm: float
    casting_factor: float
    splitting_factor: float
    cyclic_factor: float
    flags: list[str]


def bar_stress(crack: BarStressInputs) -> BarStress:
    stress_mpa = crack.stress_mpa(crack.width_mm)
    splitting = crack.splitting_width_mm
    return BarStress(
        stress_mpa=stress_mpa,
        bond_stress_mpa=float(
            mean_bond.mean_bond_stress(crack.width_mm, crack, splitting_width_mm=splitting)
        ),
        spacing_mm=crack.spacing_used_mm,
        casting_factor=mean_bond.casting_factor(crack),
        splitting_factor=float(mean_bond.splitting_factor(splitting, crack)),
        cyclic_factor=float(mean_bond.cyclic_factor(crack.prior_cycles)),
        flags=crack.flags(crack.width_mm, crack.width_mm, stress_mpa),
    )


class StressRangeInputs(CrackInputs):
    width_min_mm: Width
    width_max_mm: Width

    @model_validator(mode="after")
    def _ends_in_order(self) -> Self:
        if self.width_min_mm > self.width_max_mm:
            raise ValueError("width_min_mm is larger than width_max_mm. Swap them")
        return self


class StressRange(Strict):
    range_mpa: float
    range_upper_mpa: float
    stress_min_mpa: float
    stress_max_mpa: float
    spacing_mm: float
    flags: list[str]


def stress_range(cycle: StressRangeInputs) -> StressRange:
    low, high, spacing = cycle.width_min_mm, cycle.width_max_mm, cycle.spacing_used_mm
    ranges = stress_ranges(low, high, spacing, cycle, splitting_width_mm=cycle.splitting_width_mm)
    stress_max_mpa = cycle.stress_mpa(high)
    return StressRange(
        range_mpa=float(ranges.range_mpa),
        range_upper_mpa=float(ranges.range_upper_mpa),
        stress_min_mpa=float(ranges.stress_min_mpa),
        stress_max_mpa=stress_max_mpa,
        spacing_mm=spacing,
        flags=cycle.flags(low, high, stress_max_mpa),
    )
