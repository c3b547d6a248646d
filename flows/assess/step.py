"""The assess step: stress, cycles and damage per crack, redone from the earliest change on."""

import time
from itertools import zip_longest

from barstress.db import structures, tracks
from barstress.db.database import Session
from barstress.db.tables.results import Track
from barstress.flows.assess.judgement import judge
from barstress.flows.assess.parameters import ParameterBuilder, Parameters
from barstress.flows.assess.widths import SourceReader, in_lengths
from barstress.flows.results import TrackResult
from barstress.flows.workspace import Progress, Workspace, get_structure, quiet
from barstress.models.series.assessment import count_segment, summarise, with_open_cycles
from barstress.models.series.conversion import EARLIEST_NS, FromWidth


def assess_source(
    workspace: Workspace, structure_id: str, name: str, progress: Progress = quiet
) -> None:
    with workspace.database.writing(structure_id, name) as session:
        _, site = get_structure(session, structure_id)
        source = structures.get_source(session, structure_id, name)
        builder, known = (
            ParameterBuilder(session, site, source),
            tracks.source_tracks(session, source.id),
        )
        for parameters in builder.for_all_cracks():
            stored = parameters.model_dump_json()
            track = known.pop(parameters.crack, None)
            if track is None:
                track = Track(source_id=source.id, crack=parameters.crack, parameters="", result="")
                session.add(track)
                session.flush()
            changes = [builder.reader.changed_from_ns(parameters.channels)]
            if track.parameters != stored:
                changes.append(_differs_from_ns(track.parameters, parameters))
            from_ns = min((each for each in changes if each is not None), default=None)
            if from_ns is None:
                continue
            result = _assess(session, builder.reader, track, parameters, from_ns, progress)
            before = (
                TrackResult.model_validate_json(track.result).row.samples if track.result else 0
            )
            if result.row.samples > before:
                source.heard_ns = time.time_ns()
            track.parameters, track.result = stored, result.model_dump_json()
        for track in known.values():
            tracks.delete_track(session, track)
        for series in builder.reader.series.values():
            series.changed_from_ns = None


def _assess(
    session: Session,
    reader: SourceReader,
    track: Track,
    parameters: Parameters,
    from_ns: int,
    progress: Progress,
) -> TrackResult:
    """Segments always hold the same readings, so no result depends on how they arrived."""
    totals = tracks.totals_before(session, track.id, from_ns)
    start_ns = totals.last.time_ns + 1 if totals.last else EARLIEST_NS
    tracks.delete_segments(session, track.id, start_ns)
    for time_ns, values in in_lengths(
        reader.read(parameters.channels, start_ns), tracks.SEGMENT_SAMPLES
    ):
        summary = summarise(count_segment(time_ns, values, totals, parameters.method))
        tracks.add_segment(session, track.id, len(values), summary)
        totals = summary.totals
        progress(
            f"Assessing {parameters.crack} of {parameters.source}: {totals.samples:,} readings"
        )
    unmeasured = reader.unmeasured(parameters.channels[0])
    return judge(parameters, with_open_cycles(totals, parameters.method), unmeasured)


def _differs_from_ns(stored: str, parameters: Parameters) -> int:
    """A new inspection or neighbour changes results from its date on; all else changes them all."""
    now = parameters.method.conversion
    if not isinstance(now, FromWidth) or f'"version":"{parameters.version}"' not in stored:
        return EARLIEST_NS
    old = Parameters.model_validate_json(stored)
    then = old.method.conversion
    without_periods = {"method": {"conversion": {"periods"}}}
    if not isinstance(then, FromWidth) or old.model_dump(
        exclude=without_periods
    ) != parameters.model_dump(exclude=without_periods):
        return EARLIEST_NS
    differing = (pair for pair in zip_longest(then.periods, now.periods) if pair[0] != pair[1])
    return min((period.start_ns for period in next(differing, ()) if period), default=EARLIEST_NS)
