"""The steps from one reading to a crack's peak stress, for a checking engineer to redo."""

import math
from dataclasses import dataclass

import numpy as np

from barstress.flows.views.cracks import StoredTrack
from barstress.models.bond import mean_bond
from barstress.models.series.conversion import FromWidth, Period
from barstress.models.series.totals import Reading
from barstress.models.ties.tie import Tie


@dataclass(frozen=True)
class Workings:
    """The model's terms at the reading that gave the peak stress."""

    peak: Reading
    period: Period
    tie: Tie
    cycles: float
    peak_bond_mpa: float
    peak_slip_mm: float
    casting_factor: float
    splitting_factor: float
    cyclic_factor: float
    bond_stress_mpa: float
    effective_spacing_mm: float


def peak_workings(track: StoredTrack) -> Workings | None:
    """None where a fibre measures the bar itself, or nothing was read."""
    conversion, peak = track.parameters.method.conversion, track.totals.most_stressed
    if peak is None or not isinstance(conversion, FromWidth):
        return None
    tie, period = conversion.tie, conversion.period_at(peak.time_ns)
    closed, splitting_mm = _cycles_closed_by(track, peak.time_ns), period.splitting_width_mm
    bond_mpa = float(
        mean_bond.mean_bond_stress(peak.value, tie, splitting_width_mm=splitting_mm, cycles=closed)
    )
    reach_mm = math.inf
    if bond_mpa > 0:
        opening = tie.es_mpa * peak.value * tie.bar_diameter_mm
        reach_mm = math.sqrt(opening / (bond_mpa * tie.stiffness_factor))
    return Workings(
        peak=peak,
        period=period,
        tie=tie,
        cycles=tie.prior_cycles + closed,
        peak_bond_mpa=mean_bond.pull_out_strength_mpa(tie),
        peak_slip_mm=mean_bond.pull_out_slip_mm(tie),
        casting_factor=mean_bond.casting_factor(tie),
        splitting_factor=float(mean_bond.splitting_factor(splitting_mm, tie)),
        cyclic_factor=float(mean_bond.cyclic_factor(tie.prior_cycles + closed)),
        bond_stress_mpa=bond_mpa,
        effective_spacing_mm=min(period.spacing_mm, reach_mm),
    )


def _cycles_closed_by(track: StoredTrack, time_ns: int) -> float:
    segment = list(track.replay(time_ns, time_ns))[-1].counted
    index = np.searchsorted(segment.time_ns, time_ns)
    return segment.before.best.cycles + int(np.searchsorted(segment.closed_by, index, "right"))
