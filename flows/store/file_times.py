"""The times of one file: which are odd, and where those of a wrong clock are stored."""

import time
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np

from barstress.flows.store import clock
from barstress.flows.store.clock import AHEAD, DAY_NS, PLAIN, RESTARTED, YEAR_NS, Stretch
from barstress.ingest.units import to_datetime
from barstress.models.arrays import BoolArray, IntArray
from barstress.models.series.conversion import LATEST_NS

# With more steps back in time than this, the rows are simply not in order.
MAX_RESTARTS = 100


class Piece(NamedTuple):
    """Some rows of the channel with this number, and the times to store them at."""

    channel: int
    rows: IntArray
    time_ns: IntArray


@dataclass
class FileTimes:
    # The spans of the source's clock resets, were these stretches added to its own.
    resets_with: Callable[[Sequence[Stretch]], list[tuple[int, int]]]
    limit_ns: int = field(default_factory=lambda: time.time_ns() + clock.AHEAD_NS)
    newest_ns: int | None = None
    has_moved: bool = False
    _past: list[Stretch] = field(default_factory=list)
    _ahead: list[Stretch] = field(default_factory=list)
    _last_valid: IntArray | None = None
    # Each channel's count of restarts so far, and its last wrong time.
    _restarts: dict[Hashable, tuple[int, int]] = field(default_factory=dict)
    _shifts_ns: dict[int, int] = field(default_factory=dict)

    @property
    def stretches(self) -> list[Stretch]:
        return [*self._past, *self._ahead]

    @property
    def span(self) -> tuple[int, int] | tuple[None, None]:
        found = self.stretches
        return (found[0].first_ns, found[-1].last_ns) if found else (None, None)

    @property
    def is_odd(self) -> bool:
        return len(self._past) > 1 or any(each.is_odd for each in self.stretches)

    def cover(self, time_ns: IntArray) -> None:
        self._add(self._stretches_in(time_ns))

    def note_valid(self, time_ns: IntArray) -> None:
        """Only the believable times of valid readings show that the source is alive."""
        if time_ns is self._last_valid or not len(time_ns):
            return
        self._last_valid, newest_ns = time_ns, int(time_ns.max())
        if newest_ns > self.limit_ns:
            self.note_valid(time_ns[time_ns <= self.limit_ns])
        elif not clock.is_reset_year(newest_ns):
            self.newest_ns = max(self.newest_ns or newest_ns, newest_ns)

    def place(
        self,
        channels: Sequence[tuple[Hashable, IntArray]],
        fits: Callable[[Sequence[Piece]], bool],
    ) -> Iterator[list[Piece]] | None:
        """Where to store a block's rows, or None if all stay at their times.

        A clock that restarts gives the same times again. Its readings are moved by whole days
        until they replace no others. Store each list of pieces before asking for the next.
        """
        distinct = {id(time_ns): time_ns for _, time_ns in channels}.values()
        found = [each for time_ns in distinct for each in self._stretches_in(time_ns)]
        odd = [*self.stretches, *found]
        wrong = self.resets_with(odd if any(each.is_odd for each in odd) else [])
        wrong = [*wrong, (self.limit_ns + YEAR_NS, LATEST_NS)]
        if not any(
            s.first_ns <= last and s.last_ns >= first for s in found for first, last in wrong
        ):
            self._add(found)
            return None
        return self._pieces(channels, wrong, fits)

    def _pieces(
        self,
        channels: Sequence[tuple[Hashable, IntArray]],
        wrong: Sequence[tuple[int, int]],
        fits: Callable[[Sequence[Piece]], bool],
    ) -> Iterator[list[Piece]]:
        right: list[Piece] = []
        by_restart: dict[int, list[Piece]] = {}
        for number, (name, time_ns) in enumerate(channels):
            is_wrong = np.any([(time_ns >= a) & (time_ns <= b) for a, b in wrong], axis=0)
            if not is_wrong.all():
                right.append(Piece(number, np.flatnonzero(~is_wrong), time_ns[~is_wrong]))
                self.cover(right[-1].time_ns)
            for restart, rows in self._split(name, time_ns, is_wrong):
                by_restart.setdefault(restart, []).append(Piece(number, rows, time_ns[rows]))
        yield right
        for restart, pieces in sorted(by_restart.items()):
            if restart not in self._shifts_ns:
                free = (shift for shift in count(0, DAY_NS) if fits(_moved(pieces, shift)))
                self._shifts_ns[restart] = next(free)
            self.has_moved |= self._shifts_ns[restart] > 0
            moved = _moved(pieces, self._shifts_ns[restart])
            found = [each for piece in moved for each in self._stretches_in(piece.time_ns)]
            # Outside the usual years, only this mark keeps the reset known.
            self._add([s if s.is_odd else s._replace(kind=RESTARTED) for s in found])
            yield moved

    def _split(
        self, name: Hashable, time_ns: IntArray, is_wrong: BoolArray
    ) -> Iterator[tuple[int, IntArray]]:
        """A channel's wrong rows, cut wherever their time steps back, with the restart's number."""
        if not len(rows := np.flatnonzero(is_wrong)):
            return
        time_ns = time_ns[rows]
        restart, before_ns = self._restarts.get(name, (0, int(time_ns[0])))
        cuts = np.flatnonzero(time_ns < np.append(before_ns, time_ns[:-1])).tolist()
        if restart + len(cuts) > MAX_RESTARTS or 2 * len(cuts) > len(rows):
            cuts = []
        self._restarts[name] = restart + len(cuts), int(time_ns[-1])
        for number, (start, end) in enumerate(pairwise([0, *cuts, len(rows)]), restart):
            if end > start:
                yield number, rows[start:end]

    def _stretches_in(self, time_ns: IntArray) -> list[Stretch]:
        first_ns, last_ns = int(time_ns.min()), int(time_ns.max())
        if last_ns - first_ns <= YEAR_NS and last_ns <= self.limit_ns:
            return [Stretch(first_ns, last_ns)]
        ordered, restarts = np.sort(time_ns), _restart_times(time_ns[time_ns <= self.limit_ns])
        ends = (ordered[1:] - YEAR_NS > ordered[:-1]) | np.diff(ordered > self.limit_ns)
        found = []
        for part in np.split(ordered, np.flatnonzero(ends) + 1):
            first_ns, last_ns = int(part[0]), int(part[-1])
            kind = RESTARTED if first_ns in restarts else PLAIN
            found.append(Stretch(first_ns, last_ns, AHEAD if first_ns > self.limit_ns else kind))
        return found

    def _add(self, found: Sequence[Stretch]) -> None:
        self._past = clock.join_stretches([*self._past, *(s for s in found if s.kind != AHEAD)])
        self._ahead = clock.join_stretches([*self._ahead, *(s for s in found if s.kind == AHEAD)])


def _moved(pieces: Sequence[Piece], shift_ns: int) -> list[Piece]:
    return [piece._replace(time_ns=piece.time_ns + shift_ns) for piece in pieces]


def _restart_times(time_ns: IntArray) -> set[int]:
    """Where rising times fall back by years to a New Year, or by 1024 weeks as GPS clocks do."""
    falls = np.flatnonzero(time_ns[1:] + YEAR_NS < time_ns[:-1]).tolist()
    if not falls or 2 * np.count_nonzero(time_ns[1:] < time_ns[:-1]) >= len(time_ns):
        return set()
    found = set()
    for row in falls[:MAX_RESTARTS]:
        before_ns, after_ns = int(time_ns[row]), int(time_ns[row + 1])
        is_new_year = to_datetime(after_ns + DAY_NS).timetuple().tm_yday <= 2
        if is_new_year or abs(before_ns - after_ns - 1024 * 7 * DAY_NS) < 30 * DAY_NS:
            found.add(after_ns)
    return found
