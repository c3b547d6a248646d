"""The rows of a structure's cracks, and the stored track behind each."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from barstress.db import tracks
from barstress.db.database import Session
from barstress.db.tables.results import Track
from barstress.flows.assess.parameters import Parameters
from barstress.flows.assess.verdicts import JudgedCrack, judge_cracks
from barstress.flows.assess.widths import SourceReader
from barstress.flows.results import CrackRow
from barstress.flows.workspace import NotFoundError
from barstress.ingest.site.schema import Site
from barstress.models.errors import suggestion
from barstress.models.series.assessment import AssessedSegment, assess_series, with_open_cycles
from barstress.models.series.conversion import EARLIEST_NS, LATEST_NS
from barstress.models.series.totals import Totals


@dataclass(frozen=True)
class StoredTrack:
    session: Session
    track: Track
    row: CrackRow

    @cached_property
    def parameters(self) -> Parameters:
        return Parameters.model_validate_json(self.track.parameters)

    @cached_property
    def closed_totals(self) -> Totals:
        totals = tracks.last_totals(self.session, self.track.id)
        # An upgrade leaves a result without its segments, until the next run.
        for segment in self.replay(EARLIEST_NS) if self.row.samples > totals.samples else ():
            totals = segment.totals
        return totals

    def replay(self, first_ns: int, last_ns: int = LATEST_NS) -> Iterator[AssessedSegment]:
        """The segments that reach into a span, counted again from the stored readings."""
        totals = tracks.settled_totals(self.session, self.track.id, first_ns)
        reader = SourceReader(self.session, self.track.source_id)
        readings = reader.read(self.parameters.channels, totals.context_ns)
        for segment in assess_series(readings, totals, self.parameters.method):
            yield segment
            if segment.totals.read_ns >= last_ns:
                return

    @cached_property
    def totals(self) -> Totals:
        """With the open cycles."""
        return with_open_cycles(self.closed_totals, self.parameters.method)


def crack_rows(session: Session, site: Site) -> list[CrackRow]:
    return rows_of(judge_cracks(session, site).values())


def rows_of(cracks: Iterable[JudgedCrack]) -> list[CrackRow]:
    """A row per crack and source, and one for each listed crack that no source measures."""
    return [row for crack in cracks for row in crack.rows if row.member]


def find_crack(session: Session, site: Site, crack: str) -> tuple[JudgedCrack, list[StoredTrack]]:
    """A crack with its tracks, in the site file's order of sources."""
    stored = tracks.crack_tracks(session, site.structure.id, crack)
    judged = judge_cracks(session, site, [(each.id, each.result) for each in stored], only=crack)
    if crack not in judged:
        if crack in site.cracks:
            main = site.cracks[crack].secondary_of
            raise NotFoundError(
                f"{crack} is a secondary crack, which adds to {main}. Ask for that."
            )
        fix = suggestion(crack, judge_cracks(session, site))
        raise NotFoundError(f"{site.structure.id} has no crack {crack[:100]!r}. {fix}")
    by_id = {track.id: track for track in stored}
    found = zip(judged[crack].track_ids, judged[crack].rows, strict=False)
    return judged[crack], [StoredTrack(session, by_id[i], row) for i, row in found if row.member]


def crack_tracks(session: Session, site: Site, crack: str) -> list[StoredTrack]:
    return find_crack(session, site, crack)[1]


def pick_track(
    session: Session,
    site: Site,
    crack: str,
    source: str | None,
    most: Literal["samples", "passages"] = "samples",
) -> StoredTrack:
    """The named source's track or else that with the most readings or passages."""
    found = crack_tracks(session, site, crack)
    if not found:
        raise NotFoundError(f"No source measures {crack} yet. Add a file that has its column.")
    if source is None:
        return max(
            found,
            key=lambda each: (
                each.row.passages if most == "passages" else 0,
                each.row.measured == "width" and each.row.samples > 0,
                each.row.samples,
            ),
        )
    by_source = {each.row.source or "": each for each in found}
    if source not in by_source:
        raise NotFoundError(
            f"{source[:100]!r} does not measure {crack}. {suggestion(source, by_source)}"
        )
    return by_source[source]


def by_crack(rows: list[CrackRow]) -> dict[str, list[CrackRow]]:
    grouped: dict[str, list[CrackRow]] = {}
    for row in rows:
        grouped.setdefault(row.crack, []).append(row)
    return grouped
