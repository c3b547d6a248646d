"""Campbell Scientific TOB1: five lines of text, then binary records of one length."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from barstress.ingest import limits
from barstress.ingest.formats.toa5 import OUT_OF_RANGE
from barstress.ingest.readings import (
    CUT_SHORT,
    FileRejectedError,
    OpenedFile,
    Report,
    Request,
    TableBlock,
)
from barstress.ingest.tables.clock import NO_TIME, Clock
from barstress.ingest.tables.header import names_and_units, split_line
from barstress.ingest.tables.signals import Signal, as_printed, read_signals, unique_names
from barstress.ingest.tables.timestamps import SECOND_NS
from barstress.ingest.text import open_binary
from barstress.models.arrays import FloatArray, IntArray

_EPOCH_S = 631_152_000  # 1990
_NUMBERS = {"IEEE4": "<f4", "IEEE4L": "<f4", "IEEE4B": ">f4", "IEEE8": "<f8", "IEEE8L": "<f8"}
_NUMBERS |= {"IEEE8B": ">f8", "FP2": ">u2", "ULONG": "<u4", "LONG": "<i4", "USHORT": "<u2"}
_NUMBERS |= {"SHORT": "<i2", "UINT2": ">u2", "INT2": ">i2", "UINT4": ">u4", "INT4": ">i4"}
# Fields that are no readings, by their size in bytes.
_OTHERS = {"BOOL": 1, "BOOL8": 1, "BOOL2": 2, "BOOL4": 4, "SECNANO": 8, "NSEC": 8}
_CLOCK_FIELDS = ("SECONDS", "NANOSECONDS", "RECORD")


def sniff(head: bytes, request: Request) -> bool:
    return head.startswith(b'"TOB1",')


def read(request: Request) -> OpenedFile:
    report = Report()
    return OpenedFile("tob1", _blocks(request, report), report)


class _Records:
    """Reads a run of records once for all its fields."""

    def __init__(self, stream: BinaryIO, record: np.dtype[Any]) -> None:
        self._stream, self._record, self._start = stream, record, stream.tell()
        self._span, self._rows = (0, 0), np.empty(0, record)

    def field(self, column: int, first: int, count: int) -> NDArray[Any]:
        if self._span != (first, count):
            self._stream.seek(self._start + first * self._record.itemsize)
            data = self._stream.read(count * self._record.itemsize)
            self._span, self._rows = (first, count), np.frombuffer(data, self._record)
        return self._rows[f"f{column}"]


@dataclass(frozen=True)
class _LoggerClock:
    records: _Records
    seconds: int | None
    nanoseconds: int | None
    clock: Clock

    def times(self, first: int, count: int) -> IntArray:
        rows = np.arange(first, first + count)
        if self.seconds is None:
            return self.clock.frames(rows.astype(np.float64))
        seconds = self.records.field(self.seconds, first, count).astype(np.int64)
        wall_ns, valid = (seconds + _EPOCH_S) * SECOND_NS, (seconds > 0) & (seconds < 2**32 - 1)
        if self.nanoseconds is not None:
            fraction_ns = self.records.field(self.nanoseconds, first, count).astype(np.int64)
            wall_ns, valid = wall_ns + fraction_ns, valid & (fraction_ns < SECOND_NS)
        if 2 * np.count_nonzero(valid) < count:
            raise FileRejectedError(
                "most records hold no real time, so the file is damaged. Collect it again, and "
                "transfer it as binary, not as text."
            )
        return self.clock.wall_times(np.where(valid, wall_ns, NO_TIME), rows + 1)


def _blocks(request: Request, report: Report) -> Iterator[TableBlock]:
    with open_binary(request) as stream:
        lines = [stream.readline(limits.MAX_LINE_BYTES) for _ in range(5)]
        if not all(line.endswith(b"\n") for line in lines):
            raise FileRejectedError("the TOB1 header is cut short. Collect the table again.")
        _, labels, stated, _, types = (
            split_line(re.sub(r"[\r\n]", "", line.decode("cp1252", "replace")), ",")
            for line in lines
        )
        if not len(labels) == len(stated) == len(types):
            raise FileRejectedError(
                "the lines of the TOB1 header differ in length. Collect it again."
            )
        types = [name.upper() for name in types]
        record = np.dtype([(f"f{c}", _stored_as(name)) for c, name in enumerate(types)])
        records, start = _Records(stream, record), stream.tell()
        length, rest = divmod(stream.seek(0, 2) - start, record.itemsize)
        if rest and not request.growing:
            report.drop("", CUT_SHORT)
        whole = {label: c for c, label in enumerate(labels) if types[c] in ("ULONG", "LONG")}
        timing = _LoggerClock(
            records, whole.get("SECONDS"), whole.get("NANOSECONDS"), Clock(request, report)
        )
        columns = [
            c for c, t in enumerate(types) if t in _NUMBERS and labels[c] not in _CLOCK_FIELDS
        ]
        names, units = names_and_units([labels[c] for c in columns], [stated[c] for c in columns])
        longer = [f"{name} (column {c + 1})" for name, c in zip(names, columns, strict=True)]
        signals = [
            Signal(name, unit, length, partial(_values, records, c, types[c]), timing, OUT_OF_RANGE)
            for name, unit, c in zip(unique_names(names, longer), units, columns, strict=True)
        ]
        yield from read_signals(signals, request, report)


def _stored_as(type_name: str) -> str:
    if type_name in _NUMBERS:
        return _NUMBERS[type_name]
    text = re.fullmatch(r"ASCII\(([1-9]\d{0,3})\)", type_name)
    if size := int(text[1]) if text else _OTHERS.get(type_name):
        return f"V{size}"
    raise FileRejectedError(
        f'the data type "{type_name[:20]}" is not known. Convert it to TOA5 with CardConvert.',
        5,
    )


def _values(records: _Records, column: int, type_name: str, first: int, count: int) -> FloatArray:
    stored = records.field(column, first, count)
    if type_name != "FP2":
        return as_printed(stored)
    # A sign, two bits for the decimal places, and 13 for the digits. Above 7999 they are codes.
    digits = (stored & 0x1FFF).astype(np.float64)
    values = np.where(stored & 0x8000, -digits, digits) / 10.0 ** (stored >> 13 & 3)
    return np.where(digits > 7999, np.nan, values)
