"""API keys, of which only hashes are kept."""

from collections.abc import Sequence

from sqlalchemy import select
from sqlalchemy.orm import Session

from barstress.db.tables.people import ApiKey


def all_keys(session: Session) -> Sequence[ApiKey]:
    """Oldest first, with the revoked ones."""
    return session.scalars(select(ApiKey).order_by(ApiKey.id)).all()


def any_key(session: Session) -> bool:
    return session.scalar(select(ApiKey.id).limit(1)) is not None


def key_in_force(session: Session, sha256: str) -> ApiKey | None:
    query = select(ApiKey).where(ApiKey.sha256 == sha256, ApiKey.revoked_ns.is_(None))
    return session.scalar(query)
