"""Any table in text: CSV, tab-separated or aligned by spaces, wide or long."""

import re

from barstress.ingest.readings import OpenedFile, Report, Request
from barstress.ingest.tables.engine import file_lines, read_table
from barstress.ingest.tables.header import find_header
from barstress.ingest.tables.layout import lay_out
from barstress.ingest.text import head_lines, is_foreign_code_page, read_head


def sniff(head: bytes, request: Request) -> bool:
    """Any text. OpenedFile it gives a better message than "unknown format" would."""
    text = "".join(head_lines(head[:4096], request))
    return len(re.findall(r"[\x01-\x08\x0e-\x1a]", text)) <= max(len(text) // 50, 1)


def read(request: Request) -> OpenedFile:
    report, lines = Report(), file_lines(request)
    if is_foreign_code_page(read_head(request), request):
        report.notes.append("Names and notes may be garbled: set encoding to the file's code page.")
    layout = lay_out(find_header(lines, request.options.time_column), lines, request, report)
    return OpenedFile("csv", read_table(layout, lines, request, report), report)
