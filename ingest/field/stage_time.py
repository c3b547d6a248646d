"""When a frame was taken, as far as its file, its name or a camera's log says."""

import re

import numpy as np

from barstress.ingest.readings import FileRejectedError, Report, Request
from barstress.ingest.tables.clock import NO_TIME, Clock, TimeCells, after
from barstress.ingest.tables.header import Header, split_line
from barstress.ingest.tables.names import UNIT_S, known_unit, split_unit
from barstress.ingest.tables.time_log import read_time_log


def frame_time(header: Header, request: Request, report: Report) -> tuple[int | None, float | None]:
    """A frame's `time_ns` and `elapsed_s`."""
    options, clock = request.options, Clock(request, report)
    stage, line = _gom_stage(header)
    elapsed_s = (
        _logged_s(request) if options.time_log else _relative_time_s(stage, header, line, report)
    )
    if options.start_from_name is not None:
        return int(after(clock.start_ns(), np.array([elapsed_s or 0.0]))[0]), elapsed_s
    # A stage's date is to the second at best, so a stated start outranks it.
    if options.start is None and re.search(r"\d:\d\d", stage.get("date", "")):
        time_ns = int(clock.timestamps(TimeCells([stage["date"]], [line]))[0])
        if time_ns != NO_TIME:
            return time_ns, elapsed_s
    return None, elapsed_s


def _logged_s(request: Request) -> float:
    """VIC names a frame after its image, as in beam-0012_0: the count, then the camera."""
    counts, elapsed_s = read_time_log(request)
    found = re.search(r"(\d{4,9}(?=_\d\D*$)|\d{1,9}(?=\D*$))", request.path.name)
    if found is None or int(found[1]) not in counts:
        raise FileRejectedError(
            f"the name holds no image number of the time log, which counts from {counts[0]:g} to "
            f"{counts[-1]:g}. Name the frame after its image, as in beam-0012_0.csv.",
            key="time_log",
        )
    return float(elapsed_s[counts == int(found[1])][0])


def _gom_stage(header: Header) -> tuple[dict[str, str], int]:
    """The values under "stage;index;relative_time;date", and the number of their line."""
    text = [line for (line,) in header.above]
    for index, line in enumerate(text[:-2]):
        if found := re.match(r'(?i)"?stage"?([;,\t]).*relative_time', line):
            labels, values = (split_line(row, found[1]) for row in text[index : index + 2])
            return dict(zip(map(str.casefold, labels), values, strict=False)), index + 2
    return {}, 0


def _relative_time_s(
    stage: dict[str, str], header: Header, line: int, report: Report
) -> float | None:
    label = next((label for label in stage if label.startswith("relative_time")), None)
    if label is None or not stage[label]:
        return None
    found = re.fullmatch(r"([-+]?\d{1,12}(?:[.,]\d*)?(?:[eE][-+]?0?\d)?) ?(\D*)", stage[label])
    preamble = "\n".join(text for (text,) in header.above)
    stated = re.search(r"(?im)^\W*units?\b.*?\btime\s*:\s*([^\s,;\"]+)", preamble)
    unit = (found[2] if found else "") or split_unit(label)[1] or (stated[1] if stated else "")
    unit_s = UNIT_S.get(known_unit(unit or "s") or "")
    if found is None or unit_s is None or abs(float(found[1].replace(",", ".")) * unit_s) > 2e9:
        raise FileRejectedError(
            f'the stage\'s relative_time, "{stage[label][:40]}", is not a time in a known unit. '
            "Export it in seconds.",
            line,
        )
    if not unit:
        report.notes.append("The file gives relative_time no unit; it is read as seconds.")
    return float(found[1].replace(",", ".")) * unit_s
