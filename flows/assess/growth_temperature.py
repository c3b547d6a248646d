"""The temperature that explains a crack's movement: where it is stored, and its hourly medians."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from barstress.db import series, temperatures
from barstress.db.database import Session
from barstress.db.samples import Samples
from barstress.db.tables.readings import Series, Source
from barstress.db.temperatures import HOURLY_PREFIX, HOURLY_QUANTITY
from barstress.ingest.calibration import series_name
from barstress.ingest.screening import temperature_columns
from barstress.ingest.site.schema import Site
from barstress.ingest.site.values import channel_key
from barstress.models.arrays import FloatArray, IntArray
from barstress.models.series.conversion import EARLIEST_NS, LATEST_NS
from barstress.models.series.growth.outcome import HOUR_NS, Hourly
from barstress.models.series.growth.robust import hourly_medians
from barstress.models.series.growth.temperature import PLAUSIBLE_C

# The hourly medians of a longer series are stored, so that no run reads all of it again.
LONG_SERIES = 50_000
NOTHING = Hourly(np.empty(0, np.int64), np.empty(0))


class Thermometer(NamedTuple):
    source: str
    column: Series
    hourly: Series | None


class Temperatures:
    """The columns that a site file names as temperatures. Each is read at most once."""

    def __init__(self, session: Session, site: Site) -> None:
        self._session, self._site = session, site
        self._hours: dict[int, Hourly] = {}
        self._samples: dict[int, int] = {}

    def find(self, column: str, source: str) -> Thermometer | None:
        """In the crack's own source or else in the site file's first that has readings of it."""
        for candidate in (source, *self._site.sources):
            for name in _stored_names(column):
                stored = self._series.get((candidate, name))
                if stored is not None and self._count(stored):
                    hourly = self._series.get((candidate, HOURLY_PREFIX + name))
                    return Thermometer(candidate, stored, hourly)
        return None

    def readings(
        self, thermometer: Thermometer, first_ns: int, last_ns: int
    ) -> Iterator[tuple[IntArray, FloatArray]]:
        """Times and °C, a chunk at a time, without what no structure can have."""
        for samples in series.read(self._session, thermometer.column.id, first_ns, last_ns):
            valid = (samples.values > PLAUSIBLE_C[0]) & (samples.values < PLAUSIBLE_C[1])
            if valid.any():
                yield samples.time_ns[valid], samples.values[valid]

    def hours(self, thermometer: Thermometer) -> Hourly:
        """Each dated by its start. Right also before the thermometer's source is assessed."""
        key = thermometer.column.id
        if key not in self._hours:
            parts, from_ns = [], self._outdated_from_ns(thermometer)
            if thermometer.hourly is not None:
                stored = series.read(self._session, thermometer.hourly.id, EARLIEST_NS, from_ns - 1)
                parts = [Hourly(each.time_ns, each.values) for each in stored]
            self._hours[key] = _join([*parts, self._medians(thermometer, from_ns)])
        return self._hours[key]

    def store_hours(self, source: Source) -> None:
        """Call this before the source's series forget from when they have changed."""
        # Stored medians are kept true even while the site file does not name their column.
        summarised = set(temperatures.summarised_names(self._session, source.id))
        self._names |= summarised
        for (owner, name), column in list(self._series.items()):
            if owner != source.name or name not in self._names:
                continue
            hourly = self._series.get((owner, HOURLY_PREFIX + name))
            if hourly is None and self._count(column) > LONG_SERIES:
                place = source.id, HOURLY_QUANTITY, HOURLY_PREFIX + name
                hourly = self._series[owner, place[2]] = series.add_series(self._session, *place)
            elif hourly is None or column.changed_from_ns is None:
                continue
            thermometer = Thermometer(owner, column, hourly)
            from_ns = self._outdated_from_ns(thermometer)
            time_ns, celsius = self._medians(thermometer, from_ns)
            series.truncate(self._session, hourly, from_ns)
            if len(time_ns):
                series.write(self._session, hourly, Samples(time_ns, celsius, 0 * time_ns))
            hourly.changed_from_ns = None

    @cached_property
    def _names(self) -> set[str]:
        return {name for each in temperature_columns(self._site) for name in _stored_names(each)}

    @cached_property
    def _series(self) -> dict[tuple[str, str], Series]:
        if not self._names:
            return {}
        return temperatures.named_series(self._session, self._site.structure.id, self._names)

    def _count(self, column: Series) -> int:
        if column.id not in self._samples:
            self._samples[column.id] = series.count(self._session, column.id)
        return self._samples[column.id]

    def _outdated_from_ns(self, thermometer: Thermometer) -> int:
        """The start of the first hour whose stored median is missing, or may be wrong."""
        hourly, changed_ns = thermometer.hourly, thermometer.column.changed_from_ns
        stored = series.read_back(self._session, hourly.id, LATEST_NS) if hourly else iter(())
        last = next(stored, None)
        if last is None:
            return EARLIEST_NS
        from_ns = int(last.time_ns[-1]) + HOUR_NS
        if changed_ns is not None:
            from_ns = min(from_ns, changed_ns // HOUR_NS * HOUR_NS)
        return max(from_ns, EARLIEST_NS)

    def _medians(self, thermometer: Thermometer, from_ns: int) -> Hourly:
        """An hour's readings are held back until it is complete, as two chunks may share it."""
        parts, held = [], NOTHING
        for chunk in self.readings(thermometer, from_ns, LATEST_NS):
            time_ns, celsius = _join([held, Hourly(*chunk)])
            cut = np.searchsorted(time_ns, time_ns[-1] // HOUR_NS * HOUR_NS)
            parts.append(hourly_medians(time_ns[:cut], celsius[:cut]))
            held = Hourly(time_ns[cut:], celsius[cut:])
        time_ns, celsius = _join([*parts, hourly_medians(*held)])
        # Rounded, so that they pack as well as the readings do.
        return Hourly(time_ns // HOUR_NS * HOUR_NS, celsius.round(3) + 0.0)


def _stored_names(column: str) -> tuple[str, str]:
    """The site file may name a column with or without the unit in its header."""
    return channel_key(column), series_name(column, ())


def _join(parts: list[Hourly]) -> Hourly:
    return Hourly._make(map(np.concatenate, zip(NOTHING, *parts, strict=True)))
