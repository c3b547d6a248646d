"""Virtual extensometers exported from VIC-2D or VIC-3D, timed by VIC-Snap's log of images."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from barstress.ingest.readings import FileRejectedError, OpenedFile, Report, Request
from barstress.ingest.tables.cells import shapes
from barstress.ingest.tables.clock import Clock, need
from barstress.ingest.tables.engine import file_lines, read_table
from barstress.ingest.tables.grid import Grid
from barstress.ingest.tables.header import (
    SAMPLE_ROWS,
    Header,
    first_lines,
    names_and_units,
    split_line,
)
from barstress.ingest.tables.layout import lay_out
from barstress.ingest.tables.time_columns import numbers
from barstress.ingest.tables.time_log import read_time_log
from barstress.ingest.text import head_lines
from barstress.models.arrays import FloatArray, IntArray

# A spreadsheet that saves in a Windows code page turns the Δ into another character.
_DELTA_L = r"(?:[^\x00-\x7f]|[?Dd])[Ll]"
_EXTENSION = re.compile(_DELTA_L)
_SIGNATURE = re.compile(rf'(?:^|([,;\t]) *)"?{_DELTA_L} ?\[[^]]+\]"? *([,;\t])?')
# What VIC derives from the extension.
_DERIVED = re.compile(rf"{_DELTA_L}/[Ll]0.*|[Ll][01]")


@dataclass(frozen=True, eq=False)
class _LoggedTimes:
    columns: tuple[int]
    counts: FloatArray
    elapsed_s: FloatArray

    def times(self, grid: Grid, clock: Clock) -> IntArray:
        index = numbers(grid, self.columns[0])
        place = np.minimum(np.searchsorted(self.counts, index), len(self.counts) - 1)
        known = self.counts[place] == index
        if (absent := ~known & ~np.isnan(index)).any():
            raise FileRejectedError(
                f"image {index[absent][0]:g} is not in the time log, which counts from "
                f"{self.counts[0]:g} to {self.counts[-1]:g}. Name the log of this test.",
                int(grid.lines[absent][0]),
                "time_log",
            )
        return clock.elapsed(np.where(known, self.elapsed_s[place], np.nan))


def _names_line(text: list[str]) -> tuple[int, str] | None:
    for index, line in enumerate(text[:4]):
        found = _SIGNATURE.search(line)
        if found and (found[1] or found[2]) and re.search(r"(?i)L0 ?\[|Index ?\[1\]", line):
            return index, found[1] or found[2]
    return None


def sniff(head: bytes, request: Request) -> bool:
    return _names_line(head_lines(head[:16_384], request)) is not None


def read(request: Request) -> OpenedFile:
    report, lines = Report(), file_lines(request)
    header, derived = _header(first_lines(lines, SAMPLE_ROWS))
    layout = lay_out(header, lines, request, report)
    channels = [channel for channel in layout.channels if channel.column not in derived]
    if request.options.time_log is not None:
        if "Index" not in header.names:
            problem = 'there is no "Index" column to look up in the time log. Export it too.'
            raise FileRejectedError(problem, len(header.above))
        time = _LoggedTimes((header.names.index("Index"),), *read_time_log(request))
        channels = [replace(channel, time=time) for channel in channels]
    if any(channel.unit == "px" for channel in channels):
        if (scale := request.options.mm_per_pixel) is None:
            need(request, report, "mm_per_pixel", "the extensions are in pixels.")
        else:
            channels = [
                replace(channel, unit="mm", factor=scale) if channel.unit == "px" else channel
                for channel in channels
            ]
    blocks = read_table(replace(layout, channels=channels), lines, request, report)
    return OpenedFile("vic-extensometer", blocks, report)


def _header(text: list[str]) -> tuple[Header, set[int]]:
    """The header with each extension named after its gauge, and the columns to leave out."""
    if (found := _names_line(text)) is None:
        raise FileRejectedError("the header is cut short. Export the file again.")
    top, separator = found
    rows = [split_line(line, separator) for line in text]
    names, units = names_and_units([label.removesuffix("[1]") for label in rows[top]], [])
    titles = rows[top - 1] if top else []
    extensions = [index for index, name in enumerate(names) if _EXTENSION.fullmatch(name)]
    derived = {index for index, name in enumerate(names) if _DERIVED.fullmatch(name)}
    names = ["" if index in derived else name for index, name in enumerate(names)]
    # A gauge's name stands over the first of its columns.
    for earlier, column in pairwise([-1, *extensions]):
        names[column] = next(filter(None, titles[earlier + 1 : column + 1][::-1]), names[column])
    if len(extensions) > 1 and any(_EXTENSION.fullmatch(names[column]) for column in extensions):
        problem = "not every gauge has its name over its first column. Export the file again."
        raise FileRejectedError(problem, top + 1)
    sample = [row for row in rows[top + 1 :] if "number" in shapes(row)]
    return Header(separator, names, units, rows[: top + 1], sample), derived
