"""A crack's measured series: stored readings, calibrated, with its secondary cracks added."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice

import numpy as np

from barstress.db import series
from barstress.db.database import Session
from barstress.db.samples import Samples
from barstress.db.tables.readings import Series
from barstress.ingest.calibration import (
    VALID_TEMPERATURE_C,
    Calibration,
    calibrate,
    series_name,
    zero_unit,
)
from barstress.ingest.screening import PLAIN
from barstress.ingest.site.sources import TableSource
from barstress.ingest.site.values import channel_key
from barstress.models.arrays import FloatArray, IntArray
from barstress.models.series.conversion import EARLIEST_NS, LATEST_NS
from barstress.models.series.values import Values, join

# A greater number is a logger's code for no reading, and not a broken bar or a loose gauge.
WIDEST_GAP_MM = 90


class WidthReader(ABC):
    """Takes raw readings to widths. A subclass says where they are kept."""

    def __init__(self) -> None:
        # By series: the latest time read at which a width was above its valid range.
        self.over_range_ns: dict[str, int] = {}

    def read(
        self, channels: Sequence[Calibration], first_ns: int = EARLIEST_NS, last_ns: int = LATEST_NS
    ) -> Iterator[Values]:
        """The first channel's valid values, plus the latest value of each of the others."""
        main, *secondary = channels
        for time_ns, values in self._channel(main, first_ns, last_ns):
            for channel in secondary:
                span = int(time_ns[0]), int(time_ns[-1])
                before = self._last(channel, span[0])
                known = join(
                    [before or Values(time_ns[:1] - 1, np.zeros(1)), *self._channel(channel, *span)]
                )
                values = np.round(values + _latest(known, time_ns), 10)
            yield Values(time_ns, values)

    @abstractmethod
    def raw(
        self, quantity: str, name: str | None, first_ns: int = EARLIEST_NS, last_ns: int = LATEST_NS
    ) -> Iterator[Samples]:
        """In order of time."""

    @abstractmethod
    def raw_before(self, quantity: str, name: str | None, before_ns: int) -> Iterator[Samples]:
        """The latest part first."""

    def calibration(
        self, crack: str, setup: TableSource, units: Mapping[str, set[str]], timezone: str
    ) -> Calibration:
        """`units` are those that each stored column came in."""
        channel = setup.channels.get(crack, PLAIN)
        name = series_name(channel.column, units) if channel.column else channel_key(crack)
        unit = zero_unit(crack, units.get(name, ())) if channel.has_zero else ""
        if channel.temperature_coefficient_mm_per_c is not None and not channel.temperature_column:
            channel = channel.model_copy(update={"temperature_column": setup.temperature_column})
        calibration = calibrate(crack, channel, units, unit, timezone)
        return self._carry_over(calibration) if channel.rezero else calibration

    def _carry_over(self, channel: Calibration) -> Calibration:
        """Fill in what a re-zero leaves open, so that the width goes on without a step."""
        for number, gauge in enumerate(channel.gauges):
            zero, initial = gauge.zero, gauge.initial_width_mm
            square = channel.model_copy(update={"angle_deg": 90})
            if zero is None:
                first = next(self._readings(channel, gauge.start_ns, LATEST_NS), None)
                zero = 0.0 if first is None else float(first.values[0])
            if initial is None:
                before = self._last(square, gauge.start_ns)
                initial = 0.0 if before is None else float(before.values[0])
                initial += self._drift_mm(channel, gauge.start_ns)
            gauges = list(channel.gauges)
            gauges[number] = gauge._replace(zero=zero, initial_width_mm=initial)
            channel = channel.model_copy(update={"gauges": tuple(gauges)})
        return channel

    def _drift_mm(self, channel: Calibration, from_ns: int) -> float:
        """What temperature compensation takes off the first reading from a time on."""
        first = next(self._readings(channel, from_ns, LATEST_NS), None)
        temperature_c = first and self._temperature_c(channel, first.time_ns[:1])
        if temperature_c is None:
            return 0.0
        warming = float(temperature_c[0]) - channel.reference_temperature_c
        return channel.temperature_coefficient_mm_per_c * warming

    def _readings(self, channel: Calibration, first_ns: int, last_ns: int) -> Iterator[Values]:
        for samples in self.raw(channel.quantity, channel.series, first_ns, last_ns):
            readings = self._less_partner(channel, samples)
            if len(readings.values):
                yield readings

    def _less_partner(self, channel: Calibration, samples: Samples) -> Values:
        if channel.minus_series is None:
            return Values(samples.time_ns, samples.values)
        span = int(samples.time_ns[0]), int(samples.time_ns[-1])
        other = Samples.join(list(self.raw(channel.quantity, channel.minus_series, *span)))
        time_ns, own, theirs = np.intersect1d(
            samples.time_ns, other.time_ns, True, return_indices=True
        )
        return Values(time_ns, np.round(samples.values[own] - other.values[theirs], 12))

    def _channel(self, channel: Calibration, first_ns: int, last_ns: int) -> Iterator[Values]:
        for readings in self._readings(channel, first_ns, last_ns):
            valid = self._calibrated(channel, readings)
            if len(valid.values):
                yield valid

    def _calibrated(self, channel: Calibration, readings: Values) -> Values:
        time_ns = readings.time_ns
        opening = channel.openings(time_ns, readings.values, self._temperature_c(channel, time_ns))
        impossible = channel.impossible(opening)
        if len(impossible):
            assert channel.valid_range_mm is not None
            odd = opening[impossible]
            above = impossible[(odd > channel.valid_range_mm[1]) & (odd <= WIDEST_GAP_MM)]
            known_ns = self.over_range_ns.get(channel.series, EARLIEST_NS)
            self.over_range_ns[channel.series] = int(time_ns[above].max(initial=known_ns))
            time_ns, opening = np.delete(time_ns, impossible), np.delete(opening, impossible)
        return Values(time_ns, channel.along_bar(opening))

    def _last(self, channel: Calibration, before_ns: int) -> Values | None:
        for samples in self.raw_before(channel.quantity, channel.series, before_ns):
            time_ns, values = self._calibrated(channel, self._less_partner(channel, samples))
            if len(values):
                return Values(time_ns[-1:], values[-1:])
        return None

    def _temperature_c(self, channel: Calibration, time_ns: IntArray) -> FloatArray | None:
        """The latest plausible temperature at each time; the first one, for times before that."""
        column = channel.quantity, channel.temperature_series
        if channel.temperature_series is None or not len(time_ns):
            return None
        first_ns, last_ns = int(time_ns[0]), int(time_ns[-1])
        before = next(_plausible(self.raw_before(*column, first_ns)), None)
        during = list(_plausible(self.raw(*column, first_ns, last_ns)))
        known = [before, *during] if before else during
        known = known or list(islice(_plausible(self.raw(*column, last_ns)), 1))
        return _latest(join(known), time_ns) if known else None


