import hashlib
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from barstress.api import runs
from barstress.api.multipart import FileField
from barstress.api.routes import files as file_routes
from barstress.flows.run import run_lock
from barstress.flows.store.uploads import safe_name
from tests.api.clients import (
    BRIDGE,
    CALM,
    HEAVY,
    UPLOAD,
    crack_row,
    eventually,
    get,
    refusal,
    serving,
    upload,
)
from tests.shared_data import CASES
from tests.sites import SITE, table

FORM = {"Content-Type": "multipart/form-data; boundary=b"}


def form(content, name=b"a.csv", field=b"file"):
    head = b'--b\r\nContent-Disposition: form-data; name="%s"; filename="%s"\r\n\r\n'
    return head % (field, name) + content + b"\r\n--b--\r\n"


def kept(bridge):
    return sorted(p for p in (bridge.settings.home / "uploads").rglob("*") if p.is_file())


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(runs, "BEGIN_WITHIN_S", 0.1)


def test_an_upload_gives_the_results_of_the_same_file_in_the_inbox(bridge, client, new_bridge):
    content, other = table(HEAVY).encode(), new_bridge()
    other.put("readings.csv", content)
    outcome = upload(client, content).json()
    folder = hashlib.sha256(content).hexdigest()[:12]
    assert (outcome["status"], outcome["samples"]) == ("stored", 3)
    assert outcome["path"] == f"uploads/{folder}/readings.csv"
    assert kept(bridge) == [client.workspace.uploads("bridge", "dic") / folder / "readings.csv"]
    assert kept(bridge)[0].read_bytes() == content
    assert crack_row(client) == other.run().cracks[0].model_dump(mode="json")
    assert "stress_range" in {alert["kind"] for alert in get(client, "/v1/alerts")["items"]}


def test_a_repeat_changes_nothing_and_does_not_undo_a_correction(client):
    first = upload(client, table(HEAVY)).json()
    assert upload(client, table(CALM)).json()["conflicts"] == 1
    assert upload(client, table(HEAVY)).json() == {**first, "status": "unchanged"}
    assert upload(client, table(HEAVY), "copy.csv").json()["status"] == "unchanged"
    assert (crack_row(client)["samples"], crack_row(client)["width_max_mm"]) == (3, 0.11)


def test_uploads_at_once_are_each_stored_once(client):
    contents = [table(CALM, first_row=3 * number) for number in range(8)]
    with ThreadPoolExecutor(8) as pool:
        replies = list(pool.map(lambda content: upload(client, content), contents))
    assert {reply.json()["status"] for reply in replies} <= {"stored", "waiting"}
    eventually(lambda: crack_row(client)["samples"] == 24)
    assert [file["status"] for file in get(client, f"{BRIDGE}/files")["items"]] == ["stored"] * 8


def test_a_rejected_upload_gives_the_readers_message_and_is_read_once_the_site_is_mended(
    bridge, client
):
    content = (CASES / "ambiguous-dates.csv").read_bytes()
    for _ in range(2):
        assert "date_order" in refusal(upload(client, content), 422)
    assert "empty" in refusal(upload(client, b""), 422)
    bridge.describe(SITE + 'date_order = "dmy"')
    assert bridge.run().cracks[0].samples == 2


def test_no_name_is_skipped_or_leaves_its_folder(local_bridge, local_client):
    names = [
        *(b".hidden.csv", b"~$book.csv", b"a.TMP", b"a.csv.part", b"Thumbs.db", b"site.toml"),
        *(b"../../up.csv", b"/abs/x.csv", rb"C:\data\x.csv", b"..", b"", b"a\0b.csv", b"NUL"),
        *("Brücke [1].csv".encode(), "Brücke.csv".encode("cp1252"), "ü".encode() * 400),
    ]
    for number, name in enumerate(names):
        body = form(table(CALM, first_row=3 * number).encode(), name)
        reply = local_client.post(UPLOAD, content=body, headers=FORM)
        assert reply.json().get("status") == "stored", (name, reply.text)
    folder = local_client.workspace.uploads("bridge", "dic")
    assert [path.parents[1] for path in kept(local_bridge)] == [folder] * len(names)
    assert {"Brücke [1].csv", "Brücke.csv", "up.csv"} <= {p.name for p in kept(local_bridge)}


