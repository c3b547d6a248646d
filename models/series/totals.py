"""What the assessment of a series hands from one segment to the next, as plain values."""

from typing import NamedTuple

from barstress.models.arrays import FloatArray, IntArray
from barstress.models.fatigue.limits import Limits
from barstress.models.fatigue.rainflow import Residue
from barstress.models.fatigue.tally import Tally
from barstress.models.quantities import Strict
from barstress.models.series.conversion import Conversion
from barstress.models.series.sampling import Intervals


class Method(Strict):
    """All that decides the results of a series, beside its readings."""

    conversion: Conversion
    limits: Limits
    gate: float


class Reading(NamedTuple):
    time_ns: int
    value: float
    stress_mpa: float


class Excursions(NamedTuple):
    """How often a series rose above a limit, and whether it is above it now."""

    times: int = 0
    above: bool = False


class Totals(Strict):
    samples: int = 0
    first_ns: int | None = None
    last: Reading | None = None
    lowest: Reading | None = None
    highest: Reading | None = None
    most_stressed: Reading | None = None
    # The run of equal values that the series ends in.
    steady_since_ns: int = 0
    steady_samples: int = 0
    intervals: Intervals = {}
    residue: Residue = Residue()
    best: Tally = Tally()
    upper: Tally = Tally()
    over_stress: Excursions = Excursions()
    over_width: Excursions = Excursions()


class Points(NamedTuple):
    """Readings with their stress, and the damage of the cycles closed up to each."""

    time_ns: IntArray
    value: FloatArray
    stress_mpa: FloatArray
    damage: FloatArray
    damage_upper: FloatArray


class Summary(NamedTuple):
    """The totals after a segment, and enough of its points to draw it with no peak lost."""

    totals: Totals
    outline: Points
    gaps: list[tuple[int, int]]
