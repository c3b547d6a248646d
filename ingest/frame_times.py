"""The order and times of DIC frames, whose files seldom hold a clock time."""

import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import PurePosixPath
from typing import NamedTuple

from barstress.ingest.discovery import natural_key
from barstress.ingest.readings import ReadOptions
from barstress.ingest.units import to_ns

# Without a clock, frames stand a minute apart from 1970: plainly unreal, and too slow for a check
# to pass.
PLACEHOLDER_INTERVAL_S = 60.0
# A longer number in a name is a date, not a frame number.
MAX_FRAME_NUMBER = 999_999


class Stamp(NamedTuple):
    """What a frame's file says about its time."""

    name: str
    stated_ns: int | None
    elapsed_s: float | None


def place_frames(stamps: Sequence[Stamp], options: ReadOptions) -> tuple[dict[str, int], bool]:
    """Each frame's time, in order, and whether these are clock times."""
    ordered = sorted(stamps, key=lambda stamp: natural_key(stamp.name))
    stated = [stamp.stated_ns for stamp in ordered if stamp.stated_ns is not None]
    elapsed = [stamp.elapsed_s for stamp in ordered if stamp.elapsed_s is not None]
    start_ns = to_ns(options.start) if options.start else 0
    # A start that was set after the files were read outranks their dates too.
    if len(stated) == len(ordered) and options.start is None:
        times, is_real = stated, True
    elif len(elapsed) == len(ordered):
        times, is_real = [start_ns + round(s * 1e9) for s in elapsed], options.start is not None
    else:
        step_ns = round((options.interval_s or PLACEHOLDER_INTERVAL_S) * 1e9)
        times = [start_ns + number * step_ns for number in _frame_numbers(ordered)]
        is_real = options.start is not None and options.interval_s is not None
    placed: dict[str, int] = {}
    earliest_free = min(times, default=0)
    for time_ns, stamp in sorted(zip(times, ordered, strict=True), key=lambda pair: pair[0]):
        # Frames that share a stated second keep their order, and none is lost.
        placed[stamp.name] = max(time_ns, earliest_free)
        earliest_free = placed[stamp.name] + 1000
    return placed, is_real


def _frame_numbers(ordered: Sequence[Stamp]) -> list[int]:
    """Frames since the first, by the one number that varies in their names, or else by count."""
    numbers = [re.findall(r"[0-9]+", PurePosixPath(stamp.name).stem) for stamp in ordered]
    if len({len(each) for each in numbers}) == 1:
        varying = [list(map(int, c)) for c in zip(*numbers, strict=True) if len(set(c)) > 1]
        if len(varying) == 1 and all(a < b <= MAX_FRAME_NUMBER for a, b in pairwise(varying[0])):
            return [number - varying[0][0] for number in varying[0]]
    return list(range(len(ordered)))