@given(st.text(max_size=300))
def test_any_name_becomes_one_visible_name(text):
    name = safe_name(text)
    assert Path(name).name == name and name.isprintable() and not name.startswith(".")
    assert 0 < len(name.encode()) < 240


@given(st.lists(st.sampled_from([b"\r\n", b"--", b"\r\n-", b"\r", b"x", b"\0"])), st.integers(1, 9))
def test_a_body_cut_anywhere_gives_the_same_file(pieces, step):
    content, received = b"".join(pieces), bytearray()
    note = b'--b\r\nContent-Disposition: form-data; name="note"\r\n\r\nhello\r\n'
    body, field = note + form(content), FileField(FORM["Content-Type"], received.extend)
    for start in range(0, len(body), step):
        field.feed(body[start : start + step])
    assert (field.finish(), received) == ("a.csv", content)


def test_a_faulty_request_keeps_nothing(local_bridge, local_client):
    client, content = local_client, table(CALM).encode()
    post = lambda body: client.post(UPLOAD, content=body, headers=FORM)  # noqa: E731
    assert "cut off" in refusal(post(form(content)[:-20]), 400)
    assert "malformed" in refusal(post(content), 400)
    assert '"file"' in refusal(post(form(content, field=b"data")), 422)
    assert "curl -F" in refusal(client.post(UPLOAD, content=content), 415)
    two = [("file", ("a.csv", content)), ("file", ("b.csv", content))]
    assert "second file" in refusal(client.post(UPLOAD, files=two), 422)
    assert "dic" in refusal(upload(client, content, to=f"{BRIDGE}/sources/dics/files"), 404)
    refusal(upload(client, content, to="/v1/structures/other/sources/dic/files"), 404)
    assert kept(local_bridge) == []


def test_a_time_log_is_refused_since_it_cannot_lie_beside_its_files(local_bridge, local_client):
    local_bridge.describe(SITE + 'time_log = "log.csv"')
    local_bridge.run()
    assert "inbox" in refusal(upload(local_client, "x", "log.csv"), 422)


def test_an_upload_past_the_limit_is_refused_whether_announced_or_not(local_bridge):
    local_bridge.run()
    local_bridge.settings = replace(local_bridge.settings, max_upload_bytes=10**6)
    body = form(b"0" * 10**6)
    with serving(local_bridge) as client:
        for content in (body, iter([body])):
            reply = client.post(UPLOAD, content=content, headers=FORM)
            assert "BARSTRESS_MAX_UPLOAD_MB" in refusal(reply, 413)
    assert kept(local_bridge) == []


def test_an_upload_does_not_fill_the_disk(local_bridge, local_client, monkeypatch):
    usage = shutil.disk_usage(local_bridge.folder)._replace(free=10**6)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    assert "space" in refusal(upload(local_client, table(CALM)), 507)
    assert kept(local_bridge) == []


def test_an_uploads_run_waits_for_an_inbox_file_that_is_being_written(local_bridge, local_client):
    local_bridge.describe(SITE + "[schedule]\nsettle_s = 3600")
    local_bridge.run()
    local_bridge.put("half.csv", table([0.1, 0.25], first_row=9)[:-2])
    assert upload(local_client, table(CALM)).json()["status"] == "stored"
    assert crack_row(local_client)["samples"] == 3


def test_an_upload_during_another_run_waits_and_is_ingested_after_it(client, impatient):
    with run_lock(client.workspace, "bridge"):
        reply = upload(client, table(CALM))
        assert (reply.status_code, reply.json()["status"]) == (202, "waiting")
        assert crack_row(client)["samples"] == 0
    eventually(lambda: crack_row(client)["samples"] == 3)


def test_the_next_server_removes_what_was_half_received(local_bridge):
    local_bridge.run()
    abandoned = local_bridge.settings.home / "uploads" / ".incoming" / ".old.part"
    abandoned.parent.mkdir(parents=True)
    abandoned.touch()
    os.utime(abandoned, (0, 0))
    with serving(local_bridge):
        assert not abandoned.exists()


