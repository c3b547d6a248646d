"""Whether a crack is growing: the growth fit on stored hours, its values and its warnings."""

import zlib
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from barstress.db import tracks
from barstress.db.database import Session
from barstress.db.tables.readings import Source
from barstress.flows.assess.growth_temperature import NOTHING, Temperatures
from barstress.flows.assess.growth_values import growth_findings, growth_values
from barstress.flows.assess.parameters import Parameters
from barstress.flows.assess.widths import SourceReader
from barstress.flows.results import GrowthResult
from barstress.ingest.site.schema import Site
from barstress.models.quantities import Strict
from barstress.models.series.growth import gauge
from barstress.models.series.growth.outcome import (
    BAR_STRAIN,
    DAY_NS,
    HOUR_NS,
    Break,
    Growth,
    Hourly,
    WidthStep,
)
from barstress.models.series.growth.visits import visit_growth
from barstress.models.series.method import Method
from barstress.models.series.totals import Totals

NO_CLOCK = Growth("unknown", "The readings have no clock time, so they cannot tell growth.")
NO_READING = Growth("unknown", "There is no reading with a time that can be trusted.")


class SettledYear(Strict):
    """A year's steps, and checksums of what they were found from."""

    widths: int
    surroundings: int
    steps: tuple[WidthStep, ...]


class GrowthState(Strict):
    """What spares the next run work. A result is the same with it as without it."""

    first_ns: int
    last_ns: int
    # The source that holds the temperature, and a checksum of its hours.
    thermometer: str | None
    temperature: int
    years: tuple[SettledYear, ...]
    # The reading that made each step, by the step's hour.
    dated_ns: dict[int, int]


def declared_breaks(method: Method) -> list[Break]:
    """Re-zeros and excluded spans, except those that were kept again as a whole."""
    breaks = [(time_ns, time_ns) for time_ns in method.rezeros_ns]
    for number, (start_ns, end_ns, excludes) in enumerate(method.decisions):
        kept = (later for later in method.decisions[number + 1 :] if not later.excludes)
        if excludes and not any(k.start_ns <= start_ns and end_ns <= k.end_ns for k in kept):
            breaks.append((start_ns, end_ns))
    return sorted(breaks)


def hourly_widths(session: Session, track_id: int, first_ns: int, last_ns: int) -> Hourly:
    # The margin brings in both parts of an hour that two segments share.
    hours = tracks.hours(session, track_id, first_ns - HOUR_NS, last_ns + HOUR_NS)
    return Hourly(hours.time_ns, hours.resting).between(first_ns, last_ns)


