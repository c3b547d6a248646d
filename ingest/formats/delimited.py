"""Any table in text: CSV, tab-separated or aligned by spaces; wide, long, or a column per visit."""

from barstress.ingest.readings import OpenedFile, Report, Request
from barstress.ingest.tables.engine import file_lines, read_table
from barstress.ingest.tables.header import find_header
from barstress.ingest.tables.layout import lay_out
from barstress.ingest.tables.visits import find_visits, lay_out_visits
from barstress.ingest.text import is_foreign_code_page, is_text, read_head


def sniff(head: bytes, request: Request) -> bool:
    """Any text. Reading it gives a better message than "unknown format" would."""
    return is_text(head, request)


def read(request: Request) -> OpenedFile:
    report, lines = Report(), file_lines(request)
    if is_foreign_code_page(read_head(request, 65_536), request):
        report.notes.append("Names and notes may be garbled: set encoding to the file's code page.")
    if visits := find_visits(lines):
        layout = lay_out_visits(visits, lines, request, report)
    else:
        layout = lay_out(find_header(lines, request.options.time_column), lines, request, report)
    return OpenedFile("csv", read_table(layout, lines, request, report), report)