def test_withdrawing_and_reinstating_give_the_results_without_and_with_the_file(client):
    upload(client, table(CALM))
    without = crack_row(client)
    path = f"{BRIDGE}/files/{upload(client, table(HEAVY, first_row=3)).json()['id']}"
    with_it = crack_row(client)
    for _ in range(2):
        assert client.post(f"{path}/withdraw").json()["status"] == "withdrawn"
        assert crack_row(client) == without != with_it
    assert get(client, "/v1/alerts", kind="stress_range")["items"] == []
    assert upload(client, table(HEAVY, first_row=3)).json()["status"] == "withdrawn"
    for status in ("stored", "unchanged"):
        assert client.post(f"{path}/reinstate").json()["status"] == status
        assert crack_row(client) == with_it
    assert "no file 99" in refusal(client.post(f"{BRIDGE}/files/99/withdraw"), 404)
    refusal(client.post(f"{path}/withdraw".replace("bridge", "other")), 404)


def test_withdrawing_a_rejected_upload_clears_its_alert(client):
    refusal(upload(client, "no table"), 422)
    assert get(client, "/v1/alerts", kind="file_rejected")["items"]
    file = get(client, f"{BRIDGE}/files")["items"][0]
    assert client.post(f"{BRIDGE}/files/{file['id']}/withdraw").status_code == 200
    assert get(client, "/v1/alerts", kind="file_rejected")["items"] == []


def test_a_file_reinstated_before_it_has_rested_is_read_once_it_has(local_bridge, local_client):
    file = local_bridge.put("a.csv", table(CALM))
    path = f"{BRIDGE}/files/{local_bridge.run().files[0].id}"
    local_client.post(f"{path}/withdraw")
    file.touch()
    assert local_client.post(f"{path}/reinstate").status_code in (200, 202)
    eventually(lambda: crack_row(local_client)["samples"] == 3)


def test_uploads_and_decisions_stand_in_the_history_with_their_reasons(client):
    path = f"{BRIDGE}/files/{upload(client, table(CALM)).json()['id']}"
    upload(client, table(CALM))
    for _ in range(2):
        client.post(f"{path}/withdraw", json={"reason": "The <b>other</b> bridge's"})
    client.post(f"{path}/reinstate")
    refusal(client.post(f"{path}/withdraw", json={"reason": "x" * 2001}), 422)
    entries = [e for e in get(client, "/v1/history")["items"] if e["action"].startswith("file_")]
    assert [(each["action"], each["reason"] or "") for each in entries] == [
        ("file_reinstated", ""),
        ("file_withdrawn", "The <b>other</b> bridge's"),
        ("file_uploaded", ""),
    ]


def test_every_file_is_found_by_path_status_and_source(bridge, client):
    for number, name in enumerate(["Brücke_1.csv", "Brücke-2.csv", "Brücke_3.csv", "100%.csv"]):
        bridge.put(name, table(CALM, first_row=3 * number))
    bridge.put("notes.txt", "no table")
    bridge.run()

    def found(**query):
        page = client.get(f"{BRIDGE}/files", params={"limit": 1, **query}).json()
        later = found(**query | {"cursor": page["next"]}) if page["next"] else []
        return later + [each["path"].removeprefix("inbox/") for each in page["items"]]

    assert found(path="brücke_", source="dic") == ["Brücke_1.csv", "Brücke_3.csv"]
    assert found(path="%") == ["100%.csv"]
    assert found(status=["rejected", "withdrawn"]) == ["notes.txt"]
    assert found(path="notes", status="stored") == found(path="\0") == []


def test_a_withdrawal_during_a_long_write_is_refused_for_now(client, monkeypatch):
    file_id = upload(client, table(CALM)).json()["id"]
    monkeypatch.setattr(file_routes, "IMPATIENT_S", 0.1)
    with client.workspace.database.writing("bridge", "dic"):
        reply = client.post(f"{BRIDGE}/files/{file_id}/withdraw")
    assert refusal(reply, 503) and reply.headers["Retry-After"]
    assert get(client, f"{BRIDGE}/files")["items"][0]["status"] == "stored"
