"""Finding a source's files without opening them."""

import glob
import hashlib
import os
import re
import stat
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from barstress.ingest.site.sources import Source

UPLOADS = "uploads/"
# Lock files, and copies that are still in flight.
_PASSING = re.compile(r"^~\$|^thumbs\.db$|^desktop\.ini$|\.(tmp|part|partial|crdownload)$", re.I)


class FoundFile(NamedTuple):
    """`label` is the path as results show it: relative to the site file, or under uploads/."""

    label: str
    location: str
    size: int
    modified_ns: int
    signature: str
    inode: int = 0

    @property
    def path(self) -> Path:
        return Path(self.location)


def discover(site_path: Path, source: Source, uploads: Path) -> list[FoundFile]:
    """The files that match a source's patterns, and its uploads, oldest first."""
    folder = site_path.parent
    locations = {
        name.replace(os.sep, "/"): os.path.join(folder, name)  # noqa: PTH118 (10,000 Paths are slow)
        for pattern in source.files
        for name in _matches(folder, pattern)
    }
    for upload in glob.iglob("*/*", root_dir=uploads):  # noqa: PTH207
        locations[UPLOADS + upload.replace(os.sep, "/")] = str(uploads / upload)
    found = []
    for label, location in locations.items():
        if is_passed_over(label.rpartition("/")[2], site_path, source):
            continue
        if file := _describe(label, location, source.time_log):
            found.append(file)
    return sorted(found, key=lambda file: (file.modified_ns, natural_key(file.label)))


def natural_key(name: str) -> list[str | int]:
    """Sorts frame 9 before frame 10."""
    parts = re.split(r"([0-9]+)", name.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]


def content_hashes(
    path: Path, size: int, first_bytes: Iterable[int] = ()
) -> tuple[str, dict[int, str]]:
    """SHA-256 of a file's first `size` bytes, and of each shorter beginning, in one read."""
    digest, hashes = hashlib.sha256(), {}
    buffer = memoryview(bytearray(min(size, 256 * 1024)))
    with path.open("rb", buffering=0) as file:
        for end in sorted({size, *first_bytes}):
            while count := file.readinto(buffer[: end - file.tell()]):
                digest.update(buffer[:count])
            hashes[end] = digest.hexdigest()
    return hashes[size], hashes


def is_passed_over(name: str, site_path: Path, source: Source) -> bool:
    """Whether a file of this name is no data, though a pattern matches it."""
    is_log = source.time_log is not None and name == source.time_log.rpartition("/")[2]
    return is_log or name == site_path.name or bool(_PASSING.search(name))


def signature_of(status: os.stat_result) -> str:
    return f"{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}"


def _matches(folder: Path, pattern: str) -> Iterator[str]:
    if (folder / pattern).is_dir():
        pattern = f"{glob.escape(pattern.rstrip('/'))}/*"
    elif (folder / pattern).is_file():
        pattern = glob.escape(pattern)
    # Loggers write DATA.CSV, and a file that is passed over is a lost reading.
    stem, dot, ending = pattern.rpartition(".")
    if dot and ending.isascii() and ending.isalnum():
        pattern = stem + dot + "".join(f"[{c.lower()}{c.upper()}]" for c in ending)
    return glob.iglob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207


def _describe(label: str, location: str, time_log: str | None) -> FoundFile | None:
    label = label.encode(errors="backslashreplace").decode()
    try:
        status = os.stat(location)  # noqa: PTH116
    except FileNotFoundError:
        return None
    except OSError:
        # Reading it will fail too, and say why.
        return FoundFile(label, location, 0, 0, "")
    if not stat.S_ISREG(status.st_mode):
        return None
    signature = signature_of(status)
    if time_log and (log := Path(location).parent / time_log).is_file():
        signature += f" {signature_of(log.stat())}"
    return FoundFile(
        label, location, status.st_size, status.st_mtime_ns, signature, status.st_ino % 2**63
    )
