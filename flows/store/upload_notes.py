"""Who uploaded a file. A note on disk holds that until the history does, so no crash loses it."""

import json
import logging
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from barstress.db.database import PATIENT_S
from barstress.db.history import add_entries, find_entries
from barstress.flows.whole_files import writing_whole
from barstress.flows.workspace import Workspace, fingerprint
from barstress.ingest.discovery import UPLOADS

log = logging.getLogger("barstress.store")

ABANDONED_AFTER_S = 3600


def incoming_folder(workspace: Workspace) -> Path:
    # Among the uploads, since a rename cannot cross from one disk to another.
    return workspace.settings.home / "uploads" / ".incoming"


def write_note(workspace: Workspace, entry: dict[str, Any]) -> None:
    """Before the file is kept. A second try at the same upload replaces the first one's note."""
    owner = fingerprint(entry["structure_id"], entry["source"])
    name = f"{owner}-{fingerprint(entry['details']['path'])}.note"
    with writing_whole(incoming_folder(workspace) / name) as file:
        file.write(json.dumps(entry).encode())


def record_notes(
    workspace: Workspace, structure_id: str, source: str, wait_s: float = PATIENT_S
) -> None:
    """Move a source's notes into the history. Any that cannot be read yet wait for the next run."""
    with suppress(OSError):
        for note in sorted(
            incoming_folder(workspace).glob(f"{fingerprint(structure_id, source)}-*")
        ):
            try:
                entry = json.loads(note.read_bytes())
                path = entry["details"]["path"].removeprefix(UPLOADS)
            except (ValueError, KeyError, TypeError):
                log.error("The note %s is damaged, so the history lacks an upload.", note)
                note.unlink()
                continue
            if (workspace.uploads(structure_id, source) / path).is_file():
                _record_once(workspace, entry, wait_s)
                note.unlink(missing_ok=True)
            elif time.time() - note.stat().st_mtime > ABANDONED_AFTER_S:
                note.unlink(missing_ok=True)


def _record_once(workspace: Workspace, entry: dict[str, Any], wait_s: float) -> None:
    structure_id, time_ns = entry["structure_id"], entry["time_ns"]
    with workspace.database.writing(structure_id, "", wait_s=wait_s) as session:
        known = find_entries(
            session, since_ns=time_ns, until_ns=time_ns + 1, structure_id=[structure_id]
        )
        if all(each.details != entry["details"] for each in known):
            add_entries(session, [entry])
