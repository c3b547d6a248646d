"""DICe tracking output: one point through all frames. Two such files bracket a crack."""

import re
from collections.abc import Iterator

from barstress.ingest.field.header import find_table
from barstress.ingest.field.marks import failed_points, find_marks
from barstress.ingest.field.table import (
    drop_rows,
    number_blocks,
    pixel_size,
    sound_rows,
)
from barstress.ingest.readings import (
    Column,
    FileRejectedError,
    OpenedFile,
    Report,
    Request,
    TableBlock,
)
from barstress.ingest.tables.clock import NO_TIME, Clock
from barstress.ingest.tables.header import Header
from barstress.ingest.tables.rows import NO_TIME_GIVEN
from barstress.ingest.text import read_head

_NEEDED = ("FRAME", "DISPLACEMENT_X", "DISPLACEMENT_Y")


def _is_tracking(names: list[str]) -> bool:
    return names[0] == "FRAME" and set(_NEEDED) <= set(names) and "SUBSET_ID" not in names


def sniff(head: bytes, request: Request) -> bool:
    # Every table is asked, so a quick look comes first. The zeros are those of UTF-16.
    if b"DISPLACEMENT_X" not in head[:32_768].replace(b"\0", b""):
        return False
    return find_table(head, request, _is_tracking) is not None


def read(request: Request) -> OpenedFile:
    header = find_table(read_head(request), request, _is_tracking)
    if header is None:
        raise FileRejectedError(f"no header names {', '.join(_NEEDED)}. Export the file again.")
    report = Report()
    return OpenedFile("dice-tracking", _blocks(header, request, report), report)


def _point_number(name: str) -> int:
    """Parallel runs append the number of processes and their own, as in solution_7.4.0.txt."""
    numbers = re.findall(r"(?i)solution_(\d+)", name) or re.findall(r"\d+", name)
    if not numbers:
        raise FileRejectedError(
            "only its name tells which point a DICe tracking file holds, and this one has no "
            "number. Name it as DICe does, such as DICe_solution_0.txt."
        )
    return int(numbers[-1])


def _blocks(header: Header, request: Request, report: Report) -> Iterator[TableBlock]:
    """The point's displacement with y upward, so that a pair's difference is a change of width."""
    point, clock = _point_number(request.path.name), Clock(request, report)
    size, unit = pixel_size(request, report)
    x, y = f"point{point}_x", f"point{point}_y"
    report.channels.update({x: unit, y: unit})
    columns = [header.names.index(name) for name in _NEEDED]
    marks = find_marks(header.names, is_dice=True)
    for values, lines in number_blocks(header, columns, list(marks), request, report):
        failed = failed_points(list(zip(marks.values(), values[3:], strict=True)), len(lines))
        sound = sound_rows(values[1:3], failed, lines, request, report)
        time_ns = clock.frames(values[0])
        drop_rows(report, NO_TIME_GIVEN, sound & (time_ns == NO_TIME), lines)
        sound &= time_ns != NO_TIME
        if sound.any():
            time_ns, right, down = time_ns[sound], values[1, sound], values[2, sound]
            yield TableBlock(
                [Column(x, unit, time_ns, size * right), Column(y, unit, time_ns, -size * down)]
            )
