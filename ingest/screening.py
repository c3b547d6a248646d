"""Checking a table's columns against the site file: units, and readings that cannot be."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from barstress.ingest.calibration import Calibration, calibrate, series_name
from barstress.ingest.readings import Column, FileRejectedError, Report
from barstress.ingest.site.schema import Site
from barstress.ingest.site.sources import Channel, TableSource
from barstress.ingest.site.values import channel_key
from barstress.ingest.units import MM_PER_UNIT, to_datetime, to_mm
from barstress.models.arrays import FloatArray, IntArray
from barstress.models.quantities import MAX_WIDTH_MM

# Unlabelled readings that are mostly above this are more likely micrometres than millimetres.
DOUBTFUL_WIDTH_MM = 3.0
PLAIN = Channel()
INSPECTED_RANGE_MM = {"spacing": (10, 5000), "splitting_width": (0, MAX_WIDTH_MM)}
# By stored name: the column as the site file gives it, and its crack.
_Named = dict[str, list[tuple[str, str]]]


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


class ColumnNames:
    """What the site file says of a source's columns, indexed once for all its files."""

    def __init__(self, site: Site, source: TableSource) -> None:
        channels = source.channels
        self.listed = {channel_key(crack): crack for crack in site.cracks}
        self.mapped = _by_stored_name((each.column, crack) for crack, each in channels.items())
        self.partners = _by_stored_name((c.minus_column, crack) for crack, c in channels.items())
        self.temperatures = _by_stored_name((name, "") for name in temperature_columns(site))
        self.calibrations: dict[tuple[str, str], Calibration] = {}


def _by_stored_name(columns: Iterable[tuple[str | None, str]]) -> _Named:
    """The site file may give a column with its unit, so each has two possible stored names."""
    named: _Named = {}
    for column, crack in columns:
        if column is not None:
            for key in {channel_key(column), series_name(column, ())}:
                named.setdefault(key, []).append((column, crack))
    return named


@dataclass
class _Tally:
    """How believable the readings of one column are."""

    has_unit: bool
    impossible: int = 0
    least_impossible_mm: float = math.inf
    greatest_impossible_mm: float = -math.inf
    # Of the valid readings: those that are not zero, and those that are doubtfully wide.
    opened: int = 0
    wide: int = 0

    @property
    def shows_a_crack(self) -> bool:
        """Whether the gauge works at times, so that its unit and calibration are right."""
        return self.opened > 2 * self.wide

    @property
    def may_be_micrometres(self) -> bool:
        spread_mm = self.greatest_impossible_mm - self.least_impossible_mm
        is_at_its_stop = self.shows_a_crack and spread_mm <= 0.01 * abs(self.least_impossible_mm)
        is_wide = 2 * (self.wide + self.impossible) > self.opened + self.impossible
        return is_wide and not self.has_unit and not is_at_its_stop


