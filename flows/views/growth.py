"""A crack's width beside its temperature, the width without it, its trend and its steps."""

from datetime import datetime

import numpy as np
from pydantic import Field

from barstress.db.database import Session
from barstress.flows.assess.growth import declared_breaks, hourly_widths
from barstress.flows.assess.growth_temperature import NOTHING, Temperatures, Thermometer
from barstress.flows.assess.growth_values import growth_rank
from barstress.flows.results import GrowthValues, Result
from barstress.flows.views.cracks import StoredTrack, crack_tracks, pick_track
from barstress.flows.views.stress import iso_times, span_ns
from barstress.flows.workspace import NotFoundError
from barstress.ingest.site.schema import Site
from barstress.ingest.units import to_ns
from barstress.models.arrays import FloatArray, IntArray
from barstress.models.series.growth.gauge import whole_curves
from barstress.models.series.growth.outcome import HOUR_NS, Curves
from barstress.models.series.growth.visits import visit_curves
from barstress.models.series.thinning import thin


class GrowthSeries(GrowthValues):
    """The values are those of the whole record, whatever span the curves cover."""

    crack: str
    source: str
    temperature_source: str | None = Field(description="Null where there is no temperature")
    limit_mm: float = Field(description="Widening past this counts as growth")
    time: list[datetime] = Field(description="The start of each hour with a reading")
    width_mm: list[float] = Field(description="The hour's median, without passages")
    temperature_c: list[float | None]
    without_temperature_mm: list[float | None] = Field(
        description="Also without the daily and yearly cycles. Null where the record cannot tell"
    )
    trend_mm: list[float | None] = Field(description="With its steps")
    thinned: bool


class TemperatureSeries(Result):
    crack: str
    source: str = Field(description="The source that holds the temperature")
    column: str
    time: list[datetime]
    temperature_c: list[float]
    thinned: bool = Field(description="Only the least and greatest readings of each span are given")


def growth_track(session: Session, site: Site, crack: str, source: str | None) -> StoredTrack:
    """The named source's track, or else the one whose growth stands in the crack's verdict."""
    found = crack_tracks(session, site, crack)
    if source is not None or len(found) < 2:
        return pick_track(session, site, crack, source)
    return min(found, key=lambda each: growth_rank(each.row))


def temperature_track(session: Session, site: Site, crack: str, source: str | None) -> StoredTrack:
    """The named source's track, or else the first that names a temperature."""
    found = crack_tracks(session, site, crack) if source is None else []
    named = (each for each in found if each.parameters.temperature_column)
    return next(named, None) or pick_track(session, site, crack, source)


def growth_series(
    site: Site,
    track: StoredTrack,
    start: datetime | None = None,
    end: datetime | None = None,
    max_points: int = 2000,
) -> GrowthSeries:
    first_ns, last_ns = span_ns(start, end)
    parameters, temperatures = track.parameters, Temperatures(track.session, site)
    column = parameters.temperature_column
    found = temperatures.find(column, parameters.source) if column else None
    row, widths = track.row, NOTHING
    if row.measured == "width" and row.first_time and row.last_time:
        span = to_ns(row.first_time) // HOUR_NS * HOUR_NS, to_ns(row.last_time)
        widths = hourly_widths(track.session, track.track.id, *span)
    limit_mm = parameters.growth_limit_mm
    if parameters.method.is_inspection:
        curves = visit_curves(*widths, parameters.method.rezeros_ns)
        limit_mm = 2 * (parameters.resolution_mm or 0)
    else:
        temperature = temperatures.hours(found) if found else None
        breaks = declared_breaks(parameters.method)
        curves = whole_curves(widths, temperature, breaks, first_ns - HOUR_NS, last_ns)
    index = np.flatnonzero((curves.time_ns + HOUR_NS > first_ns) & (curves.time_ns <= last_ns))
    chosen = index[_thin(curves.time_ns[index], curves.width_mm[index], max_points)]
    shown = Curves._make(each[chosen] for each in curves)
    return GrowthSeries(
        **{key: getattr(row, key) for key in GrowthValues.model_fields},
        crack=row.crack,
        source=row.source,
        temperature_source=found.source if found else None,
        limit_mm=limit_mm,
        time=iso_times(shown.time_ns),
        width_mm=shown.width_mm.tolist(),
        temperature_c=_numbers(shown.temperature_c),
        without_temperature_mm=_numbers(shown.without_temperature_mm),
        trend_mm=_numbers(shown.trend_mm),
        thinned=len(chosen) < len(index),
    )


def thermometer_of(temperatures: Temperatures, track: StoredTrack) -> Thermometer:
    crack, source = track.row.crack, track.parameters.source
    column = track.parameters.temperature_column
    if column is None:
        raise NotFoundError(
            f"{crack} has no temperature in {source}. Set temperature_column in [sources.{source}]."
        )
    if found := temperatures.find(column, source):
        return found
    raise NotFoundError(
        f"No source has a reading of {column!r}, the temperature of {crack}. Add a file that has "
        "this column, or correct temperature_column."
    )


def temperature_series(
    site: Site,
    track: StoredTrack,
    start: datetime | None = None,
    end: datetime | None = None,
    max_points: int = 2000,
) -> TemperatureSeries:
    """The readings that a structure can have, thinned so that no extreme is lost."""
    temperatures = Temperatures(track.session, site)
    found = thermometer_of(temperatures, track)
    (time_ns, celsius), count = NOTHING, 0
    for more_ns, more_c in temperatures.readings(found, *span_ns(start, end)):
        count += len(more_ns)
        time_ns, celsius = np.r_[time_ns, more_ns], np.r_[celsius, more_c]
        # Thinned as it is read, so that a long record is never held whole.
        kept = _thin(time_ns, celsius, max(16 * max_points, 200_000))
        time_ns, celsius = time_ns[kept], celsius[kept]
    kept = _thin(time_ns, celsius, max_points)
    return TemperatureSeries(
        crack=track.row.crack,
        source=found.source,
        column=track.parameters.temperature_column,
        time=iso_times(time_ns[kept]),
        temperature_c=celsius[kept].tolist(),
        thinned=len(kept) < count,
    )


def _thin(time_ns: IntArray, values: FloatArray, max_points: int) -> IntArray:
    if len(values) <= max_points:
        return np.arange(len(values))
    return thin(time_ns, values, max_points, [len(values) - 1, 0])


def _numbers(values: FloatArray) -> list[float | None]:
    return [None if value != value else value for value in values.round(7).tolist()]
