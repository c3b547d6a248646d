"""Results per crack and source, and the segments from which they can resume."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import TypeAdapter
from sqlalchemy import bindparam, delete, func, insert, select, update
from sqlalchemy.orm import Session

from barstress.db.codec import pack, seal, unpack, unseal
from barstress.db.decisions import all_decisions
from barstress.db.tables.checksums import checked_rows
from barstress.db.tables.readings import File, Series, Source
from barstress.db.tables.results import Assessment, Segment, Track
from barstress.models.arrays import IntArray
from barstress.models.series.assessment import OUTLINE_BLOCKS, AssessedSegment
from barstress.models.series.conversion import EARLIEST_NS, LATEST_NS
from barstress.models.series.hours import Hours, join_hours
from barstress.models.series.set_aside import Status, Suspect
from barstress.models.series.thinning import block_extremes
from barstress.models.series.totals import NO_TOTALS, Points, Totals

Detail = Literal["extremes", "outline"]

# The extremes of a segment are those of this many blocks of its outline.
COARSE_BLOCKS = 8
POINT = np.dtype([("time_ns", "<i8"), *((name, "<f8") for name in Points._fields[1:])])
POINT_ASIDE = np.dtype([*POINT.descr, ("status", "i1")])
SUSPECTS = TypeAdapter(list[Suspect])

_OF_TRACK = Segment.track_id == bindparam("track")
_LAST = select(Segment.totals).where(_OF_TRACK).order_by(Segment.last_ns.desc()).limit(1)
_LAST_BEFORE = _LAST.where(Segment.last_ns < bindparam("time"))
_LAST_SETTLED = _LAST_BEFORE.where(Segment.settled_ns < bindparam("time"))
_DELETE_FROM = delete(Segment).where(_OF_TRACK, Segment.last_ns >= bindparam("time"))
_INSERT = insert(Segment)
_IN_SPAN = _OF_TRACK, Segment.last_ns >= bindparam("first"), Segment.first_ns <= bindparam("last")


def source_tracks(session: Session, source_id: int) -> dict[str, Track]:
    rows = session.scalars(select(Track).where(Track.source_id == source_id))
    return {track.crack: track for track in rows}


def crack_tracks(session: Session, structure_id: str, crack: str) -> Sequence[Track]:
    query = select(Track).join(Source).where(Source.structure_id == structure_id)
    return session.scalars(query.where(Track.crack == crack)).all() if "\0" not in crack else []


def results(session: Session, structure_id: str) -> list[tuple[int, str]]:
    """Id and result of every track of a structure."""
    return results_of(session, [structure_id])[structure_id]


def results_of(session: Session, structure_ids: Sequence[str]) -> dict[str, list[tuple[int, str]]]:
    """By structure, in one statement."""
    query = select(Track.__table__, Source.structure_id).join(Source)
    found: dict[str, list[tuple[int, str]]] = {each: [] for each in structure_ids}
    for row in checked_rows(session, Track, query.where(Source.structure_id.in_(structure_ids))):
        found[row.structure_id].append((row.id, row.result))
    return found


def delete_track(session: Session, track: Track) -> None:
    session.connection().execute(_DELETE_FROM, {"track": track.id, "time": EARLIEST_NS})
    session.delete(track)


def add_tracks(session: Session, source_id: int, cracks: Sequence[str]) -> dict[str, int]:
    """The ids of new tracks that have no result yet."""
    rows = [{"source_id": source_id, "crack": each, "recipe": "", "result": ""} for each in cracks]
    query = insert(Track).returning(Track.crack, Track.id)
    return dict(session.connection().execute(query, rows).all()) if rows else {}


def save_results(session: Session, results: Sequence[tuple[int, str, str]]) -> None:
    """Each is a track's id, parameters and result."""
    rows = [{"track": each, "recipe": used, "result": result} for each, used, result in results]
    if rows:
        session.connection().execute(update(Track).where(Track.id == bindparam("track")), rows)


def with_settled_segments(session: Session, source_id: int) -> set[int]:
    """The ids of the tracks from whose segments a count can go on."""
    settled = select(Segment.id).where(Segment.track_id == Track.id, Segment.settled_ns < LATEST_NS)
    return set(
        session.scalars(select(Track.id).where(Track.source_id == source_id, settled.exists()))
    )


def settled_totals(session: Session, track_id: int, time_ns: int) -> Totals:
    """The totals after the last segment on which no reading from this time on has a bearing."""
    return _totals(session.connection().scalar(_LAST_SETTLED, {"track": track_id, "time": time_ns}))


def last_totals(session: Session, track_id: int) -> Totals:
    return _totals(session.connection().scalar(_LAST, {"track": track_id}))


def _totals(data: bytes | None) -> Totals:
    return NO_TOTALS if data is None else Totals.model_validate_json(bytes(unseal(data)))


def delete_segments(session: Session, from_ns: Mapping[int, int]) -> None:
    """For each track's id, from a time on."""
    if rows := [{"track": track_id, "time": time_ns} for track_id, time_ns in from_ns.items()]:
        session.connection().execute(_DELETE_FROM, rows)


def add_segments(session: Session, rows: Sequence[dict[str, Any]]) -> None:
    if rows:
        session.connection().execute(_INSERT, rows)