class SourceReader(WidthReader):
    """Reads the stored series of one source."""

    def __init__(self, session: Session, source_id: int) -> None:
        super().__init__()
        self.session, self.series = session, series.all_series(session, source_id)

    def raw(
        self, quantity: str, name: str | None, first_ns: int = EARLIEST_NS, last_ns: int = LATEST_NS
    ) -> Iterator[Samples]:
        stored = self.series.get((quantity, name or ""))
        return (
            iter(()) if stored is None else series.read(self.session, stored.id, first_ns, last_ns)
        )

    def raw_before(self, quantity: str, name: str | None, before_ns: int) -> Iterator[Samples]:
        stored = self.series.get((quantity, name or ""))
        return iter(()) if stored is None else series.read_back(self.session, stored.id, before_ns)

    def changed_from_ns(self, channels: Sequence[Calibration]) -> int | None:
        """The earliest time at which these channels' values may have changed."""
        lost = self.series.get(("unmeasured", channels[0].series))
        times = [] if lost is None or lost.changed_from_ns is None else [lost.changed_from_ns]
        for channel in channels:
            for name in (channel.series, channel.minus_series, channel.temperature_series):
                stored = self.series.get((channel.quantity, name or ""))
                if stored is not None and stored.changed_from_ns is not None:
                    is_temperature = name == channel.temperature_series
                    starts_anew = is_temperature and self._is_first_temperature(stored)
                    times.append(EARLIEST_NS if starts_anew else stored.changed_from_ns)
        return min(times, default=None)

    def unmeasured(self, channel: Calibration) -> int:
        lost = self.series.get(("unmeasured", channel.series))
        return 0 if lost is None else series.count(self.session, lost.id)

    def _is_first_temperature(self, stored: Series) -> bool:
        earlier = series.read_back(self.session, stored.id, stored.changed_from_ns or 0)
        return next(_plausible(earlier), None) is None


def _plausible(parts: Iterable[Samples]) -> Iterator[Values]:
    for time_ns, celsius, _ in parts:
        valid = (celsius > VALID_TEMPERATURE_C[0]) & (celsius < VALID_TEMPERATURE_C[1])
        if valid.any():
            yield Values(time_ns[valid], celsius[valid])


def _latest(known: Values, time_ns: IntArray) -> FloatArray:
    return known.values[np.maximum(np.searchsorted(known.time_ns, time_ns, side="right") - 1, 0)]
