import json
import os
import random
import shutil
import tracemalloc
from contextlib import ExitStack
from zipfile import ZipFile

import numpy as np
import pytest
from sqlalchemy import insert, text

from barstress.db import schema
from barstress.db.codec import pack
from barstress.db.tables.readings import Chunk
from barstress.flows.admin.backup import MANIFEST, restore_backup, write_backup
from barstress.flows.admin.keys import add_key, identify
from barstress.flows.alerts.acknowledging import acknowledge
from barstress.flows.run import run_site
from barstress.flows.settings import Settings
from barstress.flows.store.uploads import Upload
from barstress.flows.store.withdraw import withdraw_file
from barstress.flows.workspace import Workspace
from barstress.models.errors import InputError
from tests.durability.installations import all_rows, barstress, findings, small_example
from tests.durability.receivers import notify
from tests.postgres import postgres_database
from tests.sites import SITE, table

HIGH = [0.1, 0.17, 0.1, 0.17, 0.1]


@pytest.fixture
def local_empty(tmp_path):
    return Settings.from_environment(tmp_path / "restored")


@pytest.fixture(params=["to-sqlite", "to-postgres"])
def empty(request, tmp_path):
    with ExitStack() as stack:
        url = stack.enter_context(postgres_database()) if "postgres" in request.param else None
        yield Settings.from_environment(tmp_path / "restored", url)


@pytest.fixture
def archive(local_bridge):
    local_bridge.put("a.csv", table(HIGH))
    local_bridge.run()
    upload(local_bridge.settings, "b.csv", table(HIGH, 100))
    local_bridge.run()
    return back_up(local_bridge)


def back_up(bridge, progress=lambda _: None):
    with Workspace.open(bridge.settings) as workspace:
        write_backup(workspace, bridge.folder / "backup.zip", progress)
    return bridge.folder / "backup.zip"


def upload(settings, name, content, structure_id="bridge"):
    with Workspace.open(settings) as workspace:
        arriving = Upload(workspace, structure_id, "dic")
        arriving.write(content.encode())
        arriving.keep(name)


def uploads(settings):
    return {
        path.relative_to(settings.home): (path.read_bytes(), path.stat().st_mtime_ns)
        for path in (settings.home / "uploads").rglob("*")
        if path.is_file()
    }


def rewrite(path, edit, more=None):
    """A sound ZIP archive, with its manifest edited."""
    with ZipFile(path) as old:
        members = {name: old.read(name) for name in old.namelist()}
    edit(manifest := json.loads(members[MANIFEST]))
    with ZipFile(path, "w") as new:
        for name, content in (members | {MANIFEST: json.dumps(manifest)} | (more or {})).items():
            new.writestr(name, content)


def test_a_restored_installation_is_equal_and_goes_on_alike(bridge, empty, monkeypatch):
    monkeypatch.delenv("NO_HOOK", raising=False)
    site, old = small_example(bridge.folder / "example"), bridge.settings
    site.write_text(site.read_text() + notify("${NO_HOOK}"))
    first = run_site(old, site)
    upload(old, "Süd 1.csv", table([0.1, 0.12]), "viaduct")
    with Workspace.open(old) as workspace:
        secret = add_key(workspace, "owner", "read")
        acknowledge(workspace, first.alerts[0].id)
        withdraw_file(workspace, "viaduct", next(f.id for f in first.files if "overlap" in f.path))
    before = run_site(old, site)

    restore_backup(empty, back_up(bridge))

    assert all_rows(empty) == all_rows(old)
    assert all(all_rows(empty)[name] for name in ("chunks", "scans", "notifications", "remarks"))
    assert uploads(empty) == uploads(old) != {}
    with Workspace.open(empty) as workspace:
        assert identify(workspace, secret).access == "read"
    again = run_site(empty, site)
    assert {file.status for file in again.files} == {"unchanged", "withdrawn"}
    assert (again.cracks, again.alerts) == (before.cracks, before.alerts)

    (site.parent / "inbox/dic/new.csv").write_text(table([0.1, 0.6, 0.1], first_row=10**7))
    after = run_site(empty, site)
    assert len(after.alerts) > len(before.alerts)
    assert findings(after) == findings(run_site(old, site))
    with Workspace.open(empty) as workspace:
        add_key(workspace, "logger", "write")


def test_the_id_of_a_forgotten_file_is_not_given_out_again(bridge, empty):
    bridge.put("a.csv", table(HIGH))
    junk = bridge.put("b.csv", "\0")
    highest = max(file.id for file in bridge.run().files)
    junk.unlink()
    bridge.run()
    restore_backup(empty, back_up(bridge))
    bridge.put("c.csv", table(HIGH, 100))
    assert max(file.id for file in run_site(empty, bridge.site_path).files) > highest


def test_a_run_during_the_backup_is_wholly_left_out(bridge, local_empty):
    bridge.put("a.csv", table(HIGH))
    bridge.run()
    before = all_rows(bridge.settings)

    def ingest_meanwhile(message):
        if message == "Saving tables/chunks":
            bridge.put("b.csv", table([0.1, 0.5], 100))
            bridge.run()

    restore_backup(local_empty, back_up(bridge, ingest_meanwhile))
    assert all_rows(local_empty) == before != all_rows(bridge.settings)


