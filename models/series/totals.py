"""What the assessment of a series hands from one segment to the next, as plain values."""

from typing import NamedTuple

from pydantic import ConfigDict

from barstress.models.arrays import FloatArray, IntArray
from barstress.models.fatigue.rainflow import Residue
from barstress.models.fatigue.tally import Tally
from barstress.models.quantities import Strict
from barstress.models.series.conversion import EARLIEST_NS
from barstress.models.series.sampling import Intervals
from barstress.models.series.set_aside import Suspect
from barstress.models.series.traffic import TrafficTotals


class Reading(NamedTuple):
    time_ns: int
    value: float
    stress_mpa: float


class Exceedances(NamedTuple):
    """How often a series rose above a limit, and whether it is above it now."""

    times: int = 0
    above: bool = False


class Resting(NamedTuple):
    """The first reading, and the least, greatest and sum of the hourly resting values."""

    first: float
    least: float
    greatest: float
    total: float
    hours: int


class SuspectTotals(Strict):
    samples: int = 0
    excursions: int = 0
    worst: Suspect | None = None
    # Those that the next segment can still see.
    recent: tuple[Suspect, ...] = ()


class Totals(Strict):
    model_config = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64")

    # All readings, also those that are set aside.
    samples: int = 0
    excluded: int = 0
    suspect: SuspectTotals = SuspectTotals()
    # The last reading so far, and the first that the next segment needs.
    read_ns: int = EARLIEST_NS
    context_ns: int = EARLIEST_NS
    # Of the readings that count, and whose clock can be trusted.
    first_ns: int | None = None
    last: Reading | None = None
    resting: Resting | None = None
    # The run of equal values that these end in.
    steady_since_ns: int = 0
    steady_samples: int = 0
    # Of all readings that count.
    counted_ns: int | None = None
    lowest: Reading | None = None
    highest: Reading | None = None
    most_stressed: Reading | None = None
    intervals: Intervals = {}
    # Calendar time, and the part of it that was outages.
    elapsed_ns: int = 0
    outages_ns: int = 0
    residue: Residue = Residue()
    best: Tally = Tally()
    upper: Tally = Tally()
    traffic: TrafficTotals = TrafficTotals()
    over_stress: Exceedances = Exceedances()
    over_width: Exceedances = Exceedances()


NO_TOTALS = Totals()


class Points(NamedTuple):
    """Readings with their stress, and the damage of the cycles closed up to each."""

    time_ns: IntArray
    value: FloatArray
    stress_mpa: FloatArray
    damage: FloatArray
    damage_upper: FloatArray
