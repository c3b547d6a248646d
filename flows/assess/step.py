"""The assess step: each crack's results, redone from the earliest change on."""

from collections.abc import Iterator
from itertools import islice, zip_longest
from typing import NamedTuple

from barstress.db import structures, tracks
from barstress.db.database import Session
from barstress.db.tables.readings import Source
from barstress.flows.assess.builder import ParameterBuilder
from barstress.flows.assess.counting import Start, count_tracks
from barstress.flows.assess.findings import new_crack_finding
from barstress.flows.assess.growth import GrowthAssessor
from barstress.flows.assess.inspections import InspectedCrack
from barstress.flows.assess.judgement import judge
from barstress.flows.assess.parameters import Parameters
from barstress.flows.results import CrackRow, TrackResult, parse_result
from barstress.flows.settings import VERSION
from barstress.flows.store.clock import trusted_span
from barstress.flows.workspace import Progress, Workspace, fingerprint, get_structure, quiet
from barstress.ingest.site.schema import Site
from barstress.ingest.units import to_datetime
from barstress.models.series.conversion import EARLIEST_NS, LATEST_NS, FromWidth
from barstress.models.series.totals import NO_TOTALS

BATCH = 200
# What bears on a result only from a date on.
DATED = {"decisions": True, "conversion": {"periods"}}


class _Outdated(NamedTuple):
    track_id: int
    parameters: Parameters
    stored: str
    from_ns: int
    growth_state: str


def assess_source(
    workspace: Workspace, structure_id: str, name: str, progress: Progress = quiet
) -> None:
    with workspace.database.writing(structure_id, name) as session:
        structure, site = get_structure(session, structure_id)
        source = structures.get_source(session, structure_id, name)
        trusted_ns = trusted_span(session, site, source)

        def inputs() -> str:
            return fingerprint(
                VERSION, structure.site, trusted_ns, tracks.input_stamp(session, source)
            )

        last = tracks.get_assessment(session, source.id)
        if last.inputs != inputs():
            _SourceAssessor(session, site, source, progress).renew()
            last.inputs = inputs()
            session.add(last)


class _SourceAssessor:
    """Cracks go in batches, since a statement for each would cost more than assessing it."""

    def __init__(self, session: Session, site: Site, source: Source, progress: Progress) -> None:
        self._session, self._source, self._progress = session, source, progress
        self._builder = ParameterBuilder(session, site, source)
        self._growth, self._reader = GrowthAssessor(session, site, source), self._builder.reader
        self._known = tracks.source_tracks(session, source.id)
        self._kept: set[str] = set()
        self._can_resume = tracks.with_settled_segments(session, source.id)

    def renew(self) -> None:
        session, cracks = self._session, self._builder.for_all_cracks()
        while batch := list(islice(cracks, BATCH)):
            self._assess(list(self._outdated(batch)))
        unplaced = self._builder.unplaced_cracks()
        ids = self._ids([crack.name for crack in unplaced])
        tracks.delete_segments(session, dict.fromkeys(ids.values(), EARLIEST_NS))
        rows = ((ids[each.name], _unplaced(each, self._source.name)) for each in unplaced)
        tracks.save_results(session, [(i, "", result.model_dump_json()) for i, result in rows])
        for crack, track in self._known.items():
            if crack not in self._kept:
                tracks.delete_track(session, track)
        for series in self._reader.series.values():
            series.changed_from_ns = None

    def _ids(self, cracks: list[str]) -> dict[str, int]:
        self._kept.update(cracks)
        new = [crack for crack in cracks if crack not in self._known]
        known = {crack: self._known[crack].id for crack in cracks if crack in self._known}
        return known | tracks.add_tracks(self._session, self._source.id, new)

    def _outdated(self, batch: list[Parameters]) -> Iterator[_Outdated]:
        ids = self._ids([parameters.crack for parameters in batch])
        for parameters in batch:
            track, stored = self._known.get(parameters.crack), parameters.model_dump_json()
            state, changes = "", [self._reader.changed_from_ns(parameters.channels)]
            if track is None or track.parameters != stored:
                changes.append(_differs_from_ns(track.parameters if track else "", parameters))
            if track is not None:
                state = parse_result(track.result).growth_state
                changes.append(LATEST_NS if self._growth.is_outdated(parameters, state) else None)
            if times := [each for each in changes if each is not None]:
                yield _Outdated(ids[parameters.crack], parameters, stored, min(times), state)

    def _assess(self, batch: list[_Outdated]) -> None:
        session, reader = self._session, self._reader
        before = {
            each.track_id: tracks.settled_totals(session, each.track_id, each.from_ns)
            if each.track_id in self._can_resume
            else NO_TOTALS
            for each in batch
        }
        from_ns = {track_id: totals.read_ns + 1 for track_id, totals in before.items()}
        tracks.delete_segments(session, from_ns)
        starts = [Start(each.track_id, each.parameters, before[each.track_id]) for each in batch]
        after = count_tracks(reader, starts, self._progress)
        results = []
        for (track_id, parameters, stored, _, state), totals in zip(batch, after, strict=True):
            channel = parameters.channels[0]
            growth = self._growth.assess(parameters, track_id, totals, state, from_ns[track_id])
            is_over = reader.over_range_ns.get(channel.series, EARLIEST_NS) > totals.read_ns
            result = judge(parameters, totals, reader.unmeasured(channel), growth, is_over)
            results.append((track_id, stored, result.model_dump_json()))
        tracks.save_results(session, results)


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
