"""All that decides how a series is counted, beside its readings."""

from typing import NamedTuple

from barstress.models.fatigue.limits import Limits
from barstress.models.quantities import Strict
from barstress.models.series.conversion import EARLIEST_NS, LATEST_NS, Conversion

# The smallest change that ordinary instruments resolve, in mm and in microstrain.
RESOLUTION = {"width": 0.005, "strain": 25.0}


class Decision(NamedTuple):
    """A person's word on a span of readings, both ends included: exclude them, or keep them."""

    start_ns: int
    end_ns: int
    excludes: bool


class Method(Strict):
    conversion: Conversion
    limits: Limits
    gate: float
    traffic_window_s: float = 300
    # Visits give no cycles, and what an inspector saw is never suspect.
    is_inspection: bool = False
    # Oldest first. Where two overlap, the later one holds.
    decisions: tuple[Decision, ...] = ()
    # When the gauge was set to a new zero.
    rezeros_ns: tuple[int, ...] = ()
    # Readings outside this span have a wrong clock. They count, but date nothing.
    trusted_ns: tuple[int, int] = (EARLIEST_NS, LATEST_NS)
    # A longer gap is no part of the time that a triggered logger watched.
    outage_s: float | None = None

    @property
    def resolution(self) -> float:
        return RESOLUTION[self.conversion.measured]

    @property
    def window_ns(self) -> int:
        return round(self.traffic_window_s * 1e9)

    @property
    def breaks_ns(self) -> list[int]:
        """A change across one of these times is the work of people, and not of traffic."""
        excluded = (each.start_ns for each in self.decisions if each.excludes)
        return sorted({*self.rezeros_ns, *excluded})
