"""Storing the channels of a table."""

import json
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from operator import is_

import numpy as np

from barstress.db import files, series
from barstress.db.samples import Merged, Samples, merge
from barstress.db.series_writer import SeriesKey
from barstress.db.tables.readings import Remark
from barstress.flows.store.file_report import FileReport
from barstress.flows.store.file_times import Piece
from barstress.ingest import readings
from barstress.ingest.calibration import zero_unit
from barstress.ingest.readings import FileRejectedError
from barstress.ingest.screening import Screen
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

    def __init__(self, file_report: FileReport, setup: TableSource) -> None:
        self._file_report, self._batch = file_report, file_report.batch
        job = self._batch.job
        self._screen = Screen(job.site, setup, file_report.report, job.column_names)
        self._buffers: dict[SeriesKey, _Buffer] = {}
        self._time_parts: list[IntArray] = []
        self._joined_ns = np.empty(0, np.int64)
        self._units: dict[str, str] = {}
        self._repeated: dict[str, Counter[str]] = defaultdict(Counter)
        # Reading on starts with the last row that was stored.
        self._read_again_ns = file_report.record.last_ns

    def add(self, block: readings.TableBlock) -> None:
        file_report, columns = self._file_report, []
        for raw in block.columns:
            column = self._screen.convert(raw)
            if self._screen.valid_ns is not None:
                file_report.times.note_valid(self._screen.valid_ns)
            if len(column.values):
                columns.append((raw.name, column))
        self._place(columns)
        if sum(buffer.size for buffer in self._buffers.values()) > MAX_BUFFERED_SAMPLES:
            self._flush_all()
        if block.remarks:
            # They refer to the record.
            self._batch.session.flush()
        for remark in block.remarks:
            crack, text, label = (
                each.replace("\0", "") for each in (remark.crack, remark.text, remark.label)
            )
            self._batch.session.add(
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
        self._note_life_without_cracks()

    def _place(self, columns: Sequence[tuple[str, readings.Column]]) -> None:
        def part(piece: Piece) -> readings.Column:
            column = columns[piece.channel][1]
            return replace(column, time_ns=piece.time_ns, values=column.values[piece.rows])

        def fits(pieces: Sequence[Piece]) -> bool:
            self._flush_all()
            return all(self._replaces_nothing(part(piece)) for piece in pieces)

        channels = [((each.quantity, each.name), each.time_ns) for _, each in columns]
        placed = self._file_report.times.place(channels, fits)
        if placed is None:
            for label, column in columns:
                self._buffer(label, column)
        for piece in (piece for pieces in placed or () for piece in pieces):
            self._buffer(columns[piece.channel][0], part(piece))

    def _replaces_nothing(self, column: readings.Column) -> bool:
        """Whether the stored readings among these, if any, are the same ones."""
        new = merge(Samples.of_file(column.time_ns, column.values, 0)).kept
        old = self._batch.writer.read((column.quantity, column.name), *new.span)
        new = new.between(*old.span) if old.size else old
        return np.array_equal(old.time_ns, new.time_ns) and np.array_equal(old.values, new.values)

    def _buffer(self, label: str, column: readings.Column) -> None:
        key = (column.quantity, column.name)
        if column.quantity == "reading":
            self._units[column.name] = column.unit
        buffer = self._buffers.setdefault(key, _Buffer(label))
        buffer.parts.append(column)
        buffer.size += len(column.values)
        if buffer.size >= series.CHUNK_SAMPLES:
            self._flush(key, buffer.size - buffer.size % series.CHUNK_SAMPLES)

    def _note_life_without_cracks(self) -> None:
        """A source that holds only temperatures is alive as long as they come."""
        times, batch = self._file_report.times, self._batch
        if not self._screen.readings and not files.has_samples(batch.session, batch.source.id):
            past = [each.last_ns for each in times.stretches if each.last_ns <= times.limit_ns]
            times.note_valid(np.array(past, np.int64))

    def _note_columns(self) -> None:
        file_report, record = self._file_report, self._file_report.record
        uses = [use for name in file_report.report.channels if (use := self._screen.use_of(name))]
        columns = (
            dict.fromkeys(use.series for use in uses) | json.loads(record.columns) | self._units
        )
        record.columns = json.dumps(columns)
        if record.columns in self._batch.checked_columns:
            return
        self._batch.checked_columns.add(record.columns)
        if zeroed := [use for use in uses if use.channel.has_zero]:
            units = files.column_units(self._batch.session, self._batch.source.id, record.read_with)
            for use in zeroed:
                zero_unit(use.crack, units[use.series])

    def _flush_all(self) -> None:
        for key, buffer in self._buffers.items():
            if buffer.size:
                self._flush(key, buffer.size)

    def _flush(self, key: SeriesKey, count: int) -> None:
        """Store the first `count` waiting readings. Any others all lie in the last part."""
        buffer = self._buffers[key]
        time_ns, values = buffer.parts[0].time_ns, buffer.parts[0].values
        if len(buffer.parts) > 1:
            time_ns = self._join_times([part.time_ns for part in buffer.parts])
            values = np.concatenate([part.values for part in buffer.parts])
        waiting = Samples.of_file(time_ns, values, self._file_report.record.id)
        if count < waiting.size:
            waiting = waiting.take(slice(-buffer.size, None)).take(slice(count))
        buffer.size -= count
        buffer.parts = buffer.parts[-1:] if buffer.size else []
        for merged in self._batch.writer.write(key, buffer.label.replace("\0", ""), waiting):
            self._count_overlap(key, buffer.label, merged)

    def _join_times(self, parts: list[IntArray]) -> IntArray:
        """Channels that lose no reading share their times, which are then joined only once."""
        if len(parts) != len(self._time_parts) or not all(map(is_, parts, self._time_parts)):
            self._time_parts, self._joined_ns = parts, np.concatenate(parts)
        return self._joined_ns

    def _count_overlap(self, key: SeriesKey, label: str, merged: Merged) -> None:
        file_report, lost, winner = self._file_report, merged.lost, merged.lost_to
        has_lost, has_won = (each.file_id == file_report.record.id for each in (lost, winner))
        differs = ~np.isclose(lost.values, winner.values, rtol=1e-12, atol=1e-12)
        own, outdated_ids = has_lost & has_won, list(self._batch.outdated_ids)
        is_outdated = np.isin([lost.file_id, winner.file_id], outdated_ids).any(axis=0)
        with_others = (has_lost != has_won) & ~is_outdated
        conflicts = differs & with_others
        file_report.lost_to_later_file |= bool((conflicts & has_lost).any())
        if not self._screen.is_used(label):
            return
        use = self._screen.use_of(label)
        if conflicts.any():
            first = conflicts.argmax()
            change = f"{label}, {lost.values[first]:g} to {winner.values[first]:g}"
            file_report.conflict(int(conflicts.sum()), change, int(lost.time_ns[first]))
            if (conflicts & has_won).any():
                file_report.replaced.add(use.crack if use else "")
        if use and key[0] == "reading":
            file_report.repeats += int((~differs & with_others).sum())
            file_report.samples -= int(own.sum())
            own &= lost.time_ns != self._read_again_ns
            self._repeated[label][SAME_TIME] += int((own & differs).sum())
            self._repeated[label][REPEATED_ROW] += int((own & ~differs).sum())
