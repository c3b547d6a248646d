"""A crack's spectrum, damage and life, with the limits used and how sure the numbers are."""

from datetime import datetime

import numpy as np
from pydantic import Field

from barstress.db import tracks
from barstress.flows.results import CrackRow, Result
from barstress.flows.views.cracks import StoredTrack, find_crack
from barstress.flows.views.life import Life, crack_life, under_traffic
from barstress.flows.views.stress import iso_times
from barstress.flows.views.uncertainty import uncertainty
from barstress.ingest.site.schema import Site
from barstress.models.bond.uncertainty import Uncertainty
from barstress.models.fatigue.life import Traffic
from barstress.models.fatigue.limits import Limits
from barstress.models.fatigue.tally import Bin, bin_edge_mpa
from barstress.models.series.conversion import EARLIEST_NS, LATEST_NS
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
    life: Life = Field(description="The crack's one life, from all its sources")


def fatigue(site: Site, track: StoredTrack, traffic: Traffic | None = None) -> Fatigue:
    """`traffic` is a what-if, which changes the life and no verdict."""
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
    damage, damage_upper = find_crack(track.session, site, track.row.crack)[0].damage() or (0, 0)
    return Fatigue(
        **dict(under_traffic(track, traffic).row if traffic else track.row),
        life=crack_life(track.session, site, track.row.crack, traffic),
        spectrum=spectrum,
        limits=track.parameters.method.limits,
        history=_history(track),
        uncertainty=uncertainty(site, track),
        crack_damage=damage,
        crack_damage_upper=damage_upper,
    )


def _history(track: StoredTrack) -> DamageHistory:
    session, totals, everything = track.session, track.totals, (EARLIEST_NS, LATEST_NS)
    if totals.last is None:
        return DamageHistory(time=[], damage=[], damage_upper=[])
    is_long = tracks.count_segments(session, track.track.id, *everything, 50) == 50
    points, _ = tracks.stored_points(
        session, track.track.id, *everything, "extremes" if is_long else "outline"
    )
    if not len(points.time_ns):
        return DamageHistory(time=[], damage=[], damage_upper=[])
    starts = span_starts(points.time_ns, HISTORY_POINTS)
    index = np.union1d(starts, (starts - 1) % len(points.time_ns))
    return DamageHistory(
        time=iso_times(np.append(points.time_ns[index], totals.read_ns)),
        damage=[*points.damage[index].tolist(), totals.best.damage],
        damage_upper=[*points.damage_upper[index].tolist(), totals.upper.damage],
    )
