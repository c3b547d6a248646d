"""A matrix of fibre strain in a workbook."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from barstress.ingest.formats import strain_matrix, xlsx
from barstress.ingest.readings import FileRejectedError, OpenedFile, Report, Request
from barstress.ingest.tables.clock import need
from barstress.ingest.tables.grid import Lines
from barstress.ingest.text import open_binary
from barstress.models.errors import suggestion


def sniff(head: bytes, request: Request) -> bool:
    kind = request.options.kind
    if kind not in (None, "fibre") or not xlsx.sniff(head, request):
        return False
    return kind == "fibre" or next(_matrices(request, Report()), None) is not None


def read(request: Request) -> OpenedFile:
    report = Report()
    matrices = _matrices(request, report)
    if (first := next(matrices, None)) is None:
        raise FileRejectedError(
            "no sheet holds a matrix of strain. Give it a row per scan, with a time column and the "
            "gauges' positions as its header."
        )
    name, lines = first
    if others := [other for other, _ in matrices]:
        listed = ", ".join([name, *others][:20])
        need(request, report, "sheet", f"several sheets hold strain: {listed}.")
    report.notes.append(f'The sheet "{name}" was read.')
    # A sheet's numbers are written out with a point, and a workbook is always read whole.
    whole = replace(request, options=replace(request.options, decimal="."), resume=None)
    return OpenedFile("strain-matrix", strain_matrix.scans(lines, whole, report, False), report)


def _matrices(request: Request, report: Report) -> Iterator[tuple[str, Lines]]:
    """The visible sheets that hold one, or else the sheet that the site file names."""
    from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

    with open_binary(request) as stream:
        xlsx._check_size(stream)
        try:
            workbook = CalamineWorkbook.from_filelike(stream)
        except PasswordError:
            raise FileRejectedError("the workbook has a password. Save it without.") from None
    with workbook:
        sheets = [s for s in workbook.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        if (wanted := request.options.sheet) is not None:
            key = wanted.strip().casefold()
            names = [sheet.name for sheet in sheets if sheet.name.strip().casefold() == key]
            if not names:
                fix = suggestion(wanted, workbook.sheet_names)
                raise FileRejectedError(f'no sheet is named "{wanted}". {fix}', key="sheet")
        for name in names:
            sheet = workbook.get_sheet_by_name(name)
            if not sheet.height:
                continue
            top = strain_matrix.first_lines(partial(xlsx._lines, sheet, ""))
            if strain_matrix.is_matrix(top, request, is_long=sheet.height > len(top)):
                yield (
                    name,
                    partial(xlsx._lines, sheet, xlsx._thousands_mark(sheet, request, report)),
                )
