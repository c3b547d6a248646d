"""The assess step: each crack's results, redone from the earliest change on."""

from itertools import zip_longest

from barstress.db import structures, tracks
from barstress.db.database import Session
from barstress.db.tables.results import Track
from barstress.flows.assess.findings import new_crack_finding
from barstress.flows.assess.growth import GrowthAssessor
from barstress.flows.assess.inspections import InspectedCrack
from barstress.flows.assess.judgement import judge
from barstress.flows.assess.parameters import ParameterBuilder, Parameters
from barstress.flows.assess.widths import SourceReader
from barstress.flows.results import CrackRow, TrackResult
from barstress.flows.settings import VERSION
from barstress.flows.workspace import Progress, Workspace, get_structure, quiet
from barstress.ingest.units import to_datetime
from barstress.models.series.assessment import assess_series, with_open_cycles
from barstress.models.series.conversion import EARLIEST_NS, LATEST_NS, FromWidth
from barstress.models.series.totals import Totals

# What bears on a result only from a date on.
DATED = {"decisions": True, "conversion": {"periods"}}


def assess_source(
    workspace: Workspace, structure_id: str, name: str, progress: Progress = quiet
) -> None:
    with workspace.database.writing(structure_id, name) as session:
        _, site = get_structure(session, structure_id)
        source = structures.get_source(session, structure_id, name)
        builder, growth = (
            ParameterBuilder(session, site, source),
            GrowthAssessor(session, site, source),
        )
        reader, known = builder.reader, tracks.source_tracks(session, source.id)

        def take(crack: str) -> Track:
            return (
                known.pop(crack) if crack in known else tracks.add_track(session, source.id, crack)
            )

        for parameters in builder.for_all_cracks():
            track = take(parameters.crack)
            stored = parameters.model_dump_json()
            state = (
                TrackResult.model_validate_json(track.result).growth_state if track.result else ""
            )
            changes = [reader.changed_from_ns(parameters.channels)]
            if track.parameters != stored:
                changes.append(_differs_from_ns(track.parameters, parameters))
            if growth.is_outdated(parameters, state):
                changes.append(LATEST_NS)
            from_ns = min((each for each in changes if each is not None), default=None)
            if from_ns is None:
                continue
            totals, from_ns = _count(session, reader, track, parameters, from_ns, progress)
            grown = growth.assess(parameters, track.id, totals, state, from_ns)
            result = judge(parameters, totals, reader.unmeasured(parameters.channels[0]), grown)
            track.parameters, track.result = stored, result.model_dump_json()
        for crack in builder.unplaced_cracks():
            track = take(crack.name)
            tracks.delete_segments(session, track.id, EARLIEST_NS)
            track.parameters, track.result = "", _unplaced(crack, name).model_dump_json()
        for track in known.values():
            tracks.delete_track(session, track)
        for series in reader.series.values():
            series.changed_from_ns = None


def _count(
    session: Session,
    reader: SourceReader,
    track: Track,
    parameters: Parameters,
    from_ns: int,
    progress: Progress,
) -> tuple[Totals, int]:
    """The totals with the open cycles, and the time from which they were counted again."""
    totals = tracks.settled_totals(session, track.id, from_ns)
    from_ns = totals.read_ns + 1
    tracks.delete_segments(session, track.id, from_ns)
    readings = reader.read(parameters.channels, totals.context_ns)
    for segment in assess_series(readings, totals, parameters.method):
        tracks.add_segment(session, track.id, segment)
        totals = segment.totals
        progress(
            f"Assessing {parameters.crack} of {parameters.source}: {totals.samples:,} readings"
        )
    return with_open_cycles(totals, parameters.method), from_ns


def _differs_from_ns(stored: str, new: Parameters) -> int:
    """The time from which cycles must be counted again; LATEST_NS if only the judgement changes."""
    old = Parameters.model_validate_json(stored) if stored else None
    if old is None or (old.version, old.channels) != (new.version, new.channels):
        return EARLIEST_NS
    then, now = old.method, new.method
    if then.model_dump(exclude=DATED) != now.model_dump(exclude=DATED):  # type: ignore[arg-type]
        return EARLIEST_NS
    times = [each.start_ns for each in set(then.decisions) ^ set(now.decisions)]
    if not times and then.decisions != now.decisions:
        return EARLIEST_NS
    if isinstance(then.conversion, FromWidth) and isinstance(now.conversion, FromWidth):
        pairs = zip_longest(then.conversion.periods, now.conversion.periods)
        times += [each.start_ns for pair in pairs if pair[0] != pair[1] for each in pair if each]
    return min(times, default=LATEST_NS)


def _unplaced(crack: InspectedCrack, source: str) -> TrackResult:
    time_ns, widths_mm = crack.readings
    row = CrackRow(
        crack=crack.name,
        source=source,
        member="",
        measured="width",
        samples=len(widths_mm),
        first_time=to_datetime(int(time_ns[0])),
        last_time=to_datetime(int(time_ns[-1])),
        width_max_mm=widths_mm.max(),
        width_last_mm=widths_mm[-1],
        width_as_typed=dict(crack.widths_as_typed).get(int(time_ns[widths_mm.argmax()])),
        flags=["member_unknown"],
        verdict="warning",
    )
    finding = new_crack_finding(row, int(time_ns[0]), is_inspected=True)
    return TrackResult(version=VERSION, row=row, findings=[finding])
