"""What the compiled loops over text have in common."""

import numpy as np
from numpy.typing import NDArray

from barstress.models.arrays import IntArray
from barstress.models.compiled import inlined, kernel

Bytes = NDArray[np.uint8]
Places = NDArray[np.int32]

_ZERO = ord("0")


@inlined
def byte_at(data: Bytes, at: int) -> int:
    # An unsigned index spares the test for a negative one.
    return np.int64(data[np.uint64(at)])  # type: ignore[return-value]


@inlined
def read_digits(data: Bytes, at: int, total: np.uint64) -> tuple[np.uint64, int]:
    """`total` with the digits from `at` appended, and their end."""
    while True:
        digit = np.uint64(byte_at(data, at) - _ZERO)
        if digit > np.uint64(9):
            return total, at
        total = total * np.uint64(10) + digit
        at += 1


@inlined
def word_at(data: Bytes, at: int) -> np.uint64:
    """Eight bytes, the first in the lowest place. This compiles to one load."""
    word = np.uint64(0)
    for place in range(8):
        word |= np.uint64(byte_at(data, at + place)) << np.uint64(8 * place)
    return word


@kernel
def gather(data: Bytes, spans: Places, out: Bytes) -> None:
    """Copy cells into the rows of `out`. One that is too long ends in "?", so it reads as text."""
    width = out.shape[1]
    for row in range(len(out)):
        start, length = spans[row, 0], spans[row, 1] - spans[row, 0]
        for place in range(min(length, width)):
            out[row, place] = byte_at(data, start + place)
        if length > width:
            out[row, width - 1] = 63


@kernel
def sort_by_text(
    data: Bytes,
    spans: Places,
    column: int,
    rows: IntArray,
    table: Places,
    work: Places,
    order: IntArray,
) -> int:
    """Fill `order` with `rows` grouped by their cell's text, and return the number of groups.

    `table` is an empty hash table: -1 throughout, and a power of two longer than `rows`. `work`
    holds four zeros for each row, and ends with each group's end in `order` in `work[0]`.
    """
    ends, group_of, starts, stops = work[0], work[1], work[2], work[3]
    size, count = len(table), 0
    for place in range(len(rows)):
        start, end = spans[rows[place], column, 0], spans[rows[place], column, 1]
        # Most names fit into one word, and are then compared at once.
        is_short = 0 < end - start <= 8 and start + 8 <= len(data)
        unused = np.uint64(64 - 8 * (end - start)) if is_short else np.uint64(0)
        code = word = word_at(data, start) << unused >> unused if is_short else np.uint64(0)
        for at in range(start, start if is_short else end):
            code = code * np.uint64(1 if at - start < 8 else 31)
            code += np.uint64(byte_at(data, at)) << np.uint64(8 * ((at - start) & 7))
        slot = np.int64(code * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(40)) & (size - 1)
        while table[slot] >= 0:
            first = starts[table[slot]]
            same = stops[table[slot]] - first == end - start
            at = end - start if is_short else 0
            same = same and (not is_short or word_at(data, first) << unused >> unused == word)
            while same and at < end - start:
                same = byte_at(data, first + at) == byte_at(data, start + at)
                at += 1
            if same:
                break
            slot = (slot + 1) & (size - 1)
        if table[slot] < 0:
            table[slot], starts[count], stops[count] = count, start, end
            count += 1
        group_of[place] = table[slot]
        ends[table[slot]] += 1
    total = 0
    for number in range(count):
        total, ends[number] = total + ends[number], total
    for place in range(len(rows)):
        order[ends[group_of[place]]] = rows[place]
        ends[group_of[place]] += 1
    return count