def segment_row(track_id: int, segment: AssessedSegment) -> dict[str, Any]:
    points, time_ns = segment.outline, segment.readings.time_ns
    outline = extremes = _table(points, POINT)
    if len(outline):
        peak = int(points.stress_mpa.argmax())
        extremes = outline[sorted({*block_extremes(points.value, COARSE_BLOCKS).tolist(), peak})]
    return {
        "track_id": track_id,
        "first_ns": int(time_ns[0]),
        "last_ns": int(time_ns[-1]),
        "settled_ns": segment.settled_ns,
        "samples": len(time_ns),
        "extremes": seal(extremes.tobytes()),
        "gaps": seal(np.array(segment.gaps, "<i8").tobytes()),
        "set_aside": seal(_outline_aside(segment)),
        "suspects": seal(SUSPECTS.dump_json(segment.suspects)),
        "totals": seal(segment.totals.model_dump_json().encode()),
        "hours": pack(segment.hours),
        "outline": seal(outline.tobytes()),
    }


def _table(columns: Sequence[NDArray[Any]], kind: np.dtype[Any]) -> NDArray[Any]:
    table = np.empty(len(columns[0]), kind)
    for name, column in zip(kind.names or (), columns, strict=True):
        table[name] = column
    return table


def _outline_aside(segment: AssessedSegment) -> bytes:
    if segment.status is None or not len(index := np.flatnonzero(segment.status)):
        return b""
    index = index[block_extremes(segment.readings.values[index], OUTLINE_BLOCKS)]
    points, status = segment.points(index)
    return _table((*points, status), POINT_ASIDE).tobytes()


def count_segments(session: Session, track_id: int, first_ns: int, last_ns: int, most: int) -> int:
    """How many segments reach into a span, counting no further than `most`."""
    some = select(Segment.id).where(*_IN_SPAN).limit(most).subquery()
    span = {"track": track_id, "first": first_ns, "last": last_ns}
    return int(
        session.connection().execute(select(func.count()).select_from(some), span).scalar_one()
    )


def stored_points(
    session: Session, track_id: int, first_ns: int, last_ns: int, detail: Detail
) -> tuple[Points, IntArray]:
    """Points and [start, end] gaps of the segments that reach into a span."""
    rows = _in_span(session, track_id, first_ns, last_ns, getattr(Segment, detail), Segment.gaps)
    points, gaps = (b"".join(unseal(row[column]) for row in rows) for column in (0, 1))
    table = np.frombuffer(points, POINT)
    spans = np.frombuffer(gaps, "<i8").reshape(-1, 2)
    return Points._make(table[name] for name in Points._fields), spans


def points_aside(
    session: Session, track_id: int, first_ns: int, last_ns: int
) -> tuple[Points, Status]:
    """Enough of the suspect and excluded readings to draw them."""
    rows = _in_span(session, track_id, first_ns, last_ns, Segment.set_aside)
    table = np.frombuffer(b"".join(unseal(data) for (data,) in rows), POINT_ASIDE)
    table = table[(table["time_ns"] >= first_ns) & (table["time_ns"] <= last_ns)]
    return Points._make(table[name] for name in Points._fields), table["status"]


def suspects(session: Session, track_id: int) -> list[Suspect]:
    rows = _in_span(session, track_id, EARLIEST_NS, LATEST_NS, Segment.suspects)
    return [each for (data,) in rows for each in SUSPECTS.validate_json(bytes(unseal(data)))]


def hours(
    session: Session, track_id: int, first_ns: int = EARLIEST_NS, last_ns: int = LATEST_NS
) -> Hours:
    """The hours of the segments that reach into a span."""
    rows = _in_span(session, track_id, first_ns, last_ns, Segment.hours)
    return join_hours([Hours._make(unpack(data)) for (data,) in rows])


def _in_span(
    session: Session, track_id: int, first_ns: int, last_ns: int, *columns: Any
) -> Sequence[Any]:
    query = select(*columns).where(*_IN_SPAN).order_by(Segment.last_ns)
    span = {"track": track_id, "first": first_ns, "last": last_ns}
    return session.connection().execute(query, span).all()


def segment_at(session: Session, track_id: int, time_ns: int) -> tuple[int, int] | None:
    """First and last time of the first segment that reaches a time."""
    query = select(Segment.first_ns, Segment.last_ns).where(Segment.track_id == track_id)
    query = query.where(Segment.last_ns >= time_ns).order_by(Segment.last_ns).limit(1)
    row = session.connection().execute(query).first()
    return None if row is None else (row.first_ns, row.last_ns)


def input_stamp(session: Session, source: Source) -> tuple[Any, ...]:
    """Changes with any row that a source's results rest on, or with the number of its tracks."""
    own = Source.structure_id == source.structure_id
    counts = (
        select(func.count(), func.sum(table.__table__.c.checksum)).select_from(table).where(which)
        for table, which in (
            (Source, own),
            (File, File.source_id.in_(select(Source.id).where(own))),
        )
    )
    is_marked = Series.source_id == source.id, Series.changed_from_ns.is_not(None)
    return (
        *(tuple(int(each or 0) for each in session.execute(query).one()) for query in counts),
        [(each.id, each.undone_ns) for each in all_decisions(session, source.structure_id)],
        session.scalar(select(func.count()).where(Track.source_id == source.id)),
        session.scalar(select(func.count()).where(*is_marked)),
    )


def get_assessment(session: Session, source_id: int) -> Assessment:
    known = session.scalar(select(Assessment).where(Assessment.source_id == source_id))
    return known or Assessment(source_id=source_id, inputs="")
