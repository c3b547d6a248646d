"""The server's folders and secrets, taken out of what clients and logs are told."""

import re
from collections.abc import Iterable
from pathlib import PurePath
from typing import TypeVar

from pydantic import BaseModel

from barstress.db.database import Session
from barstress.db.structures import find_structure
from barstress.flows.admin.keys import KEY_PATTERN
from barstress.flows.workspace import Workspace, parse_site

HIDDEN = ".../"
_START = r"""(?<![^\s'"`(\[=,:])"""
# The folders of an absolute path, up to its last name. The API's own paths are no secret.
_FOLDERS = re.compile(_START + r"""(?!/v1/)(?:[A-Za-z]:)?[/\\]+(?:[^\s/\\'"]+[/\\]+)+""")
_URL = re.compile(r"""(?<![\w+])[\w+]{1,30}://[^\s'"]+""")

Row = TypeVar("Row", bound=BaseModel)


def hide(text: str, folders: Iterable[str] = ()) -> str:
    """Known `folders` are hidden whole, even if they hold spaces; others are told by shape."""
    text = _URL.sub("<URL>", KEY_PATTERN.sub("<key>", text))
    for folder in sorted(folders, key=len, reverse=True):
        if folder in text:
            text = re.sub(rf"""{_START}{re.escape(folder)}(?:[/\\]+|(?![\w-]))""", HIDDEN, text)
    return _FOLDERS.sub(HIDDEN, text)


class Screen:
    """Hides the folders of one structure in the `path` and `message` of its files and alerts."""

    def __init__(self, workspace: Workspace, session: Session, structure_id: str) -> None:
        paths: list[PurePath] = [workspace.settings.home]
        if structure := find_structure(session, structure_id):
            paths.append(PurePath(structure.site_path).parent)
            sources = parse_site(structure.site).sources.values()
            paths += [_fixed_part(pattern) for source in sources for pattern in source.files]
        rooted = (path for path in paths if path.anchor and path.name)
        self.folders = {form for path in rooted for form in (str(path), path.as_posix())}

    def __call__(self, row: Row) -> Row:
        texts = {key: getattr(row, key) for key in ("path", "message") if hasattr(row, key)}
        return row.model_copy(update={key: hide(t, self.folders) for key, t in texts.items()})


def _fixed_part(pattern: str) -> PurePath:
    """The folder that all matches of a pattern lie in."""
    return PurePath(re.split(r"[*?\[]", pattern)[0].rpartition("/")[0])
