"""What a report shows of one crack that has a section of its own."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import cycle

from barstress.db.database import Session
from barstress.flows.assess.parameters import Parameters
from barstress.flows.report.period import Period
from barstress.flows.results import CrackRow, CrackVerdict
from barstress.flows.views.checks import crack_checks
from barstress.flows.views.cracks import StoredTrack, crack_tracks
from barstress.flows.views.doubts import sees_traffic
from barstress.flows.views.fatigue import Fatigue, fatigue
from barstress.flows.views.growth import GrowthSeries, growth_series, growth_track
from barstress.flows.views.stress import StressSeries, stress_series
from barstress.flows.views.uncertainty import uncertainty
from barstress.flows.views.workings import Workings, peak_workings
from barstress.ingest.site.schema import Site
from barstress.ingest.units import to_datetime
from barstress.models.bond.fit import FibreFit
from barstress.models.bond.uncertainty import Uncertainty

SERIES_POINTS = 600
CLOSE_UP_READINGS = 150
SOURCE_COLOURS = ("#17497a", "#2a9d8f", "#8e44ad", "#1a1a1a", "#8c6d31", "#c2569b")


@dataclass(frozen=True)
class TrackContent:
    """One crack as one source sees it. Only `series` is limited to the period."""

    row: CrackRow
    parameters: Parameters
    series: StressSeries
    colour: str

    def greatest(self, quantity: str) -> float | None:
        """Of the period's readings that count. Thinning keeps the extremes."""
        pairs = zip(getattr(self.series, quantity), self.series.status, strict=True)
        counted = (value for value, status in pairs if status == "counted" and value is not None)
        return max(counted, default=None)


@dataclass(frozen=True)
class Worked:
    """The way to the greatest stress that a width gave."""

    row: CrackRow
    workings: Workings
    uncertainty: Uncertainty | None


@dataclass(frozen=True)
class CrackContent:
    verdict: CrackVerdict
    tracks: list[TrackContent]
    growth: GrowthSeries | None = None
    # Of the source that shows the traffic best.
    fatigue: Fatigue | None = None
    # The readings around that source's largest traffic range, for a crack that exceeds a limit.
    close_up: tuple[StressSeries, datetime] | None = None
    worked: Worked | None = None
    fibre_fit: FibreFit | None = None


def crack_content(
    session: Session, site: Site, verdict: CrackVerdict, period: Period
) -> CrackContent:
    name, span = verdict.crack, (period.start, period.end, SERIES_POINTS)
    found = [track for track in crack_tracks(session, site, name) if track.row.samples]
    colours = dict(zip(site.sources, cycle(SOURCE_COLOURS)))
    tracks = [
        TrackContent(t.row, t.parameters, stress_series(t, *span), colours[t.parameters.source])
        for t in found
    ]
    found = [track for track in found if track.row.stress_max_mpa is not None]
    if not found:
        return CrackContent(verdict, tracks)
    busiest = max(found, key=lambda t: (sees_traffic(t.row), t.row.damage or 0))
    widths = [track for track in found if track.row.measured == "width"]
    return CrackContent(
        verdict,
        tracks,
        growth=growth_series(site, growth_track(session, site, name, None), *span),
        fatigue=fatigue(site, busiest),
        close_up=_close_up(busiest, period) if verdict.verdict == "exceeded" else None,
        worked=_worked(site, widths),
        fibre_fit=crack_checks(session, site, name).fibre_fit
        if 0 < len(widths) < len(found)
        else None,
    )


def _close_up(track: StoredTrack, period: Period) -> tuple[StressSeries, datetime] | None:
    worst, interval_s = track.totals.traffic.best_range.worst, track.row.interval_s
    if not (worst and interval_s and sees_traffic(track.row)):
        return None
    time, half = to_datetime(worst.time_ns), timedelta(seconds=CLOSE_UP_READINGS * interval_s / 2)
    return (stress_series(track, time - half, time + half), time) if time in period else None


def _worked(site: Site, widths: list[StoredTrack]) -> Worked | None:
    track = max(widths, key=lambda each: each.row.stress_max_mpa or 0, default=None)
    if track and (workings := peak_workings(track)):
        return Worked(track.row, workings, uncertainty(site, track))
    return None
