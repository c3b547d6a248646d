"""Checking a table's columns against the site file: units, and readings that cannot be."""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from barstress.ingest.calibration import Calibration, calibrate, series_name
from barstress.ingest.readings import Column, FileRejectedError, Report
from barstress.ingest.site.schema import Site
from barstress.ingest.site.sources import Channel, TableSource
from barstress.ingest.site.values import channel_key
from barstress.ingest.units import MM_PER_UNIT, to_datetime, to_mm
from barstress.models.quantities import MAX_WIDTH_MM

# Unlabelled readings that are mostly above this are more likely micrometres than millimetres.
DOUBTFUL_WIDTH_MM = 3.0
PLAIN = Channel()
INSPECTED_RANGE_MM = {"spacing": (10, 5000), "splitting_width": (0, MAX_WIDTH_MM)}


class Use(NamedTuple):
    """The crack whose width a column holds, its channel, and the column's stored name."""

    crack: str
    channel: Channel
    series: str


def temperature_columns(site: Site) -> set[str]:
    """Every column that the site file names as a temperature. Any source may hold it."""
    named = (
        each.temperature_column
        for source in site.sources.values()
        for each in (source, *source.channels.values())
    )
    return set(filter(None, named))


class Screen:
    """Converts the columns of one file, and counts the readings of those that cracks use.

    Readings outside a channel's valid range are counted as dropped, yet passed on to be stored:
    a later correction of the calibration brings them back.
    """

    def __init__(self, site: Site, source: TableSource, report: Report) -> None:
        self._site, self._source, self._report = site, source, report
        self._by_name = {
            channel_key(crack): crack
            for crack in site.cracks
            if source.channels.get(crack, PLAIN).column is None
        }
        self._temperatures = temperature_columns(site)
        self._seen: set[str] = set()
        self._uses: dict[str, Use | None] = {}
        self._calibrations: dict[tuple[str, str], Calibration] = {}
        self._impossible: Counter[str] = Counter()
        self._doubt: Counter[str] = Counter()
        self._example = ""
        self.readings: Counter[str] = Counter()

    def use_of(self, column: str) -> Use | None:
        key = channel_key(column)
        if key not in self._uses:
            self._seen.add(key)
            channels = self._source.channels
            named = (c for c, channel in channels.items() if self._is(channel.column, key))
            crack = next(named, self._by_name.get(key))
            if crack is None and self._is_new_crack(column):
                crack = column
            self._uses[key] = Use(crack, channels.get(crack, PLAIN), key) if crack else None
        return self._uses[key]

    def _is_new_crack(self, column: str) -> bool:
        """An inspector reports every crack that is there, listed in the site file or not."""
        unit = self._report.channels.get(column, "")
        return (
            self._source.kind == "inspection"
            and (not unit or unit in MM_PER_UNIT)
            and not self._is_temperature(channel_key(column))
        )

    def convert(self, column: Column) -> Column:
        """The column with its stored name, its values in mm, and the unit that the file used."""
        name, unit = channel_key(column.name), column.unit
        use = self.use_of(column.name)
        if column.quantity != "spacing" and (use or not self._is_temperature(name)):
            unit = unit or self._source.unit or ""
        converted = Column(name, unit, column.time_ns, to_mm(column.values, unit), column.quantity)
        if not len(column.values):
            return converted
        if column.quantity != "reading":
            self._check_inspected(column.name, converted)
        elif use:
            self._check_unit(column.name, unit, use.crack, use.channel)
            self._count(column.name, converted, use.crack, use.channel)
        elif unit in ("°F", "K"):
            celsius = (column.values - 32) / 1.8 if unit == "°F" else column.values - 273.15
            return replace(converted, unit="°C", values=np.round(celsius, 9))
        return converted

    def finish(self, whole_file: bool) -> None:
        """Refuse a file that would give nothing, or nonsense, and leave the rest in the report."""
        report = self._report
        unused = [name for name in report.channels if not self.is_used(name)]
        if (
            len(unused) == len(report.channels)
            and report.rows
            and self._source.kind != "inspection"
        ):
            example = next(iter(self._site.cracks), "C1")
            raise FileRejectedError(
                f"no column is named after a crack; it has {_some(unused) or 'no numbers'}. "
                "Rename a column, add the crack, or map the two.",
                key=f"channels.{example}.column",
            )
        for name, doubt in self._doubt.items():
            if doubt > 0 and whole_file:
                raise FileRejectedError(
                    f"{name} has no unit, and most of its readings would be cracks wider than "
                    f'{DOUBTFUL_WIDTH_MM:g} mm. Say whether they are "um" or "mm", or give the '
                    "channel its zero and scale.",
                    key="unit",
                )
        if 2 * self._impossible.total() > self.readings.total() and whole_file:
            raise FileRejectedError(
                f"most readings give an impossible width, such as {self._example}. Check the unit, "
                "and the channel's zero, scale and valid_range_mm.",
                key="unit or channels",
            )
        for name, count in self._impossible.items():
            report.drop(name, "impossible width", count)
        report.dropped = {
            (name, reason): drop
            for (name, reason), drop in report.dropped.items()
            if name not in unused
        }
        if unused:
            report.notes.append(f"No crack uses {_some(unused)}")

    @property
    def valid_readings(self) -> int:
        return self.readings.total() - self._impossible.total()

    def _is(self, column: str | None, key: str) -> bool:
        return column is not None and series_name(column, self._seen) == key

    def _is_temperature(self, key: str) -> bool:
        return any(self._is(column, key) for column in self._temperatures)

    def is_used(self, column: str) -> bool:
        key = channel_key(column)
        paired = any(self._is(c.minus_column, key) for c in self._source.channels.values())
        return bool(self.use_of(column)) or paired or self._is_temperature(key)

    def _check_unit(self, name: str, unit: str, crack: str, channel: Channel) -> None:
        factor = MM_PER_UNIT.get(unit)
        if unit and factor is None and channel.scale is None:
            raise FileRejectedError(
                f"{name} is in {unit}, which is not a length. Give the mm per {unit}.",
                key=f"channels.{crack}.scale",
            )
        if factor not in (None, 1) and abs(channel.scale or 0) == factor:
            raise FileRejectedError(
                f"{name} is in {unit} and is converted to mm already, so its scale of "
                f"{channel.scale:g} would convert it twice. Use 1 or -1.",
                key=f"channels.{crack}.scale",
            )

    def _count(self, name: str, column: Column, crack: str, channel: Channel) -> None:
        self.readings[name] += len(column.values)
        if channel.minus_column:
            return
        if (crack, column.unit) not in self._calibrations:
            timezone = self._site.timezone_of(self._source)
            calibration = calibrate(crack, channel, self._seen, column.unit, timezone)
            self._calibrations[crack, column.unit] = calibration
        calibration = self._calibrations[crack, column.unit]
        opening_mm = calibration.openings(column.time_ns, column.values)
        impossible = calibration.impossible(opening_mm)
        if len(impossible):
            self._impossible[name] += len(impossible)
            self._example = self._example or f"{opening_mm[impossible[0]]:g} mm in {name}"
        if not column.unit and channel.scale is None and not channel.zero:
            wide = np.count_nonzero(np.abs(opening_mm) > DOUBTFUL_WIDTH_MM)
            self._doubt[name] += int(2 * wide - np.count_nonzero(opening_mm))

    def _check_inspected(self, name: str, column: Column) -> None:
        least, greatest = INSPECTED_RANGE_MM[column.quantity]
        wrong = np.flatnonzero((column.values < least) | (column.values > greatest))
        if len(wrong):
            day = to_datetime(int(column.time_ns[wrong[0]]))
            raise FileRejectedError(
                f"the {column.quantity.replace('_', ' ')} of {name} at {day:%Y-%m-%d %H:%M} UTC is "
                f"{column.values[wrong[0]]:g} mm, outside {least:g} to {greatest:g}. Correct it, "
                "or state its unit in the header."
            )


def _some(names: list[str]) -> str:
    more = f" and {len(names) - 8} more" if len(names) > 8 else ""
    return ", ".join(name[:40] for name in names[:8]) + more
