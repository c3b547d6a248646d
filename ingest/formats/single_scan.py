"""One fibre scan to a file, as a column of positions and one of strain: Luna OBR, and the like."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from barstress.ingest.fibre.matrix_header import length_unit, value_unit, zone_in
from barstress.ingest.fibre.rows import (
    blank_missing_values,
    check_gauge_count,
    positions_mm,
    scan_blocks,
    strain_scale,
)
from barstress.ingest.field.header import find_table
from barstress.ingest.field.table import drop_rows, number_blocks
from barstress.ingest.readings import (
    FibreLayout,
    FileRejectedError,
    OpenedFile,
    Report,
    Request,
    ScanBlock,
)
from barstress.ingest.tables.clock import NO_TIME, Clock, TimeCells
from barstress.ingest.tables.header import Header
from barstress.ingest.tables.names import role
from barstress.ingest.tables.timestamps import is_timestamp
from barstress.ingest.text import head_lines, read_head
from barstress.models.arrays import FloatArray, IntArray

_POSITION = re.compile(r"(?i)(?:fib(?:re|er) )?(?:x|pos|position|distance|length|location|länge)")
_STRAIN = re.compile(r"(?i)(?:micro)?(?:strain|dehnung)(?: ?[(\[].*)?")
_ACQUIRED = re.compile(r'(?i)"?acquired on:?\s+(.*)')
_DATED = re.compile(
    r'(?i)[#"\s]*(?:date|time|timestamp|date[ /]?time|measured(?: on)?)\b[:=,;\s"]+(.*)'
)
_SLASHED = re.compile(r"(?<![\d/])(\d\d?)/(\d\d?)/\d{4}")


def sniff(head: bytes, request: Request) -> bool:
    if _is_obr(head, request):
        return True
    return request.options.kind in (None, "fibre") and _find(head, request) is not None


def read(request: Request) -> OpenedFile:
    head, report = read_head(request), Report()
    name = "obr" if _is_obr(head, request) else "single-scan"
    return OpenedFile(name, _scan(_find(head, request), request, report), report)


def _is_obr(head: bytes, request: Request) -> bool:
    lines = head_lines(head[:4000], request)
    has_settings = any(line.strip('"').startswith(("Gage length", "Scan Range")) for line in lines)
    return has_settings and any(map(_ACQUIRED.match, lines))


def _find(head: bytes, request: Request) -> Header | None:
    def fits(names: list[str]) -> bool:
        is_series = any(role(name) in ("time", "frame") or name in ("y", "Y") for name in names)
        return not is_series and _columns(names) is not None

    return find_table(head, request, fits, letters="n")


def _columns(names: list[str]) -> list[int] | None:
    """Position and strain. With two plots in one OBR file, each has its own length before it."""
    strains = [column for column, name in enumerate(names) if _STRAIN.fullmatch(name)]
    positions = [column for column, name in enumerate(names) if _POSITION.fullmatch(name)]
    if len(strains) != 1 or not positions:
        return None
    return [max((c for c in positions if c < strains[0]), default=positions[0]), strains[0]]


def _scan(header: Header | None, request: Request, report: Report) -> Iterator[ScanBlock]:
    # More lines are more gauges, so a file that is still being written is no scan yet.
    if request.growing:
        return
    if header is None or (columns := _columns(header.names)) is None:
        raise FileRejectedError(
            "the scan has no single column of strain beside its length. Export strain, and not "
            "spectral shift, temperature or amplitude."
        )
    preamble = [line for (line,) in header.above[:-1]]
    clock, time_ns = _time(preamble, request, report)
    (position, strain), lines = _table(header, columns, request, report)
    stated = re.search(r"Points \(in this file\):\W*(\d{1,9})", "\n".join(preamble))
    if stated and (lacking := int(stated[1]) - report.rows) > 0:
        # The last number may have lost digits.
        position, strain, lines = position[:-1], strain[:-1], lines[:-1]
        report.drop("", "gauges missing where the file is cut short", lacking + 1)
    report.rows = 0
    # The shorter of two plots is filled up with blanks or zeros.
    filled = np.flatnonzero(np.nan_to_num(position) != 0)
    used = np.arange(len(lines)) <= (filled[-1] if len(filled) else -1)
    drop_rows(report, "no position", used & np.isnan(position), lines)
    used &= ~np.isnan(position)
    if not used.any():
        return
    position_unit, strain_unit = (header.units[column] for column in columns)
    x = positions_mm(position[used], position_unit or length_unit(preamble), request, clock)
    position_mm, order = np.unique(x, return_index=True)
    if len(position_mm) < len(x):
        raise FileRejectedError("several gauges have the same position. Export one scan to a file.")
    strain_unit = strain_unit or value_unit([*preamble, header.names[columns[1]]]) or ""
    scale = strain_scale(strain_unit or None, request, clock)
    scan = strain[None, used]
    blank_missing_values(scan, lines[:1], request, report)
    layout = FibreLayout(position_mm, np.zeros(len(position_mm)))
    yield from scan_blocks(
        iter([(time_ns, lines[:1], scan)]), layout, order, scale, request, report
    )


def _table(
    header: Header, columns: list[int], request: Request, report: Report
) -> tuple[FloatArray, IntArray]:
    parts = [(np.empty((2, 0)), np.empty(0, np.int64))]
    for part in number_blocks(header, columns, [], request, report):
        parts.append(part)
        check_gauge_count(report.rows)
    values, lines = (np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True))
    return np.where(np.isfinite(values), values, np.nan), lines


def _time(preamble: list[str], request: Request, report: Report) -> tuple[Clock, IntArray]:
    """From the file's name if the site file says so, or else from its first lines."""
    options, (text, line) = request.options, _stated_time(preamble)
    is_dated = bool(text) and options.start_from_name is None
    if is_dated and options.date_order is None and any(map(_ACQUIRED.match, preamble)):
        request = _with_date_order(text, preamble, request, report)
    clock = Clock(request, report, zone=zone_in(preamble))
    if is_dated:
        time_ns = clock.timestamps(TimeCells([text], [line]))
        if time_ns[0] == NO_TIME:
            problem = f'"{text[:60]}" is not a date and time. Take the time from the file\'s name.'
            raise FileRejectedError(problem, line, "start_from_name")
        return clock, time_ns
    if options.start_from_name is not None:
        return clock, np.array([clock.start_ns()])
    numbers = re.findall(r"[0-9]+", request.path.name)
    if options.interval_s is not None and len(numbers) == 1:
        return clock, clock.frames(np.array([float(numbers[0])]))
    clock.need(
        "start_from_name",
        "the scan holds no time. If the one number in each file's name counts the scans, start "
        "and interval_s work too.",
    )
    return clock, np.zeros(1, np.int64)


