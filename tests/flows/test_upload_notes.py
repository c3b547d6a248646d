"""An upload stands in the history once, wherever the server dies."""

from contextlib import suppress
from pathlib import Path

import pytest

from barstress.flows.store import upload_notes, uploads
from barstress.flows.workspace import Workspace
from tests.durability.installations import all_rows
from tests.sites import table


class Death(BaseException):
    pass


def upload(bridge):
    with Workspace.open(bridge.settings) as workspace, suppress(Death):
        arriving = uploads.Upload(workspace, "bridge", "dic")
        arriving.write(table([0.1, 0.11]).encode())
        arriving.keep("a.csv", "logger")


def uploaders(bridge):
    bridge.run()
    history = all_rows(bridge.settings)["history"]
    return [row["actor"] for row in history if row["action"] == "file_uploaded"]


@pytest.mark.parametrize(
    ("owner", "name", "is_kept"),
    [(Path, "mkdir", False), (upload_notes, "add_entries", True), (Path, "unlink", True)],
)
def test_a_death_neither_loses_nor_doubles_the_entry(bridge, monkeypatch, owner, name, is_kept):
    bridge.run()
    real = getattr(owner, name)

    def dying(first, *more, **keys):
        is_elsewhere = isinstance(first, Path) and not (
            first.suffix == ".note" or first.parent.name == "dic"
        )
        if is_elsewhere:
            return real(first, *more, **keys)
        raise Death

    with monkeypatch.context() as patch:
        patch.setattr(owner, name, dying)
        upload(bridge)
    assert len(list(bridge.settings.home.rglob("*.note"))) == 1
    assert uploaders(bridge) == ["logger"] * is_kept
    upload(bridge)
    assert uploaders(bridge) == ["logger"]
    assert not list(bridge.settings.home.rglob("*.note"))
