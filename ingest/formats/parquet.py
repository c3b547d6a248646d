"""Parquet tables.

Times, names and all else but double-precision readings pass through text, so that they obey the
rules of every other table. Single precision comes out as it would be printed.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC
from functools import partial
from typing import Any

import numpy as np

from barstress.ingest import limits
from barstress.ingest.readings import FileRejectedError, OpenedFile, Report, Request
from barstress.ingest.tables.cells import ORDINARY_SIZE
from barstress.ingest.tables.engine import read_grids
from barstress.ingest.tables.grid import Cursor, Grid, grids
from barstress.ingest.tables.header import (
    SAMPLE_ROWS,
    Header,
    first_lines,
    names_and_units,
    split_line,
)
from barstress.ingest.tables.layout import TableLayout, lay_out
from barstress.ingest.text import LineBlock, open_binary


def sniff(head: bytes, request: Request) -> bool:
    return head.startswith(b"PAR1\x15") or (head.startswith(b"PAR1") and b"\0" in head[:1000])


def read(request: Request) -> OpenedFile:
    import pyarrow.parquet

    with open_binary(request) as stream:
        schema = pyarrow.parquet.ParquetFile(stream).schema_arrow
    fields = [field for field in schema if _is_cell(field.type)]
    if not 0 < len(fields) <= limits.MAX_CHANNELS + 1:
        raise FileRejectedError(
            f"the table has {len(fields):,} columns of numbers, times or text, and 1 to "
            f"{limits.MAX_CHANNELS + 1:,} can be read. Export a flat table of fewer channels."
        )
    report, labels = Report(), [field.name for field in fields]
    lines = partial(_lines, request, labels)
    # pandas stores an index without a name as __index_level_0__.
    shown = ["" if label.startswith("__index_level") else label for label in labels]
    names, units = names_and_units(shown, [_unit(field) for field in fields])
    sample = [split_line(line, ",") for line in first_lines(lines, SAMPLE_ROWS)]
    layout = lay_out(Header(",", names, units, [], sample), lines, request, report, decimal=".")
    if any(getattr(fields[c].type, "tz", None) for s in layout.sources for c in s.columns):
        layout = replace(layout, zone=UTC)
    rows = _grids(request, labels, layout)
    return OpenedFile("parquet", read_grids(rows, layout, lines, request, report), report)


def _is_cell(kind: Any) -> bool:
    from pyarrow import types

    kind = kind.value_type if types.is_dictionary(kind) else kind
    tests = (types.is_integer, types.is_floating, types.is_decimal, types.is_temporal)
    return any(test(kind) for test in (*tests, types.is_string, types.is_large_string))


def _unit(field: Any) -> str:
    from pyarrow import types

    if types.is_duration(field.type):
        return str(field.type.unit)
    metadata = field.metadata or {}
    return str((metadata.get(b"unit") or metadata.get(b"units", b"")).decode(errors="replace"))


def _batches(request: Request, labels: list[str], block_bytes: int) -> Iterator[list[Any]]:
    import pyarrow.parquet

    rows = max(block_bytes // (8 * max(len(labels), 4)), 2 * SAMPLE_ROWS)
    with open_binary(request) as stream:
        file = pyarrow.parquet.ParquetFile(stream, buffer_size=1 << 16, pre_buffer=False)
        for batch in file.iter_batches(rows, columns=labels, use_threads=False):
            yield batch.columns


def _lines(
    request: Request,
    labels: list[str],
    offset: int = 0,
    line: int = 1,
    block_bytes: int | None = None,
) -> Iterator[LineBlock]:
    for arrays in _batches(request, labels, block_bytes or limits.BLOCK_BYTES):
        block = _as_text(arrays, line)
        line = block.next_line
        yield block


def _grids(request: Request, labels: list[str], layout: TableLayout) -> Iterator[Grid]:
    """Readings stand in the text as a mere 0, and are then put in their places."""
    import pyarrow.compute

    cursor = Cursor(1)
    for arrays in _batches(request, labels, limits.BLOCK_BYTES):
        readings = {}
        for column in (channel.column for channel in layout.channels):
            array = arrays[column]
            if array.type == pyarrow.float64():
                stored = np.frombuffer(array.buffers()[1], np.float64, len(array), 8 * array.offset)
                readings[column] = stored
                # Null and NaN both become a blank cell.
                arrays[column] = _zero_unless(pyarrow.compute.is_null(array, nan_is_null=True))
        block = _as_text(arrays, cursor.next_line)
        for grid in grids([block], layout.dialect, cursor):
            rows = grid.lines - block.first_line
            for column, stored in readings.items():
                values = np.where(grid.blank(column), np.nan, stored[rows])
                grid.values[column] = values
                grid.ordinary[column] = (np.abs(values) < ORDINARY_SIZE).all()
            yield grid


def _zero_unless(missing: Any) -> Any:
    import pyarrow.compute

    present = pyarrow.compute.invert(missing).buffers()[1]
    zeros = pyarrow.py_buffer(bytes(len(missing)))
    return pyarrow.Array.from_buffers(pyarrow.int8(), len(missing), [present, zeros])


def _as_text(arrays: list[Any], line: int) -> LineBlock:
    import pyarrow.csv

    batch = pyarrow.RecordBatch.from_arrays([*map(_plain, arrays)], [""] * len(arrays))
    sink = pyarrow.BufferOutputStream()
    pyarrow.csv.write_csv(batch, sink, pyarrow.csv.WriteOptions(include_header=False))
    return LineBlock(sink.getvalue().to_pybytes(), 0, 0, line, line + batch.num_rows)


def _plain(array: Any) -> Any:
    """A column that is written on one line a row. Times that have a zone are written in UTC."""
    import pyarrow.compute

    if pyarrow.types.is_dictionary(array.type):
        array = array.dictionary_decode()
    if pyarrow.types.is_timestamp(array.type):
        return array.cast(pyarrow.timestamp(array.type.unit))
    if pyarrow.types.is_string(array.type) or pyarrow.types.is_large_string(array.type):
        return pyarrow.compute.replace_substring_regex(array, r"[\r\n]+", " ")
    return array
