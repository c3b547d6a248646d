"""The mirror of a source's remote files, from which they are read like any others."""

import json
import os
import posixpath
import re
import time
from contextlib import closing, suppress
from dataclasses import dataclass, field
from pathlib import Path

from barstress.flows.whole_files import writing_whole
from barstress.flows.workspace import Progress, Workspace, fingerprint, quiet
from barstress.ingest.discovery import is_skipped
from barstress.ingest.remote.address import (
    REMOTE,
    RemoteError,
    has_hidden_password,
    is_remote,
    label_folder,
    resolve,
)
from barstress.ingest.remote.connection import Entry, Names
from barstress.ingest.remote.server import NoAnswerError, Server
from barstress.ingest.site.file import load_site
from barstress.ingest.site.sources import Source
from barstress.models.errors import InputError

_INDEX = "index.json"
# What one system or another does not allow in a name, or reads as a path.
_UNSAFE = re.compile(r'[%\\:*?"<>|\x00-\x1f\x7f\ud800-\udfff]|[. ]$')
_MAX_NAME_BYTES = 240
# After a failed transfer the folder is listed again, but not for each of thousands.
_MAX_SECOND_LOOKS = 3


@dataclass(frozen=True)
class Fetched:
    # Each mirrored file's place by its label, also of a server that is away.
    locations: dict[str, str] = field(default_factory=dict)
    # Why some files were not fetched, in whole sentences without secrets.
    problem: str | None = None


def mirror_folder(workspace: Workspace, structure_id: str, name: str) -> Path:
    uploads = workspace.uploads(structure_id, name)
    return workspace.settings.home.joinpath("remote", *uploads.parts[-2:])


def mirrored_files(workspace: Workspace, structure_id: str, name: str) -> dict[str, str]:
    """Each mirrored file's place by its label, without asking a server."""
    folder = mirror_folder(workspace, structure_id, name)
    return {label: str(_place(folder, label)) for label in _read_index(folder)}


def fetch_remote(
    workspace: Workspace,
    structure_id: str,
    name: str,
    source: Source,
    site_path: Path,
    progress: Progress = quiet,
) -> Fetched:
    """Fetch what is new or changed. A server's faults end in `problem`, and are never raised."""
    patterns = [pattern for pattern in source.files if is_remote(pattern)]
    if not patterns:
        return Fetched()
    folder, limit = (
        mirror_folder(workspace, structure_id, name),
        workspace.settings.max_upload_bytes,
    )
    mirror = _Mirror(folder, source, site_path, limit, progress, _read_index(folder))
    before, is_listed = dict(mirror.versions), True
    try:
        for pattern in patterns:
            try:
                mirror.update(_with_password(pattern, site_path, name))
            except RemoteError as error:
                is_listed = False
                mirror.problems.append(f"{label_folder(pattern).removeprefix(REMOTE)}: {error}")
        if is_listed:
            mirror.remove_unlisted()
    finally:
        if mirror.versions != before:
            # Without the index, files are only fetched again.
            with suppress(OSError), writing_whole(folder / _INDEX) as file:
                file.write(json.dumps(mirror.versions).encode())
    problems = mirror.problems
    more = [f"There are {len(problems) - 2:,} more such problems."] if len(problems) > 2 else []
    return Fetched(
        {label: str(mirror.path(label)) for label in mirror.versions},
        " ".join(problems[:2] + more) or None,
    )


