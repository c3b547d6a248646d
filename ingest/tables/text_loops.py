"""What the compiled loops over text have in common."""

import numpy as np
from numpy.typing import NDArray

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
