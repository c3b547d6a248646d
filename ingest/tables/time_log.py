"""VIC-Snap's log of images, which holds the times of VIC's exports."""

import re

import numpy as np

from barstress.ingest.readings import FileRejectedError, Request
from barstress.ingest.tables.header import split_line
from barstress.ingest.text import line_blocks
from barstress.models.arrays import FloatArray


def read_time_log(request: Request) -> tuple[FloatArray, FloatArray]:
    """Each image's count, in rising order, and its seconds after the first image."""
    name = str(request.options.time_log)
    path = request.path.parent / name.replace("\\", "/")
    if not path.is_file():
        raise FileRejectedError(f'the time log "{name}" is not beside it.', key="time_log")
    times: dict[float, float] = {}
    separator, time_column = ",", None
    for block in line_blocks(Request(path, request.options)):
        for line, text in enumerate(block.lines(), block.first_line):
            if found := re.match(r'"?Count"?([,;\t])', text):
                separator = found[1]
                names = split_line(text, separator)
                time_column = next((i for i, n in enumerate(names) if n.startswith("Time")), None)
            # Calibration images come first and have a count of their own.
            elif time_column is not None and text.strip(" ,;\t") and "-cal-" not in text:
                cells = split_line(text, separator)
                try:
                    count, time_s = float(cells[0]), float(cells[time_column].replace(",", "."))
                except (ValueError, IndexError):
                    continue
                if times.setdefault(count, time_s) != time_s:
                    raise FileRejectedError(
                        f'line {line} of the time log "{name}" counts image {count:g} a second '
                        "time. Remove the images of other tests from the log."
                    )
    if not times:
        problem = f'"{name}" lists no images under "Count" and "Time", as a VIC-Snap log does.'
        raise FileRejectedError(problem, key="time_log")
    counts, seconds = np.array(sorted(times.items())).T
    return counts, np.round(seconds - seconds[0], 6)