def test_memory_does_not_grow_with_the_database(bridge, tmp_path, new_bridge):
    bridge.put("a.csv", table(HIGH))
    bridge.run()
    data = pack([np.zeros(1, np.int64), np.random.default_rng(0).random(35_000)])
    chunk = {"series_id": 1, "shadowed": True, "first_ns": 0, "last_ns": 0, "samples": 1}
    with Workspace.open(bridge.settings) as workspace, workspace.database.writing() as session:
        session.execute(insert(Chunk), [chunk | {"data": data}] * 320)
    settings = new_bridge().settings
    tracemalloc.start()
    try:
        restore_backup(settings, path := back_up(bridge))
        peak_bytes = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak_bytes < path.stat().st_size / 2


def test_a_later_release_restores_through_its_migrations(archive, empty, tmp_path, monkeypatch):
    later = shutil.copytree(schema.MIGRATIONS, tmp_path / "migrations")
    (later / "versions/9999_later.py").write_text(
        "from alembic import op\n"
        f"revision, down_revision = '9999', '{schema.revisions()[-1]}'\n"
        "def upgrade():\n"
        "    op.execute('ALTER TABLE alerts ADD COLUMN symbol TEXT')\n"
        "    op.execute('UPDATE alerts SET symbol = lower(unit)')\n"
    )
    monkeypatch.setattr(schema, "MIGRATIONS", later)
    restore_backup(empty, archive)
    with Workspace.open(empty) as workspace, workspace.database.reading() as session:
        assert session.scalars(text("SELECT symbol FROM alerts")).all().count("mpa") == 1


def test_a_database_with_data_is_never_overwritten(archive, bridge):
    bridge.describe(SITE.replace('"bridge"', '"other"'))
    bridge.run()
    before = all_rows(bridge.settings)
    with pytest.raises(InputError, match="already has data"):
        restore_backup(bridge.settings, archive)
    assert all_rows(bridge.settings) == before
    assert uploads(bridge.settings) == {}


def test_a_damaged_archive_is_refused_or_the_damage_is_harmless(archive, local_bridge, local_empty):
    whole, chance, refused = archive.read_bytes(), random.Random(1), 0
    damaged = [whole[:length] for length in (0, 100, len(whole) // 2, len(whole) - 1)]
    for place in chance.sample(range(len(whole)), 60):
        damaged.append(whole[:place] + bytes([whole[place] ^ 0x55]) + whole[place + 1 :])
    for content in damaged:
        archive.write_bytes(content)
        try:
            restore_backup(local_empty, archive)
        except InputError as error:
            assert "Nothing was changed" in str(error)
            assert not local_empty.home.exists()
            refused += 1
        else:
            # It hit a field of the ZIP format that says nothing about the content.
            assert all_rows(local_empty) == all_rows(local_bridge.settings)
            assert uploads(local_empty) == uploads(local_bridge.settings)
            shutil.rmtree(local_empty.home)
    assert refused > len(damaged) / 2


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"application": "other"}, "not from `barstress backup`"),
        ({"format": 2, "tables": None}, "Upgrade barstress"),
        ({"revision": "9999"}, "Upgrade barstress"),
        ({"uploads": {"uploads/missing.csv": 0}}, "damaged"),
        ({"uploads": {"uploads/../stray.csv": 0}}, "damaged"),
    ],
)
def test_a_foreign_or_newer_archive_is_refused(archive, local_empty, change, words):
    rewrite(archive, lambda manifest: manifest.update(change), {"uploads/../stray.csv": "x"})
    with pytest.raises(InputError, match=words):
        restore_backup(local_empty, archive)
    assert not local_empty.home.exists()


def test_a_restore_that_fails_late_leaves_nothing_and_can_be_redone(archive, empty, monkeypatch):
    def no_room(*_, **__):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(os, "utime", no_room)
        restore_backup(empty, archive)
    assert not any(all_rows(empty).values())
    assert uploads(empty) == {}
    assert restore_backup(empty, archive).structures == ["bridge"]


def test_a_backup_replaces_nothing_but_a_backup(archive, local_bridge, local_empty):
    with (
        Workspace.open(local_bridge.settings) as workspace,
        pytest.raises(InputError, match="is no backup"),
    ):
        write_backup(workspace, local_bridge.site_path)
    assert local_bridge.site_path.read_text() == SITE
    earlier = archive.read_bytes()
    with Workspace.open(local_empty) as workspace, pytest.raises(InputError, match="is empty"):
        write_backup(workspace, archive)
    assert archive.read_bytes() == earlier
    assert not list(archive.parent.glob(".*"))
    assert back_up(local_bridge).read_bytes() != earlier


def test_the_commands_move_an_installation(archive, local_bridge, local_empty):
    saved = barstress(local_bridge.settings, "backup", archive)
    assert "Structures: bridge. Uploads: 1." in saved.stdout, saved.stderr
    assert barstress(local_empty, "restore", archive).returncode == 0
    assert all_rows(local_empty) == all_rows(local_bridge.settings)
    assert barstress(local_empty, "restore", archive).returncode == 2


def test_an_upload_is_saved_whatever_its_name_and_a_waiting_note_is_not(local_bridge):
    local_bridge.run()
    upload(local_bridge.settings, "visit.note", table(HIGH), "bridge")
    (local_bridge.settings.home / "uploads/.incoming/waiting.note").write_text("{}")
    with ZipFile(back_up(local_bridge)) as archive:
        saved = [name for name in archive.namelist() if name.startswith("uploads/")]
    assert [name.rpartition("/")[2] for name in saved] == ["visit.note"]
