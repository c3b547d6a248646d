"""All that a report shows, read from the views that the API serves."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from barstress.db.alerts import find_alerts
from barstress.db.database import Session
from barstress.flows.alerts.raising import alert_row
from barstress.flows.report.verdicts import CrackVerdict, crack_verdicts
from barstress.flows.report.workings import Workings, peak_workings
from barstress.flows.results import VERDICTS, AlertRow, CrackRow, Verdict
from barstress.flows.views.checks import Checks, MemberChecks, crack_checks, member_checks
from barstress.flows.views.cracks import StoredTrack, crack_tracks
from barstress.flows.views.detail import Note, TrackDetail, crack_notes, track_detail
from barstress.flows.views.fatigue import Fatigue, fatigue
from barstress.flows.views.fibre import FibreProfile, StrainMap, fibre_profile, strain_map
from barstress.flows.views.files import FileRow, file_rows
from barstress.flows.views.stress import StressSeries, stress_series
from barstress.flows.views.structures import StructureDetail, structure_detail
from barstress.flows.workspace import NotFoundError, get_structure
from barstress.ingest.site.schema import Site
from barstress.ingest.site.sources import FibreSource
from barstress.ingest.site.values import channel_key
from barstress.ingest.units import to_datetime
from barstress.models.fatigue.tally import Cycle
from barstress.models.series.totals import Reading

MEMBERS_DRAWN = 20
SERIES_POINTS = 1000
CLOSE_UP_READINGS = 150
MAP_SCANS = 60


@dataclass(frozen=True)
class TrackContent:
    """One crack as one source sees it."""

    detail: TrackDetail
    fatigue: Fatigue
    series: StressSeries
    # The readings around the largest cycle, where the source sees traffic.
    close_up: StressSeries | None
    peak: Reading
    largest: Cycle | None
    workings: Workings | None


@dataclass(frozen=True)
class CrackContent:
    verdict: CrackVerdict
    tracks: list[TrackContent]
    checks: Checks
    notes: list[Note]


@dataclass(frozen=True)
class FibreContent:
    profile: FibreProfile
    strain_map: StrainMap


@dataclass(frozen=True)
class Content:
    written: datetime
    site: Site
    structure: StructureDetail
    verdict: Verdict
    verdicts: list[CrackVerdict]
    alerts: list[AlertRow]
    members: list[MemberChecks]
    cracks: list[CrackContent]
    # On cracks that have no section of their own.
    other_notes: dict[str, list[Note]]
    # None for a fibre that has no scan.
    fibres: dict[str, FibreContent | None]
    files: list[FileRow]


def gather(session: Session, structure_id: str, details: int) -> Content:
    structure, site = get_structure(session, structure_id)
    alerts = [alert_row(each) for each in find_alerts(session, structure_id=structure_id)[::-1]]
    overview = structure_detail(session, structure)
    verdicts, notes = crack_verdicts(session, site, alerts), crack_notes(session, site)
    cracks = [
        CrackContent(
            verdict,
            [_track(site, t) for t in crack_tracks(session, site, verdict.name) if t.row.samples],
            crack_checks(session, site, verdict.name),
            notes.pop(channel_key(verdict.name), []),
        )
        for verdict in verdicts[:details]
    ]
    names = {channel_key(name): name for name in site.cracks}
    members = list(dict.fromkeys(verdict.governing.member for verdict in verdicts))
    rows = [row for verdict in verdicts for row in verdict.rows]
    return Content(
        written=datetime.now(UTC),
        site=site,
        structure=overview,
        verdict=min([overview.verdict, *(v.verdict for v in verdicts[:1])], key=VERDICTS.index),
        verdicts=verdicts,
        alerts=sorted(alerts, key=lambda alert: alert.severity),
        members=[member_checks(session, site, member) for member in members[:MEMBERS_DRAWN]],
        cracks=cracks,
        other_notes={names.get(key, key): noted for key, noted in notes.items()},
        fibres={
            name: _fibre(session, site, name, [row for row in rows if row.source == name])
            for name, source in site.sources.items()
            if isinstance(source, FibreSource)
        },
        files=file_rows(session, site)[::-1],
    )


def sees_traffic(row: CrackRow) -> bool:
    return not {"slow_sampling", "times_unknown"} & set(row.flags)


def _track(site: Site, track: StoredTrack) -> TrackContent:
    row, peak, largest = track.row, track.totals.most_stressed, track.totals.best.largest
    assert peak is not None
    close_up = None
    if largest and row.interval_s and sees_traffic(row):
        around = _around(to_datetime(largest.time_ns), CLOSE_UP_READINGS * row.interval_s)
        close_up = stress_series(track, *around)
    return TrackContent(
        detail=track_detail(track),
        fatigue=fatigue(site, track),
        series=stress_series(track, max_points=SERIES_POINTS),
        close_up=close_up,
        peak=peak,
        largest=largest,
        workings=peak_workings(track),
    )


def _fibre(session: Session, site: Site, name: str, rows: list[CrackRow]) -> FibreContent | None:
    """At the fibre's greatest stress or, where it has no crack, at its last scan."""
    row = max(rows, key=lambda each: each.stress_max_mpa or 0, default=None)
    peak_time = row.stress_max_time if row else None
    start = end = None
    if row and peak_time and row.interval_s:
        start, end = _around(peak_time, MAP_SCANS * row.interval_s)
    try:
        return FibreContent(
            fibre_profile(session, site, name, peak_time),
            strain_map(session, site, name, start, end, MAP_SCANS),
        )
    except NotFoundError:
        return None


def _around(time: datetime, span_s: float) -> tuple[datetime, datetime]:
    half = timedelta(seconds=min(span_s / 2, 1e9))
    return time - half, time + half
