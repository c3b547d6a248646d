"""Finding a source's files without opening them."""

import hashlib
import os
import re
import stat
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from barstress.ingest.patterns import matches
from barstress.ingest.remote.address import is_remote
from barstress.ingest.site.sources import Source

UPLOADS = "uploads/"
# Lock files, and copies that are still in flight.
_TEMPORARY = re.compile(r"^~\$|^thumbs\.db$|^desktop\.ini$|\.(tmp|part|partial|crdownload)$", re.I)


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


def discover(
    site_path: Path,
    source: Source,
    uploads: Path,
    remote: Mapping[str, str] | None = None,
    faults: dict[str, OSError] | None = None,
) -> list[FoundFile]:
    """A source's matching files, uploads and copies of remote files, oldest first.

    Each folder that cannot be listed goes into `faults`.
    """
    folder, locations = site_path.parent, dict(remote or {})
    faults = {} if faults is None else faults
    for pattern in source.files:
        if not is_remote(pattern):
            locations.update(matches(folder, pattern, faults))
    if os.path.lexists(uploads):
        unlisted: dict[str, OSError] = {}
        locations |= {UPLOADS + name: at for name, at in matches(uploads, "*/*", unlisted)}
        faults |= {UPLOADS + name: error for name, error in unlisted.items()}
    found = []
    for label, location in locations.items():
        if is_skipped(label.rpartition("/")[2], site_path, source):
            continue
        if file := _describe(label, location, source.time_log):
            found.append(file)
    found.sort(key=lambda file: (file.modified_ns, natural_key(file.label)))
    return found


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


def is_skipped(name: str, site_path: Path, source: Source) -> bool:
    """Whether a file of this name is no data, though a pattern matches it."""
    is_log = source.time_log is not None and name == source.time_log.rpartition("/")[2]
    return is_log or name == site_path.name or bool(_TEMPORARY.search(name))


def signature_of(status: os.stat_result) -> str:
    return f"{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}"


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
