"""The way of a reader's blocks to the database."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from barstress.ingest.readings import Block, Column, TableBlock
from barstress.models.arrays import IntArray

# Below this many readings, a column costs more to handle than its readings do.
SHORT_COLUMN = 8192
MAX_GATHERED_READINGS = 3_000_000
READINGS_AHEAD, MOST_BLOCKS_AHEAD = 2_500_000, 6


def read_ahead(blocks: Iterator[Block]) -> Iterator[Block]:
    """Parses the next blocks on a second core while this one is stored."""
    reader, coming = ThreadPoolExecutor(1), deque[Future[Block | None]]()
    try:
        coming.append(reader.submit(next, blocks, None))
        while (block := coming.popleft().result()) is not None:
            while len(coming) < _blocks_ahead(block):
                coming.append(reader.submit(next, blocks, None))
            yield block
    finally:
        reader.shutdown(cancel_futures=True)


def _blocks_ahead(block: Block) -> int:
    """A table's channels are packed every few blocks, all at once. The reader goes on meanwhile."""
    if not isinstance(block, TableBlock):
        return 1
    size = sum(len(column.values) for column in block.columns)
    return min(max(READINGS_AHEAD // (size + 1), 1), MOST_BLOCKS_AHEAD)


def gather_short(blocks: Iterator[Block]) -> Iterator[Block]:
    """Joins the blocks of a table with many channels, since each holds only a few rows."""
    waiting: list[TableBlock] = []
    size = 0
    for block in blocks:
        if not isinstance(block, TableBlock):
            yield block
            continue
        waiting.append(block)
        size += sum(len(column.values) for column in block.columns)
        if size >= min(MAX_GATHERED_READINGS, SHORT_COLUMN * len(block.columns)):
            yield _join(waiting)
            waiting, size = [], 0
    if waiting:
        yield _join(waiting)


def _join(blocks: list[TableBlock]) -> TableBlock:
    if len(blocks) == 1:
        return blocks[0]
    # A channel whose unit changes gets a further column, so that its rows stay in order.
    parts: list[list[Column]] = []
    latest: dict[tuple[str, str], list[Column]] = {}
    for column in (column for block in blocks for column in block.columns):
        key = column.quantity, column.name
        if key not in latest or latest[key][0].unit != column.unit:
            parts.append([])
            latest[key] = parts[-1]
        latest[key].append(column)
    times: dict[tuple[int, ...], IntArray] = {}
    columns = []
    for own in parts:
        shared = tuple(id(each.time_ns) for each in own)
        if shared not in times:
            times[shared] = np.concatenate([each.time_ns for each in own])
        values = np.concatenate([each.values for each in own])
        columns.append(replace(own[0], time_ns=times[shared], values=values))
    return TableBlock(columns, [remark for block in blocks for remark in block.remarks])