def _stated_time(preamble: list[str]) -> tuple[str, int]:
    """With its line. A date and a time of day may stand on two lines."""
    parts, first = [], 0
    for line, text in enumerate(preamble, 1):
        if found := _ACQUIRED.match(text):
            return found[1].strip(' \t,;"'), line
        if (found := _DATED.match(text)) and found[1][:1].isdigit():
            parts.append(found[1].strip(' \t,;"'))
            first = first or line
    texts = [*parts, " ".join(parts), " ".join(reversed(parts))]
    return next(((text, first) for text in texts if ":" in text and is_timestamp(text)), ("", 0))


def _with_date_order(text: str, preamble: list[str], request: Request, report: Report) -> Request:
    """OBR writes the month first. Any date in the file that shows otherwise is believed."""
    if (own := _SLASHED.search(text)) is None:
        return request
    dates = [(int(a), int(b)) for line in preamble for a, b in _SLASHED.findall(line)]
    if any(first > 12 for first, _ in dates):
        return replace(request, options=replace(request.options, date_order="dmy"))
    if int(own[1]) != int(own[2]) and not any(second > 12 for _, second in dates):
        report.assumptions.append(
            f'In "{own[0]}" the month is taken to come first, as Luna OBR writes it. Set '
            "date_order if it does not."
        )
    return replace(request, options=replace(request.options, date_order="mdy"))
