"""Reading a fibre file whole, for tests."""

from dataclasses import dataclass

import numpy as np

from barstress.ingest.detect import open_file
from barstress.ingest.readings import FibreLayout, ReadOptions, Report, Request

MARCH_1_NS = int(np.datetime64("2026-03-01", "ns").astype(np.int64))


@dataclass
class Scans:
    format: str
    report: Report
    layout: FibreLayout | None
    seconds: list[float]
    microstrain: np.ndarray


def read_scans(path, content=None, growing=False, resume=None, **options):
    if content is not None:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    options = ReadOptions(**{"kind": "fibre"} | options)
    reading = open_file(Request(path, options, growing=growing, resume=resume))
    blocks = list(reading.blocks)
    for block in blocks:
        assert block.microstrain.shape == (len(block.time_ns), len(block.layout.position_mm))
        assert block.microstrain.size <= 2_000_000
        assert (np.diff(block.layout.position_mm) > 0).all()
        assert not np.isinf(block.microstrain).any()
    return Scans(
        reading.format,
        reading.report,
        blocks[0].layout if blocks else None,
        [(int(time) - MARCH_1_NS) / 1e9 for block in blocks for time in block.time_ns],
        np.concatenate([block.microstrain for block in blocks] or [np.empty((0, 0))]),
    )
