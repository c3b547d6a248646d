"""API keys: made, listed, revoked and recognised."""

import hashlib
import re
import secrets
import time
from collections.abc import Sequence
from datetime import datetime
from typing import Literal

from pydantic import Field

from barstress.db import keys
from barstress.db.tables.people import ApiKey
from barstress.flows.admin.history import local_user, record
from barstress.flows.results import Result
from barstress.flows.workspace import NotFoundError, Workspace, get_structure
from barstress.ingest.units import optional_datetime, to_datetime
from barstress.models.errors import InputError, suggestion

Access = Literal["read", "write"]
KEY_PATTERN = re.compile(r"bsk_[0-9a-f]{48}")
# The actor of a request while no key is defined. No key can have this name.
WITHOUT_KEY = "local user"


class KeyRow(Result):
    name: str
    access: Access
    structures: list[str] | None = Field(description="Those that it is limited to. Null for all")
    created_time: datetime
    revoked_time: datetime | None


class Caller(Result):
    keys_defined: bool = Field(description="A key has been made, even if it is revoked now")
    access: Access | None = Field(description="What the caller may do. Null without a valid key")
    key: str | None = Field(None, description="The name of the caller's key")
    structures: list[str] | None = Field(
        None, description="Those that the key is limited to. Null for all"
    )

    @property
    def name(self) -> str:
        """The actor in the history."""
        return self.key or WITHOUT_KEY

    def may_see(self, structure_id: str) -> bool:
        return self.structures is None or structure_id in self.structures


def add_key(
    workspace: Workspace, name: str, access: Access, structures: Sequence[str] | None = None
) -> str:
    """The new key, which can never be shown again. Without `structures` it is for all."""
    if not re.fullmatch(r"\w[\w.@-]{0,63}", name):
        raise InputError(
            f"{name[:80]!r} cannot name a key. Use up to 64 letters, digits and . @ - _, "
            "starting with a letter or digit."
        )
    secret = f"bsk_{secrets.token_hex(24)}"
    with workspace.database.writing("/keys") as session:
        if any(key.name == name for key in keys.all_keys(session)):
            raise InputError(f"A key named {name} exists, or was revoked. Choose another name.")
        key = ApiKey(name=name, sha256=_hash(secret), access=access, created_ns=time.time_ns())
        if structures is not None:
            key.structures = sorted({get_structure(session, each)[0].id for each in structures})
        session.add(key)
        reach = "all structures" if key.structures is None else ", ".join(key.structures)
        message = f"Made the {access} key {name} for {reach}."
        details = {"key": name, "access": access, "structures": key.structures}
        record(session, None, local_user(), "key_added", message, details=details)
    return secret


def list_keys(workspace: Workspace) -> list[KeyRow]:
    with workspace.database.reading() as session:
        return [
            KeyRow(
                name=key.name,
                access=key.access,
                structures=key.structures,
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
        if known[name].revoked_ns is None:
            known[name].revoked_ns = time.time_ns()
            message = f"Revoked the key {name}."
            record(session, None, local_user(), "key_revoked", message, details={"key": name})


def identify(workspace: Workspace, secret: str | None) -> Caller:
    """Never cached, so that a new or revoked key counts from the next request on."""
    with workspace.database.reading() as session:
        if secret and (key := keys.key_in_force(session, _hash(secret))):
            return Caller(
                keys_defined=True, access=key.access, key=key.name, structures=key.structures
            )
        defined = keys.any_key(session)
        return Caller(keys_defined=defined, access=None if defined else "write")


def require_visible(caller: Caller, structure_id: str | None) -> None:
    """To a limited key, another's structure looks the same as one that does not exist."""
    if structure_id is not None and not caller.may_see(structure_id):
        fix = suggestion(structure_id, caller.structures or ())
        raise NotFoundError(f"There is no structure {structure_id[:100]!r}. {fix}")


def _hash(secret: str) -> str:
    # 192 random bits cannot be guessed, so a slow or salted hash would add nothing.
    return hashlib.sha256(secret.encode()).hexdigest()
