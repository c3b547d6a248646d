"""Whole fibre profiles and DIC frames, stored file by file."""

import hashlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Select, delete, func, insert, select, update
from sqlalchemy.orm import Session

from barstress.db.codec import pack, unpack
from barstress.db.tables.readings import Frame, Layout, Scans
from barstress.models.arrays import FloatArray, IntArray

SCAN_BLOCK_VALUES = 262_144


def save_layout(
    session: Session,
    source_id: int,
    position_mm: FloatArray,
    tare_microstrain: FloatArray,
    segments: dict[str, tuple[float, float]],
) -> int:
    data = pack([position_mm, tare_microstrain])
    digest = hashlib.sha256(data + repr(segments).encode()).hexdigest()
    known = select(Layout.id).where(Layout.source_id == source_id, Layout.sha256 == digest)
    layout_id = session.scalar(known)
    if layout_id is not None:
        return layout_id
    layout = Layout(source_id=source_id, sha256=digest, segments=segments, data=data)
    session.add(layout)
    session.flush()
    return layout.id


def load_layout(
    session: Session, layout_id: int
) -> tuple[FloatArray, FloatArray, dict[str, tuple[float, float]]]:
    layout = session.get_one(Layout, layout_id)
    position_mm, tare_microstrain = unpack(layout.data)
    segments = {name: (first, last) for name, (first, last) in layout.segments.items()}
    return position_mm, tare_microstrain, segments


def save_scans(
    session: Session,
    source_id: int,
    file_id: int,
    layout_id: int,
    time_ns: IntArray,
    microstrain: FloatArray,
) -> None:
    """Store scans that are in rising order of time."""
    owner = {"source_id": source_id, "file_id": file_id, "layout_id": layout_id}
    step = max(1, SCAN_BLOCK_VALUES // microstrain.shape[1])
    for start in range(0, len(time_ns), step):
        times = time_ns[start : start + step]
        data = pack([times, microstrain[start : start + step].ravel()])
        span = {"first_ns": int(times[0]), "last_ns": int(times[-1])}
        session.connection().execute(insert(Scans), {**owner, **span, "data": data})


def scans_between(session: Session, source_id: int, first_ns: int, last_ns: int) -> Sequence[Scans]:
    """The blocks that reach into a span, without their data, by their first time."""
    query = _scans(source_id).where(Scans.last_ns >= first_ns)
    # The sum keeps the planner on the index that skips the history.
    query = query.where(Scans.first_ns + 0 <= last_ns).order_by(Scans.first_ns + 0, Scans.id)
    return session.scalars(query).all()


def scans_from(session: Session, source_id: int, time_ns: int) -> Scans | None:
    """The first block that reaches a time."""
    query = _scans(source_id).where(Scans.last_ns >= time_ns)
    return session.scalar(query.order_by(Scans.last_ns, Scans.id.desc()).limit(1))


def earliest_scans(session: Session, source_id: int, from_ns: int | None = None) -> Scans | None:
    """The first block from a time on or, if there is none, the first of all."""
    query = _scans(source_id).order_by(Scans.first_ns, Scans.file_id.desc()).limit(1)
    first = None if from_ns is None else session.scalar(query.where(Scans.first_ns >= from_ns))
    return first or session.scalar(query)


def last_scan_ns(session: Session, source_id: int) -> int | None:
    query = _scans(source_id).with_only_columns(Scans.last_ns)
    return session.scalar(query.order_by(Scans.last_ns.desc()).limit(1))


def load_scans(session: Session, scans: Scans) -> tuple[IntArray, FloatArray]:
    data = session.connection().execute(select(Scans.data).where(Scans.id == scans.id)).scalar_one()
    time_ns, microstrain = unpack(data)
    return time_ns, microstrain.reshape(len(time_ns), -1)


def save_frame(
    session: Session,
    frame: Frame,
    point_id: IntArray,
    position_mm: FloatArray,
    displacement_mm: FloatArray,
) -> None:
    frame.data = pack([point_id, *position_mm.T, *displacement_mm.T])
    session.add(frame)


def all_frames(session: Session, source_id: int) -> Sequence[Frame]:
    """A source's frames, without their data."""
    return session.scalars(
        select(Frame).where(Frame.source_id == source_id, ~Frame.withdrawn)
    ).all()


def has_frame(session: Session, source_id: int, name: str) -> bool:
    query = select(Frame.id).where(Frame.source_id == source_id, Frame.name == name)
    return session.scalar(query.where(~Frame.withdrawn).limit(1)) is not None


def load_frame(session: Session, frame: Frame) -> tuple[NDArray[Any], FloatArray, FloatArray]:
    data = session.connection().execute(select(Frame.data).where(Frame.id == frame.id)).scalar_one()
    point_id, *columns = unpack(data)
    axes = len(columns) // 2
    return point_id, np.column_stack(columns[:axes]), np.column_stack(columns[axes:])


def erase_file(session: Session, file_id: int, keep: bool = False) -> int | None:
    """Delete a file's scans or frame or, with `keep`, put them aside.

    Returns the earliest time that this affects.
    """
    firsts = [
        session.scalar(select(func.min(Scans.first_ns)).where(Scans.file_id == file_id)),
        session.scalar(select(func.min(Frame.placed_ns)).where(Frame.file_id == file_id)),
    ]
    if keep:
        _set_withdrawn(session, file_id, True)
    else:
        session.execute(delete(Scans).where(Scans.file_id == file_id))
        session.execute(delete(Frame).where(Frame.file_id == file_id))
    return min((first for first in firsts if first is not None), default=None)


def reinstate_file(session: Session, file_id: int) -> int | None:
    """Returns the time of its first scan. A frame gets its time when it is next measured."""
    _set_withdrawn(session, file_id, False)
    return session.scalar(select(func.min(Scans.first_ns)).where(Scans.file_id == file_id))


def _set_withdrawn(session: Session, file_id: int, withdrawn: bool) -> None:
    session.execute(update(Scans).where(Scans.file_id == file_id).values(withdrawn=withdrawn))
    frame = update(Frame).where(Frame.file_id == file_id)
    session.execute(frame.values(withdrawn=withdrawn, placed_ns=None))


def _scans(source_id: int) -> Select[Scans]:
    return select(Scans).where(Scans.source_id == source_id, ~Scans.withdrawn)
