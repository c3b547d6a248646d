"""A file as bytes, or as blocks of whole lines in UTF-8, whatever it was saved as."""

import codecs
import gzip
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, BinaryIO, cast

import numpy as np

from barstress.ingest import limits
from barstress.ingest.readings import FileRejectedError, Request

# UTF-32 first: its little-endian mark starts like that of UTF-16.
_MARKS = {
    "utf-32-le": codecs.BOM_UTF32_LE,
    "utf-32-be": codecs.BOM_UTF32_BE,
    "utf-16-le": codecs.BOM_UTF16_LE,
    "utf-16-be": codecs.BOM_UTF16_BE,
    "utf-8": codecs.BOM_UTF8,
}
# UTF-8 where the bytes allow it, else cp1252: a file that starts in ASCII may turn out either.
UNDECLARED = "utf-8 or cp1252"
_ELSE_CP1252 = "barstress-cp1252"
_PRINTABLE = b"\t\n\r" + bytes(range(32, 256))
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x1a]")
_UTF8_CHARACTER = re.compile(rb"[\xc2-\xf4][\x80-\xbf]")


@dataclass(frozen=True)
class LineBlock:
    """Whole lines as valid UTF-8 without a byte-order mark, each ended by one line feed.

    `offset` and `end` count the file's own bytes, after gunzip. To go on after this block, call
    `line_blocks` with `end` and `next_line`.
    """

    data: bytes
    offset: int
    end: int
    first_line: int
    next_line: int
    # False for the file's last line if it had no line end. That line is a block of its own.
    complete: bool = True

    def lines(self, count: int | None = None) -> list[str]:
        """All lines, or only the first `count`."""
        end = len(self.data)
        if count is not None and count < self.next_line - self.first_line:
            end = 0
            for _ in range(count):
                end = self.data.find(b"\n", end) + 1
        return self.data[:end].decode().split("\n")[:-1]


class _FirstBytes(io.RawIOBase):
    """A file that seems to end after `size` bytes."""

    def __init__(self, file: BinaryIO, size: int) -> None:
        self._file, self._size = file, size

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        room = max(self._size - self._file.tell(), 0)
        return cast(io.BufferedReader, self._file).readinto(memoryview(buffer).cast("B")[:room])

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if whence == io.SEEK_END:
            return self._file.seek(min(self._size, self._file.seek(0, whence)) + offset)
        return self._file.seek(offset, whence)


def is_gzip(request: Request) -> bool:
    with request.path.open("rb") as file:
        return file.read(2) == b"\x1f\x8b"


@contextmanager
def open_binary(request: Request) -> Iterator[BinaryIO]:
    """The file's first `request.size` bytes as a seekable stream, gunzipped if need be."""
    with request.path.open("rb") as file:
        packed = file.read(2) == b"\x1f\x8b"
        file.seek(0)
        stream: BinaryIO = file
        if request.size is not None:
            stream = io.BufferedReader(_FirstBytes(file, request.size))
        if packed:
            with gzip.GzipFile(fileobj=stream, mode="rb") as unpacked:
                yield cast(BinaryIO, unpacked)
        else:
            yield stream


def read_head(request: Request, size: int | None = None) -> bytes:
    with open_binary(request) as stream:
        return stream.read(size or limits.HEAD_BYTES)


def detect_encoding(head: bytes, request: Request) -> str:
    """A codec's name, or `UNDECLARED`. A byte-order mark outranks the site file."""
    for name, mark in _MARKS.items():
        if head.startswith(mark):
            return name
    # Tables are mostly ASCII, so in UTF-16 every other byte is zero.
    even, odd = head[0:2000:2], head[1:2000:2]
    if odd.count(0) > 0.6 * len(odd) and even.count(0) < 0.2 * len(even):
        return "utf-16-le"
    if even.count(0) > 0.6 * len(even) and odd.count(0) < 0.2 * len(odd):
        return "utf-16-be"
    if (declared := request.options.encoding) is None:
        return UNDECLARED
    try:
        name = codecs.lookup(declared).name
        "".encode(name)
    except LookupError:
        problem = f'"{declared}" is not a text encoding; "cp1252" and "utf-8" are.'
        raise FileRejectedError(problem, key="encoding") from None
    return {"utf-16": "utf-16-le", "utf-32": "utf-32-le", "utf-8-sig": "utf-8"}.get(name, name)


def is_foreign_code_page(head: bytes, request: Request) -> bool:
    """Whether whole words are neither ASCII nor UTF-8, which Western text never has."""
    if head.isascii() or detect_encoding(head, request) != UNDECLARED:
        return False
    return re.search("[\udc80-\udcff]{4}", head.decode(errors="surrogateescape")) is not None


