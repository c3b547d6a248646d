"""A crack's cycles beside its S-N curve, as lines to draw."""

import numpy as np
from pydantic import Field

from barstress.flows.results import Result
from barstress.flows.views.cracks import StoredTrack
from barstress.models.fatigue.tally import Tally, bin_edge_mpa

CURVE_RANGES_MPA = np.geomspace(10_000, 0.1, 400)


class CycleLine(Result):
    """Largest range first."""

    range_mpa: list[float]
    cycles: list[float]


class Spectrum(Result):
    counted: CycleLine = Field(description="The top of each bin, and the cycles in or above it")
    counted_upper: CycleLine = Field(description="The same by the upper ranges")
    sn_curve: CycleLine = Field(description="Cycles to failure, with the partial factors")


def spectrum(track: StoredTrack) -> Spectrum:
    damage = track.parameters.method.limits.curve.damage_per_cycle(CURVE_RANGES_MPA)
    return Spectrum(
        counted=_counted(track.totals.best),
        counted_upper=_counted(track.totals.upper),
        sn_curve=CycleLine(range_mpa=CURVE_RANGES_MPA.tolist(), cycles=(1 / damage).tolist()),
    )


def _counted(tally: Tally) -> CycleLine:
    bins = sorted(tally.spectrum, reverse=True)
    largest_mpa = tally.largest.range_mpa if tally.largest else 0
    return CycleLine(
        range_mpa=[min(bin_edge_mpa(number + 1), largest_mpa) for number in bins],
        cycles=np.cumsum([tally.spectrum[number].cycles for number in bins]).tolist(),
    )
