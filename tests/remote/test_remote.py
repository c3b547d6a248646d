"""Files on servers, through whole runs."""

import logging
import socket
import sys
import threading
import time
from contextlib import suppress
from urllib.parse import quote

import paramiko
import pytest

from barstress.flows.store.remote import fetch_remote
from barstress.flows.workspace import Workspace
from barstress.ingest.site.file import load_site
from barstress.models.errors import InputError
from tests.remote.servers import HOST, PASSWORD, S3, Ftp, Ftps, OldFtp, Sftp
from tests.sites import SITE, table


def describe(bridge, url, keys="", lines=""):
    source = f"'{url}'\nsilent_after_s = 0\n{lines}\n[sources.dic.server]\n{keys}"
    bridge.describe(SITE.replace('"inbox/*"', source))


def fetch(bridge, url, keys="", lines=""):
    describe(bridge, url, keys, lines)
    source = load_site(bridge.site_path).sources["dic"]
    with Workspace.open(bridge.settings) as workspace:
        return fetch_remote(workspace, "bridge", "dic", source, bridge.site_path)


def names(fetched):
    return sorted(label.partition("/data/")[2] for label in fetched.locations)


def unreachable(result):
    return [alert.message for alert in result.alerts if alert.kind == "source_unreachable"]


@pytest.mark.parametrize("kind", [Ftp, OldFtp, Ftps, Sftp, S3])
def test_files_come_once_and_whole_and_an_outage_loses_nothing(local_bridge, serve, kind):
    server, bridge = serve(kind), local_bridge
    describe(bridge, server.url(), server.keys)
    server.put("a #1.csv", table([0.1, 0.2]))
    server.put("B.CSV", table([0.1], 10))
    server.put("c.csv.part", "unfinished")
    assert bridge.run().cracks[0].samples == 3
    assert [file.status for file in bridge.run().files] == ["unchanged"] * 2
    assert sorted(server.sent) == ["B.CSV", "a #1.csv"]

    server.put("a #1.csv", table([0.1, 0.2, 0.15, 0.25]))
    server.cut_at = len(table([0.1, 0.2, 0.15]))
    cut = bridge.run()
    assert cut.cracks[0].samples == 3
    assert "a #1.csv was not fetched" in unreachable(cut)[0]
    server.cut_at = None
    whole = bridge.run()
    assert (whole.cracks[0].samples, unreachable(whole)) == (5, [])
    assert server.sent.count("B.CSV") == 1

    server.put("bad.csv", "no table")
    before = bridge.run()
    server.stop()
    away = bridge.run()
    assert "refused" in unreachable(away)[0]
    assert away.cracks[0].model_dump(exclude={"flags"}) == before.cracks[0].model_dump(
        exclude={"flags"}
    )
    assert "file_rejected" in {a.kind for a in before.alerts} <= {a.kind for a in away.alerts}

    server.start()
    for name in ("bad.csv", "B.CSV"):
        server.remove(name)
    back = bridge.run()
    assert back.cracks == before.cracks
    assert not {"file_rejected", "source_unreachable"} & {alert.kind for alert in back.alerts}
    assert [path.name for path in bridge.settings.home.rglob("*.csv")] == ["a #1.csv"]


@pytest.mark.parametrize("kind", [Ftp, Sftp, S3])
def test_patterns_match_as_in_a_folder(local_bridge, serve, kind):
    server = serve(kind)
    for name in ("a.csv", ".hidden.csv", "2026/b.csv", "2026/03/c.csv", "2026/03/log.txt"):
        server.put(name, "x")
    for path, lines, expected in [
        ("data/**/*.csv", "", ["2026/03/c.csv", "2026/b.csv", "a.csv"]),
        ("data/*/b.csv", "", ["2026/b.csv"]),
        ("data", "", ["a.csv"]),
        ("data/2026/03/c.csv", 'time_log = "log.txt"', ["2026/03/c.csv", "2026/03/log.txt"]),
    ]:
        fetched = fetch(local_bridge, server.url(path), server.keys, lines)
        assert (names(fetched), fetched.problem) == (expected, None)


@pytest.mark.parametrize("kind", [Ftp, Sftp, S3])
@pytest.mark.parametrize("password", ["${TEST_PASSWORD}", quote(PASSWORD, safe="")], ids=range(2))
def test_no_password_is_stored_or_logged(local_bridge, serve, caplog, kind, password):
    caplog.set_level(logging.DEBUG)
    server = serve(kind)
    describe(local_bridge, server.url(password=password), server.keys)
    server.put("a.csv", table([0.1, 0.2]))
    results = [local_bridge.run()]
    server.stop()
    results.append(local_bridge.run())
    assert results[0].cracks[0].samples == 2
    assert unreachable(results[1])
    stored = [path.read_bytes() for path in local_bridge.settings.home.rglob("*") if path.is_file()]
    logged = [r.getMessage() for r in caplog.records if not r.name.startswith("pyftpdlib")]
    assert "s3cr" not in repr([results, stored, logged, load_site(local_bridge.site_path)])


@pytest.mark.parametrize(
    ("url", "message"),
    [
        ("ftp://me:s3cr/et@127.0.0.1/a", "where the password ends"),
        ("http://me:s3cret@127.0.0.1/a", "must start with"),
        ("ftp://me:s3cret/a", "host or the port"),
        ("sftp://127.0.0.1/a?password=s3cret", "no options"),
        ("ftp://me:s3cret@127.0.0.1/../a", "cannot hold"),
    ],
)
def test_a_bad_address_is_refused_without_being_quoted(local_bridge, url, message):
    describe(local_bridge, url)
    with pytest.raises(InputError, match=message) as refusal:
        load_site(local_bridge.site_path)
    assert "s3cr" not in str(refusal.value)


