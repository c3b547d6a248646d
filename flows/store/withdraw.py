"""Taking a wrongly ingested file out again, and undoing that."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path, PurePosixPath

from barstress.db import files, structures
from barstress.db.database import PATIENT_S, Session
from barstress.db.tables.readings import File, Source
from barstress.flows.admin import history
from barstress.flows.store.identity import name_matters
from barstress.flows.workspace import NotFoundError, Workspace, get_structure
from barstress.ingest.discovery import content_hashes, discover
from barstress.ingest.remote.address import REMOTE
from barstress.models.errors import InputError

MAX_REASON_LENGTH = 2000


def locate_file(workspace: Workspace, structure_id: str, file_id: int) -> str:
    """The name of the source that a structure's file belongs to."""
    with workspace.database.reading() as session:
        record = files.get_file(session, file_id)
        source = session.get_one(Source, record.source_id) if record else None
        if source is None or source.structure_id != structure_id:
            raise NotFoundError(
                f"{structure_id[:100]} has no file {file_id}. List its files for the id."
            )
        return source.name


def withdraw_file(
    workspace: Workspace,
    structure_id: str,
    file_id: int,
    wait_s: float = PATIENT_S,
    *,
    actor: str | None = None,
    reason: str = "",
) -> None:
    """Put a file's readings aside, and skip its content from now on, under any name.

    The next run leaves the results as if it had never come. The file itself is not touched.
    """
    name = locate_file(workspace, structure_id, file_id)
    with workspace.database.writing(structure_id, name, wait_s=wait_s) as session:
        source = structures.get_source(session, structure_id, name)
        copies = [each for each in _copies(session, source, file_id) if each.status != "withdrawn"]
        if copies:
            _record(session, source, copies[0], "withdrawn", actor, reason)
        for record in copies:
            if record.status == "stored":
                files.erase_readings(session, source, record, keep=True)
            elif record.status == "lost":
                record.before_withdrawal = {"status": record.status, "message": record.message}
            record.status, record.message = "withdrawn", "Withdrawn: none of its readings count."
        # A copy of a file that has grown since may have lost its readings with it.
        for copy in files.with_status(session, source.id, "duplicate"):
            same = files.with_content(session, source.id, copy.sha256)
            if copy.grown_into is None and all(each.status != "stored" for each in same):
                copy.status = "pending"


def reinstate_file(
    workspace: Workspace,
    structure_id: str,
    file_id: int,
    wait_s: float = PATIENT_S,
    *,
    actor: str | None = None,
    reason: str = "",
) -> None:
    """Bring a withdrawn file's readings back, at their old place in the order of files."""
    name = locate_file(workspace, structure_id, file_id)
    with workspace.database.writing(structure_id, name, wait_s=wait_s) as session:
        source = structures.get_source(session, structure_id, name)
        copies = [each for each in _copies(session, source, file_id) if each.status == "withdrawn"]
        if not copies:
            return
        _record(session, source, copies[0], "reinstated", actor, reason)
        kept = [each for each in copies if each.before_withdrawal is not None]
        if not kept:
            _require_on_disk(workspace, session, source, copies)
        for record in kept:
            files.reinstate_readings(session, source, record)
        stored = next((each for each in kept if each.status == "stored"), None)
        for record in copies:
            if record not in kept and stored is not None:
                record.status, record.message = "duplicate", f"The same content as {stored.path}."
            elif record not in kept:
                record.status = "pending"
            # It was rejected if it grew while it was withdrawn.
            for version in files.versions(session, source.id, record.path):
                if version.status == "rejected":
                    version.signature = ""


def _copies(session: Session, source: Source, file_id: int) -> list[File]:
    """A record, and those that stand for the same readings."""
    record = files.get_file(session, file_id)
    if record is None:
        raise NotFoundError(f"File {file_id} has just gone. List the files again.")
    if record.grown_into is not None:
        return _copies(session, source, record.grown_into)
    same = files.with_content(session, source.id, record.sha256) if record.sha256 else []
    site = get_structure(session, source.structure_id)[1]
    setup = site.sources.get(source.name)
    if setup is None or name_matters(setup.read_options(site.structure.timezone)):
        name = PurePosixPath(record.path).name
        same = [each for each in same if PurePosixPath(each.path).name == name]
    return [record, *(each for each in same if each is not record and each.grown_into is None)]


def _require_on_disk(
    workspace: Workspace, session: Session, source: Source, copies: Sequence[File]
) -> None:
    """Version 0.1 kept no readings of a withdrawn file, and a rejected file has none."""
    structure, site = get_structure(session, source.structure_id)
    record, paths = copies[0], {each.path for each in copies}
    if any(path.startswith(REMOTE) for path in paths):
        return
    if setup := site.sources.get(source.name):
        uploads = workspace.uploads(structure.id, source.name)
        for file in discover(Path(structure.site_path), setup, uploads):
            if file.label in paths and not record.sha256:
                return
            if file.label in paths or file.size == record.size_bytes:
                with suppress(OSError):
                    if content_hashes(file.path, record.size_bytes)[0] == record.sha256:
                        return
    raise InputError(
        f"{record.path} stays withdrawn: none of its readings are stored, and the file is gone or "
        "has been replaced. Put it back, or upload it, and then reinstate it."
    )


def _record(
    session: Session, source: Source, record: File, what: str, actor: str | None, reason: str
) -> None:
    if len(reason) > MAX_REASON_LENGTH:
        raise InputError(f"The reason is over {MAX_REASON_LENGTH:,} characters. Shorten it.")
    history.record(
        session,
        source.structure_id,
        actor or history.local_user(),
        f"file_{what}",
        f"File {record.id}, {record.path}, was {what}.",
        reason=reason.strip(),
        source=source.name,
        details={"file_id": record.id, "path": record.path, "sha256": record.sha256},
    )
