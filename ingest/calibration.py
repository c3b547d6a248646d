"""From a channel's stored readings to crack width along the bar."""

import math
import re
from collections.abc import Collection, Container
from typing import NamedTuple

import numpy as np

from barstress.ingest.readings import FileRejectedError
from barstress.ingest.site.sources import Channel
from barstress.ingest.site.values import channel_key, moment_ns
from barstress.ingest.tables.names import split_unit
from barstress.ingest.units import MM_PER_UNIT
from barstress.models.arrays import FloatArray, Floats, IntArray
from barstress.models.quantities import Strict
from barstress.models.series.conversion import EARLIEST_NS

VALID_TEMPERATURE_C = (-60, 100)


class Gauge(NamedTuple):
    """The gauge in use from a time on. None stands for what the readings must still tell."""

    start_ns: int
    zero: float | None
    scale: float
    initial_width_mm: float | None


PLAIN_GAUGE = (Gauge(EARLIEST_NS, 0, 1, 0),)


class Calibration(Strict):
    """A channel of the site file, with its columns named as they are stored."""

    quantity: str = "reading"
    series: str
    minus_series: str | None = None
    temperature_series: str | None = None
    temperature_coefficient_mm_per_c: float = 0
    reference_temperature_c: float = 0
    gauges: tuple[Gauge, ...] = PLAIN_GAUGE
    angle_deg: float = 90
    valid_range_mm: tuple[float, float] | None = None

    def openings(
        self, time_ns: IntArray, readings: FloatArray, temperature_c: Floats | None = None
    ) -> FloatArray:
        """(reading - zero) * scale + initial width, less the gauge's own thermal drift."""
        if temperature_c is None and self.gauges == PLAIN_GAUGE:
            return readings
        table = np.array([gauge[1:] for gauge in self.gauges], float)
        starts = [gauge.start_ns for gauge in self.gauges[1:]]
        zero, scale, initial = table[np.searchsorted(starts, time_ns, "right") if starts else 0].T
        opening = (readings - zero) * scale + initial
        if temperature_c is not None:
            warming = temperature_c - self.reference_temperature_c
            opening -= self.temperature_coefficient_mm_per_c * warming
        # 77.9 - 77.6 must not come out above a limit of 0.3.
        return np.asarray(np.round(opening, 10))

    def impossible(self, opening_mm: FloatArray) -> IntArray:
        """Indices of the openings outside the valid range."""
        if self.valid_range_mm is None or not len(opening_mm):
            return np.empty(0, np.int64)
        least, greatest = self.valid_range_mm
        if least <= opening_mm.min() and opening_mm.max() <= greatest:
            return np.empty(0, np.int64)
        return np.flatnonzero((opening_mm < least) | (opening_mm > greatest))

    def along_bar(self, opening_mm: FloatArray) -> FloatArray:
        """The model takes the opening's component in the bar's direction."""
        square = self.angle_deg == 90
        return opening_mm if square else opening_mm * math.sin(math.radians(self.angle_deg))


def series_name(column: str, stored: Container[str]) -> str:
    """The stored name of a column, which the site file may give with the header's unit."""
    key = channel_key(column)
    return key if key in stored else channel_key(split_unit(re.sub(r" CH=\d+$", "", column))[0])


def zero_unit(crack: str, units: Collection[str]) -> str:
    """The one unit that a channel's `zero` can be in, from those that its files use."""
    if len({MM_PER_UNIT.get(unit, 1) for unit in units}) > 1:
        raise FileRejectedError(
            f"{crack} comes in {' and '.join(sorted(unit or 'mm' for unit in units))}, so its zero "
            "is in doubt. Export it in one unit, or give each unit a source of its own."
        )
    return next(iter(units), "")


def calibrate(
    crack: str, channel: Channel, stored: Container[str], file_unit: str, timezone: str
) -> Calibration:
    """`zero` is in the column's own unit, whereas lengths are stored in mm."""
    to_mm = MM_PER_UNIT.get(file_unit, 1.0)
    gauges = [
        Gauge(EARLIEST_NS, channel.zero * to_mm, channel.scale or 1, channel.initial_width_mm or 0)
    ]
    for rezero in sorted(channel.rezero, key=lambda each: moment_ns(each.time, timezone)):
        zero, initial = rezero.zero, rezero.initial_width_mm
        scale = rezero.scale or gauges[-1].scale
        start_ns = moment_ns(rezero.time, timezone)
        gauges.append(Gauge(start_ns, None if zero is None else zero * to_mm, scale, initial))
    minus = channel.minus_column
    is_compensated = channel.temperature_coefficient_mm_per_c is not None
    temperature = channel.temperature_column if is_compensated else None
    return Calibration(
        series=series_name(channel.column, stored) if channel.column else channel_key(crack),
        minus_series=minus and series_name(minus, stored),
        temperature_series=temperature and series_name(temperature, stored),
        temperature_coefficient_mm_per_c=channel.temperature_coefficient_mm_per_c or 0,
        reference_temperature_c=channel.reference_temperature_c or 0,
        gauges=tuple(gauges),
        angle_deg=channel.angle_deg,
        valid_range_mm=channel.valid_range_mm,
    )
