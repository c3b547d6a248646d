"""Reads a file to its end and gathers what the table readers gave."""

from dataclasses import dataclass, field
from datetime import UTC, datetime

import numpy as np
import pytest

from barstress.ingest.detect import open_file
from barstress.ingest.readings import FileRejectedError, ReadOptions, Report, Request

START = datetime(2026, 3, 1, tzinfo=UTC)


@dataclass
class Table:
    format: str
    report: Report
    # By (name, quantity, unit): [(time in ns, value)].
    readings: dict = field(default_factory=dict)
    remarks: list = field(default_factory=list)

    def of(self, name, quantity="reading"):
        found = [rows for key, rows in self.readings.items() if key[:2] == (name, quantity)]
        return [row for rows in found for row in rows]

    def values(self, name="C1", quantity="reading"):
        return [value for _, value in self.of(name, quantity)]

    def times(self, name="C1", quantity="reading"):
        return [time_ns for time_ns, _ in self.of(name, quantity)]

    def seconds(self, name="C1"):
        return [(time_ns - utc("2026-03-01")[0]) / 1e9 for time_ns in self.times(name)]

    @property
    def dropped(self):
        return {key: (drop.count, drop.first_line) for key, drop in self.report.dropped.items()}


def utc(*times):
    return np.array(times, "M8[ns]").astype(np.int64).tolist()


def read(path, *, kind="crack-width", size=None, growing=False, resume=None, **options):
    reading = open_file(Request(path, ReadOptions(kind=kind, **options), size, growing, resume))
    table = Table(reading.format, reading.report)
    for block in reading.blocks:
        table.remarks += block.remarks
        for column in block.columns:
            rows = zip(column.time_ns.tolist(), column.values.tolist(), strict=True)
            table.readings.setdefault((column.name, column.quantity, column.unit), []).extend(rows)
    return table


def saved(folder, content, name="readings.csv"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def refusal(path, **options):
    with pytest.raises(FileRejectedError) as caught:
        read(path, **options)
    return caught.value