@pytest.mark.parametrize("kind", [Ftp, Sftp])
def test_each_mistake_gets_its_own_advice(local_bridge, serve, kind):
    server = serve(kind)
    for url, advice in [
        (server.url(password="wrong"), "refused the login"),
        (server.url(password="${TEST_UNSET}"), "TEST_UNSET is not set"),
        (server.url("absent/*.csv"), "no such folder"),
    ]:
        assert advice in fetch(local_bridge, url, server.keys).problem


def test_a_file_that_goes_before_its_turn_is_no_fault(local_bridge, serve):
    server = serve(Ftp)
    server.put("a.csv", "x")
    describe(local_bridge, server.url())
    source, path = load_site(local_bridge.site_path).sources["dic"], local_bridge.site_path
    with Workspace.open(local_bridge.settings) as workspace:
        fetched = fetch_remote(
            workspace, "bridge", "dic", source, path, lambda _: server.remove("a.csv")
        )
    assert (fetched.locations, fetched.problem) == ({}, None)


def test_a_whole_address_may_be_a_variable(local_bridge, serve, monkeypatch):
    server = serve(Ftp)
    server.put("a.csv", "x")
    monkeypatch.setenv("TEST_URL", server.url("data"))
    assert list(fetch(local_bridge, "${TEST_URL}/*.csv").locations) == ["remote/${TEST_URL}/a.csv"]


def test_no_password_goes_to_a_host_whose_key_is_not_known(local_bridge, serve, tmp_path):
    server, other = serve(Sftp), paramiko.ECDSAKey.generate()
    server.put("a.csv", "x")
    known_hosts = tmp_path / "user/.ssh/known_hosts"
    known_hosts.parent.mkdir(parents=True)

    def know(key, more=""):
        line = f"[{HOST}]:{server.port} {key.get_name()} {key.get_base64()}\n"
        known_hosts.write_text(
            f"@cert-authority * {line.partition(' ')[2]}{line}{more and more + line}"
        )

    assert (
        f"{server.host_key.fingerprint}, is not known" in fetch(local_bridge, server.url()).problem
    )
    stated = f'host_key = "{other.fingerprint}"'
    assert "has changed" in fetch(local_bridge, server.url(), stated).problem
    know(other)
    assert "has changed" in fetch(local_bridge, server.url()).problem
    know(server.host_key, "@revoked ")
    assert "is not known" in fetch(local_bridge, server.url()).problem
    assert server.passwords == server.sent == []
    know(server.host_key)
    server.user_key.write_private_key_file(local_bridge.folder / "key", "opens-it")
    assert names(fetch(local_bridge, server.url(password="opens-it"), 'key_file = "key"')) == [
        "a.csv"
    ]


def test_ftps_needs_a_trusted_certificate_for_its_own_address(local_bridge, serve):
    untrusted, misnamed, plain = serve(Ftps), serve(Ftps, "127.0.0.2"), serve(Ftp)
    assert "certificate" in fetch(local_bridge, untrusted.url()).problem
    assert "certificate" in fetch(local_bridge, misnamed.url(), misnamed.keys).problem
    assert "no TLS" in fetch(local_bridge, plain.url().replace("ftp:", "ftps:")).problem


@pytest.mark.parametrize("kind", [Sftp, S3])
def test_names_cannot_lead_out_of_the_mirror(local_bridge, serve, kind, tmp_path):
    server = serve(kind)
    server.put("b\\..\\..\\a.csv", "x")
    server.put("b" * 250 + ".csv", "x")
    server.false_names = ["../../../../out.csv", str(tmp_path / "out.csv"), ".."]
    if kind is S3:
        server.put("../../../../out.csv", "x")
    for path in ("data/.*", "data/.*/.*/.*/.*/*"):
        assert fetch(local_bridge, server.url(path), server.keys).locations == {}
    fetched = fetch(local_bridge, server.url("data/**/*.csv"), server.keys)
    assert (len(fetched.locations), fetched.problem) == (2, None)
    assert not list(tmp_path.rglob("out.csv"))
    assert not any("\\" in place for place in fetched.locations.values())


@pytest.mark.parametrize(
    ("scheme", "drip"), [("ftp", b""), ("ftp", b"2"), ("sftp", b""), ("s3", b"")]
)
def test_a_server_that_hangs_is_given_up(local_bridge, scheme, drip):
    def answer(listener):
        with suppress(OSError), listener.accept()[0] as line:
            while listener.fileno() >= 0:
                line.send(drip)
                time.sleep(0.02)

    with socket.create_server((HOST, 0)) as listener:
        threading.Thread(target=answer, args=[listener], daemon=True).start()
        host = f"{HOST}:{listener.getsockname()[1]}"
        url = f"{scheme}://me:word@{'bucket' if scheme == 's3' else host}/*.csv"
        fetched = fetch(local_bridge, url, f'timeout_s = 0.1\nendpoint_url = "http://{host}"')
    assert "did not answer in time" in fetched.problem


def test_a_missing_extra_is_named(local_bridge, serve, monkeypatch):
    server = serve(Sftp)
    monkeypatch.delitem(sys.modules, "barstress.ingest.remote.sftp", raising=False)
    monkeypatch.setitem(sys.modules, "paramiko", None)
    assert "barstress[remote]" in fetch(local_bridge, server.url()).problem
