"""API keys: made, listed, revoked and recognised."""

import hashlib
import re
import secrets
import time
from datetime import datetime
from typing import Literal

from pydantic import Field

from barstress.db import keys
from barstress.db.tables.people import ApiKey
from barstress.flows.results import Result
from barstress.flows.workspace import NotFoundError, Workspace
from barstress.ingest.units import optional_datetime, to_datetime
from barstress.models.errors import InputError, suggestion

Access = Literal["read", "write"]
KEY_PATTERN = re.compile(r"bsk_[0-9a-f]{48}")


class KeyRow(Result):
    name: str
    access: Access
    created_time: datetime
    revoked_time: datetime | None


class Caller(Result):
    keys_defined: bool = Field(description="A key has been made, even if it is revoked now")
    access: Access | None = Field(description="What the caller may do. Null without a valid key")
    key: str | None = Field(None, description="The name of the caller's key")


def add_key(workspace: Workspace, name: str, access: Access) -> str:
    """The new key, which can never be shown again."""
    if not re.fullmatch(r"\w[\w.@-]{0,63}", name):
        raise InputError(
            f"{name[:80]!r} cannot name a key. Use up to 64 letters, digits and . @ - _, "
            "starting with a letter or digit."
        )
    secret = f"bsk_{secrets.token_hex(24)}"
    with workspace.database.writing("/keys") as session:
        if any(key.name == name for key in keys.all_keys(session)):
            raise InputError(f"A key named {name} exists, or was revoked. Choose another name.")
        session.add(
            ApiKey(name=name, sha256=_hash(secret), access=access, created_ns=time.time_ns())
        )
    return secret


def list_keys(workspace: Workspace) -> list[KeyRow]:
    with workspace.database.reading() as session:
        return [
            KeyRow(
                name=key.name,
                access=key.access,
                created_time=to_datetime(key.created_ns),
                revoked_time=optional_datetime(key.revoked_ns),
            )
            for key in keys.all_keys(session)
        ]


def revoke_key(workspace: Workspace, name: str) -> None:
    """The row stays, so that revoking the last key does not open the API."""
    with workspace.database.writing("/keys") as session:
        known = {key.name: key for key in keys.all_keys(session)}
        if name not in known:
            raise NotFoundError(f"There is no key {name[:80]!r}. {suggestion(name, known)}")
        known[name].revoked_ns = known[name].revoked_ns or time.time_ns()


def identify(workspace: Workspace, secret: str | None) -> Caller:
    """Never cached, so that a new or revoked key counts from the next request on."""
    with workspace.database.reading() as session:
        if secret and (key := keys.key_in_force(session, _hash(secret))):
            return Caller(keys_defined=True, access=key.access, key=key.name)
        defined = keys.any_key(session)
        return Caller(keys_defined=defined, access=None if defined else "write")


def _hash(secret: str) -> str:
    # 192 random bits cannot be guessed, so a slow or salted hash would add nothing.
    return hashlib.sha256(secret.encode()).hexdigest()
