"""When a frame was taken, as far as its file, its name or a camera's log says."""

import re

import numpy as np

from barstress.ingest.readings import FileRejectedError, Report, Request
from barstress.ingest.tables.clock import NO_TIME, Clock, TimeCells, after
from barstress.ingest.tables.header import Header, split_line
from barstress.ingest.tables.names import UNIT_S, known_unit, role, split_unit
from barstress.ingest.tables.time_log import read_time_log
from barstress.ingest.tables.timestamps import SECOND_NS

# What a file says about its frame, by label, and on which line.
Stage = tuple[dict[str, str], int]
_NODEMAP_KEYS = {
    "current stage date": "date",
    "current stage relative date": "relative_time",
    "reference stage date": "origin",
}


def frame_time(header: Header, request: Request, report: Report) -> tuple[int | None, float | None]:
    """A frame's `time_ns` and `elapsed_s`."""
    options, clock = request.options, Clock(request, report)
    stage, line = _gom_stage(header) or _nodemap_stage(header) or _time_column(header, report)
    elapsed_s = (
        _logged_s(request) if options.time_log else _relative_time_s(stage, header, line, report)
    )
    if options.start_from_name is not None:
        return int(after(clock.start_ns(), np.array([elapsed_s or 0.0]))[0]), elapsed_s
    # A stage's date is to the second at best, so a stated start outranks it.
    if options.start is not None:
        return None, elapsed_s
    time_ns, origin_ns = (_date_ns(stage.get(key, ""), line, clock) for key in ("date", "origin"))
    if time_ns is not None and origin_ns is not None and elapsed_s is not None:
        # A nodemap's dates are to the minute, and its elapsed time is exact.
        exact_ns = origin_ns + round(elapsed_s * SECOND_NS)
        time_ns = exact_ns if abs(exact_ns - time_ns) <= 60 * SECOND_NS else time_ns
    return time_ns, elapsed_s


def _date_ns(text: str, line: int, clock: Clock) -> int | None:
    if not re.search(r"\d:\d\d", text):
        return None
    time_ns = int(clock.timestamps(TimeCells([text], [line]))[0])
    return None if time_ns == NO_TIME else time_ns


def _nodemap_stage(header: Header) -> Stage | None:
    """From lines such as "# Current stage date: 25.06.2019 09:25"."""
    stage, line = {}, 0
    for number, (text,) in enumerate(header.above, 1):
        key, _, value = text.partition(":")
        if label := _NODEMAP_KEYS.get(key.strip("# ").casefold().replace("_", " ")):
            stage[label], line = value.strip(), number
    return (stage, line) if stage else None


def _time_column(header: Header, report: Report) -> Stage:
    """A column that repeats the frame's timestamp on each row."""
    for column, name in enumerate(header.names):
        if header.shape(column) == "timestamp" and len(cells := set(header.column(column))) == 1:
            return {"date": cells.pop()}, len(header.above) + 1
        if role(name) == "time":
            report.notes.append(f'The column "{name}" is not read: it is no single timestamp.')
    return {}, 0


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


def _gom_stage(header: Header) -> Stage | None:
    """The values under "stage;index;relative_time;date", and the number of their line."""
    text = [line for (line,) in header.above]
    for index, line in enumerate(text[:-2]):
        if found := re.match(r'(?i)"?stage"?([;,\t]).*relative_time', line):
            labels, values = (split_line(row, found[1]) for row in text[index : index + 2])
            return dict(zip(map(str.casefold, labels), values, strict=False)), index + 2
    return None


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
        report.assumptions.append("The stage's relative time has no unit, and is taken as seconds.")
    return float(found[1].replace(",", ".")) * unit_s
