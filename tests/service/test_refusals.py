"""What the service refuses, and what it keeps out of its log."""

import logging
import subprocess
import sys
from pathlib import Path

import pytest

from barstress.flows.scheduling import cluster
from barstress.flows.scheduling.installation import installation_tag
from barstress.flows.scheduling.logs import PlainFormatter, ServiceError, redact
from barstress.flows.scheduling.site_files import SiteFiles, follow_site
from barstress.flows.settings import Settings
from barstress.flows.workspace import Workspace
from barstress.models.errors import InputError
from barstress.service.processes import MAX_DEATHS, Server, spawn
from tests.api.clients import eventually
from tests.postgres import postgres_database
from tests.service.running import alerts
from tests.sites import SITE, Bridge


@pytest.mark.parametrize(
    "cron", ["", "daily", "61 * * * *", "* * * *", "0 0 6 * * *", "0 0 31 2 *", "R * * * *"]
)
def test_a_cron_that_names_no_time_is_refused(local_bridge, workspace, cron):
    local_bridge.describe(f'{SITE}[schedule]\ncron = "{cron}"')
    with pytest.raises(InputError, match=r"site\.toml: \[schedule\] cron"):
        SiteFiles(workspace, [local_bridge.site_path])


def test_two_site_files_with_one_id_are_refused_but_one_named_twice_is_not(local_bridge, workspace):
    site, copy = local_bridge.site_path, local_bridge.folder / "copy.toml"
    copy.write_text(SITE)
    assert SiteFiles(workspace, [site, site]).paths == {"bridge": site}
    with pytest.raises(InputError, match="is also the id in"):
        SiteFiles(workspace, [site, copy])


@pytest.mark.parametrize("edit", [None, SITE.replace('"bridge"', '"other"')])
def test_a_site_file_that_vanishes_or_changes_id_raises_an_alert(local_bridge, workspace, edit):
    path = local_bridge.site_path
    SiteFiles(workspace, [path])
    local_bridge.describe(edit) if edit else path.unlink()
    follow_site(workspace, "bridge", path)
    assert len(alerts(local_bridge.settings, "site_file")) == 1
    local_bridge.describe(SITE)
    follow_site(workspace, "bridge", path)
    assert alerts(local_bridge.settings, "site_file") == []


def test_dask_is_refused_on_sqlite(workspace):
    with pytest.raises(InputError, match="BARSTRESS_DATABASE_URL"):
        cluster.check_dask(workspace, "tcp://127.0.0.1:8786")


def test_dask_is_refused_without_its_extra_or_with_no_address(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "prefect_dask", None)
    with postgres_database() as url, Workspace.open(Settings.from_environment(tmp_path, url)) as on:
        with pytest.raises(InputError, match=r"\[dask\]"):
            cluster.check_dask(on, "tcp://127.0.0.1:8786")
        with pytest.raises(InputError, match="tcp://host:8786"):
            cluster.check_dask(on, "yes")


def test_a_copied_installation_has_a_tag_of_its_own(tmp_path):
    first, copy = (Bridge(tmp_path / n, Settings.from_environment(tmp_path / n)) for n in "ab")
    tag = installation_tag(first.settings)
    (copy.folder / "installation").write_bytes((first.folder / "installation").read_bytes())
    assert installation_tag(first.settings) == tag != installation_tag(copy.settings)


def test_a_server_that_keeps_dying_is_given_up():
    server = Server("The API", lambda: subprocess.Popen([sys.executable, "-Sc", ""]), lambda: True)
    for _ in range(MAX_DEATHS - 1):
        server.process.wait()
        server.keep_alive()
    server.process.wait()
    with pytest.raises(ServiceError, match="The API has died"):
        server.keep_alive()


def test_the_log_holds_no_password(monkeypatch):
    monkeypatch.setenv("BARSTRESS_DATABASE_URL", "postgresql://me:open%20sesame@db/bridges")
    monkeypatch.setenv("PREFECT_API_AUTH_STRING", "admin:hunter22")
    text = "open sesame, hunter22 and http://you:pw@host/api failed"
    assert redact(text) == "***, *** and http://***@host/api failed"


def test_a_files_name_cannot_look_like_a_line_of_the_log():
    record = logging.makeLogRecord({"msg": "Stored %s", "args": ("a\n2026 INFO \x1b[2J",)})
    assert PlainFormatter().format(record).endswith("Stored a\n    2026 INFO \\x1b[2J")


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_a_child_waits_for_its_parent_on_another_descriptor_than_standard_input():
    """On Windows, a read that waits on standard input stalls the import of NumPy."""
    with spawn("worker") as child:
        eventually(lambda: Path(f"/proc/{child.pid}/fd/0").resolve() == Path("/dev/null"))
        assert child.poll() is None
    assert child.returncode == 1
