"""The temperature that explains a crack's movement, and the crack's width without it."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any

import pyarrow as pa

from barstress.flows.assess.growth_temperature import Temperatures
from barstress.flows.export.stress import about_track
from barstress.flows.export.table import TIME, Table, microseconds
from barstress.flows.views.cracks import StoredTrack
from barstress.flows.views.growth import growth_series, temperature_series, thermometer_of
from barstress.flows.views.stress import span_ns
from barstress.ingest.site.schema import Site

CURVES = ("width_mm", "temperature_c", "without_temperature_mm", "trend_mm")
EVERY_HOUR = 2**31


def temperature_table(
    site: Site,
    track: StoredTrack,
    start: datetime | None = None,
    end: datetime | None = None,
    max_points: int | None = None,
) -> Table:
    """Every reading, unless `max_points` thins them."""
    batches: Iterable[dict[str, Any]]
    if max_points is None:
        temperatures = Temperatures(track.session, site)
        readings = temperatures.readings(thermometer_of(temperatures, track), *span_ns(start, end))
        batches = ({"time": ns // 1000, "temperature_c": celsius} for ns, celsius in readings)
    else:
        series = temperature_series(site, track, start, end, max_points)
        batches = [{"time": microseconds(series.time), "temperature_c": series.temperature_c}]
    columns = {"time": TIME, "temperature_c": pa.float64()}
    return Table(about_track("temperature", site, track), columns, batches)


def growth_table(
    site: Site,
    track: StoredTrack,
    start: datetime | None = None,
    end: datetime | None = None,
    max_points: int | None = None,
) -> Table:
    """Every hour, unless `max_points` thins them."""
    series = growth_series(site, track, start, end, max_points or EVERY_HOUR)
    batch = {"time": microseconds(series.time), **{key: getattr(series, key) for key in CURVES}}
    columns = {"time": TIME, **dict.fromkeys(CURVES, pa.float64())}
    return Table(about_track("growth", site, track), columns, [batch])
