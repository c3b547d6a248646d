"""The measure step: from stored fibre scans and DIC frames to a series per crack."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from barstress.db import profiles, series, structures
from barstress.db.database import Session
from barstress.db.samples import Samples
from barstress.db.tables.readings import Frame, Scans, Source
from barstress.flows.measure.scans import load_layout, scans_in_order
from barstress.flows.settings import VERSION
from barstress.flows.store.clock import trusted_span
from barstress.flows.workspace import Progress, Workspace, fingerprint, get_structure, quiet
from barstress.ingest import readings
from barstress.ingest.fibre.setup import FibreSetup
from barstress.ingest.field.setup import FieldSetup
from barstress.ingest.frame_times import Stamp, place_frames
from barstress.ingest.measured import CrackPlace, Measured
from barstress.ingest.site.schema import Site
from barstress.ingest.site.sources import FibreSource, FieldSource, TableSource, measures_strain
from barstress.ingest.site.spacing import FoundCrack
from barstress.ingest.site.values import channel_key
from barstress.models.arrays import IntArray
from barstress.models.errors import InputError
from barstress.models.series.conversion import EARLIEST_NS

# When cracks are found afresh, one this close to an earlier one takes over its name.
SAME_CRACK_MM = 25.0
MAX_BUFFERED_VALUES = 4_000_000

# The file's id, the times, and what was measured at them.
Rows = tuple[int, IntArray, Measured]


def found_cracks(source: Source) -> list[FoundCrack]:
    return [FoundCrack(*crack) for crack in source.found_cracks]


def crack_places(site: Site, name: str, found: Sequence[FoundCrack]) -> dict[str, CrackPlace]:
    """The declared cracks that a fibre or field covers, then those that it found."""
    setup = site.sources[name]
    assert not isinstance(setup, TableSource)
    declared = site.main_cracks if measures_strain(setup) else site.cracks
    places = {
        crack_name: CrackPlace(crack.position_mm)
        for crack_name, crack in declared.items()
        if crack.member == setup.member and crack.position_mm is not None
    }
    return places | {crack.name: CrackPlace(crack.position_mm, crack.found_ns) for crack in found}


def frame_times(frames: Sequence[Frame], site: Site, name: str) -> tuple[dict[Frame, int], bool]:
    """The frames in force with their times, in order, and whether these are clock times."""
    latest = {frame.name: frame for frame in sorted(frames, key=lambda frame: frame.file_id)}
    stamps = [Stamp(frame.name, frame.stated_ns, frame.elapsed_s) for frame in latest.values()]
    placed, is_real = place_frames(stamps, site.sources[name].read_options(site.structure.timezone))
    return {latest[frame_name]: time_ns for frame_name, time_ns in placed.items()}, is_real


def reference_scans(session: Session, site: Site, source: Source) -> Scans | None:
    """Those whose tare all others are referred to: the first with a clock that can be believed."""
    return profiles.earliest_scans(session, source.id, trusted_span(session, site, source)[0])


def measure_source(
    workspace: Workspace, structure_id: str, name: str, progress: Progress = quiet
) -> None:
    """Bring the series at a fibre's or field's cracks up to date, from the earliest change on."""
    with workspace.database.reading() as session:
        _, site = get_structure(session, structure_id)
    setup = site.sources[name]
    if isinstance(setup, TableSource):
        return
    with workspace.database.writing(structure_id, name) as session:
        source = structures.get_source(session, structure_id, name)
        job = _Measuring(session, site, source, found_cracks(source))
        try:
            rows = job.fibre(setup) if isinstance(setup, FibreSource) else job.field(setup)
            job.store(rows, progress)
        except InputError as error:
            raise InputError(f"[sources.{name}]: {error}") from None


def _measuring_keys(site: Site, setup: FibreSource | FieldSource) -> dict[str, object]:
    """All that changes what stored scans or frames give. Keys for reading change those instead."""
    if isinstance(setup, FieldSource):
        return setup.model_dump(include=FieldSetup.model_fields.keys() - {"columns"})
    tie = site.members[setup.member].tie
    of_concrete = tie.tensile_strength_mpa, tie.concrete_modulus_mpa
    keys = setup.model_dump(include=FibreSetup.model_fields.keys() - {"hardening_modulus_mpa"})
    return keys | {"tie": (tie.bar_diameter_mm, tie.fy_mpa, tie.es_mpa, *of_concrete)}


@dataclass
class _Measuring:
    session: Session
    site: Site
    source: Source
    # Those found before this step, whose names are kept.
    known: list[FoundCrack]

    def places(self) -> dict[str, CrackPlace]:
        return crack_places(self.site, self.source.name, found_cracks(self.source))

    def fibre(self, setup: FibreSource) -> Iterator[Rows]:
        earliest = reference_scans(self.session, self.site, self.source)
        from_ns = self._rewind(setup, earliest.layout_id if earliest else None)
        if earliest is None or from_ns is None:
            return
        from barstress.ingest.fibre.measure import LastGauges, measure_scans

        reference = load_layout(self.session, earliest.layout_id)
        tie, last = self.site.members[setup.member].tie, LastGauges()
        for file_id, block in scans_in_order(self.session, self.source.id, from_ns):
            cracks = list(self.places().values())
            yield file_id, block.time_ns, measure_scans(block, reference, setup, tie, cracks, last)

    def field(self, setup: FieldSource) -> Iterator[Rows]:
        frames = profiles.all_frames(self.session, self.source.id)
        times, _ = frame_times(frames, self.site, self.source.name)
        for frame in frames:
            if frame.placed_ns != times.get(frame):
                moved = (each for each in (frame.placed_ns, times.get(frame)) if each is not None)
                series.mark_changed(self.source, min(moved))
                frame.placed_ns = times.get(frame)
        # A frame from a clock that started again is not the first, however early its time.
        trusted_ns, _ = trusted_span(self.session, self.site, self.source)
        first = min(times, key=lambda frame: times[frame] < trusted_ns, default=None)
        from_ns = self._rewind(setup, first.file_id if first else None)
        if first is None or from_ns is None:
            return
        from barstress.ingest.field.measure import measure_frame

        reference = readings.Frame(*profiles.load_frame(self.session, first))
        for frame, time_ns in times.items():
            if time_ns >= from_ns:
                points = readings.Frame(*profiles.load_frame(self.session, frame))
                cracks = list(self.places().values())
                try:
                    measured = measure_frame(points, time_ns, reference, setup, cracks)
                except readings.FileRejectedError as error:
                    failed = [time_ns, error.describe(frame.name, self.source.name)]
                    self.source.failed_frames = [*self.source.failed_frames, failed]
                    measured = Measured(np.full((1, len(cracks)), np.nan))
                yield frame.file_id, np.array([time_ns]), measured

    def store(self, rows: Iterator[Rows], progress: Progress) -> None:
        waiting: list[Rows] = []
        done = buffered = 0
        for each in rows:
            _, time_ns, measured = each
            for place in measured.new_cracks:
                self._adopt(place, int(time_ns[0]))
            waiting.append(each)
            done, buffered = done + len(time_ns), buffered + measured.values.size + 100
            progress(f"Measuring {self.source.name}: {done:,} scans or frames")
            if buffered > MAX_BUFFERED_VALUES:
                self._flush(waiting)
                waiting, buffered = [], 0
        self._flush(waiting)

    def _rewind(self, setup: FibreSource | FieldSource, reference: int | None) -> int | None:
        """Forget what was measured from the earliest change on, and return that time."""
        source = self.source
        declared = crack_places(self.site, source.name, [])
        taken = sorted({crack.name for crack in self.known} & self.site.cracks.keys())
        measured_with = fingerprint(
            _measuring_keys(self.site, setup), declared, taken, reference, VERSION
        )
        from_ns = source.changed_from_ns if source.measured_with == measured_with else EARLIEST_NS
        if from_ns is not None:
            source.measured_with, source.changed_from_ns = measured_with, None
            source.found_cracks = [list(crack) for crack in self.known if crack.found_ns < from_ns]
            source.failed_frames = [each for each in source.failed_frames if each[0] < from_ns]
            for stored in series.all_series(self.session, source.id).values():
                if stored.quantity in series.DERIVED:
                    series.truncate(self.session, stored, from_ns)
        return from_ns

    def _adopt(self, place: CrackPlace, time_ns: int) -> None:
        taken = {channel_key(name) for name in (*self.site.cracks, *self.places())}
        nearby = sorted(
            (abs(crack.position_mm - place.position_mm), crack.name) for crack in self.known
        )
        names = [name for distance_mm, name in nearby if distance_mm <= SAME_CRACK_MM]
        fresh = f"{self.source.name}-{place.position_mm:.0f}"
        names += [fresh, *(f"{fresh}-{number}" for number in range(2, len(taken) + 3))]
        name = next(name for name in names if channel_key(name) not in taken)
        found = [name, float(place.position_mm), int(place.found_ns or time_ns)]
        self.source.found_cracks = [*self.source.found_cracks, found]

    def _flush(self, waiting: list[Rows]) -> None:
        if not waiting:
            return
        places, stored = self.places(), series.all_series(self.session, self.source.id)
        time_ns = np.concatenate([times for _, times, _ in waiting])
        file_id = np.concatenate([np.full(len(times), each) for each, times, _ in waiting])
        table = np.full((len(places), len(time_ns)), np.nan)
        row = 0
        for _, times, measured in waiting:
            table[: measured.values.shape[1], row : row + len(times)] = measured.values.T
            row += len(times)
        for (name, place), values in zip(places.items(), table, strict=True):
            is_measured = np.isfinite(values)
            is_lost = ~is_measured & (time_ns >= (place.found_ns or EARLIEST_NS))
            for quantity, kept in zip(series.DERIVED, (is_measured, is_lost), strict=True):
                if kept.any():
                    key = (quantity, channel_key(name))
                    target = stored.get(key) or series.add_series(
                        self.session, self.source.id, *key
                    )
                    samples = Samples(time_ns, values, file_id).take(kept)
                    series.write(self.session, target, samples)
