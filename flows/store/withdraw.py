"""Taking a wrongly ingested file out again, and undoing that."""

from barstress.db import files, structures
from barstress.db.database import PATIENT_S, Session
from barstress.db.tables.readings import File, Source
from barstress.flows.workspace import NotFoundError, Workspace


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
    workspace: Workspace, structure_id: str, file_id: int, wait_s: float = PATIENT_S
) -> None:
    """Erase a file's readings, and pass over its content from now on, under any name.

    The next pass leaves the results as if it had never come. The file itself is not touched.
    """
    name = locate_file(workspace, structure_id, file_id)
    with workspace.database.writing(structure_id, name, wait_s=wait_s) as session:
        source = structures.get_source(session, structure_id, name)
        for record in _copies(session, file_id):
            files.erase_readings(session, source, record)
            record.status, record.message = "withdrawn", "Withdrawn: none of its readings count."
        # A copy of a file that has grown since may have lost its readings with it.
        for copy in files.with_status(session, source.id, "duplicate"):
            if all(
                f.status != "stored" for f in files.with_content(session, source.id, copy.sha256)
            ):
                copy.status = "pending"


def reinstate_file(
    workspace: Workspace, structure_id: str, file_id: int, wait_s: float = PATIENT_S
) -> None:
    """Forget a withdrawal, so that the next pass reads the file again if it is still there."""
    name = locate_file(workspace, structure_id, file_id)
    with workspace.database.writing(structure_id, name, wait_s=wait_s) as session:
        for record in _copies(session, file_id):
            if record.status == "withdrawn":
                for version in files.versions(session, record.source_id, record.path):
                    if version is record or version.status == "rejected":
                        version.status = "pending"


def _copies(session: Session, file_id: int) -> list[File]:
    """A record, and those that stand for the same readings."""
    record = files.get_file(session, file_id)
    if record is None:
        raise NotFoundError(f"File {file_id} has just gone. List the files again.")
    same = files.with_content(session, record.source_id, record.sha256) if record.sha256 else []
    # Where a name gives the time, stored files of equal content hold different readings.
    is_copy = record.status == "duplicate"
    return [record, *(f for f in same if f is not record and (is_copy or f.status != "stored"))]
