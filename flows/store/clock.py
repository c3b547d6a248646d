"""Which of a source's times can be believed. docs/files.md gives the rules."""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from typing import NamedTuple

from barstress.db import files
from barstress.db.database import Session
from barstress.db.tables.readings import File, Source
from barstress.ingest.site import sources
from barstress.ingest.site.schema import Site
from barstress.ingest.site.values import moment_ns
from barstress.ingest.units import to_ns
from barstress.models.series.conversion import EARLIEST_NS, LATEST_NS

DAY_NS = 86_400 * 10**9
YEAR_NS = 365 * DAY_NS
# A wrong time zone explains up to 14 hours.
AHEAD_NS = 15 * 3600 * 10**9
# No clock runs wrong for longer than this before somebody sets it.
LONGEST_RESET_NS = 2 * YEAR_NS

# Kinds of stretch. The first says nothing by itself.
PLAIN, AHEAD, RESTARTED = "", "ahead", "restarted"


def _new_year_ns(year: int) -> int:
    return to_ns(datetime(year, 1, 1, tzinfo=UTC))


# Clocks that lose their power start again in these years, or before the first of them.
RESET_YEARS = (
    (EARLIEST_NS, _new_year_ns(1971)),
    *((_new_year_ns(year) - DAY_NS, _new_year_ns(year + 1)) for year in (1980, 1990, 2000)),
)


class Stretch(NamedTuple):
    """Times with no gap of a year among them."""

    first_ns: int
    last_ns: int
    kind: str = PLAIN

    @property
    def is_odd(self) -> bool:
        return self.kind != PLAIN or is_reset_year(self.first_ns)


def trusted_span(session: Session, site: Site, source: Source) -> tuple[int, int]:
    """Readings outside this span have a wrong clock. They count, but date nothing.

    A change of the span rebuilds the source's results, so it stays the same from run to run.
    """
    odd = files.with_odd_times(session, source.id)
    if not odd:
        return EARLIEST_NS, LATEST_NS
    resets = reset_spans(session, site, source, stretches_of(odd))
    newest_ns = files.newest_ns(session, source.id) or EARLIEST_NS
    # True readings may since have caught up with those of a clock that was ahead.
    ahead = [s.first_ns for s in stretches_of(odd) if s.kind == AHEAD and s.last_ns > newest_ns]
    return (
        resets[-1][1] + 1 if resets else EARLIEST_NS,
        max(newest_ns, min(ahead) - 1) if ahead else LATEST_NS,
    )


def stretches_of(records: Iterable[File | files.OddFile]) -> list[Stretch]:
    return [Stretch(*each) for record in records for each in record.stretches or ()]


def odd_stretches(record: File | files.OddFile) -> list[Stretch]:
    return [each for each in stretches_of([record]) if each.is_odd]


def is_reset_year(time_ns: int) -> bool:
    return any(first_ns <= time_ns < end_ns for first_ns, end_ns in RESET_YEARS)


def reset_spans(
    session: Session, site: Site, source: Source, odd: Sequence[Stretch]
) -> list[tuple[int, int]]:
    """The spans that hold only times of a clock that started again, in order."""
    setup = site.sources[source.name]
    past = [each for each in odd if each.kind != AHEAD]
    starts = [s.first_ns for s in past if s.is_odd]
    if not starts or setup.kind == "inspection":
        return []
    horizon_ns = max(starts) + LONGEST_RESET_NS + YEAR_NS
    plain = [Stretch(*span) for span in files.plain_spans(session, source.id, horizon_ns)]
    groups, spans = join_stretches([*past, *plain]), []
    for number, group in enumerate(groups):
        first_ns = group.first_ns
        # An archive goes on for years, or began before such a year.
        is_reset = group.is_odd and group.last_ns - first_ns < LONGEST_RESET_NS
        if is_reset and not _is_stated(site, setup, first_ns):
            next_ns = groups[number + 1].first_ns if number + 1 < len(groups) else LATEST_NS
            spans.append((first_ns - DAY_NS, min(first_ns + LONGEST_RESET_NS, next_ns - 1)))
    return spans


def join_stretches(stretches: Iterable[Stretch]) -> list[Stretch]:
    joined: list[Stretch] = []
    for each in sorted(stretches):
        last = joined[-1] if joined else None
        if last is None or each.first_ns - last.last_ns > YEAR_NS:
            joined.append(each)
        else:
            end_ns = max(last.last_ns, each.last_ns)
            joined[-1] = last._replace(last_ns=end_ns, kind=last.kind or each.kind)
    return joined


def _is_stated(site: Site, setup: sources.Source, time_ns: int) -> bool:
    """Whether the site file itself puts the recording near this time."""
    stated = (
        moment_ns(each, site.timezone_of(setup)) for each in (setup.start, setup.ended) if each
    )
    return any(abs(each - time_ns) <= LONGEST_RESET_NS for each in stated)
