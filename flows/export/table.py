"""A table that is never held whole, and its bytes in each format."""

import io
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv, parquet

from barstress.flows.export import Format
from barstress.flows.settings import VERSION
from barstress.ingest.units import to_ns

TIME = pa.timestamp("us", "UTC")
# A spreadsheet set to another separator starts a new cell at a semicolon, tab or line break.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[ \xa0\"]*[=+\-@＝＋－＠])")


@dataclass(frozen=True)
class Table:
    """`about` says what it holds: it names the file, and Parquet keeps it as metadata."""

    about: Mapping[str, str]
    columns: Mapping[str, pa.DataType]
    batches: Iterable[Mapping[str, Any]]

    def file_name(self, format: Format) -> str:
        parts = (re.sub(r"[^\w.]+", "_", part).strip(".")[:40] for part in self.about.values())
        return f"{'-'.join(parts)}.{format}"


def encode(table: Table, format: Format) -> Iterator[bytes]:
    """A column that a batch leaves out is null."""
    schema = pa.schema(table.columns, {**table.about, "barstress_version": VERSION})
    batches = (_record_batch(schema, columns) for columns in table.batches)
    filled = (batch for batch in batches if batch.num_rows)
    return _csv(schema, filled) if format == "csv" else _parquet(schema, filled)


def to_arrow(table: Table) -> pa.Table:
    schema = pa.schema(table.columns)
    return pa.Table.from_batches([_record_batch(schema, each) for each in table.batches], schema)


def as_text(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    return _FORMULA.sub(r"\1'", text)


def _record_batch(schema: pa.Schema, columns: Mapping[str, Any]) -> pa.RecordBatch:
    rows = len(next(iter(columns.values())))
    arrays = [
        pa.array(columns[each.name], each.type)
        if each.name in columns
        else pa.nulls(rows, each.type)
        for each in schema
    ]
    return pa.record_batch(arrays, schema=schema)


def _csv(schema: pa.Schema, batches: Iterable[pa.RecordBatch]) -> Iterator[bytes]:
    yield f"{','.join(schema.names)}\n".encode()
    quoting = "needed" if pa.string() in schema.types else "none"
    options = csv.WriteOptions(include_header=False, quoting_style=quoting)
    for batch in batches:
        sink = io.BytesIO()
        csv.write_csv(
            pa.record_batch(list(map(_cells, batch.columns)), schema.names), sink, options
        )
        yield sink.getvalue()


def _cells(column: pa.Array) -> pa.Array:
    if column.type == TIME:
        text = column.cast(pa.timestamp("us")).cast(pa.string())
        return pc.binary_replace_slice(pc.binary_replace_slice(text, 10, 11, "T"), 26, 26, "Z")
    if column.type == pa.string():
        return pa.array([text and as_text(text) for text in column.to_pylist()], pa.string())
    return column


def _parquet(schema: pa.Schema, batches: Iterable[pa.RecordBatch]) -> Iterator[bytes]:
    sink = io.BytesIO()

    def written() -> bytes:
        # Arrow keeps count of the position by itself.
        data = sink.getvalue()
        sink.seek(0)
        sink.truncate()
        return data

    with parquet.ParquetWriter(sink, schema, compression="zstd") as writer:
        for batch in batches:
            writer.write_batch(batch)
            yield written()
    yield written()


def microseconds(times: list[datetime]) -> list[int]:
    """As a `TIME` column holds them."""
    return [to_ns(time) // 1000 for time in times]
