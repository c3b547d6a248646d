"""An installation's settings with its open database."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Self
from urllib.parse import quote

import numpy as np

from barstress.db.database import STRUCTURE, Database, Session
from barstress.db.structures import all_structures, find_structure
from barstress.db.tables import checksums
from barstress.db.tables.readings import Structure
from barstress.flows.home import open_database
from barstress.flows.settings import Settings
from barstress.ingest.site.schema import Site
from barstress.models.errors import InputError, suggestion

# Told, in a few words, what is being worked on.
Progress = Callable[[str], None]


class NotFoundError(InputError):
    """A name or id that nothing has."""


@dataclass(frozen=True)
class Workspace:
    settings: Settings
    database: Database

    @classmethod
    def open(cls, settings: Settings, *, for_restore: bool = False) -> Self:
        _keep_freed_memory()
        workspace = cls(settings, open_database(settings, for_restore))
        workspace.database.after_damage = workspace._report_damage
        return workspace

    def _report_damage(self, structure_id: str, message: str) -> None:
        # Imported here, because the alerts are built on this module.
        from barstress.flows.admin.damage import report_damage

        report_damage(self, structure_id, message)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.database.close()

    def uploads(self, structure_id: str, source: str) -> Path:
        """Where a source's uploads are kept, each in a folder named after its hash."""
        return self.settings.home / "uploads" / _folder_name(structure_id) / _folder_name(source)


def quiet(_: str) -> None:
    """The progress of work that nobody watches."""


def get_structure(session: Session, structure_id: str) -> tuple[Structure, Site]:
    """A structure with its last valid site file."""
    structure = find_structure(session, structure_id)
    if structure is None:
        fix = suggestion(structure_id, (each.id for each in all_structures(session)))
        raise NotFoundError(f"There is no structure {structure_id[:100]!r}. {fix}")
    checksums.require_sound(structure)
    session.info[STRUCTURE] = structure_id
    return structure, parse_site(structure.site)


@lru_cache(maxsize=256)
def parse_site(stored: str) -> Site:
    return Site.model_validate_json(stored)


def fingerprint(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def _keep_freed_memory() -> None:
    """Allocate and free one large block, so that glibc keeps freed memory for the next chunk.

    It keeps twice the largest block under 32 MB freed so far (mallopt(3), M_MMAP_THRESHOLD), and
    hands the rest back to the system. On a table of 20 channels by 800,000 rows, this saved 85 % of
    the page faults and a sixth of the CPU time, for 2 % more memory. The block is never written,
    so it costs nothing on other systems.
    """
    np.empty(30_000_000, np.uint8)


def _folder_name(name: str) -> str:
    escaped = quote(name, safe="")
    return escaped if len(escaped) <= 200 else fingerprint(name)
