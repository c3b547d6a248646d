"""Lossless packing of arrays into bytes. docs/architecture.md states the layout.

Instruments write a few decimals, so their readings are whole numbers in disguise, and the
differences between neighbours are small ones. Anything else is kept bit for bit.
Every value ends in a CRC-32 of all its other bytes.
"""

import struct
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from barstress.db.errors import DamagedDataError
from barstress.models.arrays import FloatArray, IntArray
from barstress.models.compiled import inner, kernel

Planes = NDArray[np.uint8]

FORMAT = b"BS\x02"
# The same arrays without a checksum, as release 0.1.0 wrote them.
UNCHECKED_FORMAT = b"BS\x01"
CHECKSUM_BYTES = 4
# Kind, decimals, bytes per item, length, first, least difference, step, two compressed sizes.
HEADER = struct.Struct("<BBBqqqqII")
INTEGERS, DECIMALS, BITS = range(3)
MAX_DECIMALS = 12

_zstd = pa.Codec("zstd", compression_level=1)


def pack(arrays: Sequence[NDArray[Any]]) -> bytes:
    """Flat int64 or float64 arrays as one value. Only the sign of a zero may be lost."""
    return seal(*map(pack_one, arrays))


def pack_one(array: NDArray[Any]) -> bytes:
    """A part for `seal`, which several values can share."""
    parts = _pack_floats(array) if array.dtype.kind == "f" else _pack_whole(INTEGERS, 0, array)
    return b"".join(parts)


def unpack(data: bytes) -> list[NDArray[Any]]:
    """The arrays again. One whose items are all equal is a read-only view of a single item."""
    view = memoryview(data)[len(FORMAT) :] if data[:3] == UNCHECKED_FORMAT else unseal(data)
    try:
        return _arrays(view)
    except (struct.error, ValueError, OSError, OverflowError):
        # Damage from before the value had a checksum.
        raise DamagedDataError.of("a block of numbers cannot be unpacked") from None


def seal(*parts: bytes) -> bytes:
    """Any bytes, joined into one value with a checksum."""
    checksum = zlib.crc32(FORMAT)
    for part in parts:
        checksum = zlib.crc32(part, checksum)
    return b"".join([FORMAT, *parts, checksum.to_bytes(CHECKSUM_BYTES, "little")])


def unseal(data: bytes) -> memoryview:
    """The bytes that were sealed, or DamagedDataError."""
    # Damage in SQLite's own header of a row can change a value's type.
    view = memoryview(data if isinstance(data, bytes) else b"")
    checksum = int.from_bytes(view[-CHECKSUM_BYTES:], "little")
    if view[: len(FORMAT)] != FORMAT or zlib.crc32(view[:-CHECKSUM_BYTES]) != checksum:
        raise DamagedDataError.of("a block of numbers does not match its checksum")
    return view[len(FORMAT) : -CHECKSUM_BYTES]


