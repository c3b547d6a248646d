"""Writing a file so that nobody ever sees half of it."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO


class PartialFile:
    """A hidden file in a folder, which gets its name once it is wholly on the disk."""

    def __init__(self, folder: Path, mode: int = 0o666) -> None:
        self.path = folder / f".{uuid.uuid4().hex}.part"
        self.file: IO[bytes] = open(  # noqa: SIM115
            self.path, "xb", opener=lambda name, flags: os.open(name, flags, mode)
        )

    def keep(self, target: Path, modified_ns: int | None = None) -> None:
        self.file.flush()
        os.fsync(self.file.fileno())
        self.file.close()
        if modified_ns is not None:
            os.utime(self.path, ns=(modified_ns, modified_ns))
        self.path.replace(target)
        sync_folder(target.parent)

    def discard(self) -> None:
        with suppress(OSError):
            self.file.close()
        self.path.unlink(missing_ok=True)


@contextmanager
def writing_whole(
    path: Path, mode: int = 0o666, modified_ns: int | None = None
) -> Iterator[IO[bytes]]:
    """If the block fails, what had this name before is untouched."""
    partial = PartialFile(path.parent, mode)
    try:
        yield partial.file
        partial.keep(path, modified_ns)
    finally:
        partial.discard()


def sync_folder(folder: Path) -> None:
    """Make a new name survive a power cut. Windows and some network drives cannot."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