def is_text(head: bytes, request: Request) -> bool:
    """Zeros alone do not make a file binary: a logger that loses power leaves runs of them."""
    if head and not head[:4096].translate(None, _PRINTABLE):
        return True
    text = "\n".join([*head_lines(head[:4096], request), ""])
    text = text.replace("\0", "")
    return any(head[:4096]) and len(_CONTROL.findall(text)) <= max(len(text) // 50, 1)


def head_lines(head: bytes, request: Request) -> list[str]:
    """The lines of a file's head, for sniffing. The last may be cut short by the head's end."""
    encoding = detect_encoding(head, request)
    data = _to_utf8(head.removeprefix(_MARKS.get(encoding, b"")), encoding, errors="replace")
    return data.decode().removesuffix("\n").split("\n") if data else []


def line_blocks(
    request: Request, offset: int = 0, line: int = 1, block_bytes: int | None = None
) -> Iterator[LineBlock]:
    """The file from byte `offset`, where line number `line` starts, to its end.

    While `request.growing`, a last line without its line end is held back.
    """
    block_bytes = block_bytes or limits.BLOCK_BYTES
    with open_binary(request) as stream:
        start = stream.read(2000)
        encoding = detect_encoding(start, request)
        feed, back = "\n".encode(_codec(encoding)), "\r".encode(_codec(encoding))
        if offset == 0 and start.startswith(mark := _MARKS.get(encoding, b"")):
            offset = len(mark)
        elif offset >= len(back):
            # An earlier read may have ended between the two halves of a Windows line end.
            stream.seek(offset - len(back))
            offset += len(feed) * (stream.read(2 * len(feed)) == back + feed)
        stream.seek(offset)
        rest, ended, packed = b"", False, isinstance(stream, gzip.GzipFile)
        while not ended:
            size = max(block_bytes, len(rest))
            fresh = stream.read(size if packed else _to_line_end(stream, size))
            ended = not fresh
            raw, rest = _whole_lines(rest, fresh, feed, back)
            cut = len(raw)
            if raw:
                data = _decoded(raw, encoding, line)
                if len(data) > limits.MAX_LINE_BYTES:
                    _check_line_lengths(data, line)
                count = int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))
                yield LineBlock(data, offset, offset + cut, line, line + count)
                offset, line = offset + cut, line + count
            if len(rest) > limits.MAX_LINE_BYTES:
                raise _too_long(line)
        if rest and not request.growing:
            data = _to_utf8(rest, encoding, errors="replace") + b"\n"
            yield LineBlock(data, offset, offset + len(rest), line, line + 1, complete=False)


def _check_line_lengths(data: bytes, first_line: int) -> None:
    ends = np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n"))
    if (too_long := np.diff(ends, prepend=-1) - 1 > limits.MAX_LINE_BYTES).any():
        raise _too_long(first_line + int(too_long.argmax()))


def _too_long(line: int) -> FileRejectedError:
    return FileRejectedError(
        f"the line is longer than {limits.MAX_LINE_BYTES >> 20} MB, the limit. "
        "Export the file as text with one row a line.",
        line,
    )


def _codec(encoding: str) -> str:
    return "utf-8" if encoding == UNDECLARED else encoding


def _to_line_end(stream: BinaryIO, size: int) -> int:
    """`size`, stretched to a line feed if one is near: such a block need not be copied."""
    start = stream.tell()
    stream.seek(start + size)
    end = (near := stream.read(4096)).find(b"\n")
    if end < 0 and len(near) == 4096:
        # A fibre's line is far longer than a table's.
        end = (near + stream.read(256 * 1024)).find(b"\n")
    size += end + 1
    stream.seek(start)
    return size


def _whole_lines(rest: bytes, fresh: bytes, feed: bytes, back: bytes) -> tuple[bytes, bytes]:
    """`rest + fresh`, cut after its last line end."""
    if len(feed) == 1 and (cut := fresh.rfind(feed) + 1):
        return rest + fresh[:cut], fresh[cut:]
    raw = rest + fresh
    # Until the file ends, a last carriage return may yet be followed by its line feed.
    stop = max(len(raw) - len(raw) % len(feed) - len(feed), 0) if fresh else len(raw)
    cut = _after_last(raw, feed, 0, len(raw))
    cut = max(cut, _after_last(raw, back, cut, stop))
    return raw[:cut], raw[cut:]


def _after_last(raw: bytes, character: bytes, start: int, stop: int) -> int:
    """The place after the last `character`, or 0. In UTF-16 it must not straddle two others."""
    while (place := raw.rfind(character, start, stop)) >= 0:
        if place % len(character) == 0:
            return place + len(character)
        stop = place + len(character) - 1
    return 0


def _decoded(raw: bytes, encoding: str, line: int) -> bytes:
    try:
        return _to_utf8(raw, encoding, errors="strict")
    except UnicodeDecodeError as error:
        line += _to_utf8(raw[: error.start], encoding, errors="replace").count(b"\n")
        problem = f"the text is not valid {encoding}. Save the file as UTF-8, or name its encoding."
        raise FileRejectedError(problem, line, "encoding") from None


def _to_utf8(raw: bytes, encoding: str, errors: str) -> bytes:
    if encoding not in (UNDECLARED, "utf-8"):
        raw = raw.decode(encoding, errors).encode()
    if b"\r" in raw:
        raw = _line_feeds(raw)
    if np.frombuffer(raw, np.uint8).max(initial=0) < 128:
        return raw
    try:
        raw.decode()
    except UnicodeDecodeError:
        # Also under a UTF-8 mark: other programs append to such files in the local code page.
        mixed = _UTF8_CHARACTER.search(raw)
        raw = (
            raw.decode(errors=_ELSE_CP1252) if mixed else raw.decode("cp1252", "replace")
        ).encode()
    # Files joined end to end have a mark at each joint.
    return raw.replace(codecs.BOM_UTF8, b"")


def _line_feeds(raw: bytes) -> bytes:
    # Removing one byte is several times faster than replacing two, and right if all were pairs.
    without = raw.replace(b"\r", b"")
    pairs = (np.frombuffer(raw, "<u2", (len(raw) - odd) // 2, odd) == 0x0A0D for odd in (0, 1))
    if sum(map(np.count_nonzero, pairs)) == len(raw) - len(without):
        return without
    return raw.replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_ELSE_CP1252, _as_cp1252)
