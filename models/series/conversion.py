"""From what was measured at a crack, width or bar strain, to stress."""

from typing import Literal, NamedTuple

import numpy as np

from barstress.models.arrays import FloatArray, Floats, IntArray
from barstress.models.bond.bar_stress import StressRanges, stress_from_width, stress_ranges
from barstress.models.bond.fibre import stress_from_strain
from barstress.models.quantities import Strict
from barstress.models.ties.tie import Tie

EARLIEST_NS = -(2**63) + 1
LATEST_NS = 2**63 - 1

SpacingOrigin = Literal["stated", "neighbours", "inspection", "estimated"]


class Period(NamedTuple):
    """A crack's surroundings from one time until the next period begins."""

    start_ns: int
    spacing_mm: float
    spacing_origin: SpacingOrigin
    splitting_width_mm: float


class FromWidth(Strict):
    """The inverse model, with the spacing and splitting width that held at each time."""

    measured: Literal["width"] = "width"
    tie: Tie
    periods: tuple[Period, ...]

    def period_at(self, time_ns: int) -> Period:
        return next(period for period in reversed(self.periods) if period.start_ns <= time_ns)

    def changes_ns(self) -> list[int]:
        return [period.start_ns for period in self.periods[1:]]

    def stress(self, values: FloatArray, time_ns: IntArray, cycles: Floats) -> FloatArray:
        spacing, splitting = self._surroundings(time_ns)
        return stress_from_width(
            values, spacing, self.tie, splitting_width_mm=splitting, cycles=cycles
        )

    def ranges(
        self, low: FloatArray, high: FloatArray, time_ns: IntArray, cycles: Floats
    ) -> StressRanges:
        spacing, splitting = self._surroundings(time_ns)
        return stress_ranges(
            low, high, spacing, self.tie, splitting_width_mm=splitting, cycles=cycles
        )

    def _surroundings(self, time_ns: IntArray) -> tuple[Floats, Floats]:
        if len(self.periods) == 1:
            return self.periods[0].spacing_mm, self.periods[0].splitting_width_mm
        index = np.searchsorted(self.changes_ns(), time_ns, side="right")
        table = np.array([(p.spacing_mm, p.splitting_width_mm) for p in self.periods])
        return table[index, 0], table[index, 1]


class FromStrain(Strict):
    """A fibre on the bar: the range is measured, so both of its values are the same."""

    measured: Literal["strain"] = "strain"
    tie: Tie
    initial_stress_mpa: float | None
    hardening_modulus_mpa: float

    def changes_ns(self) -> list[int]:
        return []

    def stress(self, values: FloatArray, time_ns: IntArray, cycles: Floats) -> FloatArray:
        initial = self.initial_stress_mpa or 0.0
        return stress_from_strain(values, self.tie, initial, self.hardening_modulus_mpa)

    def ranges(
        self, low: FloatArray, high: FloatArray, time_ns: IntArray, cycles: Floats
    ) -> StressRanges:
        # Steel unloads elastically, also once it has yielded.
        range_mpa = (high - low) * self.tie.es_mpa / 1e6
        return StressRanges(range_mpa, range_mpa, self.stress(low, time_ns, cycles))


Conversion = FromWidth | FromStrain
