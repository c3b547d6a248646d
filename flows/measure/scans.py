"""Stored fibre scans, read back in order of time."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from barstress.db import profiles
from barstress.db.database import Session
from barstress.db.tables.readings import Scans
from barstress.ingest.readings import FibreLayout, ScanBlock
from barstress.models.arrays import FloatArray, IntArray
from barstress.models.series.conversion import LATEST_NS


@dataclass
class _Open:
    """The scans of one stored block that have not been handed out yet."""

    file_id: int
    layout: FibreLayout
    time_ns: IntArray
    microstrain: FloatArray

    def split_off(self, before_ns: int) -> "_Open":
        count = np.searchsorted(self.time_ns, before_ns)
        head = _Open(self.file_id, self.layout, self.time_ns[:count], self.microstrain[:count])
        self.time_ns, self.microstrain = self.time_ns[count:], self.microstrain[count:]
        return head


def load_layout(session: Session, layout_id: int) -> FibreLayout:
    return FibreLayout(*profiles.load_layout(session, layout_id))


def load_block(session: Session, scans: Scans) -> ScanBlock:
    return ScanBlock(load_layout(session, scans.layout_id), *profiles.load_scans(session, scans))


def scans_in_order(
    session: Session, source_id: int, from_ns: int
) -> Iterator[tuple[int, ScanBlock]]:
    """Blocks with their file's id. For one time and layout, the later file's scan is given."""
    layouts: dict[int, FibreLayout] = {}
    unfinished: list[_Open] = []
    for scans in profiles.scans_between(session, source_id, from_ns, LATEST_NS):
        yield from _interleave([block.split_off(scans.first_ns) for block in unfinished])
        unfinished = [block for block in unfinished if len(block.time_ns)]
        if scans.layout_id not in layouts:
            layouts[scans.layout_id] = load_layout(session, scans.layout_id)
        block = _Open(scans.file_id, layouts[scans.layout_id], *profiles.load_scans(session, scans))
        block.split_off(from_ns)
        unfinished.append(block)
    yield from _interleave(unfinished)


def _interleave(blocks: list[_Open]) -> Iterator[tuple[int, ScanBlock]]:
    blocks = sorted((b for b in blocks if len(b.time_ns)), key=lambda block: block.file_id)
    winners = {
        (time_ns, id(block.layout)): (number, row)
        for number, block in enumerate(blocks)
        for row, time_ns in enumerate(block.time_ns.tolist())
    }
    order = [place for _, place in sorted(winners.items(), key=lambda e: (e[0][0], e[1]))]
    breaks = [i for i in range(1, len(order)) if order[i] != (order[i - 1][0], order[i - 1][1] + 1)]
    for start, end in pairwise([0, *breaks, len(order)] if order else []):
        block, row = blocks[order[start][0]], order[start][1]
        rows = slice(row, row + end - start)
        yield block.file_id, ScanBlock(block.layout, block.time_ns[rows], block.microstrain[rows])
