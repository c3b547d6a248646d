"""A folder of sites, whose structures come and go."""

import pytest

from barstress.flows.scheduling import site_files
from barstress.flows.scheduling.site_files import SiteFiles, mark_scheduled
from tests.sites import SITE


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(site_files, "GONE_FOR_S", 0)
    (tmp_path / "sites").mkdir()
    return tmp_path / "sites"


def put(path, structure_id):
    path.parent.mkdir(exist_ok=True)
    path.write_text(SITE.replace('"bridge"', f'"{structure_id}"'))
    return path


def test_structures_are_added_edited_moved_and_removed(workspace, folder):
    north = put(folder / "north.toml", "north")
    put(folder / ".hidden.toml", "hidden")
    (folder / "notes.txt").touch()
    sites = SiteFiles(workspace, [folder])
    assert (sites.paths, sites.look()) == ({"north": north}, [])
    south = put(folder / "south" / "site.toml", "south")
    assert sites.look() == ["south"]
    north.write_text("[broken")
    assert sites.look() == ["north"]
    south.parent.rename(folder / "moved")
    assert sites.look() == ["south"]
    assert sites.paths["south"] == folder / "moved" / "site.toml"
    for path in sites.paths.values():
        path.unlink()
    assert (sites.look(), sites.paths) == ([], {})


def test_a_draft_or_a_copy_is_named_once_and_stops_no_other(workspace, folder, caplog):
    put(folder / "north.toml", "north")
    (folder / "draft.toml").write_text("[structure")
    sites = SiteFiles(workspace, [folder])
    put(folder / "copy.toml", "north")
    assert sites.look() == sites.look() == []
    assert (caplog.text.count("draft.toml"), caplog.text.count("copy.toml")) == (1, 1)
    put(folder / "copy.toml", "copy")
    assert sites.look() == ["copy"]


def test_a_folder_whose_drive_is_away_loses_no_structure(workspace, folder):
    north = put(folder / "north.toml", "north")
    sites = SiteFiles(workspace, [folder])
    mark_scheduled(workspace, "north", True)
    folder.rename(folder.with_name("away"))
    # The run that this calls for raises `site_file`.
    assert sites.look() == ["north"]
    folder.mkdir()
    restarted = SiteFiles(workspace, [folder])
    restarted.look()
    assert restarted.paths == {"north": north}
