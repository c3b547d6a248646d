"""Storing the channels of a table."""

import json
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from operator import is_

import numpy as np

from barstress.db import files, series
from barstress.db.samples import Merged, Samples
from barstress.db.tables.readings import Remark, Series
from barstress.flows.store.file_report import FileReport
from barstress.ingest import readings
from barstress.ingest.calibration import zero_unit
from barstress.ingest.readings import FileRejectedError
from barstress.ingest.screening import Screen
from barstress.ingest.site.schema import Site
from barstress.ingest.site.sources import TableSource
from barstress.models.arrays import IntArray

MAX_BUFFERED_SAMPLES = 8_000_000
REPEATED_ROW = "repeated row"
SAME_TIME = "another value at the same time follows"


@dataclass
class _Buffer:
    """A channel's readings that wait to be stored: the last `size` of those in `parts`."""

    label: str
    parts: list[readings.Column] = field(default_factory=list)
    size: int = 0


class TableWriter:
    """Gathers each channel's readings into full chunks."""

    def __init__(self, file_report: FileReport, site: Site, setup: TableSource) -> None:
        self._file_report, self._screen = file_report, Screen(site, setup, file_report.report)
        self._series = series.all_series(file_report.session, file_report.source.id)
        self._buffers: dict[tuple[str, str], _Buffer] = {}
        self._time_parts: list[IntArray] = []
        self._joined_ns = np.empty(0, np.int64)
        self._units: dict[str, str] = {}
        self._repeated: dict[str, Counter[str]] = defaultdict(Counter)
        # Reading on starts with the last row that was stored.
        self._read_again_ns = file_report.record.last_ns

    def add(self, block: readings.TableBlock) -> None:
        file_report, covered = self._file_report, None
        for raw in block.columns:
            column = self._screen.convert(raw)
            if not len(column.values):
                continue
            if column.time_ns is not covered:
                file_report.cover(covered := column.time_ns)
            key = (column.quantity, column.name)
            if column.quantity == "reading":
                self._units[column.name] = column.unit
            buffer = self._buffers.setdefault(key, _Buffer(raw.name))
            buffer.parts.append(column)
            buffer.size += len(column.values)
            if buffer.size >= series.CHUNK_SAMPLES:
                self._flush(key, buffer.size - buffer.size % series.CHUNK_SAMPLES)
        if sum(buffer.size for buffer in self._buffers.values()) > MAX_BUFFERED_SAMPLES:
            self._flush_all()
        for remark in block.remarks:
            crack, text, label = (
                each.replace("\0", "") for each in (remark.crack, remark.text, remark.label)
            )
            file_report.session.add(
                Remark(
                    file_id=file_report.record.id,
                    crack=crack,
                    time_ns=remark.time_ns,
                    text=text,
                    label=label,
                )
            )

    def finish(self, whole_file: bool) -> None:
        self._flush_all()
        self._screen.finish(whole_file)
        file_report = self._file_report
        file_report.samples += self._screen.valid_readings
        for label, reasons in self._repeated.items():
            if reasons[SAME_TIME] > max(5, self._screen.readings[label] / 5):
                raise FileRejectedError(
                    f"{reasons[SAME_TIME]:,} readings of {label} share their time with another, so "
                    "the times have lost their seconds or fractions. Export them in full."
                )
            for reason, count in reasons.items():
                file_report.report.drop(label, reason, count)
        self._note_columns()

    def _series_for(self, key: tuple[str, str]) -> Series:
        if key not in self._series:
            self._series[key] = series.add_series(
                self._file_report.session,
                self._file_report.source.id,
                *key,
                self._buffers[key].label.replace("\0", ""),
            )
        return self._series[key]

    def _note_columns(self) -> None:
        file_report, record = self._file_report, self._file_report.record
        uses = [use for name in file_report.report.channels if (use := self._screen.use_of(name))]
        columns = (
            dict.fromkeys(use.series for use in uses) | json.loads(record.columns) | self._units
        )
        record.columns = json.dumps(columns)
        if zeroed := [use for use in uses if use.channel.has_zero]:
            units = files.column_units(file_report.session, file_report.source.id, record.read_with)
            for use in zeroed:
                zero_unit(use.crack, units[use.series])

    def _flush_all(self) -> None:
        for key, buffer in self._buffers.items():
            if buffer.size:
                self._flush(key, buffer.size)

    def _flush(self, key: tuple[str, str], count: int) -> None:
        """Store the first `count` waiting readings. Any others all lie in the last part."""
        buffer = self._buffers[key]
        time_ns = self._join_times([part.time_ns for part in buffer.parts])
        values = np.concatenate([part.values for part in buffer.parts])
        waiting = Samples.of_file(time_ns, values, self._file_report.record.id).take(
            slice(-buffer.size, None)
        )
        buffer.size -= count
        buffer.parts = buffer.parts[-1:] if buffer.size else []
        is_width = key[0] == "reading" and self._screen.use_of(buffer.label) is not None
        for merged in series.write(
            self._file_report.session, self._series_for(key), waiting.take(slice(count))
        ):
            self._count_overlap(buffer.label, merged, is_width)

    def _join_times(self, parts: list[IntArray]) -> IntArray:
        """Channels that lose no reading share their times, which are then joined only once."""
        if len(parts) != len(self._time_parts) or not all(map(is_, parts, self._time_parts)):
            self._time_parts, self._joined_ns = parts, np.concatenate(parts)
        return self._joined_ns

    def _count_overlap(self, label: str, merged: Merged, is_width: bool) -> None:
        file_report, lost, winner = self._file_report, merged.lost, merged.lost_to
        differs = ~np.isclose(lost.values, winner.values, rtol=1e-12, atol=1e-12)
        own = lost.file_id == winner.file_id
        if not is_width and not self._screen.is_used(label):
            return
        outdated = np.isin([lost.file_id, winner.file_id], file_report.outdated_ids).any(axis=0)
        if (conflicts := differs & ~own & ~outdated).any():
            first = conflicts.argmax()
            change = f"{label}, {lost.values[first]:g} to {winner.values[first]:g}"
            file_report.conflict(int(conflicts.sum()), change, int(lost.time_ns[first]))
        if is_width:
            file_report.repeats += int((~differs & ~own & ~outdated).sum())
            file_report.samples -= int(own.sum())
            own &= lost.time_ns != self._read_again_ns
            self._repeated[label][SAME_TIME] += int((own & differs).sum())
            self._repeated[label][REPEATED_ROW] += int((own & ~differs).sum())
