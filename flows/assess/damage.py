"""A crack's damage from all its sources, with no moment counted twice."""

from collections.abc import Iterator, Sequence

import numpy as np

from barstress.db import tracks
from barstress.db.database import Session
from barstress.flows.results import CrackRow
from barstress.ingest.units import to_ns
from barstress.models.arrays import FloatArray


def crack_damage(session: Session, rows: Sequence[tuple[int, CrackRow]]) -> tuple[float, float]:
    """Damage and upper damage, from rows with their track's id.

    The source with the most damage counts wholly. Each other one adds what it saw before the
    first or after the last reading of those counted already.
    """
    if len(rows) == 1:
        return rows[0][1].damage or 0, rows[0][1].damage_upper or 0
    total, greatest = np.zeros(2), np.zeros(2)
    covered: list[tuple[int, int]] = []
    for track_id, row in sorted(rows, key=lambda each: (-(each[1].damage or 0), each[1].source)):
        own = np.array([row.damage, row.damage_upper])
        greatest = np.maximum(greatest, own)
        if row.first_time is None or row.last_time is None:
            continue
        first_ns, last_ns = to_ns(row.first_time), to_ns(row.last_time)
        for start_ns, end_ns in _uncovered(first_ns, last_ns, covered):
            total += own if end_ns == last_ns else _damage_until(session, track_id, end_ns)
            total -= 0 if start_ns == first_ns else _damage_until(session, track_id, start_ns)
        covered.append((first_ns, last_ns))
    damage, damage_upper = np.maximum(total, greatest).tolist()
    return damage, damage_upper


def _uncovered(
    first_ns: int, last_ns: int, covered: list[tuple[int, int]]
) -> Iterator[tuple[int, int]]:
    for start_ns, end_ns in sorted(covered):
        if first_ns < min(start_ns, last_ns):
            yield first_ns, min(start_ns, last_ns)
        first_ns = max(first_ns, end_ns)
    if first_ns < last_ns:
        yield first_ns, last_ns


def _damage_until(session: Session, track_id: int, time_ns: int) -> FloatArray:
    """Of the closed cycles, as at the last stored point up to that time."""
    span = tracks.segment_at(session, track_id, time_ns) or (time_ns, time_ns)
    points, _ = tracks.stored_points(session, track_id, *span, "outline")
    if not len(points.time_ns):
        totals = tracks.settled_totals(session, track_id, time_ns)
        return np.array([totals.best.damage, totals.upper.damage])
    index = max(int(np.searchsorted(points.time_ns, time_ns, side="right")) - 1, 0)
    return np.array([points.damage[index], points.damage_upper[index]])