class GrowthAssessor:
    """For the cracks of one source, in one run."""

    def __init__(self, session: Session, site: Site, source: Source) -> None:
        self._session, self._source = session, source
        self._timezone = site.timezone_of(site.sources[source.name])
        self._temperatures = Temperatures(session, site)
        self._temperatures.store_hours(source)
        self._checksums: dict[tuple[str | None, int, int], int] = {}

    def is_outdated(self, parameters: Parameters, state: str) -> bool:
        """Whether a result needs renewing although the crack's own readings have not changed."""
        if not state or parameters.temperature_column is None:
            return False
        known = GrowthState.model_validate_json(state)
        found = self._temperatures.find(parameters.temperature_column, parameters.source)
        if (found and found.source) != known.thermometer:
            return True
        # Another source may have been assessed already, and has then forgotten what changed.
        if found and found.source == parameters.source and found.column.changed_from_ns is None:
            return False
        return self._checksum(parameters, known.first_ns, known.last_ns) != known.temperature

    def assess(
        self, parameters: Parameters, track_id: int, totals: Totals, state: str, from_ns: int
    ) -> GrowthResult:
        """`state` is that of the last result. The hours from `from_ns` on may have changed."""
        method, next_state = parameters.method, ""
        if method.conversion.measured != "width":
            growth = BAR_STRAIN
        elif "times_unknown" in parameters.flags:
            growth = NO_CLOCK
        elif totals.first_ns is None or totals.last is None:
            growth = NO_READING
        else:
            first_ns, last_ns = (
                time_ns // HOUR_NS * HOUR_NS for time_ns in (totals.first_ns, totals.last.time_ns)
            )
            if method.is_inspection:
                assert parameters.resolution_mm is not None
                visits = hourly_widths(self._session, track_id, first_ns, last_ns)
                rezeros_ns = [time_ns // HOUR_NS * HOUR_NS for time_ns in method.rezeros_ns]
                growth = visit_growth(*visits, parameters.resolution_mm, rezeros_ns, self._timezone)
            elif last_ns // DAY_NS - first_ns // DAY_NS < gauge.LEAST_DAYS - 1:
                growth = gauge.TOO_SHORT
            else:
                known = GrowthState.model_validate_json(state) if state else None
                growth, next_state = self._fit(
                    parameters, track_id, first_ns, last_ns, known, from_ns
                )
        if growth.widening:
            time_ns = self._first_reading_ns(parameters, growth.widening.time_ns)
            growth = growth._replace(widening=growth.widening._replace(time_ns=time_ns))
        # A visit lies at the local midnight, which in UTC may be the day before.
        timezone = self._timezone if method.is_inspection else "UTC"
        findings = growth_findings(
            growth, parameters.crack, parameters.source, method.is_inspection, timezone
        )
        return GrowthResult(values=growth_values(growth), findings=findings, state=next_state)

    def _fit(
        self,
        parameters: Parameters,
        track_id: int,
        first_ns: int,
        last_ns: int,
        known: GrowthState | None,
        from_ns: int,
    ) -> tuple[Growth, str]:
        breaks, temperature = declared_breaks(parameters.method), self._hours(parameters)
        earlier = known.years if known and known.first_ns == first_ns else ()
        years = tuple(self._years(parameters, track_id, first_ns, last_ns, earlier, from_ns))
        widths = hourly_widths(self._session, track_id, last_ns - gauge.WINDOW_NS, last_ns)
        settled, limit_mm = [year.steps for year in years], parameters.growth_limit_mm
        growth = gauge.recent_growth(widths, temperature, breaks, limit_mm, first_ns, settled)

        dated_ns = {}
        for step in growth.steps:
            is_kept = known and step.time_ns + HOUR_NS <= from_ns
            time_ns = known.dated_ns.get(step.time_ns) if known and is_kept else None
            dated_ns[step.time_ns] = time_ns or self._jump_ns(parameters, step)
        column = parameters.temperature_column
        found = self._temperatures.find(column, parameters.source) if column else None
        state = GrowthState(
            first_ns=first_ns,
            last_ns=last_ns,
            thermometer=found.source if found else None,
            temperature=self._checksum(parameters, first_ns, last_ns),
            years=years,
            dated_ns=dated_ns,
        )
        steps = tuple(step._replace(time_ns=dated_ns[step.time_ns]) for step in growth.steps)
        return growth._replace(steps=steps), state.model_dump_json()

    def _years(
        self,
        parameters: Parameters,
        track_id: int,
        first_ns: int,
        last_ns: int,
        earlier: tuple[SettledYear, ...],
        from_ns: int,
    ) -> Iterator[SettledYear]:
        """A year is read again only if it may have changed, and fitted again only if it has."""
        breaks = declared_breaks(parameters.method)
        for year in range(gauge.settled_years(first_ns, last_ns)):
            start_ns, end_ns = gauge.year_window(first_ns, year)
            near = [each for each in breaks if each[1] >= start_ns and each[0] <= end_ns + HOUR_NS]
            surroundings = zlib.crc32(
                f"{parameters.version} {near}".encode(),
                self._checksum(parameters, start_ns, end_ns),
            )
            known = earlier[year] if year < len(earlier) else None
            known = known if known and known.surroundings == surroundings else None
            if known is None or end_ns + HOUR_NS > from_ns:
                widths = hourly_widths(self._session, track_id, start_ns, end_ns)
                checksum = _checksum(widths)
                if known is None or known.widths != checksum:
                    temperature = self._hours(parameters)
                    steps = gauge.steps_of_year(widths, temperature, breaks, first_ns, year)
                    known = SettledYear(widths=checksum, surroundings=surroundings, steps=steps)
            yield known

    def _hours(self, parameters: Parameters) -> Hourly | None:
        if parameters.temperature_column is None:
            return None
        found = self._temperatures.find(parameters.temperature_column, parameters.source)
        return self._temperatures.hours(found) if found else NOTHING

    def _checksum(self, parameters: Parameters, first_ns: int, last_ns: int) -> int:
        """Of the temperatures that bear on the widths of a span."""
        key = parameters.temperature_column, first_ns, last_ns
        if key not in self._checksums:
            hours = self._hours(parameters) or NOTHING
            self._checksums[key] = _checksum(hours.between(first_ns - gauge.WARM_UP_NS, last_ns))
        return self._checksums[key]

    @cached_property
    def _reader(self) -> SourceReader:
        return SourceReader(self._session, self._source.id)

    def _first_reading_ns(self, parameters: Parameters, hour_ns: int) -> int:
        first = next(self._reader.read(parameters.channels, hour_ns, hour_ns + HOUR_NS - 1), None)
        return hour_ns if first is None else int(first.time_ns[0])

    def _jump_ns(self, parameters: Parameters, step: WidthStep) -> int:
        """The medians show a jump in its own hour or the next, so both hours are searched."""
        span = step.time_ns - HOUR_NS, step.time_ns + HOUR_NS - 1
        parts = list(self._reader.read(parameters.channels, *span))
        if not parts:
            return step.time_ns
        time_ns, widths_mm = map(np.concatenate, zip(*parts, strict=True))
        if time_ns[0] >= step.time_ns:
            return int(time_ns[0])
        # Readings count as before or after, so that a passage weighs no more than it lasts.
        is_after = np.sign(step.size_mm) * (widths_mm - widths_mm[0]) > abs(step.size_mm) / 2
        index = int(np.r_[0, np.cumsum(is_after - 0.5)].argmin())
        if index == len(time_ns):
            index = int(np.searchsorted(time_ns[:-1], step.time_ns))
        return int(time_ns[index])


def _checksum(hours: Hourly) -> int:
    return zlib.crc32(hours.values.tobytes(), zlib.crc32(hours.time_ns.tobytes()))