class Screen:
    """Converts the columns of one file, and counts the readings of those that cracks use.

    Readings outside a channel's valid range are counted as dropped, yet passed on to be stored:
    a later correction of the calibration brings them back.
    """

    def __init__(
        self, site: Site, source: TableSource, report: Report, names: ColumnNames | None = None
    ) -> None:
        self._site, self._source, self._report = site, source, report
        self._names = names or ColumnNames(site, source)
        self._seen: set[str] = set()
        self._keys: dict[str, str] = {}
        self._uses: dict[str, Use | None] = {}
        self._tallies: dict[str, _Tally] = {}
        self._example = ""
        self.readings: Counter[str] = Counter()
        # The times of the valid crack readings in the column that was converted last.
        self.valid_ns: IntArray | None = None

    def use_of(self, column: str) -> Use | None:
        if column not in self._uses:
            key, channels = channel_key(column), self._source.channels
            self._keys[column] = key
            self._seen.add(key)
            crack = self._named(self._names.mapped, key)
            if crack is None and (listed := self._names.listed.get(key)):
                crack = listed if channels.get(listed, PLAIN).column is None else None
            elif crack is None and self._is_new_crack(column):
                crack = column
            self._uses[column] = Use(crack, channels.get(crack, PLAIN), key) if crack else None
        return self._uses[column]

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
        use, self.valid_ns = self.use_of(column.name), None
        name, unit = self._keys[column.name], column.unit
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
        if whole_file:
            self._check_widths()
        for name, tally in self._tallies.items():
            report.drop(name, "impossible width", tally.impossible)
        is_unused = set(unused)
        report.dropped = {
            (name, reason): drop
            for (name, reason), drop in report.dropped.items()
            if name not in is_unused
        }
        if unused:
            report.notes.append(f"No crack uses {_some(unused)}")

    def _check_widths(self) -> None:
        for name, tally in self._tallies.items():
            if tally.may_be_micrometres:
                raise FileRejectedError(
                    f"{name} has no unit, and most of its readings would be cracks wider than "
                    f'{DOUBTFUL_WIDTH_MM:g} mm. Say whether they are "um" or "mm", or give the '
                    "channel its zero and scale.",
                    key="unit",
                )
        if 2 * self.valid_readings >= self.readings.total():
            return
        problem = f"most readings give an impossible width, such as {self._example}. Check the "
        # The valid readings would count in a longer file, so they count in this one.
        if not any(tally.shows_a_crack for tally in self._tallies.values()):
            raise FileRejectedError(
                f"{problem}unit, and the channel's zero, scale and valid_range_mm.",
                key="unit or channels",
            )
        self._report.notes.append(f"{problem}gauge and the unit")

    @property
    def valid_readings(self) -> int:
        return self.readings.total() - sum(each.impossible for each in self._tallies.values())

    def _named(self, named: _Named, key: str) -> str | None:
        """The first crack whose channel names this column."""
        for column, crack in named.get(key, ()):
            if series_name(column, self._seen) == key:
                return crack
        return None

    def _is_temperature(self, key: str) -> bool:
        return self._named(self._names.temperatures, key) is not None

    def is_used(self, column: str) -> bool:
        if self.use_of(column):
            return True
        key = self._keys[column]
        return self._named(self._names.partners, key) is not None or self._is_temperature(key)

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
        self.valid_ns = column.time_ns
        if channel.minus_column:
            return
        calibration = self._names.calibrations.get((crack, column.unit))
        if calibration is None:
            timezone = self._site.timezone_of(self._source)
            calibration = calibrate(crack, channel, self._seen, column.unit, timezone)
            self._names.calibrations[crack, column.unit] = calibration
        if name not in self._tallies:
            self._tallies[name] = _Tally(bool(column.unit or channel.scale or channel.zero))
        tally = self._tallies[name]
        if _is_plainly_a_crack(calibration, column.values):
            tally.opened += len(column.values)
            return
        opening_mm = calibration.openings(column.time_ns, column.values)
        least, greatest = float(opening_mm.min()), float(opening_mm.max())
        valid = calibration.valid_range_mm or (least, greatest)
        if not valid[0] <= least <= greatest <= valid[1]:
            impossible = calibration.impossible(opening_mm)
            wrong_mm, opening_mm = opening_mm[impossible], np.delete(opening_mm, impossible)
            self.valid_ns = np.delete(column.time_ns, impossible)
            if len(impossible):
                self._example = self._example or f"{wrong_mm[0]:g} mm in {name}"
                tally.impossible += len(impossible)
                tally.least_impossible_mm = min(tally.least_impossible_mm, wrong_mm.min())
                tally.greatest_impossible_mm = max(tally.greatest_impossible_mm, wrong_mm.max())
        tally.opened += len(opening_mm) if least > 0 else int(np.count_nonzero(opening_mm))
        # An inspector who states the unit has seen the crack.
        is_seen = tally.has_unit and self._source.kind == "inspection"
        if not is_seen and not max(greatest, -least) <= DOUBTFUL_WIDTH_MM:
            tally.wide += int(np.count_nonzero(np.abs(opening_mm) > DOUBTFUL_WIDTH_MM))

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


def _is_plainly_a_crack(calibration: Calibration, readings: FloatArray) -> bool:
    """Whether all widths are valid and usual. Two readings settle that for most columns."""
    gauge, *later = calibration.gauges
    least, greatest = calibration.valid_range_mm or (0, DOUBTFUL_WIDTH_MM)
    widths_mm = (
        (float(reading) - (gauge.zero or 0)) * gauge.scale + (gauge.initial_width_mm or 0)
        for reading in (readings.min(), readings.max())
    )
    return not later and all(
        max(least, 0) < w < min(greatest, DOUBTFUL_WIDTH_MM) for w in widths_mm
    )


def _some(names: list[str]) -> str:
    more = f" and {len(names) - 8} more" if len(names) > 8 else ""
    return ", ".join(name[:40] for name in names[:8]) + more
