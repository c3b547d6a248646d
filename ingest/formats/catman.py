"""HBM catman's ASCII export: a column of settings over each channel, and a clock per device."""

import re
from bisect import bisect_left
from collections import Counter
from dataclasses import dataclass

import numpy as np

from barstress.ingest import limits
from barstress.ingest.readings import FileRejectedError, OpenedFile, Report, Request
from barstress.ingest.tables.cells import shapes
from barstress.ingest.tables.channels import wide_channels
from barstress.ingest.tables.clock import NO_TIME, Clock, TimeCells, after
from barstress.ingest.tables.engine import file_lines, read_table
from barstress.ingest.tables.grid import Dialect, Grid
from barstress.ingest.tables.header import SAMPLE_ROWS, Header, first_lines, split_line, trimmed
from barstress.ingest.tables.layout import TableLayout, find_decimal
from barstress.ingest.tables.names import UNIT_S, known_unit, normal_unit, role, split_unit
from barstress.ingest.tables.time_columns import Elapsed, Steps, TimeSource, numbers
from barstress.ingest.text import head_lines
from barstress.models.arrays import IntArray

# Invalid is -1000000, and a computed channel adds its other terms to that.
FLOOR = -900_000.0


@dataclass(frozen=True)
class _DeviceTime:
    """A time column, which is printed with too few digits to tell fast samples apart.

    Where the stated interval gives a time that would print the same, that time is taken.
    """

    columns: tuple[int]
    unit_s: float
    start_ns: int
    first_s: float
    interval_s: float

    def times(self, grid: Grid, clock: Clock) -> IntArray:
        printed_s = numbers(grid, self.columns[0]) * self.unit_s
        nominal_s = self.first_s + grid.row_numbers() * self.interval_s
        if (np.abs(printed_s - nominal_s) > 1e-9).any():
            text = grid.text(self.columns[0])
            mark = np.maximum(np.strings.find(text, b","), np.strings.find(text, b"."))
            places = np.where(mark < 0, 0, np.strings.str_len(text) - mark - 1)
            same = np.abs(printed_s - nominal_s) <= 0.501 * self.unit_s * 10.0**-places
            printed_s = np.where(same, nominal_s, printed_s)
        return after(self.start_ns, printed_s)


def sniff(head: bytes, request: Request) -> bool:
    return "".join(head_lines(head[:200], request)[:1]).startswith("HBM_CATMAN_DATAFILE")


def read(request: Request) -> OpenedFile:
    report, lines = Report(), file_lines(request)
    header = _header(first_lines(lines, limits.MAX_PREAMBLE_LINES // 4 + SAMPLE_ROWS))
    columns = list(range(len(header.names)))
    decimal = find_decimal(header, columns, lines, request, report)
    channels = wide_channels(header, _times(header, Clock(request, report)), report.notes)
    layout = TableLayout(
        Dialect(header.separator, decimal, len(columns)), channels, header, floor=FLOOR
    )
    return OpenedFile("catman", read_table(layout, lines, request, report), report)


def _header(text: list[str]) -> Header:
    code = next(filter(None, (re.match(r"SEPARATOR: *(\d\d?)\b", line) for line in text)), None)
    rows = [split_line(line, chr(int(code[1])) if code else "\t") for line in text]
    keys = [
        i for i, line in enumerate(text[:12]) if re.match("CHANNELS:|SEPARATOR:|MAXLINES:", line)
    ]
    top = next((i for i in range(max(keys, default=0) + 1, len(rows)) if any(rows[i])), len(rows))
    if not keys or top + 1 >= len(rows):
        raise FileRejectedError("the catman header is cut short. Export the file again.")
    settings = [i for i, row in enumerate(rows) if any(re.match("(T0|dt) *=", c) for c in row)]
    below = range(max(settings[:2], default=top + 1) + 1, len(rows))
    numeric = (i for i in below if any(rows[i]) and "text" not in shapes(rows[i]))
    start = next((i for i in numeric if "number" in shapes(rows[i])), len(rows))
    labels = trimmed(rows[top])
    bare = [re.sub(r"\s+CH=\d+$", "", label) for label in labels]
    counts = Counter(name.casefold() for name in bare)
    names = [
        split_unit(name)[0] if counts[name.casefold()] == 1 else label
        for name, label in zip(bare, labels, strict=True)
    ]
    units = [normal_unit(unit) for unit in (rows[top + 1] + [""] * len(names))[: len(names)]]
    sample = list(filter(any, rows[start:]))[:SAMPLE_ROWS]
    return Header(chr(int(code[1])) if code else "\t", names, units, rows[:start], sample)


def _setting(header: Header, key: str, column: int) -> tuple[str, int] | None:
    """A channel's "key =value", with its line."""
    for line, row in enumerate(header.above, 1):
        if column < len(row) and (found := re.match(rf"{key} *=(.*)", row[column])):
            return found[1].strip(), line
    return None


def _interval_s(header: Header, column: int) -> float | None:
    text, _ = _setting(header, "dt", column) or ("", 0)
    found = re.fullmatch(r"(\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?) *(\S+)", text)
    if found is None or (unit_s := UNIT_S.get(known_unit(found[2]) or "")) is None:
        return None
    interval_s = float(found[1].replace(",", ".")) * unit_s
    if not 1e-9 < interval_s < 1e9:
        return None
    # 300 Hz is printed as 3,333333 ms, which would drift.
    rate_hz = round(1 / interval_s)
    rounded = len(re.sub(r"\D", "", found[1]).lstrip("0")) >= 4
    return 1 / rate_hz if rounded and abs(rate_hz * interval_s - 1) < 5e-4 else interval_s


def _start_ns(header: Header, column: int, clock: Clock) -> int:
    text, line = _setting(header, "T0", column) or ("", 0)
    start_ns = int(clock.timestamps(TimeCells([text], [line]))[0])
    return clock.start_ns() if start_ns == NO_TIME or start_ns <= 0 else start_ns


def _times(header: Header, clock: Clock) -> dict[int, TimeSource]:
    """Each channel takes the nearest time column before it that runs at its own rate."""
    columns = range(len(header.names))
    clocks = [c for c in columns if header.units[c] in UNIT_S and role(header.names[c]) == "time"]
    intervals = [_interval_s(header, column) for column in columns]
    times: dict[int, TimeSource] = {}
    at_rate: dict[float | None, list[int]] = {}
    for column in sorted(set(columns) - set(clocks)):
        start_ns, interval_s = _start_ns(header, column, clock), intervals[column]
        if interval_s not in at_rate:
            rates = (interval_s, None)
            at_rate[interval_s] = [c for c in clocks if interval_s is None or intervals[c] in rates]
        fitting = at_rate[interval_s]
        own = fitting[max(bisect_left(fitting, column) - 1, 0)] if fitting else None
        if own is None:
            if interval_s is None:
                raise FileRejectedError(
                    f'"{header.names[column]}" has neither a time channel nor a "dt =" line. '
                    "Export the file with its time channels."
                )
            times[column] = Steps(start_ns, interval_s)
            continue
        unit_s, first = UNIT_S[header.units[own]], header.column(own)[:1]
        if interval_s is None or not re.fullmatch(r"-?\d+([.,]\d+)?", "".join(first)):
            times[column] = Elapsed((own,), unit_s, start_ns)
        else:
            first_s = float(first[0].replace(",", ".")) * unit_s
            times[column] = _DeviceTime((own,), unit_s, start_ns, first_s, interval_s)
    if not times:
        raise FileRejectedError("the export holds time channels only. Export it with the others.")
    return times
