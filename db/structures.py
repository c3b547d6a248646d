"""Structures and their sources."""

from collections.abc import Sequence

from sqlalchemy import select
from sqlalchemy.orm import Session

from barstress.db.tables.readings import Source, Structure


def find_structure(session: Session, structure_id: str) -> Structure | None:
    return None if "\0" in structure_id else session.get(Structure, structure_id)


def all_structures(session: Session) -> Sequence[Structure]:
    return session.scalars(select(Structure).order_by(Structure.id)).all()


def structure_at(session: Session, site_path: str) -> Structure | None:
    """The structure that this site file last described."""
    query = select(Structure).where(Structure.site_path == site_path)
    return session.scalar(query.order_by(Structure.registered_ns.desc()).limit(1))


def all_sources(session: Session, structure_id: str) -> dict[str, Source]:
    """By name, with those that the site file no longer lists: their readings are kept."""
    rows = session.scalars(select(Source).where(Source.structure_id == structure_id))
    return {source.name: source for source in rows}


def get_source(session: Session, structure_id: str, name: str) -> Source:
    query = select(Source).where(Source.structure_id == structure_id, Source.name == name)
    return session.scalars(query).one()
