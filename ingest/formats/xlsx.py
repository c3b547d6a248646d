"""Workbooks (xlsx, xlsb, xls, ods). A sheet is read as the text that it would be saved as."""

import re
import zipfile
from collections import Counter
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from functools import partial
from typing import TYPE_CHECKING, BinaryIO

from barstress.ingest import limits
from barstress.ingest.readings import FileRejectedError, OpenedFile, Report, Request
from barstress.ingest.tables.cells import Marks
from barstress.ingest.tables.clock import need
from barstress.ingest.tables.engine import read_grids
from barstress.ingest.tables.grid import Cursor, grids
from barstress.ingest.tables.header import Header, find_header
from barstress.ingest.tables.layout import lay_out
from barstress.ingest.tables.visits import find_visits, lay_out_visits
from barstress.ingest.text import LineBlock, open_binary
from barstress.models.errors import suggestion

if TYPE_CHECKING:
    from python_calamine import CalamineSheet, CalamineWorkbook

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_CELL_NAME = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d+)"[^>]*(?<!/)>')
_THREE_DIGITS = re.compile(r" *([-+]?[1-9]\d{0,2})([.,])(\d{3} ?[^\W\d]* *)")
_SAVE_AS_CSV = "Save the sheet as CSV, which may be of any size."


def sniff(head: bytes, request: Request) -> bool:
    return head.startswith((_ZIP, _OLD_EXCEL))


def read(request: Request) -> OpenedFile:
    from python_calamine import CalamineWorkbook, PasswordError

    report = Report()
    with open_binary(request) as stream:
        _check_size(stream)
        try:
            workbook = CalamineWorkbook.from_filelike(stream)
        except PasswordError:
            raise FileRejectedError("the workbook has a password. Save it without.") from None
        with workbook:
            name, sheet, header = _choose_sheet(workbook, request, report)
            if len(workbook.sheet_names) > 1:
                report.notes.append(f'The sheet "{name}" was read.')
    lines = partial(_lines, sheet, _thousands_mark(sheet, request, report))
    if find_visits(partial(_lines, sheet, ""), "\t"):
        layout = lay_out_visits(header, lines, request, report, decimal=".")
    else:
        layout = lay_out(header, lines, request, report, decimal=".")
    rows = grids(lines(), layout.dialect, Cursor(layout.first_line))
    return OpenedFile("xlsx", read_grids(rows, layout, lines, request, report), report)


def _check_size(stream: BinaryIO) -> None:
    """A sheet is held as a full rectangle, so one far-off cell costs as much as a full sheet."""
    if stream.read(4) == _ZIP:
        with zipfile.ZipFile(stream) as archive:
            names = archive.namelist()
            if not any(name.startswith("xl/") or name == "content.xml" for name in names):
                raise FileRejectedError("this is an archive, not a workbook. Unpack it.")
            if sum(member.file_size for member in archive.infolist()) > limits.MAX_WORKBOOK_BYTES:
                raise FileRejectedError(
                    f"the workbook unpacks to more than {limits.MAX_WORKBOOK_BYTES >> 20} MB, the "
                    f"limit. {_SAVE_AS_CSV}"
                )
            for name in names:
                if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                    _check_extent(archive, name)
    stream.seek(0)


def _check_extent(archive: zipfile.ZipFile, name: str) -> None:
    rows, letters, tail = 0, b"A", b""
    with archive.open(name) as member:
        while chunk := member.read(1 << 20):
            if cells := _CELL_NAME.findall(tail + chunk):
                rows = max(rows, int(cells[-1][1]))
                letters = max({letters, *(cell[0] for cell in cells)}, key=lambda c: (len(c), c))
            tail = chunk[-200:]
    columns = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
    if rows * columns > limits.MAX_SHEET_CELLS:
        raise FileRejectedError(
            f"a sheet reaches to {letters.decode()}{rows}, past the limit of "
            f"{limits.MAX_SHEET_CELLS:,} cells. {_SAVE_AS_CSV}"
        )


def _choose_sheet(
    workbook: "CalamineWorkbook", request: Request, report: Report
) -> tuple[str, "CalamineSheet", Header]:
    """The sheet that the site file names, or else the only visible one with a table."""
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    sheets = [s for s in workbook.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    if (wanted := request.options.sheet) is not None:
        names = [s.name for s in sheets if s.name.strip().casefold() == wanted.strip().casefold()]
        if not names:
            fix = suggestion(wanted, workbook.sheet_names)
            raise FileRejectedError(f'no sheet is named "{wanted}". {fix}', key="sheet")
    tables: dict[str, Header] = {}
    timed: list[str] = []
    kept: dict[str, CalamineSheet] = {}
    failure = FileRejectedError("the workbook holds no table. Save it again with its readings.")
    for name in reversed(names):
        sheet = workbook.get_sheet_by_name(name)
        if sheet.height:
            try:
                lines = partial(_lines, sheet, "")
                visits = find_visits(lines, "\t")
                tables[name] = visits or find_header(lines, request.options.time_column, "\t")
                if visits or tables[name].has_time():
                    timed.insert(0, name)
                kept = {name: sheet}
            except FileRejectedError as error:
                failure = error
    if not tables:
        raise failure
    timed = timed or list(kept)
    if len(timed) > 1:
        need(request, report, "sheet", f"several sheets hold tables: {', '.join(timed[:20])}.")
    name = timed[0]
    return name, kept.get(name) or workbook.get_sheet_by_name(name), tables[name]


def _thousands_mark(sheet: "CalamineSheet", request: Request, report: Report) -> str:
    """For numbers stored as text, such as "1.200". Real numbers say nothing about those."""
    decimal: str | None = request.options.decimal
    if decimal is None:
        marks = Marks(Counter(), {})
        marks.see(c for row in sheet.iter_rows() for c in row if isinstance(c, str) and c)
        decimal = next(iter(marks.proven), None) if len(marks.proven) == 1 else None
        if decimal is None and marks.doubtful:
            mark, cell = next(iter(marks.doubtful.items()))
            problem = f'in the text "{cell}", "{mark}" can be a decimal mark or a thousands mark.'
            need(request, report, "decimal", problem)
    return "." if decimal == "," else ","


def _lines(
    sheet: "CalamineSheet",
    thousands: str,
    offset: int = 0,
    line: int = 1,
    block_bytes: int | None = None,
) -> Iterator[LineBlock]:
    """A line for each row, so that line numbers are the sheet's row numbers."""
    rows: list[str] = []
    size = 0
    for row in sheet.iter_rows():
        rows.append("\t".join([_text(cell, thousands) for cell in row]) + "\n")
        size += len(rows[-1])
        if size >= (block_bytes or limits.BLOCK_BYTES):
            yield LineBlock("".join(rows).encode(), 0, 0, line, line + len(rows))
            rows, size, line = [], 0, line + len(rows)
    yield LineBlock("".join(rows).encode(), 0, 0, line, line + len(rows))


def _text(cell: float | str | time | date | timedelta, thousands: str) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, str):
        if thousands and (found := _THREE_DIGITS.fullmatch(cell)):
            return found[1] + ("" if found[2] == thousands else ".") + found[3]
        text = re.sub(r"[\t\r\n]+", " ", cell)
        return '"' + text.replace('"', '""') + '"' if '"' in text else text
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return cell.isoformat(" ") if isinstance(cell, datetime) else str(cell)
