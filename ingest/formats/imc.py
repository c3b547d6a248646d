"""imc FAMOS and STUDIO files (.raw, .dat), through the optional package imctermite3."""

import json
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from barstress.ingest.readings import FileRejectedError, OpenedFile, Report, Request, TableBlock
from barstress.ingest.tables.clock import Clock, after
from barstress.ingest.tables.names import UNIT_S, normal_unit, split_unit
from barstress.ingest.tables.signals import Signal, as_printed, read_signals, unique_names
from barstress.ingest.text import open_binary
from barstress.models.arrays import FloatArray, IntArray

_SIGNATURE = re.compile(rb"\|CF,\d,1,\d;\s*\|CK,|\|imc3,")
_EXPORT = "export it from FAMOS or STUDIO as CSV"
_EPOCH_S = 315_532_800  # 1980
_UNPACK = Path(__file__).with_name("imc_unpack.py")
_UNPACK_TIMEOUT_S = 600


def sniff(head: bytes, request: Request) -> bool:
    return _SIGNATURE.match(head) is not None


def read(request: Request) -> OpenedFile:
    if find_spec("imctermite") is None:
        raise FileRejectedError(
            'this is an imc file. Install its reader with pip install "barstress[imc]", or '
            f"{_EXPORT}."
        )
    report = Report()
    return OpenedFile("imc", _blocks(request, report), report)


@dataclass(frozen=True)
class _Elapsed:
    path: Path
    start_ns: int
    unit_s: float

    def times(self, first: int, count: int) -> IntArray:
        return after(self.start_ns, _part(self.path, "f8", first, count), self.unit_s)


def _blocks(request: Request, report: Report) -> Iterator[TableBlock]:
    with tempfile.TemporaryDirectory() as name:
        folder, clock = Path(name), Clock(request, report)
        channels = _unpack(request, folder)
        timed = [c for c in channels if c["length"] and normal_unit(c["x_unit"]) in UNIT_S]
        if not timed:
            raise FileRejectedError(f"no channel is a signal over time. If it has one, {_EXPORT}.")
        read = {c["y"] for c in timed}
        if skipped := [c["name"] for c in channels if c["y"] not in read]:
            report.notes.append(f"Not signals over time, so not read: {', '.join(skipped[:10])}.")
        short = [split_unit(c["name"])[0] for c in timed]
        names = unique_names(short, [f"{name} (channel {n + 1})" for n, name in enumerate(short)])
        signals = [
            Signal(
                name,
                normal_unit(c["unit"]),
                c["length"],
                partial(_part, folder / c["y"], c["stored_as"]),
                _Elapsed(folder / c["x"], _start_ns(c, clock), UNIT_S[normal_unit(c["x_unit"])]),
            )
            for name, c in zip(names, timed, strict=True)
        ]
        yield from read_signals(signals, request, report)


def _unpack(request: Request, folder: Path) -> list[dict[str, Any]]:
    """The library is in C++, so it runs in a process of its own that a damaged file may crash."""
    with open_binary(request) as stream, (folder / "file").open("wb") as copy:
        shutil.copyfileobj(stream, copy)
    try:
        done = subprocess.run(
            [sys.executable, "-P", _UNPACK, folder],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_UNPACK_TIMEOUT_S,
            check=True,
        )
    except subprocess.SubprocessError:
        raise FileRejectedError(
            f"the imc file is cut short, damaged or compressed. Copy it again, or {_EXPORT}."
        ) from None
    return list(json.loads(done.stdout.splitlines()[-1]))


def _part(path: Path, stored_as: str, first: int, count: int) -> FloatArray:
    return as_printed(
        np.fromfile(path, stored_as, count, offset=first * np.dtype(stored_as).itemsize)
    )


def _start_ns(channel: dict[str, Any], clock: Clock) -> int:
    """A device without a clock starts in 1980."""
    if not 366 * 86_400 < channel["start_s"] < 5e9:
        return clock.start_ns()
    wall_ns = _EPOCH_S * 10**9 + round(channel["start_s"] * 1e6) * 1000
    return int(clock.wall_times(np.array([wall_ns]))[0])
