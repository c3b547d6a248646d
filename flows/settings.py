"""Where one installation keeps its data. Built once at the front door and passed in."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from barstress.models.errors import InputError

VERSION = "0.2.0"


@dataclass(frozen=True)
class Settings:
    home: Path
    # It may hold a password.
    database_url: str = field(repr=False)
    # Where people reach the page, for the links in alerts.
    public_url: str = "http://127.0.0.1:8000"
    max_upload_bytes: int = 20_000 * 10**6

    @classmethod
    def from_environment(
        cls, home: str | Path | None = None, database_url: str | None = None
    ) -> Self:
        folder = Path(home or os.environ.get("BARSTRESS_HOME") or "barstress-data")
        folder = folder.expanduser().absolute()
        url = database_url or os.environ.get("BARSTRESS_DATABASE_URL")
        public_url = os.environ.get("BARSTRESS_PUBLIC_URL") or cls.public_url
        escaped = (folder / "barstress.db").as_posix().replace("%", "%25").replace("?", "%3F")
        megabytes = os.environ.get("BARSTRESS_MAX_UPLOAD_MB") or str(cls.max_upload_bytes // 10**6)
        if not re.fullmatch("[1-9][0-9]{0,8}", megabytes):
            raise InputError("BARSTRESS_MAX_UPLOAD_MB must be a whole number of 1 or more.")
        url = url or f"sqlite:///{escaped}"
        return cls(folder, url, public_url.rstrip("/"), int(megabytes) * 10**6)
