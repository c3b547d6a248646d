"""A home that has held data never starts afresh in silence."""

import os
import shutil
import subprocess
import sys

import pytest

from barstress.cli import main
from barstress.db.database import lock_file
from barstress.db.errors import DatabaseError, NoDataError
from barstress.flows import home
from barstress.flows.admin.backup import restore_backup, write_backup
from barstress.flows.admin.keys import add_key
from barstress.flows.run import run_site
from barstress.flows.settings import Settings
from barstress.flows.workspace import Workspace
from tests.release.installation import released
from tests.sites import table


@pytest.fixture
def used(local_bridge, monkeypatch):
    local_bridge.put("a.csv", table([0.1, 0.2, 0.1]))
    local_bridge.run()
    monkeypatch.setenv("BARSTRESS_HOME", str(local_bridge.settings.home))
    return local_bridge


@pytest.mark.parametrize("length", [None, 0, 1, 100, 8192, 100_000])
def test_a_database_that_is_gone_or_cut_short_is_refused(used, length, capsys):
    path = used.settings.home / "barstress.db"
    path.unlink() if length is None else os.truncate(path, length)
    for _ in range(2):
        assert main(["run", str(used.site_path)]) == main(["verify"]) == 4
        assert "restore" in capsys.readouterr().err


def test_another_empty_database_is_refused_until_a_restore_fills_it(new_bridge):
    old, other = new_bridge(), new_bridge()
    old.put("a.csv", table([0.1, 0.2, 0.1]))
    before = old.run()
    with Workspace.open(old.settings) as workspace:
        write_backup(workspace, backup := old.folder / "backup.zip")
    moved = Settings.from_environment(old.settings.home, other.settings.database_url)
    for _ in ("without tables", "with empty tables"):
        with pytest.raises(NoDataError, match="has held data"):
            run_site(moved, old.site_path)
        Workspace.open(other.settings).database.close()
    restore_backup(moved, backup)
    assert run_site(moved, old.site_path).cracks == before.cracks


def test_a_key_counts_as_data(local_bridge):
    """Without its keys, a server would answer every local caller."""
    with Workspace.open(local_bridge.settings) as workspace:
        add_key(workspace, "owner", "read")
    (local_bridge.settings.home / "barstress.db").unlink()
    with pytest.raises(NoDataError):
        Workspace.open(local_bridge.settings)


@pytest.mark.parametrize("trace", ["uploads", "owed-passes", "barstress.db-locks", "barstress.db"])
def test_a_home_of_the_release_is_known_by_any_trace(tmp_path, trace):
    with released(tmp_path) as (settings, site, _):
        (lock := lock_file(settings.home / "barstress.db", "run", "viaduct")).parent.mkdir()
        lock.touch()
        os.truncate(settings.home / "barstress.db", 0)
        for path in {*settings.home.iterdir()} - {settings.home / trace}:
            shutil.rmtree(path) if path.is_dir() else path.unlink()
        for _ in range(2):
            with pytest.raises(DatabaseError, match="has held data"):
                run_site(settings, site)


def test_a_first_start_that_was_cut_short_can_be_repeated(local_bridge):
    Workspace.open(local_bridge.settings).database.close()
    os.truncate(local_bridge.settings.home / "barstress.db", 0)
    assert local_bridge.run().structure == "bridge"


def test_a_database_on_a_network_drive_gets_a_warning(tmp_path, monkeypatch, recwarn):
    top = str(tmp_path.resolve())
    (mounts := tmp_path / "mounts").write_text(
        "/dev/sda1 / ext4 rw 0 0\n"
        f"nas:/export {top}/team\\040share nfs4 rw 0 0\n"
        f"/dev/sdb1 {top}/team\\040share/disk ext4 rw 0 0\n"
    )
    monkeypatch.setattr(home, "MOUNTS", mounts)
    for folder in ("team", "team share/disk/home", "team share/home"):
        Workspace.open(Settings.from_environment(tmp_path / folder)).database.close()
    (warning,) = (str(each.message) for each in recwarn if "network" in str(each.message))
    assert warning.startswith(f"{tmp_path}/team share/home/barstress.db is on a network drive")


def test_a_backup_works_where_numba_can_keep_nothing(used):
    """As for a user who has no home folder and may not write beside the code."""
    environment = os.environ | {"NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator"}
    environment.pop("NUMBA_CACHE_DIR", None)
    command = [sys.executable, "-m", "barstress", "backup", used.folder / "backup.zip"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("Set NUMBA_CACHE_DIR") == 1
