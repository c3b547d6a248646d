"""An instrument's file as a pandas table, read as a run would read it."""

import warnings
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from barstress.db.samples import Samples, merge
from barstress.flows.assess.widths import WidthReader
from barstress.ingest.calibration import series_name
from barstress.ingest.detect import open_file
from barstress.ingest.readings import (
    Column,
    FileRejectedError,
    Frame,
    Report,
    Request,
    ScanBlock,
    TableBlock,
)
from barstress.ingest.screening import DOUBTFUL_WIDTH_MM, Screen
from barstress.ingest.site.schema import Crack, Site, Structure
from barstress.ingest.site.sources import TableSource
from barstress.ingest.site.values import channel_key
from barstress.ingest.tables.names import is_housekeeping
from barstress.ingest.units import MM_PER_UNIT
from barstress.library.checking import checked
from barstress.models.arrays import FloatArray, IntArray
from barstress.models.errors import InputError
from barstress.models.series.conversion import EARLIEST_NS, LATEST_NS
from barstress.models.series.values import Values, join


class _Keys(TableSource):
    """The keys with which a file of any kind is read."""

    position_unit: str | None = None
    columns: dict[str, str] | None = None


class _InMemory(WidthReader):
    def __init__(self, columns: dict[str, Samples]) -> None:
        super().__init__()
        self._columns = columns

    def raw(
        self, quantity: str, name: str | None, first_ns: int = EARLIEST_NS, last_ns: int = LATEST_NS
    ) -> Iterator[Samples]:
        column = self._columns.get(name or "")
        if column is not None and (part := column.between(first_ns, last_ns)).size:
            yield part

    def raw_before(self, quantity: str, name: str | None, before_ns: int) -> Iterator[Samples]:
        return self.raw(quantity, name, EARLIEST_NS, before_ns - 1)


def read(path: str | Path, **keys: Any) -> pd.DataFrame:
    """Read a file of any format that a run reads.

    Args:
        path: The file. It is never changed.
        keys: Keys of a site file's `[sources.*]` table, such as `timezone` (by default UTC),
            `unit`, `date_order`, `start`, `temperature_column` and `channels`.

    Returns:
        For a table, a column of widths in mm for each crack on an index of UTC times, and the
        `temperature_column` in °C. For a fibre, microstrain with a column for each position in
        mm. For a DIC frame, a row for each point with x, y, u and v in mm. `attrs` holds the
        `format`, the `assumptions`, the `notes` and what was `dropped`.

    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     path = Path(folder, "export.csv")
    ...     _ = path.write_text("time;C1 [um]\\n2026-03-01 08:00;240\\n2026-03-01 08:01;250\\n")
    ...     widths = read(path, timezone="Europe/Zurich")
    >>> widths["C1"].tolist(), str(widths.index[0])
    ([0.24, 0.25], '2026-03-01 07:00:00+00:00')
    """
    if not Path(path).is_file():
        raise InputError(f"{path} is not a file. Check its name and the working folder.")
    kind = keys.pop("kind", None)
    table_kind = kind if kind == "inspection" else "crack-width"
    # A fibre's unit is no length. Its reader judges it.
    own = {"unit": None} if kind == "fibre" else {}
    setup = checked(_Keys, {**keys, **own, "kind": table_kind, "files": "*"})
    unit = keys.get("unit") if own else setup.unit
    try:
        options = replace(setup.read_options("UTC"), kind=kind, unit=unit)
        opened = open_file(Request(Path(path), options))
        blocks, report = list(opened.blocks), opened.report
        if need := next((note for note in report.notes if note.startswith("needs ")), None):
            raise FileRejectedError(f"it {need.rstrip('.')}.")
        if frames := [each for each in blocks if isinstance(each, Frame)]:
            table = _points(frames[0])
        elif scans := [each for each in blocks if isinstance(each, ScanBlock)]:
            table = pd.concat(map(_scans, scans)).sort_index(kind="stable")
        else:
            columns = [c for each in blocks if isinstance(each, TableBlock) for c in each.columns]
            table = _widths([each for each in columns if each.quantity == "reading"], setup, report)
    except FileRejectedError as error:
        place = path if error.line is None else f"{path}, line {error.line}"
        fix = f" Give {error.key} as an argument." if error.key else ""
        raise InputError(f"{place}: {error.problem}{fix}") from None
    # Unlike a missing cell, such a reading has a number, which the caller may look for.
    if outside := [name for name, reason in report.dropped if reason == "impossible width"]:
        warnings.warn(
            f"{path}: readings of {', '.join(outside[:8])} lie outside valid_range_mm and were "
            "dropped. Check their unit, zero and scale.",
            stacklevel=2,
        )
    table.attrs |= {
        "format": opened.format,
        "assumptions": report.assumptions,
        "notes": report.notes,
        "dropped": {
            ": ".join(filter(None, key)): drop.count for key, drop in report.dropped.items()
        },
    }
    return table


