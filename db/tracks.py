"""Results per crack and source, and the segments from which they can resume."""

import zlib
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from sqlalchemy import Row, bindparam, delete, func, insert, select
from sqlalchemy.orm import Session

from barstress.db.tables.readings import Source
from barstress.db.tables.results import Segment, Track
from barstress.models.arrays import IntArray
from barstress.models.series.conversion import EARLIEST_NS
from barstress.models.series.thinning import block_extremes
from barstress.models.series.totals import Points, Summary, Totals

Detail = Literal["extremes", "outline"]

SEGMENT_SAMPLES = 262_144
# The extremes of a segment are those of this many blocks of its outline.
COARSE_BLOCKS = 8
POINT = np.dtype([("time_ns", "<i8"), *((name, "<f8") for name in Points._fields[1:])])

_OF_TRACK = Segment.track_id == bindparam("track")
_LAST_BEFORE = (
    select(Segment.totals)
    .where(_OF_TRACK, Segment.last_ns < bindparam("time"), Segment.samples >= bindparam("full"))
    .order_by(Segment.last_ns.desc())
    .limit(1)
)
_DELETE_FROM = delete(Segment).where(_OF_TRACK, Segment.last_ns >= bindparam("time"))
_INSERT = insert(Segment)
_IN_SPAN = _OF_TRACK, Segment.last_ns >= bindparam("first"), Segment.first_ns <= bindparam("last")


def source_tracks(session: Session, source_id: int) -> dict[str, Track]:
    rows = session.scalars(select(Track).where(Track.source_id == source_id))
    return {track.crack: track for track in rows}


def crack_tracks(session: Session, structure_id: str, crack: str) -> Sequence[Track]:
    query = select(Track).join(Source).where(Source.structure_id == structure_id)
    return session.scalars(query.where(Track.crack == crack)).all() if "\0" not in crack else []


def results(session: Session, structure_id: str) -> Sequence[Row[int, str]]:
    """Id and result of every track of a structure, in one statement."""
    query = select(Track.id, Track.result).join(Source).where(Source.structure_id == structure_id)
    return session.connection().execute(query).all()


def delete_track(session: Session, track: Track) -> None:
    session.connection().execute(_DELETE_FROM, {"track": track.id, "time": EARLIEST_NS})
    session.delete(track)


def totals_before(session: Session, track_id: int, time_ns: int, full: bool = True) -> Totals:
    """The totals after the last segment, by default the last full one, that ends before a time."""
    place = {"track": track_id, "time": time_ns, "full": SEGMENT_SAMPLES if full else 0}
    data = session.connection().scalar(_LAST_BEFORE, place)
    return Totals() if data is None else Totals.model_validate_json(zlib.decompress(data))


def delete_segments(session: Session, track_id: int, from_ns: int) -> None:
    session.connection().execute(_DELETE_FROM, {"track": track_id, "time": from_ns})


def add_segment(session: Session, track_id: int, samples: int, summary: Summary) -> None:
    points = summary.outline
    outline = np.empty(len(points.time_ns), POINT)
    for name, column in zip(Points._fields, points, strict=True):
        outline[name] = column
    extremes = np.union1d(block_extremes(points.value, COARSE_BLOCKS), points.stress_mpa.argmax())
    row = {
        "track_id": track_id,
        "first_ns": int(points.time_ns[0]),
        "last_ns": int(points.time_ns[-1]),
        "samples": samples,
        "extremes": outline[extremes].tobytes(),
        "gaps": np.array(summary.gaps, "<i8").tobytes(),
        "outline": outline.tobytes(),
        "totals": zlib.compress(summary.totals.model_dump_json().encode(), 1),
    }
    session.connection().execute(_INSERT, row)


def count_segments(session: Session, track_id: int, first_ns: int, last_ns: int, most: int) -> int:
    """How many segments reach into a span, counting no further than `most`."""
    some = select(Segment.id).where(*_IN_SPAN).limit(most).subquery()
    span = {"track": track_id, "first": first_ns, "last": last_ns}
    return int(
        session.connection().execute(select(func.count()).select_from(some), span).scalar_one()
    )


def stored_points(
    session: Session,
    track_id: int,
    first_ns: int,
    last_ns: int,
    detail: Detail,
) -> tuple[Points, IntArray]:
    """Points and [start, end] gaps of the segments that reach into a span."""
    query = (
        select(getattr(Segment, detail), Segment.gaps).where(*_IN_SPAN).order_by(Segment.last_ns)
    )
    span = {"track": track_id, "first": first_ns, "last": last_ns}
    rows: Sequence[Any] = session.connection().execute(query, span).all()
    points, gaps = map(b"".join, zip(*rows, strict=True)) if rows else (b"", b"")
    table = np.frombuffer(points, POINT)
    return Points._make(table[name] for name in Points._fields), np.frombuffer(gaps, "<i8").reshape(
        -1, 2
    )


def segment_at(session: Session, track_id: int, time_ns: int) -> tuple[int, int] | None:
    """First and last time of the first segment that reaches a time."""
    query = select(Segment.first_ns, Segment.last_ns).where(Segment.track_id == track_id)
    query = query.where(Segment.last_ns >= time_ns).order_by(Segment.last_ns).limit(1)
    row = session.connection().execute(query).first()
    return None if row is None else (row.first_ns, row.last_ns)
