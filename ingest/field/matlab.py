"""The numeric fields of one struct array in a MATLAB file of version 5 to 7.

`scipy.io.loadmat` is not used because one damaged byte can crash the whole process in it.
"""

import math
import zlib
from collections.abc import Collection, Iterator
from itertools import islice

import numpy as np

from barstress.ingest.readings import FileRejectedError
from barstress.models.arrays import FloatArray

MAX_BYTES = 1024**3

_NUMBERS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_NUMBERS |= {12: "i8", 13: "u8"}
_MATRIX, _COMPRESSED = 14, 15
_STRUCT_CLASS, _NUMERIC_CLASSES, _COMPLEX_FLAG = 2, range(6, 16), 0x800

Element = tuple[int, memoryview]


def read_structs(
    data: bytes, name: str, fields: Collection[str]
) -> list[dict[str, FloatArray]] | None:
    """Each struct's wanted fields, where they are real arrays. None if there is no such array."""
    order = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}.get(data[124:128])
    if order is None:
        raise FileRejectedError(
            "this is not a MATLAB file of version 5 to 7. Save it with "
            f"save('result.mat', '{name}', '-v7')."
        )
    try:
        for kind, body in _elements(memoryview(data)[128:], order):
            if kind == _COMPRESSED:
                # Its name stands in the first bytes, which spares unpacking the other variables.
                if name.encode() not in zlib.decompressobj().decompress(body[:4096], 256):
                    continue
                ((kind, body),) = _elements(_unpacked(body), order)
            if kind == _MATRIX and len(body):
                parts = _elements(body, order)
                flags, size, label = islice(parts, 3)
                if label[1] == name.encode() and _numbers(flags, order)[0] % 256 == _STRUCT_CLASS:
                    return _structs(parts, math.prod(_shape(size, order)), fields, order)
    except FileRejectedError:
        raise
    except (ValueError, LookupError, OverflowError, zlib.error) as error:
        problem = "the MATLAB file is damaged or incomplete. Save or copy it again."
        raise FileRejectedError(problem) from error
    return None


def _elements(data: memoryview, order: str) -> Iterator[Element]:
    at = 0
    while at < len(data):
        kind, size = np.frombuffer(data, f"{order}u4", 2, at).tolist()
        if kind >> 16:
            # Up to four bytes share the tag's own eight.
            yield kind & 0xFFFF, data[at + 4 : at + 4 + min(kind >> 16, 4)]
            at += 8
        elif at + 8 + size <= len(data):
            yield kind, data[at + 8 : at + 8 + size]
            at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)
        else:
            raise ValueError("an element runs past its end")


def _unpacked(body: memoryview) -> memoryview:
    unpacker = zlib.decompressobj()
    data = unpacker.decompress(body, MAX_BYTES)
    if len(data) == MAX_BYTES:
        raise too_large()
    if not unpacker.eof:
        raise ValueError("the compressed data is cut short")
    return memoryview(data)


def too_large() -> FileRejectedError:
    return FileRejectedError(
        f"the file holds more than {MAX_BYTES >> 20} MB, the limit. Save fewer cracks or stages."
    )


def _numbers(element: Element, order: str) -> FloatArray:
    with np.errstate(invalid="ignore"):
        return np.frombuffer(element[1], order + _NUMBERS[element[0]]).astype(np.float64)


def _shape(element: Element, order: str) -> list[int]:
    shape = [int(length) for length in _numbers(element, order)[:32]]
    if min(shape) < 0:
        raise ValueError("an array has a negative size")
    return shape


def _structs(
    parts: Iterator[Element], count: int, fields: Collection[str], order: str
) -> list[dict[str, FloatArray]]:
    length, (_, text) = islice(parts, 2)
    step = int(_numbers(length, order)[0])
    names = [bytes(text[at : at + step]).split(b"\0")[0] for at in range(0, len(text), step)]
    structs = []
    for _ in range(count if names else 0):
        struct = {}
        for name, (_, body) in zip(names, islice(parts, len(names)), strict=True):
            if (field := name.decode("latin-1")) in fields:
                values = _array(body, order)
                if values is not None:
                    struct[field] = values
        structs.append(struct)
    return structs


def _array(body: memoryview, order: str) -> FloatArray | None:
    if not len(body):
        return np.empty((0, 0))
    flags, size, _, *values = islice(_elements(body, order), 4)
    bits = int(_numbers(flags, order)[0])
    if bits % 256 not in _NUMERIC_CLASSES or bits & _COMPLEX_FLAG:
        return None
    return _numbers(values[0], order).reshape(_shape(size, order), order="F")
