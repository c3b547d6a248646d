"""Wall-clock times to UTC, through the changes to and from summer time."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from barstress.ingest.readings import FileRejectedError
from barstress.ingest.tables.timestamps import DAY_NS, SECOND_NS, TextArray
from barstress.ingest.tables.zone_names import stated_zone as stated_zone
from barstress.models.arrays import BoolArray, IntArray

_MINUTE_NS = 60 * SECOND_NS
_HOUR_NS = 60 * _MINUTE_NS


def named_zone(name: str) -> tzinfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        problem = f'"{name}" is not a time zone. Use a name such as "Europe/Zurich".'
        raise FileRejectedError(problem, key="timezone") from None


def offsets_ns(wall_ns: IntArray, zone: tzinfo) -> tuple[IntArray, IntArray]:
    """The zone's offset before and after any change of the clocks that touches each time.

    The first is larger in a repeated hour, and smaller in a skipped one.
    """
    fixed = zone.utcoffset(None)
    if fixed is not None or not len(wall_ns):
        offset = _repeated(int(fixed.total_seconds() if fixed else 0) * SECOND_NS, len(wall_ns))
        return offset, offset
    first, last = int(wall_ns.min()), int(wall_ns.max())
    # No zone changes its clocks twice in a day.
    if last - first < DAY_NS and (steady := _offset_ns(first, zone, 0)) == _offset_ns(
        last, zone, 1
    ):
        offset = _repeated(steady, len(wall_ns))
        return offset, offset
    days, day_of_row = _distinct(wall_ns // DAY_NS)
    morning = np.array([_offset_ns(day * DAY_NS, zone, 0) for day in days], np.int64)
    night = np.array([_offset_ns((day + 1) * DAY_NS, zone, 1) for day in days], np.int64)
    before, after = morning[day_of_row], morning[day_of_row]
    if (changing := (morning != night)[day_of_row]).any():
        minutes, minute_of_row = _distinct(wall_ns[changing] // _MINUTE_NS)
        for fold, offset in enumerate((before, after)):
            found = [_offset_ns(minute * _MINUTE_NS, zone, fold) for minute in minutes]
            offset[changing] = np.array(found)[minute_of_row]
    return before, after


def _repeated(value: int, count: int) -> IntArray:
    """One number in memory that reads as `count` of them."""
    return np.ndarray(count, np.int64, np.int64(value).tobytes(), strides=(0,))


def _distinct(values: IntArray) -> tuple[list[int], IntArray]:
    distinct, index = np.unique(values, return_inverse=True)
    return distinct.tolist(), index


def _wall(wall_ns: int) -> datetime:
    return datetime(1970, 1, 1) + timedelta(microseconds=wall_ns // 1000)


def _offset_ns(wall_ns: int, zone: tzinfo, fold: int) -> int:
    offset = zone.utcoffset(_wall(wall_ns).replace(fold=fold)) or timedelta()
    return int(offset.total_seconds()) * SECOND_NS


def clock_change_error(wall_ns: int, zone: tzinfo, line: int | None) -> FileRejectedError:
    before, after = _offset_ns(wall_ns, zone, 0), _offset_ns(wall_ns, zone, 1)
    cause = (
        f"does not exist in {zone}: the clocks went forward"
        if before < after
        else f"came twice in {zone}, and the order of the rows does not say which is meant"
    )
    hours, odd = divmod(min(before, after), _HOUR_NS)
    # The signs of the Etc zones are the reverse of the usual ones.
    example = "" if odd else f' ("Etc/GMT{-hours:+d}" is UTC{hours:+d} all year)'
    return FileRejectedError(
        f"{_wall(wall_ns):%Y-%m-%d %H:%M} {cause}. Write the times with their offset or, if the "
        f"logger ignores summer time, use a zone with a fixed offset{example}.",
        line,
        "timezone",
    )


@dataclass(frozen=True)
class WallTimes:
    """Rows' times without a zone. `keys` tells the cracks of a long table apart."""

    wall_ns: IntArray
    lines: IntArray
    keys: TextArray


class RepeatedHours:
    """Which rows of a file lie in the later of two hours with the same wall time."""

    def __init__(self, blocks: Iterable[WallTimes], zone: tzinfo) -> None:
        kept = [_near_repeats(block, zone) for block in blocks]
        wall_ns = np.concatenate([block.wall_ns for block in kept])
        lines = np.concatenate([block.lines for block in kept])
        keys = np.concatenate([block.keys for block in kept])
        before, after = offsets_ns(wall_ns, zone)
        inside = before > after
        joined = inside[1:] & inside[:-1] & (np.abs(np.diff(wall_ns)) < DAY_NS)
        starts = np.flatnonzero(inside & ~np.append(False, joined))
        stops = np.flatnonzero(inside & ~np.append(joined, False)) + 1
        second = np.zeros(len(lines), bool)
        for start, stop in zip(starts, stops, strict=True):
            later = _in_later_hour(
                wall_ns[start:stop],
                keys[start:stop],
                int(wall_ns[start] - wall_ns[start - 1]) if start else None,
                int(wall_ns[stop] - wall_ns[stop - 1]) if stop < len(lines) else None,
            )
            if later is None:
                raise clock_change_error(int(wall_ns[start]), zone, int(lines[start]))
            second[start:stop] = later
        self._lines, self._second = lines, second

    def is_later(self, lines: IntArray) -> BoolArray:
        return self._second[np.searchsorted(self._lines, lines, side="right") - 1]


def _near_repeats(block: WallTimes, zone: tzinfo) -> WallTimes:
    """The rows that can decide: those in or next to a repeated hour, less its steady stretches."""
    before, after = offsets_ns(block.wall_ns, zone)
    inside = before > after
    step = np.diff(block.wall_ns)
    steady = (np.sign(step[1:]) * np.sign(step[:-1]) > 0) & inside[2:] & inside[:-2]
    steady &= (np.abs(step[1:]) < SECOND_NS) & (np.abs(step[:-1]) < SECOND_NS)
    keep = np.ones(len(inside), bool)
    keep[1:-1] = (inside[2:] | inside[1:-1] | inside[:-2]) & ~steady
    return WallTimes(block.wall_ns[keep], block.lines[keep], block.keys[keep])


def _in_later_hour(
    wall_ns: IntArray, keys: TextArray, step_in_ns: int | None, step_out_ns: int | None
) -> BoolArray | None:
    """For consecutive rows within a repeated hour; None if their order leaves it open."""
    steps = np.sign(np.diff(wall_ns))
    outer = [step for step in (step_in_ns, step_out_ns) if step is not None]
    directions = {int(np.sign(step)) for step in outer} or {int(np.sign(steps.sum()))}
    if len(directions) != 1 or not (direction := directions.pop()):
        return None
    rows = np.arange(len(wall_ns))
    turns = np.flatnonzero(steps == -direction)
    half = len(rows) // 2
    if len(turns) == 1:
        later = rows > turns[0]
    elif len(turns):
        return None
    elif not steps.any() and sorted(set(keys[:half])) == sorted(keys[half:]):
        # Hourly readings: the same time twice for each crack.
        later = rows >= half
    elif len(outer) == 1 and abs(outer[0]) <= _HOUR_NS:
        # The file starts or ends within the hour, so its rows continue those beside them.
        later = np.full(len(rows), step_in_ns is None)
    else:
        return None
    return np.asarray(later == (direction > 0), np.bool_)