def on_times(time_ns: IntArray, values: FloatArray) -> "pd.Series[float]":
    return pd.Series(values, time_index(time_ns))


def time_index(time_ns: IntArray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(time_ns.astype("M8[ns]"), name="time").tz_localize("UTC")


def _widths(columns: list[Column], setup: TableSource, report: Report) -> pd.DataFrame:
    cracks = _crack_names(columns, setup, report)
    site = Site.model_construct(
        structure=Structure(id="file"),
        members={},
        cracks=dict.fromkeys(cracks, Crack(member="any")),
        sources={"file": setup},
    )
    screen, parts, units = Screen(site, setup, report), defaultdict(list), defaultdict(set)
    for column in map(screen.convert, columns):
        parts[column.name].append(Samples.of_file(column.time_ns, column.values, 0))
        units[column.name].add(column.unit)
    screen.finish(whole_file=True)
    reader = _InMemory({name: merge(Samples.join(each)).kept for name, each in parts.items()})
    found: dict[str, Values] = {
        name: join(
            list(reader.read([reader.calibration(name, setup, units, site.timezone_of(setup))]))
        )
        for name in cracks
    }
    if name := setup.temperature_column:
        found[name] = join(
            [Values(*each[:2]) for each in reader.raw("reading", series_name(name, units))]
        )
        if not len(found[name].values):
            raise FileRejectedError(f"it has no readings of {name}. Check the column's name.")
    table = pd.DataFrame({name: on_times(*each) for name, each in found.items()})
    table.attrs["temperature_column"] = setup.temperature_column
    return table if found else table.set_axis(time_index(np.empty(0, np.int64)))


def _crack_names(columns: list[Column], setup: TableSource, report: Report) -> list[str]:
    """The stated channels, and every other column that can be a width."""
    channels = setup.channels.values()
    named = [
        c for each in channels for c in (each.column, each.minus_column, each.temperature_column)
    ]
    stored = set(map(channel_key, report.channels))
    taken = {
        series_name(c, stored) for c in (*named, *setup.channels, setup.temperature_column) if c
    }
    lengths = [
        name
        for name, unit in report.channels.items()
        if unit in ("", *MM_PER_UNIT)
        and channel_key(name) not in taken
        and not is_housekeeping(name)
    ]
    # Beside real widths, large numbers without a unit are another quantity.
    doubtful = {
        each.name
        for each in columns
        if not (each.unit or setup.unit)
        and 2 * np.count_nonzero(np.abs(each.values) > DOUBTFUL_WIDTH_MM) > len(each.values)
    }
    return [*setup.channels, *(name for name in lengths if name not in doubtful)] or lengths


def _scans(block: ScanBlock) -> pd.DataFrame:
    positions = pd.Index(block.layout.position_mm, name="position_mm")
    return pd.DataFrame(block.microstrain, time_index(block.time_ns), positions)


def _points(frame: Frame) -> pd.DataFrame:
    size = frame.position_mm.shape[1]
    names = [f"{axis}_mm" for axis in "xyz"[:size] + "uvw"[:size]]
    return pd.DataFrame(np.hstack([frame.position_mm, frame.displacement_mm]), columns=names)
