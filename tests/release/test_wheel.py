"""The wheel, built as on Windows, where a checkout has small text files in place of links."""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path
from zipfile import ZipFile

import pytest

from tests.sites import SITE, table

ROOT = Path(__file__).parents[2]
FOLDERS = ("api", "db", "flows", "ingest", "models")
OWN_FILES = ("models.py", "db.py", "ingest.py", "api.py", "flows/etl.py")
PROGRAM = """
import sys
sys.path.insert(1, sys.argv[1])
sys.path.extend(sys.argv[2:])
import api, db, flows.etl, ingest, models
import barstress, barstress.api.app, barstress.report
assert api.OWN and db.OWN and flows.etl.OWN and ingest.OWN and models.OWN
print(barstress.run("site.toml").cracks[0].samples)
ours = [m for name, m in sys.modules.items() if name.startswith("barstress")]
assert all(module.__file__.startswith(sys.argv[1]) for module in ours)
"""


def build(folder, with_links):
    source, junk = folder / "source", shutil.ignore_patterns("__pycache__")
    for name in ("barstress", *FOLDERS):
        shutil.copytree(ROOT / name, source / name, symlinks=True, ignore=junk)
    for name in ("pyproject.toml", "setup.py", "README.md"):
        shutil.copy(ROOT / name, source)
    for name in () if with_links else FOLDERS:
        (source / "barstress" / name).unlink()
        (source / "barstress" / name).write_text(f"../{name}")
    uv = shutil.which("uv", path=sysconfig.get_path("scripts")) or shutil.which("uv")
    if uv is None:
        pytest.skip("the wheel is built with uv, which `make test` installs")
    command = [uv, "build", "--quiet", "--wheel", "--python", sys.executable, "-o", folder, source]
    # Only a first build fetches setuptools.
    if subprocess.run([*command, "--offline"], capture_output=True, check=False).returncode:
        subprocess.run(command, check=True)
    return ZipFile(next(folder.glob("*.whl")))


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    with build(tmp_path_factory.mktemp("wheel"), with_links=False) as archive:
        yield archive


def contents(wheel):
    return {name for name in wheel.namelist() if ".dist-info/" not in name}


def test_it_holds_every_source_and_data_file_under_one_name(wheel):
    sources = {
        Path(folder, name).relative_to(ROOT).as_posix()
        for top in ("barstress", *FOLDERS)
        for folder, _, names in os.walk(ROOT / top)
        for name in names
        if "__pycache__" not in folder and name not in FOLDERS and not name.startswith(".")
    }
    assert contents(wheel) == {f"barstress/{name.removeprefix('barstress/')}" for name in sources}


def test_the_links_change_nothing(wheel, tmp_path):
    with build(tmp_path, with_links=True) as linked:
        assert contents(linked) == contents(wheel)


def test_it_works_beside_a_users_own_modules(wheel, tmp_path):
    wheel.extractall(installed := tmp_path / "installed")
    # What Numba has compiled for other tests spares it some seconds here.
    for cached in (path for top in FOLDERS for path in (ROOT / top).rglob("*.nb[ic]")):
        place = installed / "barstress" / cached.parent.relative_to(ROOT)
        place.mkdir(parents=True, exist_ok=True)
        shutil.copy(cached, place)
    folder = tmp_path / "project"
    files = dict.fromkeys(OWN_FILES, "OWN = True\n")
    for name, text in {**files, "site.toml": SITE, "inbox/a.csv": table([0.1, 0.2, 0.1])}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    libraries = {sysconfig.get_path("purelib"), sysconfig.get_path("platlib")}
    # -S leaves out the editable install, which would cover for a file that the wheel lacks.
    command = [sys.executable, "-S", "-c", PROGRAM, installed, *libraries]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert done.stdout == "3\n", done.stderr
