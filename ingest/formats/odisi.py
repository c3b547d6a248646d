"""Luna ODiSI 6000 exports: full files, and gages files with their named segments."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import timedelta, timezone, tzinfo
from functools import partial

import numpy as np

from barstress.ingest import limits
from barstress.ingest.fibre.rows import (
    RowShape,
    check_gauge_count,
    labelled_lines,
    numbered_lines,
    positions_mm,
    read_rows,
    scan_blocks,
    strain_scale,
)
from barstress.ingest.readings import (
    FibreLayout,
    FileRejectedError,
    OpenedFile,
    Report,
    Request,
    ScanBlock,
)
from barstress.ingest.tables.clock import Clock, TimeCells
from barstress.ingest.tables.zones import stated_zone
from barstress.ingest.text import head_lines, line_blocks
from barstress.models.arrays import FloatArray, IntArray

_LABELS = 3
_NAMES, _TARE, _AXIS = "gage/segment name", "tare", "x-axis"
_ROW = re.compile(rf'"?({_NAMES}|{_TARE}|{_AXIS})"?([\t,;])', re.IGNORECASE)
_SIGNATURE = re.compile(r'"?(?:file type|product)\s*:[\s",;]*odisi|"?x-axis"?([\t,;])\1\1', re.I)
_SEGMENT_GAUGE = re.compile(r"(.+?)\s*\[\d+\]")
_ALL_GAUGES = "all gages"


@dataclass
class _Header:
    keys: dict[str, str] = field(default_factory=dict)
    # By label: the line's number, and its cells after the labels.
    rows: dict[str, tuple[int, str]] = field(default_factory=dict)
    separator: str = "\t"


def sniff(head: bytes, request: Request) -> bool:
    # Every table is asked, so a quick look comes first. The zeros are those of UTF-16.
    start = head[:16_384].replace(b"\0", b"").lower()
    if request.options.kind not in (None, "fibre") and b"odisi" not in start:
        return False
    return any(_SIGNATURE.match(line) for line in head_lines(head, request)[:100])


def read(request: Request) -> OpenedFile:
    report = Report()
    return OpenedFile("odisi", _scans(request, report), report)


def _scans(request: Request, report: Report) -> Iterator[ScanBlock]:
    header, has_scans = _read_header(request)
    if "temperature" in header.keys.get("sensor type", "").casefold():
        raise FileRejectedError("the sensor measures temperature, not strain. Export strain.")
    if not has_scans and request.growing:
        return
    if _AXIS not in header.rows:
        raise FileRejectedError("the x-axis row is missing or cut short. Export the file again.")
    shape = _shape(header, request)
    first_line = max(line for line, _ in header.rows.values()) + 1

    def all_times() -> Iterator[TimeCells]:
        for block in line_blocks(request):
            rows = [row for row in labelled_lines(block, shape, first_line) if row[1]]
            yield TimeCells([row[1][0] for row in rows], [row[0] for row in rows])

    def is_scan(labels: list[str], line: int) -> bool:
        if labels[0].casefold() in (_NAMES, _TARE, _AXIS):
            raise FileRejectedError("a second export starts here. Keep each in its own file.", line)
        if labels[1].casefold() != "measurement":
            report.drop("", "not a measurement", line=line)
            return False
        if "strain" not in labels[2].casefold():
            raise FileRejectedError(
                f'the scan holds "{labels[2]}", not strain. Export strain.', line
            )
        return True

    clock = Clock(request, report, all_times, _zone(header, report))
    scale = strain_scale(header.keys.get("units"), request, clock)
    layout, columns = _layout(header, shape, scale, request, clock)
    if _TARE not in header.rows and header.keys.get("tare name"):
        report.assumptions.append("The file names a tare but has no Tare row. It is taken as zero.")
    if layout.segments:
        report.notes.append(f"segments: {', '.join(list(layout.segments)[:40])}")
    timed = (
        (
            clock.timestamps(TimeCells([row[0] for row in rows.labels], rows.lines)),
            rows.lines,
            rows.values,
        )
        for rows in read_rows(
            partial(line_blocks, request), request, report, shape, first_line, is_scan
        )
    )
    yield from scan_blocks(timed, layout, columns, scale, request, report)
    if not has_scans:
        report.resume = None


def _read_header(request: Request) -> tuple[_Header, bool]:
    """Everything above the first scan, and whether a scan follows."""
    header = _Header()
    for block in line_blocks(request, block_bytes=limits.HEAD_BYTES):
        for line, start, end in numbered_lines(block):
            text = block.data[start:end].decode()
            if row := _ROW.match(text):
                if block.complete:
                    header.separator = row[2]
                    header.rows[row[1].casefold()] = line, text.split(row[2], _LABELS)[-1]
            elif _AXIS in header.rows and text.strip(' \t,;"'):
                return header, True
            else:
                key, _, value = text.partition(":")
                if value := value.strip(' \t,;"'):
                    header.keys[key.strip('" ').casefold()] = value
            if line > limits.MAX_PREAMBLE_LINES:
                return header, True
    return header, False


def _shape(header: _Header, request: Request) -> RowShape:
    line, axis = header.rows[_AXIS]
    separator = header.separator
    columns = axis.rstrip(f' "{separator}').count(separator) + 1
    check_gauge_count(columns, line)
    decimal = "," if separator != "," and "," in axis else "." if "." in axis else None
    if separator == ",":
        decimal = "."
    return RowShape(_LABELS, columns, separator, decimal or request.options.decimal or ".")


def _zone(header: _Header, report: Report) -> tzinfo | None:
    stated = header.keys.get("timezone") or header.keys.get("time zone", "")
    pattern = r"(?:utc|gmt)\s*(?:([-+])\s*(0?\d|1[0-4])(?::?([0-5]\d)|[.,](\d+))?)?"
    if found := re.fullmatch(pattern, stated.replace("−", "-"), re.IGNORECASE):
        hours = float(f"{found[2] or 0}.{found[4] or 0}")
        offset = timedelta(minutes=round(60 * hours) + int(found[3] or 0))
        return timezone(-offset if found[1] == "-" else offset)
    if (zone := stated_zone(stated)) is None and stated:
        report.notes.append(f'the zone "{stated[:40]}" is not known, so timezone applies')
    return zone


def _numbers(header: _Header, label: str, shape: RowShape) -> FloatArray:
    from barstress.ingest.fibre.cells import parse_rows

    line, text = header.rows[label]
    data = f"{text}\n".encode()
    spans, lines = np.array([[0, len(data) - 1]]), np.array([line])
    values, counts, unreadable = parse_rows(
        data, spans, lines, shape.columns, shape.separator, shape.decimal
    )
    if counts[0] != shape.columns or unreadable[0]:
        problem = f"the {label} row does not hold one number per gauge. Export the file again."
        raise FileRejectedError(problem, line)
    return np.asarray(values[0])


def _layout(
    header: _Header, shape: RowShape, scale: float, request: Request, clock: Clock
) -> tuple[FibreLayout, IntArray]:
    """The fibre's gauges, and the column of each."""
    unit = header.keys.get("x-axis units", "").casefold() or None
    x = positions_mm(_numbers(header, _AXIS, shape), unit, request, clock)
    tare = _numbers(header, _TARE, shape) * scale if _TARE in header.rows else np.zeros(len(x))
    members = _segment_columns(header, shape)
    everything = np.arange(len(x) if _NAMES not in header.rows else 0)
    main = np.array(members.pop(_ALL_GAUGES, everything), np.int64)
    others = np.setdiff1d(np.arange(len(x)), main)
    if len(main):
        others = others[(x[others] < x[main].min()) | (x[others] > x[main].max())]
        x[main] = _told_apart(x[main], header.rows[_AXIS][0])
    candidates = np.r_[main, others]
    position_mm, first = np.unique(x[candidates], return_index=True)
    segments = {name: (float(x[at].min()), float(x[at].max())) for name, at in members.items()}
    return FibreLayout(position_mm, tare[candidates[first]], segments), candidates[first]


def _segment_columns(header: _Header, shape: RowShape) -> dict[str, list[int]]:
    members: dict[str, list[int]] = {}
    names = header.rows[_NAMES][1].split(shape.separator) if _NAMES in header.rows else []
    for column, name in enumerate(names[: shape.columns]):
        if found := _SEGMENT_GAUGE.fullmatch(name[:200].strip('" ')):
            segment = _ALL_GAUGES if found[1].casefold() == _ALL_GAUGES else found[1]
            members.setdefault(segment, []).append(column)
    return members


def _told_apart(position_mm: FloatArray, line: int) -> FloatArray:
    """Past 100 m, six digits give neighbouring gauges one position, though they lie evenly."""
    if len(np.unique(position_mm)) == len(position_mm):
        return position_mm
    even_mm = np.linspace(position_mm[0], position_mm[-1], len(position_mm))
    if even_mm[0] == even_mm[-1] or np.abs(even_mm - position_mm).max() > 1e-5 * even_mm.max():
        problem = "several gauges have the same position. Use the instrument's own export."
        raise FileRejectedError(problem, line)
    return np.round(even_mm, 6).astype(np.float64)
