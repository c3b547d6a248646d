"""`stress-uncertainty`: 5 to 95 % intervals for one width, or for one cycle up to it."""

from typing import Self

from pydantic import model_validator

from barstress.models.bond.uncertainty import Interval, Spreads, estimate_uncertainty
from barstress.models.calculators.bar_stress import BarStressInputs
from barstress.models.quantities import Strict, Width


class StressUncertaintyInputs(BarStressInputs):
    """With `width_min_mm`, `width_mm` is the top of a cycle."""

    width_min_mm: Width | None = None
    uncertainty: Spreads = Spreads()

    @model_validator(mode="after")
    def _ends_in_order(self) -> Self:
        if self.width_min_mm is not None and self.width_min_mm > self.width_mm:
            raise ValueError("width_min_mm is larger than width_mm. Swap them")
        return self


class StressUncertainty(Strict):
    stress_mpa: Interval
    range_mpa: Interval | None
    range_upper_mpa: Interval | None
    spacing_mm: float
    spreads: Spreads
    flags: list[str]


def stress_uncertainty(crack: StressUncertaintyInputs) -> StressUncertainty:
    low, high = crack.width_min_mm, crack.width_mm
    found = estimate_uncertainty(
        crack,
        crack.spacing_used_mm,
        high,
        crack.uncertainty,
        spacing_estimated=crack.spacing_mm is None,
        splitting_width_mm=crack.splitting_width_mm,
        largest_cycle_mm=None if low is None else (low, high),
    )
    return StressUncertainty(
        stress_mpa=found.stress_max_mpa,
        range_mpa=found.range_max_mpa,
        range_upper_mpa=found.range_max_upper_mpa,
        spacing_mm=crack.spacing_used_mm,
        spreads=found.spreads,
        flags=crack.flags(high if low is None else low, high, found.stress_max_mpa.nominal),
    )
