"""The steps from one reading to a crack's peak stress, for a checking engineer to redo."""

import math
from dataclasses import dataclass

import numpy as np

from barstress.flows.views.cracks import StoredTrack
from barstress.flows.views.detail import Factors, factors_at
from barstress.models.bond import mean_bond
from barstress.models.fatigue.tally import Cycle
from barstress.models.series.conversion import FromWidth
from barstress.models.series.totals import Reading
from barstress.models.ties.tie import Tie


@dataclass(frozen=True)
class Workings:
    """The model's terms at the reading that gave the peak stress."""

    peak: Reading
    largest: Cycle | None
    tie: Tie
    factors: Factors
    peak_bond_mpa: float
    peak_slip_mm: float
    effective_spacing_mm: float


def peak_workings(track: StoredTrack) -> Workings | None:
    """None where a fibre measures the bar itself, or nothing was read."""
    conversion, peak = track.parameters.method.conversion, track.totals.most_stressed
    if peak is None or not isinstance(conversion, FromWidth):
        return None
    tie = conversion.tie
    factors = factors_at(conversion, peak, _cycles_closed_by(track, peak.time_ns))
    reach_mm = math.inf
    if factors.bond_stress_mpa > 0:
        opening = tie.es_mpa * peak.value * tie.bar_diameter_mm
        reach_mm = math.sqrt(opening / (factors.bond_stress_mpa * tie.stiffness_factor))
    return Workings(
        peak=peak,
        largest=track.totals.best.largest,
        tie=tie,
        factors=factors,
        peak_bond_mpa=mean_bond.pull_out_strength_mpa(tie),
        peak_slip_mm=mean_bond.pull_out_slip_mm(tie),
        effective_spacing_mm=min(factors.spacing_mm, reach_mm),
    )


def _cycles_closed_by(track: StoredTrack, time_ns: int) -> float:
    segment = list(track.replay(time_ns, time_ns))[-1].counted
    index = np.searchsorted(segment.time_ns, time_ns)
    return segment.before.best.cycles + int(np.searchsorted(segment.closed_by, index, "right"))