@dataclass
class _Mirror:
    folder: Path
    source: Source
    site_path: Path
    max_bytes: int
    progress: Progress
    # By label: what the server said about the file when it was fetched.
    versions: dict[str, str]
    listed: set[str] = field(default_factory=set)
    problems: list[str] = field(default_factory=list)

    def path(self, label: str) -> Path:
        return _place(self.folder, label)

    def update(self, pattern: str) -> None:
        top = label_folder(pattern)
        with closing(Server(resolve(pattern), self.source.server, self.site_path.parent)) as server:
            wanted = {
                path: entry
                for path, entry in server.matches().items()
                if not is_skipped(entry.name, self.site_path, self.source)
            }
            for path, entry in (self._time_logs(server, wanted) | wanted).items():
                label = "/".join([top, *path]).encode(errors="backslashreplace").decode()
                self.listed.add(label)
                version = f"{entry.size} {entry.modified_ns} {entry.version}"
                if self.versions.get(label) == version and self.path(label).is_file():
                    continue
                self.progress(f"Fetching {label}")
                try:
                    self._fetch(server, path, entry, self.path(label))
                    self.versions[label] = version
                except NoAnswerError:
                    raise
                except RemoteError as error:
                    if len(self.problems) >= _MAX_SECOND_LOOKS or not server.is_gone(path):
                        name = label.removeprefix(REMOTE)
                        self.problems.append(f"{name} was not fetched. {error}")
                except OSError as error:
                    self.problems.append(f"{label.removeprefix(REMOTE)}: {_not_saved(error)}")

    def remove_unlisted(self) -> None:
        """Files that the server no longer has, and what a killed run left half written."""
        self.versions = {label: v for label, v in self.versions.items() if label in self.listed}
        kept = {str(self.folder / _INDEX), *(str(self.path(label)) for label in self.versions)}
        for parent, _, names in os.walk(self.folder, topdown=False):
            for path in {os.path.join(parent, name) for name in names} - kept:  # noqa: PTH118
                with suppress(OSError):
                    Path(path).unlink()

    def _time_logs(self, server: Server, files: dict[Names, Entry]) -> dict[Names, Entry]:
        if self.source.time_log is None:
            return {}
        folders = {path[:-1] for path in files}
        logs = {posixpath.normpath(posixpath.join("", *f, self.source.time_log)) for f in folders}
        paths = [tuple(log.split("/")) for log in logs if not log.startswith(("../", "/"))]
        return {path: entry for path in paths if (entry := server.find(path))}

    def _fetch(self, server: Server, path: Names, entry: Entry, target: Path) -> None:
        too_large = RemoteError(
            f"It is over {self.max_bytes // 10**6:,} MB. Split it, or raise "
            "BARSTRESS_MAX_UPLOAD_MB."
        )
        if entry.size > self.max_bytes:
            raise too_large
        target.parent.mkdir(parents=True, exist_ok=True)
        # The server's time orders the files, and tells whether one is still being written.
        with writing_whole(target, modified_ns=entry.modified_ns) as file:

            def write(data: bytes) -> None:
                if file.tell() + len(data) > self.max_bytes:
                    raise too_large
                try:
                    file.write(data)
                except OSError as error:
                    raise RemoteError(_not_saved(error)) from None

            server.download(path, write)
            if (size := file.tell()) < entry.size:
                raise RemoteError(
                    f"The transfer ended after {size:,} of {entry.size:,} bytes. "
                    "The next run tries again."
                )
        if size > entry.size:
            os.utime(target, ns=(time.time_ns(),) * 2)


def _with_password(pattern: str, site_path: Path, name: str) -> str:
    """A password that was typed into the site file is kept nowhere else."""
    if not has_hidden_password(pattern):
        return pattern
    with suppress(InputError, KeyError, StopIteration):
        return next(each for each in load_site(site_path).sources[name].files if each == pattern)
    raise RemoteError("The password cannot be read from the site file. Correct that file.")


def _read_index(folder: Path) -> dict[str, str]:
    with suppress(OSError, ValueError):
        if isinstance(index := json.loads((folder / _INDEX).read_bytes()), dict):
            return index
    return {}


def _place(folder: Path, label: str) -> Path:
    return folder.joinpath(*map(_safe_name, label.split("/")[1:]))


def _safe_name(name: str) -> str:
    """Each name has its own safe form, which keeps the digits and the ending."""
    safe = _UNSAFE.sub(lambda found: f"%{ord(found[0]):02X}", name)
    if len(safe.encode()) > _MAX_NAME_BYTES:
        return f"{fingerprint(name)}-{safe.encode()[-200:].decode(errors='ignore')}"
    return safe


def _not_saved(error: OSError) -> str:
    return (
        f"Its copy cannot be saved ({error.strerror}). Check the disk that holds the home folder."
    )
