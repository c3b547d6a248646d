"""The first step of a run: the site file into the database, where later steps find it."""

import re
import time
from pathlib import Path

from barstress.db import structures, tracks
from barstress.db.tables.readings import Source, Structure
from barstress.flows.store.site_changes import record_site_change
from barstress.flows.workspace import Workspace
from barstress.ingest.site.file import load_site
from barstress.ingest.site.schema import Site
from barstress.models.errors import InputError


def register_site(workspace: Workspace, site_path: Path, site: Site) -> None:
    structure_id, stored = site.structure.id, site.model_dump_json(exclude_unset=True)
    location = site_path.resolve()
    with workspace.database.reading() as session:
        known = structures.find_structure(session, structure_id)
        if known is not None and (known.site, known.site_path) == (stored, str(location)):
            return
        if known is not None:
            _refuse_a_twin(site_path, Path(known.site_path), structure_id)

    with workspace.database.writing(structure_id) as session:
        now_ns = time.time_ns()
        structure = structures.find_structure(session, structure_id) or Structure(id=structure_id)
        before = structure.site
        structure.site, structure.site_path, structure.registered_ns = stored, str(location), now_ns
        session.add(structure)
        session.flush()
        record_site_change(session, structure_id, before, stored)
        sources = structures.all_sources(session, structure_id)
        for name in site.sources:
            if name not in sources:
                session.add(Source(structure_id=structure_id, name=name, heard_ns=now_ns))
        # A source that was taken out keeps its readings, and has results again if it returns.
        for name in sources.keys() - site.sources.keys():
            for track in tracks.source_tracks(session, sources[name].id).values():
                tracks.delete_track(session, track)


def _refuse_a_twin(site_path: Path, earlier: Path, structure_id: str) -> None:
    """A copied site file with its id unchanged would mix the readings of two bridges."""
    try:
        is_twin = not earlier.samefile(site_path) and _has_id(earlier, structure_id)
    except OSError:
        return
    if is_twin:
        raise InputError(
            f"{site_path}: [structure] id: {structure_id!r} already belongs to {earlier}. "
            "Choose another id or BARSTRESS_HOME; if the site has moved, remove the old file."
        )


def _has_id(site_path: Path, structure_id: str) -> bool:
    try:
        return load_site(site_path).structure.id == structure_id
    except InputError:
        # A mistake in a site file does not give its id away.
        line = rf"""^\s*id\s*=\s*["']?{re.escape(structure_id)}["']?\s*(#|$)"""
        return bool(re.search(line, site_path.read_text("utf-8", "replace"), re.MULTILINE))
