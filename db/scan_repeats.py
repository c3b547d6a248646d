"""Fibre scans that a later file repeats are stored once."""

import numpy as np
from sqlalchemy.orm import Session

from barstress.db import profiles
from barstress.db.repeats import RepeatedSpan, Repeats
from barstress.models.arrays import FloatArray, IntArray


def save_new_scans(
    session: Session,
    source_id: int,
    file_id: int,
    layout_id: int,
    time_ns: IntArray,
    microstrain: FloatArray,
) -> int | None:
    """Store scans in rising order of time. Returns the first time that is no mere repeat."""
    span = int(time_ns[0]), int(time_ns[-1])
    stored = profiles.scans_between(session, source_id, *span)
    same = 0
    if stored and all(each.layout_id == layout_id and each.file_id != file_id for each in stored):
        for (at_ns, _), old in sorted(_in_force(session, source_id, *span).items()):
            if at_ns != time_ns[same] or not np.array_equal(old, microstrain[same], equal_nan=True):
                break
            same += 1
    if same:
        Repeats(session, source_id).add(RepeatedSpan(file_id, span[0], int(time_ns[same - 1])))
    if same == len(time_ns):
        return None
    store_in_full(session, source_id, int(time_ns[same]), span[1])
    profiles.save_scans(session, source_id, file_id, layout_id, time_ns[same:], microstrain[same:])
    return int(time_ns[same])


def store_in_full(session: Session, source_id: int, first_ns: int, last_ns: int) -> None:
    """Give each file its own copy of the scans that it repeats, before those in force change."""
    for span in Repeats(session, source_id).take_out(first_ns, last_ns):
        if scans := sorted(_in_force(session, source_id, span.first_ns, span.last_ns).items()):
            # A repeated span lies within one block of a file, and has one layout.
            layout_id = scans[0][0][1]
            time_ns = np.array([at_ns for (at_ns, _), _ in scans])
            microstrain = np.array([strain for _, strain in scans])
            profiles.save_scans(session, source_id, span.file_id, layout_id, time_ns, microstrain)


def _in_force(
    session: Session, source_id: int, first_ns: int, last_ns: int
) -> dict[tuple[int, int], FloatArray]:
    """The latest file's scan for each time and layout."""
    found = {}
    blocks = profiles.scans_between(session, source_id, first_ns, last_ns)
    for block in sorted(blocks, key=lambda each: (each.file_id, each.id)):
        time_ns, microstrain = profiles.load_scans(session, block)
        for at_ns, strain in zip(time_ns.tolist(), microstrain, strict=True):
            if first_ns <= at_ns <= last_ns:
                found[at_ns, block.layout_id] = strain
    return found
