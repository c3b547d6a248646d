"""What tells this installation from others on one Prefect server."""

import secrets

from filelock import FileLock

from barstress.flows.settings import Settings
from barstress.flows.workspace import fingerprint


def installation_tag(settings: Settings) -> str:
    """Random, since containers share their paths; and of the path, since folders get copied."""
    path = settings.home / "installation"
    with FileLock(path.with_suffix(".lock")):
        if not path.exists() or not path.stat().st_size:
            path.write_bytes(secrets.token_hex(16).encode())
        return f"barstress-{fingerprint(path.read_bytes(), str(settings.home.resolve()))[:12]}"
