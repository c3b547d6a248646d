"""Campbell Scientific TOA5: four header lines (logger, names, units, processing), then rows."""

import re
from dataclasses import replace

from barstress.ingest.readings import FileRejectedError, OpenedFile, Report, Request
from barstress.ingest.tables.cells import shapes
from barstress.ingest.tables.engine import file_lines, read_table
from barstress.ingest.tables.header import (
    SAMPLE_ROWS,
    Header,
    first_lines,
    names_and_units,
    split_line,
)
from barstress.ingest.tables.layout import lay_out
from barstress.ingest.text import head_lines

_SIGNATURE = re.compile(r'"?TOA5"?([,;\t])')
# The ends of the logger's two-byte numbers, which it writes for a value out of range.
OUT_OF_RANGE = (7999.0, -7999.0, -6999.0)


def sniff(head: bytes, request: Request) -> bool:
    return any(map(_SIGNATURE.match, head_lines(head[:200], request)[:1]))


def read(request: Request) -> OpenedFile:
    report, lines = Report(), file_lines(request)
    text = first_lines(lines, 4 + SAMPLE_ROWS)
    if len(text) < 2 or (signature := _SIGNATURE.match(text[0])) is None:
        raise FileRejectedError("the TOA5 header is cut short. Download the table again.")
    rows = [split_line(line, signature[1]) for line in text]
    # People delete header lines that they find in the way.
    start = next((i for i in (2, 3) if i < len(rows) and "timestamp" in shapes(rows[i])), 4)
    names, units = names_and_units(rows[1], rows[2] if min(start, len(rows)) > 2 else [])
    header = Header(signature[1], names, units, rows[:start], list(filter(any, rows[start:])), 2)
    layout = lay_out(header, lines, request, report, "." if signature[1] == "," else None)
    channels = [channel for channel in layout.channels if channel.name != "RECORD"]
    layout = replace(layout, channels=channels or layout.channels, sentinels=OUT_OF_RANGE)
    return OpenedFile("toa5", read_table(layout, lines, request, report), report)
