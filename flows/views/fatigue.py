"""A crack's spectrum, damage and life, with the limits used and how sure the numbers are."""

from datetime import datetime

import numpy as np
from pydantic import Field

from barstress.db import tracks
from barstress.flows.assess.damage import crack_damage
from barstress.flows.results import CrackRow, Result
from barstress.flows.views.cracks import StoredTrack, crack_tracks
from barstress.flows.views.stress import iso_times
from barstress.ingest.site.schema import Site
from barstress.models.bond.uncertainty import Nominal, Uncertainty, estimate_uncertainty
from barstress.models.fatigue.limits import Limits
from barstress.models.fatigue.tally import Bin, bin_edge_mpa
from barstress.models.series.conversion import EARLIEST_NS, LATEST_NS, FromWidth
from barstress.models.series.thinning import span_starts

HISTORY_POINTS = 400
EMPTY_BIN = Bin(0, 0, 0, 0)


class SpectrumBin(Result):
    range_from_mpa: float
    range_to_mpa: float
    cycles: float
    damage: float
    cycles_upper: float = Field(description="Cycles whose upper range falls in this bin")
    damage_upper: float


class DamageHistory(Result):
    """Damage of the closed cycles; the last point adds the open ones."""

    time: list[datetime]
    damage: list[float]
    damage_upper: list[float]


class Fatigue(CrackRow):
    spectrum: list[SpectrumBin]
    limits: Limits
    history: DamageHistory
    uncertainty: Uncertainty | None = Field(description="Null where a fibre measures the bar")
    crack_damage: float = Field(description="From all the crack's sources, no moment counted twice")
    crack_damage_upper: float


def fatigue(site: Site, track: StoredTrack) -> Fatigue:
    best, upper = track.totals.best.spectrum, track.totals.upper.spectrum
    spectrum = [
        SpectrumBin(
            range_from_mpa=bin_edge_mpa(number),
            range_to_mpa=bin_edge_mpa(number + 1),
            cycles=best.get(number, EMPTY_BIN).cycles,
            damage=best.get(number, EMPTY_BIN).damage,
            cycles_upper=upper.get(number, EMPTY_BIN).cycles,
            damage_upper=upper.get(number, EMPTY_BIN).damage,
        )
        for number in sorted(best.keys() | upper.keys())
    ]
    rows = [
        (each.track.id, each.row) for each in crack_tracks(track.session, site, track.row.crack)
    ]
    damage, damage_upper = crack_damage(track.session, rows)
    return Fatigue(
        **track.row.model_dump(),
        spectrum=spectrum,
        limits=track.parameters.method.limits,
        history=_history(track),
        uncertainty=uncertainty(site, track),
        crack_damage=damage,
        crack_damage_upper=damage_upper,
    )


def uncertainty(site: Site, track: StoredTrack) -> Uncertainty | None:
    totals, method, row = track.totals, track.parameters.method, track.row
    peak, conversion = totals.most_stressed, method.conversion
    if peak is None or not isinstance(conversion, FromWidth):
        return None
    period, largest = conversion.period_at(peak.time_ns), totals.best.largest
    counts, _, low, high = np.array(list(totals.best.spectrum.values())).reshape(-1, 4).T
    ranges = row.range_max_mpa or 0, row.range_max_upper_mpa or 0
    return estimate_uncertainty(
        conversion.tie,
        period.spacing_mm,
        peak.value,
        site.uncertainty,
        spacing_estimated=period.spacing_origin == "estimated",
        splitting_width_mm=period.splitting_width_mm,
        cycles=totals.best.cycles,
        largest_cycle_mm=(largest.low, largest.high) if largest else None,
        spectrum=(low / counts, high / counts, counts) if largest else None,
        damage_per_cycle=method.limits.curve.damage_per_cycle,
        nominal=Nominal(peak.stress_mpa, *ranges, totals.best.damage),
    )


def _history(track: StoredTrack) -> DamageHistory:
    session, totals, everything = track.session, track.totals, (EARLIEST_NS, LATEST_NS)
    if totals.last is None:
        return DamageHistory(time=[], damage=[], damage_upper=[])
    is_long = tracks.count_segments(session, track.track.id, *everything, 50) == 50
    points, _ = tracks.stored_points(
        session, track.track.id, *everything, "extremes" if is_long else "outline"
    )
    starts = span_starts(points.time_ns, HISTORY_POINTS)
    index = np.union1d(starts, (starts - 1) % len(points.time_ns))
    return DamageHistory(
        time=iso_times(np.append(points.time_ns[index], totals.last.time_ns)),
        damage=[*points.damage[index].tolist(), totals.best.damage],
        damage_upper=[*points.damage_upper[index].tolist(), totals.upper.damage],
    )