def _arrays(view: memoryview) -> list[NDArray[Any]]:
    arrays: list[NDArray[Any]] = []
    at = 0
    while at < len(view):
        kind, decimals, width, length, first, least, step, size, holes = HEADER.unpack_from(
            view, at
        )
        at += HEADER.size
        planes = _decompress(view[at : at + size], width, length - (kind != BITS))
        if kind == BITS:
            array: NDArray[Any] = planes.T.copy().view(np.float64).reshape(length)
        elif kind == INTEGERS and not width and not least:
            array = repeated(first, length)
        else:
            array = np.empty(length, np.int64)
            _add_up(planes, first, least, step, array)
            if kind == DECIMALS:
                array = array / 10.0**decimals
        if holes:
            mask = _decompress(view[at + size : at + size + holes], 1, (length + 7) // 8)
            array[np.unpackbits(mask, count=length).view(bool)] = np.nan
        arrays.append(array)
        at += size + holes
    return arrays


def repeated(value: int, length: int) -> IntArray:
    """An array of one value that takes no memory."""
    return np.ndarray(length, np.int64, np.int64(value).tobytes(), strides=(0,))


def _pack_floats(values: FloatArray) -> list[bytes]:
    values, whole = np.ascontiguousarray(values), np.empty(len(values), np.int64)
    decimals = _decimals(values[:: max(1, len(values) // 32)].copy(), 0)
    while decimals <= MAX_DECIMALS:
        misfits, holes = _scale(values, 10.0**decimals, whole)
        if not misfits:
            mask = _compress(np.packbits(np.isnan(values))) if holes else b""
            if holes:
                _fill_holes(values, whole)
            return _pack_whole(DECIMALS, decimals, whole, mask)
        decimals = _decimals(values, decimals + 1)
    planes = _compress(np.ascontiguousarray(values.view(np.uint8).reshape(-1, 8).T))
    return [HEADER.pack(BITS, 0, 8, len(values), 0, 0, 0, len(planes), 0), planes]


def _pack_whole(kind: int, decimals: int, whole: IntArray, mask: bytes = b"") -> list[bytes]:
    """Differences wrap around at 64 bits, and so does adding them up."""
    is_constant = len(whole) < 2 or whole.strides == (0,)
    least, most = (0, 0) if is_constant else _difference_range(np.ascontiguousarray(whole))
    step, width, packed = 1, 0, b""
    if most > least:
        whole = np.ascontiguousarray(whole)
        # Clocks tick in whole seconds, milliseconds or microseconds.
        ticks = (tick for tick in (10**9, 10**6, 10**3) if (most - least) % tick == 0)
        step = next((tick for tick in ticks if _has_whole_ticks(whole, least, tick)), 1)
        width = (((most - least) // step).bit_length() + 7) // 8
        planes = np.empty((width, len(whole) - 1), np.uint8)
        _split(whole, least, step, planes)
        packed = _compress(planes)
    first = int(whole[0]) if len(whole) else 0
    sizes = len(packed), len(mask)
    return [
        HEADER.pack(kind, decimals, width, len(whole), first, least, step, *sizes),
        packed,
        mask,
    ]


def _compress(array: Planes) -> bytes:
    packed: bytes = _zstd.compress(array.reshape(-1), asbytes=True)
    return packed


def _decompress(data: memoryview, width: int, length: int) -> Planes:
    if width <= 0 or length <= 0:
        return np.empty((width, 0), np.uint8)
    return np.frombuffer(_zstd.decompress(data, width * length), np.uint8).reshape(width, length)


@inner
def _fits(value: float, scale: float) -> bool:
    whole = np.rint(value * scale)
    return ((whole / scale == value) & (abs(whole) < 2.0**53)) | (value != value)  # type: ignore[no-any-return]


@kernel
def _decimals(values: FloatArray, decimals: int) -> int:
    """The fewest decimals, from those given on, that may serve for all values."""
    scale = 10.0**decimals
    for index in range(len(values)):
        while not _fits(values[index], scale):
            decimals, scale = decimals + 1, scale * 10
            if decimals > MAX_DECIMALS:
                return decimals
    return decimals


@kernel
def _scale(values: FloatArray, scale: float, whole: IntArray) -> tuple[int, int]:
    """Fills `whole`. Counts the values that this would change, and those that are missing."""
    misfits = holes = 0
    for index in range(len(values)):
        value = values[index]
        misfits += not _fits(value, scale)
        holes += value != value
        whole[index] = np.rint(value * scale) if abs(value * scale) < 2.0**53 else 0.0
    return misfits, holes


@kernel
def _fill_holes(values: FloatArray, whole: IntArray) -> None:
    for index in range(1, len(values)):
        if values[index] != values[index]:
            whole[index] = whole[index - 1]


@kernel
def _difference_range(whole: IntArray) -> tuple[int, int]:
    least = most = whole[1] - whole[0]
    for index in range(len(whole) - 1):
        difference = whole[index + 1] - whole[index]
        least, most = min(least, difference), max(most, difference)
    return least, most


@kernel
def _has_whole_ticks(whole: IntArray, least: int, tick: int) -> bool:
    for index in range(len(whole) - 1):
        item = np.uint64(whole[index + 1] - whole[index] - least)
        if item and item % np.uint64(tick):
            return False
    return True


@kernel
def _split(whole: IntArray, least: int, step: int, planes: Planes) -> None:
    """All lowest bytes, then all second bytes, and so on: alike bytes compress better together."""
    for plane in range(len(planes)):
        shift = np.uint64(8 * plane)
        if step == 1:
            for index in range(len(whole) - 1):
                planes[plane, index] = np.uint64(whole[index + 1] - whole[index] - least) >> shift
            continue
        for index in range(len(whole) - 1):
            item = np.uint64(whole[index + 1] - whole[index] - least)
            # Most ticks are the least one, and dividing is slow.
            planes[plane, index] = (item // np.uint64(step) if item else item) >> shift


@kernel
def _add_up(planes: Planes, first: int, least: int, step: int, whole: IntArray) -> None:
    if not len(planes):
        for index in range(len(whole)):
            whole[index] = first + index * least
        return
    total = whole[0] = np.int64(first)
    if len(planes) == 1:
        for index in range(len(whole) - 1):
            total += np.int64(planes[0, index]) * step + least
            whole[index + 1] = total
        return
    for index in range(len(whole) - 1):
        whole[index + 1] = planes[0, index]
    for plane in range(1, len(planes)):
        for index in range(len(whole) - 1):
            whole[index + 1] |= np.int64(planes[plane, index]) << 8 * plane
    for index in range(len(whole) - 1):
        total += whole[index + 1] * step + least
        whole[index + 1] = total
