"""How sure one source's stress, ranges and damage are."""

import numpy as np

from barstress.flows.views.cracks import StoredTrack
from barstress.ingest.site.schema import Site
from barstress.models.bond.uncertainty import Nominal, Uncertainty, estimate_uncertainty
from barstress.models.series.conversion import FromWidth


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
