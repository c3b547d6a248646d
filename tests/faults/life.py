"""The scripted life of an installation. Each step prepares files, and returns what a user does."""

import os
import shutil
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from barstress.cli import main
from barstress.db.errors import DatabaseError
from barstress.flows.settings import Settings
from barstress.flows.store.uploads import Upload
from barstress.flows.workspace import Workspace
from barstress.models.errors import InputError
from tests.durability.installations import all_rows
from tests.durability.receivers import Webhook, notify
from tests.faults.copies import copy_database
from tests.release import simulated_site
from tests.release.installation import DATA, copy_rows
from tests.sites import SITE, table

CALM = [0.1, 0.105, 0.11, 0.105] * 5
OVERLOAD = [0.1, 0.1, 0.2, 0.35, 0.45, 0.35, 0.2, 0.1, 0.1, 0.1]
FIBRE = """
[cracks.F1]
member = "deck"
position_mm = 200
spacing_mm = 200

[sources.fibre]
kind = "fibre"
files = "fibre/*"
member = "deck"
silent_after_s = 0
"""
TEXT = SITE + "silent_after_s = 0\n" + FIBRE + notify("${RELEASE_HOOK}")


@dataclass
class Life:
    folder: Path
    settings: Settings
    hook: Webhook
    files_written: int = 0

    @property
    def site(self):
        return self.folder / "site/site.toml"

    def write(self, name, text):
        """Files are dated in the order in which they are written, and long ago."""
        (path := self.site.parent / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        self.files_written += 1
        os.utime(path, (1.7e9 + self.files_written,) * 2)

    def clear(self):
        shutil.rmtree(self.settings.home, ignore_errors=True)
        if self.settings.database_url.startswith("postgres"):
            copy_database(self.settings.database_url, template="template1")

    def run(self):
        return main(["run", str(self.site), "--json"])


def command(*arguments):
    return lambda: main([str(each) for each in arguments])


def ingest(life):
    Workspace.open(life.settings).database.close()
    life.write("site.toml", TEXT)
    life.write("inbox/a.csv", table(CALM))
    life.write("inbox/b.csv", table(CALM, first_row=12))
    life.write("fibre/a.tsv", simulated_site.fibre())
    return life.run


def growth(life):
    life.write("inbox/b.csv", table([*CALM, *OVERLOAD], first_row=12))
    life.write("inbox/correction.csv", table([0.102, 0.104], first_row=4))
    return life.run


def site_edit(life):
    life.write("site.toml", TEXT.replace("131", "140").replace('*"', '*"\ndecimal = "."', 1))
    return life.run


def upload(life):
    def receive():
        with (
            suppress(OSError, DatabaseError, InputError),
            Workspace.open(life.settings) as workspace,
        ):
            arriving = Upload(workspace, "bridge", "dic")
            try:
                arriving.write(table(CALM, first_row=42).encode())
                arriving.keep("c.csv")
            finally:
                arriving.discard()
            return life.run()
        return 4

    return receive


def withdrawal(life):
    return command("files", "withdraw", "bridge", _file_id(life, "inbox/b.csv"))


def reinstatement(life):
    action = command("files", "reinstate", "bridge", _file_id(life, "inbox/b.csv"))
    (life.site.parent / "inbox/b.csv").unlink()
    return action


def exclusion(life):
    span = ["--start", "2026-03-01T00:00:32Z", "--end", "2026-03-01T00:00:41Z"]
    return command("readings", "exclude", "bridge", "C1", *span, "--reason", "The gauge was hit")


def delivery(life):
    life.hook.answer = lambda payload: 503
    life.write("inbox/d.csv", table(OVERLOAD, first_row=62))
    life.run()
    life.hook.answer = lambda payload: 200
    return life.run


def acknowledgement(life):
    alert = max(row["id"] for row in all_rows(life.settings)["alerts"] if row["status"] == "open")
    return command("alerts", "acknowledge", alert, "--comment", "Seen")


def backup(life):
    return command("backup", life.folder / "backup.zip")


def restore(life):
    life.clear()
    return command("restore", life.folder / "backup.zip")


def migration(life):
    """The release's installation takes this one's place."""
    life.clear()
    shutil.rmtree(life.site.parent, ignore_errors=True)
    shutil.unpack_archive(DATA / "installation.zip", life.folder)
    if life.settings.database_url.startswith("postgres"):
        copy_rows(life.settings.home / "barstress.db", life.settings.database_url)
    return command("keys", "list")


STEPS = [
    *(ingest, growth, site_edit, upload, withdrawal, reinstatement, exclusion, delivery),
    *(acknowledgement, backup, restore, migration),
]


def _file_id(life, path):
    return max(row["id"] for row in all_rows(life.settings)["files"] if row["path"] == path)
