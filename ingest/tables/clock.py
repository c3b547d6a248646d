"""Times of one file, from timestamps, elapsed time or frame numbers, as UTC nanoseconds."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from functools import cached_property

import numpy as np

from barstress.ingest.readings import FileRejectedError, Report, Request
from barstress.ingest.tables.timestamps import (
    DOTTED,
    EITHER,
    NO_OFFSET,
    NO_TIME,
    SECOND_NS,
    SHORT_YEAR,
    Stamps,
    TextArray,
    split_timestamps,
)
from barstress.ingest.tables.zone_names import abbreviation_in, stated_zone, uses_abbreviation
from barstress.ingest.tables.zones import (
    RepeatedHours,
    WallTimes,
    clock_change_error,
    named_zone,
    offsets_ns,
)
from barstress.ingest.units import to_ns
from barstress.models.arrays import BoolArray, FloatArray, IntArray

__all__ = ["NO_TIME", "Clock", "TimeCells", "after", "need"]

_DIRECTIVES = {"Y": r"\d{4}", "j": r"\d{3}", "f": r"\d{1,6}", "z": r"(?:Z|[-+]\d\d:?\d\d)"}
_DIRECTIVES |= dict.fromkeys("ymdHIMS", r"\d\d?") | dict.fromkeys("aAbBp", "[A-Za-z]+")


@dataclass(frozen=True)
class TimeCells:
    """A block's time column, as UTF-8 bytes or text, with each cell's line number."""

    cells: TextArray | Sequence[str]
    lines: IntArray | Sequence[int]
    # The crack of each row of a long table.
    keys: TextArray | None = None

    def text(self) -> TextArray:
        if isinstance(self.cells, np.ndarray):
            return self.cells
        return np.array([cell.strip()[:80].encode() for cell in self.cells], np.bytes_)

    def quote(self, row: int) -> str:
        return f'"{self.text()[row].decode(errors="replace")}"'


def after(start_ns: int, elapsed: FloatArray, unit_s: float = 1.0) -> IntArray:
    """`elapsed` units after a start; `NO_TIME` where that is missing or centuries away."""
    with np.errstate(over="ignore", invalid="ignore"):
        seconds = elapsed * unit_s
    if len(seconds) and -1e6 < seconds.min() <= seconds.max() < 1e6 and abs(start_ns) < 6e18:
        return start_ns + np.rint(seconds * 1e9).astype(np.int64)
    valid = (np.abs(seconds) < 7e9) & (np.abs(seconds + start_ns / SECOND_NS) < 7e9)
    if not valid.any():
        return np.full(len(seconds), NO_TIME)
    seconds = np.where(valid, seconds, 0.0)
    # Past some days a float no longer holds nanoseconds, and its last digits are noise.
    coarse = np.rint(seconds * 1e6).astype(np.int64) * 1000
    fine = np.rint(seconds * 1e9).astype(np.int64)
    return np.where(valid, start_ns + np.where(np.abs(seconds) < 1e6, fine, coarse), NO_TIME)


def need(request: Request, report: Report, key: str, problem: str, line: int | None = None) -> None:
    """Refuse a file for want of a key or, when it is only inspected, note that."""
    if request.options.kind is not None:
        raise FileRejectedError(problem, line, key)
    if not any(note.startswith(f"needs {key}: ") for note in report.notes):
        report.notes.append(f"needs {key}: {problem}")


class Clock:
    """Keep one for a whole file: it remembers what earlier blocks have settled.

    Unreadable times come back as `NO_TIME`, for the caller to drop and count. `whole_file` gives
    the time column afresh from its first row. It is called only if dates or a repeated hour are
    in doubt; without it each block must settle that alone. `zone` is one that the file states,
    perhaps as the text that spells it.
    """

    def __init__(
        self,
        request: Request,
        report: Report,
        whole_file: Callable[[], Iterable[TimeCells]] | None = None,
        zone: tzinfo | str | None = None,
    ) -> None:
        self._request, self._report, self._whole_file = request, report, whole_file
        self._stated_zone = zone
        self._repeated_hours: RepeatedHours | None = None
        self._order_unknown = False
        self._current: TimeCells | WallTimes = TimeCells([], [])
        # "dmy" or "mdy". A reader that resumes saves it and sets it again.
        self.date_order: str | None = request.options.date_order

    @cached_property
    def _zone(self) -> tzinfo:
        """Settled when the first time without a zone is met, since other files need none."""
        stated, name = self._stated_zone, self._request.options.timezone
        if stated is None:
            self._report.assume(f"The times state no zone and were taken as {name} (timezone).")
            return named_zone(name)
        return self._spelled_zone(stated) if isinstance(stated, str) else stated

    def _spelled_zone(self, text: str) -> tzinfo:
        options, report = self._request.options, self._report
        site, stated = named_zone(options.timezone), stated_zone(text)
        short = abbreviation_in(text) if stated is None or stated.utcoffset(None) else None
        if short and uses_abbreviation(site, short) and (options.source_timezone or not stated):
            return site
        if stated is None:
            if options.source_timezone is None:
                self.need("timezone", f'the zone "{text[:60]}" is not known, or means several.')
            else:
                report.assume(f'The zone "{text[:60]}" was taken as {options.timezone} (timezone).')
            return site
        has_seasons = short not in (None, "UTC", "GMT") or re.match(r"\((?:UTC|GMT).*\) \w", text)
        if has_seasons and stated.utcoffset(None) is not None:
            report.assume(f'The zone "{text[:60]}" was taken as {stated} all year.')
        seasons = [datetime(2025, month, 15) for month in (1, 7)]
        if options.source_timezone and any(
            stated.utcoffset(t) != site.utcoffset(t) for t in seasons
        ):
            note = f"The file states the zone {stated}, which was used in place of {site}."
            report.notes += [note] * (note not in report.notes)
        return stated

    def timestamps(self, block: TimeCells) -> IntArray:
        self._current = block
        return self.to_utc(*self._wall(block), np.asarray(block.lines))

    def to_utc(self, wall_ns: IntArray, offset_ns: IntArray, lines: IntArray) -> IntArray:
        """For timestamps already taken apart; `NO_OFFSET` marks those without a zone."""
        readable = wall_ns != NO_TIME
        if self._order_unknown:
            return np.where(readable, lines * SECOND_NS, NO_TIME)
        if (local := readable & (offset_ns == NO_OFFSET)).all():
            return wall_ns - self._offsets(wall_ns, lines)
        if local.any():
            offset_ns[local] = self._offsets(wall_ns[local], lines[local])
        return np.where(readable, wall_ns - offset_ns, NO_TIME)

    def wall_times(self, wall_ns: IntArray, rows: IntArray | None = None) -> IntArray:
        """For a binary file's times without a zone. Each call settles a repeated hour alone."""
        rows = np.arange(1, len(wall_ns) + 1) if rows is None else rows
        known = wall_ns != NO_TIME
        keys = np.zeros(np.count_nonzero(known), "S1")
        self._current = WallTimes(wall_ns[known], rows[known], keys)
        return self.to_utc(wall_ns, np.full(len(wall_ns), NO_OFFSET), rows)

    def elapsed(self, elapsed: FloatArray, unit_s: float = 1.0) -> IntArray:
        return after(self.start_ns(), elapsed, unit_s)

    def frames(self, numbers: FloatArray) -> IntArray:
        if (interval_s := self._request.options.interval_s) is None:
            self.need("interval_s", "the file numbers its rows but does not say how far apart.")
        return self.elapsed(numbers, interval_s or 1.0)

    def start_ns(self, stated: tuple[str, int] | None = None) -> int:
        """Elapsed time zero: the source's start, or else one `stated` on a line of the file."""
        options = self._request.options
        if stated is not None:
            text, line = stated
            if options.start is None and options.start_from_name is None:
                self._report.assume(f'"{text}" on line {line} was taken as the start (start).')
                if (start_ns := int(self.timestamps(TimeCells([text], [line]))[0])) != NO_TIME:
                    return start_ns
            else:
                self._report.assume(f'The source\'s start was used, not "{text}" on line {line}.')
        if options.start_from_name is not None:
            return self._start_from_name(options.start_from_name)
        if options.start is None:
            self.need("start", "the file holds no clock time (start_from_name works too).")
            return 0
        return to_ns(options.start)

    def need(self, key: str, problem: str, line: int | None = None) -> None:
        need(self._request, self._report, key, problem, line)

    def _start_from_name(self, pattern: str) -> int:
        name = self._request.path.name
        search = "".join(
            _DIRECTIVES.get(part[1], "%") if len(part) == 2 else re.escape(part)
            for part in re.findall(r"%.|.", pattern)
        )
        for found in re.finditer(rf"(?=((?<!\d){search}(?!\d)))", name):
            try:
                moment = datetime.strptime(found[1], pattern)
            except ValueError:
                continue
            if moment.tzinfo is None:
                moment = moment.replace(tzinfo=self._zone)
                if moment.utcoffset() != moment.replace(fold=1).utcoffset():
                    raise clock_change_error(to_ns(moment.replace(tzinfo=UTC)), self._zone, None)
            return to_ns(moment)
        problem = f'the name "{name}" holds no time like "{pattern}".'
        raise FileRejectedError(problem, key="start_from_name")

    def _blocks(self) -> Iterable[TimeCells]:
        if self._whole_file is not None:
            return self._whole_file()
        return [self._current] if isinstance(self._current, TimeCells) else []

    def _wall(self, block: TimeCells) -> tuple[IntArray, IntArray]:
        stamps = split_timestamps(block.text())
        wall_ns = stamps.wall_ns(self._month_first(stamps, block))
        for region, rows in stamps.regions:
            self._set_offsets(region, np.arange(len(wall_ns))[rows], wall_ns, stamps.offset_ns)
        return wall_ns, stamps.offset_ns

    def _set_offsets(self, region: str, rows: IntArray, wall_ns: IntArray, out: IntArray) -> None:
        """For cells that name their zone. The first such zone becomes the file's own."""
        if self._stated_zone is None and "_zone" not in vars(self):
            self._stated_zone = region
        if (zone := self._spelled_zone(region)) != self._zone:
            rows = rows[wall_ns[rows] != NO_TIME]
            before, after = offsets_ns(wall_ns[rows], zone)
            if (doubt := before != after).any():
                raise clock_change_error(int(wall_ns[rows][doubt][0]), zone, None)
            out[rows] = before

    def _month_first(self, stamps: Stamps, block: TimeCells) -> BoolArray:
        open_order = stamps.order >= DOTTED
        if not open_order.any():
            return open_order
        self._learn_order(stamps, block)
        doubt = (stamps.order == EITHER) & (stamps.day != stamps.month)
        doubt &= np.maximum(stamps.day, stamps.month) <= 12
        if doubt.any() and self.date_order is None and not self._order_unknown:
            for other in self._blocks():
                self._learn_order(split_timestamps(other.text()), other)
                if self.date_order is not None:
                    break
            else:
                self._doubt(block, int(doubt.argmax()), "can start with the day or the month.")
        stated = self._request.options.date_order
        if stated is None and (short := stamps.order == SHORT_YEAR).any():
            self._doubt(block, int(short.argmax()), "can start with the day, month or year.")
        if stated is None:
            open_order &= stamps.order != DOTTED
        return open_order & (self.date_order == "mdy")

    def _doubt(self, block: TimeCells, row: int, problem: str) -> None:
        self.need("date_order", f"{block.quote(row)} {problem}", int(block.lines[row]))
        self._order_unknown = True

    def _learn_order(self, stamps: Stamps, block: TimeCells) -> None:
        """Take the order from any date that allows only one, and refuse a file that has both."""
        for order, day, month in (
            ("dmy", stamps.day, stamps.month),
            ("mdy", stamps.month, stamps.day),
        ):
            proof = (stamps.order >= DOTTED) & (day > 12) & (day <= 31)
            proof &= (month >= 1) & (month <= 12)
            if not proof.any():
                continue
            row = int(proof.argmax())
            stated = self._request.options.date_order
            dotted = stamps.order[row] == DOTTED and stated is None
            expected = "dmy" if dotted else self.date_order or order
            if expected != order:
                why = "date_order says" if stated else "dots mean" if dotted else "other rows are"
                raise FileRejectedError(
                    f'{block.quote(row)} can only be "{order}", but {why} "{expected}". '
                    "All dates must be in one order, and date_order must name it.",
                    int(block.lines[row]),
                    "date_order",
                )
            if not dotted:
                self.date_order = order

    def _offsets(self, wall_ns: IntArray, lines: IntArray) -> IntArray:
        before, after = offsets_ns(wall_ns, self._zone)
        if before is after:
            return before
        if (skipped := before < after).any():
            row = skipped.argmax()
            raise clock_change_error(int(wall_ns[row]), self._zone, int(lines[row]))
        if (repeated := before > after).any():
            if self._repeated_hours is None or self._whole_file is None:
                self._repeated_hours = RepeatedHours(self._wall_times(), self._zone)
            return np.where(repeated & self._repeated_hours.is_later(lines), after, before)
        return before

    def _wall_times(self) -> Iterator[WallTimes]:
        if isinstance(self._current, WallTimes):
            yield self._current
        for block in self._blocks():
            wall_ns, offset_ns = self._wall(block)
            local = (wall_ns != NO_TIME) & (offset_ns == NO_OFFSET)
            keys = np.zeros(len(local), "S1") if block.keys is None else block.keys
            yield WallTimes(wall_ns[local], np.asarray(block.lines)[local], keys[local])
