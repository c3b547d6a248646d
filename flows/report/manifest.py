"""All that went into a report, as JSON inside the file. Only its digest is printed."""

import hashlib
import json
from collections.abc import Callable
from typing import Any, NamedTuple
from urllib.parse import quote

from barstress.flows.report.content import Content
from barstress.flows.settings import VERSION

FILE_KEYS = {"sha256", "path", "source", "status", "size_bytes", "samples", "dropped", "version"}
ENTRY_KEYS = {"time", "actor", "action", "message", "reason"}
# The other tables hold addresses with secrets, and change no result.
SITE_TABLES = {"structure", "members", "cracks", "sources", "fatigue", "traffic", "uncertainty"}


class Manifest(NamedTuple):
    sha256: str
    # A data address, which a browser saves as the very bytes that were hashed.
    link: str


def manifest(content: Content, hide: Callable[[str], str]) -> Manifest:
    """It holds no time of writing, so that the same inputs give the same digest."""

    def hidden(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: each if key == "reason" else hidden(each) for key, each in value.items()}
        if isinstance(value, list):
            return [hidden(each) for each in value]
        return hide(value) if isinstance(value, str) else value

    listed = {
        "barstress": VERSION,
        "files": [file.model_dump(mode="json", include=FILE_KEYS) for file in content.files],
        "decisions": [
            entry.model_dump(mode="json", include=ENTRY_KEYS) for entry in content.decisions.entries
        ],
        "site": content.site.model_dump(mode="json", include=SITE_TABLES, exclude_none=True),
    }
    text = json.dumps(hidden(listed), indent=1) + "\n"
    link = f"data:application/json,{quote(text, safe='/:,')}"
    return Manifest(hashlib.sha256(text.encode()).hexdigest(), link)
