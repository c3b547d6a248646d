"""Kinds of argument that several commands take."""

from argparse import ArgumentTypeError
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from barstress.models.errors import InputError

if TYPE_CHECKING:
    from barstress.db.database import Session

STRUCTURE_HELP = "a structure's id, or its site file"


def structure_id(given: str) -> str:
    from barstress.ingest.site.file import load_site

    is_site_file = given.lower().endswith(".toml") or Path(given).name != given
    return load_site(Path(given)).structure.id if is_site_file else given


def one_or_all_structures(session: "Session", given: str | None) -> str | None:
    """None for all. A wrong name or an empty database must not look like "no alerts"."""
    from barstress.db.structures import all_structures
    from barstress.flows.workspace import get_structure

    if given is not None:
        return get_structure(session, structure_id(given))[0].id
    if not all_structures(session):
        raise InputError("No structure is stored. Run one first, or set BARSTRESS_HOME.")
    return None


def row_id(given: str) -> int:
    if not given.isdecimal() or len(given) > 15:
        raise ArgumentTypeError(f"{given[:40]!r} is not an id. `list` shows the ids")
    return int(given)


def moment(given: str) -> datetime:
    try:
        return datetime.fromisoformat(given)
    except ValueError:
        raise ArgumentTypeError(
            f"{given[:40]!r} is not a time. Write it as 2026-03-01 or 2026-03-01T08:00+01:00"
        ) from None
