"""Files that arrive over HTTP, kept where a run finds them; and what became of one file."""

import errno
import hashlib
import os
import re
import shutil
import time
import unicodedata
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from barstress.db import files, structures
from barstress.db.database import DatabaseError
from barstress.db.tables.readings import File
from barstress.flows.admin import history
from barstress.flows.results import FileOutcome
from barstress.flows.store.upload_notes import (
    ABANDONED_AFTER_S,
    incoming_folder,
    record_notes,
    write_note,
)
from barstress.flows.store.withdraw import locate_file
from barstress.flows.views.files import shown_status
from barstress.flows.whole_files import PartialFile, sync_folder
from barstress.flows.workspace import NotFoundError, Workspace, get_structure
from barstress.ingest.discovery import UPLOADS, content_hashes, is_skipped
from barstress.ingest.site.schema import Site
from barstress.models.errors import InputError, suggestion

HISTORY_WAIT_S = 2.0
MAX_NAME_BYTES = 200
# Uploads stop short of a full disk, on which no alert could be written.
SPARE_BYTES = 256 * 10**6
# Elsewhere a colon stays, since `start_from_name` may look for a time such as 08:00.
_FORBIDDEN = '<>:"|?*' if os.name == "nt" else ""
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\.|$)", re.I)


@dataclass(frozen=True)
class Place:
    """A file of a source, and whether it has yet to be read."""

    structure_id: str
    source: str
    path: str
    is_new: bool
    file_id: int | None = None


class Upload:
    """A file on its way in. No run sees it before `keep`, and `discard` always follows."""

    def __init__(
        self, workspace: Workspace, structure_id: str, source: str, expected_bytes: int = 0
    ) -> None:
        with workspace.database.reading() as session:
            structure, site = get_structure(session, structure_id)
            self._site_path = Path(structure.site_path)
        require_source(site, source)
        self._structure_id, self._source, self._site = structure_id, source, site
        self._folder = workspace.uploads(structure_id, source)
        self._workspace = workspace
        self._digest = hashlib.sha256()
        incoming = incoming_folder(workspace)
        incoming.mkdir(parents=True, exist_ok=True)
        _require_room(incoming, expected_bytes)
        self._partial = PartialFile(incoming)

    def write(self, data: bytes) -> None:
        _require_room(self._partial.path.parent, len(data))
        self._digest.update(data)
        self._partial.file.write(data)

    def keep(self, given_name: str, actor: str | None = None) -> Place:
        name, sha256 = self._name(given_name), self._digest.hexdigest()
        target = self._folder / sha256[:12] / name
        is_new = not target.is_file() or content_hashes(target, target.stat().st_size)[0] != sha256
        place = Place(self._structure_id, self._source, f"{UPLOADS}{sha256[:12]}/{name}", is_new)
        if is_new:
            entry = history.entry(
                place.structure_id,
                actor or history.local_user(),
                "file_uploaded",
                f"{name} was uploaded to {place.source}.",
                source=place.source,
                details={"path": place.path, "sha256": sha256},
            )
            write_note(self._workspace, entry)
            target.parent.mkdir(parents=True, exist_ok=True)
            # It is whole, so it is dated to have rested: a run waits for younger files.
            self._partial.keep(target, time.time_ns() - int(self._site.schedule.settle_s * 1e9))
            for folder in target.parents[1:4]:
                sync_folder(folder)
            # The sender must not wait for a long ingest. The next run then takes the note.
            with suppress(DatabaseError):
                record_notes(self._workspace, place.structure_id, place.source, HISTORY_WAIT_S)
        return place

    def discard(self) -> None:
        self._partial.discard()

    def _name(self, given: str) -> str:
        name, setup = safe_name(given), self._site.sources[self._source]
        if name == PurePosixPath(setup.time_log or "").name:
            raise InputError(
                f"{name} is the time_log of [sources.{self._source}], which must lie beside "
                "the files that it dates. Put both in the source's inbox."
            )
        return f"_{name}.upload" if is_skipped(name, self._site_path, setup) else name


def require_source(site: Site, source: str) -> None:
    if source not in site.sources:
        fix = suggestion(source, site.sources)
        raise NotFoundError(f"{site.structure.id} has no source {source[:100]!r}. {fix}")


def safe_name(given: str) -> str:
    """The last part of a client's name for a file, fit to keep. Times and numbers in it stay."""
    name = re.split(r"[/\\]", unicodedata.normalize("NFC", given))[-1].strip().rstrip(". ")
    name = "".join(c if c.isprintable() and c not in _FORBIDDEN else "_" for c in name)
    if len(encoded := name.encode()) > MAX_NAME_BYTES:
        half = MAX_NAME_BYTES // 2
        name = (encoded[:half] + b"_" + encoded[1 - half :]).decode(errors="ignore")
    return f"_{name}" if name.startswith(".") or _DEVICE.match(name) else name or "upload"


def remove_abandoned(workspace: Workspace) -> None:
    """Delete what a killed server left half received. Another server may be at work on others."""
    for partial in incoming_folder(workspace).glob("*.part"):
        with suppress(OSError):
            if time.time() - partial.stat().st_mtime > ABANDONED_AFTER_S:
                partial.unlink()


def place_of(workspace: Workspace, structure_id: str, file_id: int) -> Place:
    source = locate_file(workspace, structure_id, file_id)
    with workspace.database.reading() as session:
        record = session.get_one(File, file_id)
        return Place(structure_id, source, record.path, record.status == "withdrawn", file_id)


def outcome_at(workspace: Workspace, place: Place) -> FileOutcome | None:
    """What runs have made of a file, whichever of them read it. None if none has."""
    with workspace.database.reading() as session:
        record = None if place.file_id is None else files.get_file(session, place.file_id)
        if record is None or record.grown_into is not None:
            source = structures.get_source(session, place.structure_id, place.source)
            record = next(reversed(files.versions(session, source.id, place.path)), None)
        if record is None or record.status == "pending":
            return None
        is_repeat = record.status == "duplicate" or (record.status == "stored" and not place.is_new)
        return FileOutcome(
            source=place.source,
            status="unchanged" if is_repeat else shown_status(record),
            **{
                key: getattr(record, key)
                for key in FileOutcome.model_fields.keys() - {"source", "status"}
            },
        )


def decided_outcome(workspace: Workspace, place: Place) -> FileOutcome:
    """The outcome after a withdrawal or a reinstatement, and the run that followed it."""
    outcome = outcome_at(workspace, place)
    if outcome is None:
        raise InputError(
            f"{place.path} is no longer withdrawn, but it is gone or has been replaced, so its "
            "readings cannot return. Put it back, or upload it."
        )
    return outcome


def _require_room(folder: Path, size_bytes: int) -> None:
    if shutil.disk_usage(folder).free < size_bytes + SPARE_BYTES:
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
