"""Following a site file, whose last valid version stays in force while an edit is broken."""

import logging
from collections.abc import Sequence
from pathlib import Path

from barstress.db.database import BusyError
from barstress.db.structures import find_structure, structure_at
from barstress.flows.alerts.raising import report_trouble
from barstress.flows.run import run_lock
from barstress.flows.scheduling.schedule import Rhythm
from barstress.flows.store.register import register_site
from barstress.flows.workspace import Workspace, get_structure
from barstress.ingest.site.file import load_site
from barstress.ingest.site.schema import Site
from barstress.models.errors import InputError

log = logging.getLogger("barstress.site")


def admit_sites(workspace: Workspace, site_paths: Sequence[Path]) -> dict[str, Path]:
    """The site files by structure id. A broken one is refused only if it never was valid."""
    admitted: dict[str, Path] = {}
    for path in dict.fromkeys(path.absolute() for path in site_paths):
        structure_id = _admit(workspace, path, admitted)
        admitted[structure_id] = path
    return admitted


def follow_site(workspace: Workspace, structure_id: str, site_path: Path) -> Site:
    """Take up an edit, or raise the alert about it. The caller holds `run_lock`."""
    trouble = None
    try:
        site = _load(site_path)
        if site.structure.id != structure_id:
            raise InputError(
                f"{site_path}: [structure] id: it has changed to {site.structure.id!r}. Put "
                f"{structure_id!r} back, or restart the service to begin a new structure."
            )
        register_site(workspace, site_path, site)
    except InputError as error:
        trouble = f"{error} The last valid site file stays in force."
    report_trouble(workspace, structure_id, "site_file", trouble)
    with workspace.database.reading() as session:
        return get_structure(session, structure_id)[1]


def stored_rhythm(workspace: Workspace, structure_id: str) -> Rhythm:
    with workspace.database.reading() as session:
        structure, site = get_structure(session, structure_id)
        return Rhythm.of(site, structure.site_path)


def mark_scheduled(workspace: Workspace, structure_id: str, scheduled: bool) -> None:
    """/health calls runs late only where something is meant to make them."""
    with workspace.database.reading() as session:
        structure = find_structure(session, structure_id)
        if structure is None or structure.scheduled == scheduled:
            return
    with workspace.database.writing(structure_id) as session:
        get_structure(session, structure_id)[0].scheduled = scheduled


def _load(site_path: Path) -> Site:
    site = load_site(site_path)
    Rhythm.of(site, str(site_path))
    return site


def _admit(workspace: Workspace, path: Path, admitted: dict[str, Path]) -> str:
    with workspace.database.reading() as session:
        earlier = structure_at(session, str(path.resolve()))
        earlier_id = earlier.id if earlier else None
    try:
        site = _load(path)
    except InputError as error:
        if earlier_id is None:
            raise
        # `barstress run` has no use for the schedule, and may have stored one that is wrong.
        stored_rhythm(workspace, earlier_id)
        log.warning("%s The last valid site file stays in force.", error)
        return earlier_id
    structure_id = site.structure.id
    if structure_id in admitted:
        raise InputError(
            f"{path}: [structure] id: {structure_id!r} is also the id in {admitted[structure_id]}. "
            "Give each structure its own."
        )
    try:
        with run_lock(workspace, structure_id, wait_s=5):
            register_site(workspace, path, site)
    except BusyError:
        # The first pass waits for the other run, and takes the file up then.
        with workspace.database.reading() as session:
            if find_structure(session, structure_id) is None:
                raise
    if earlier_id not in (None, structure_id):
        report_trouble(workspace, earlier_id, "site_file", None)
    return structure_id
