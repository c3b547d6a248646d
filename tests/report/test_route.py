import threading
from concurrent.futures import ThreadPoolExecutor

from barstress.api.routes import report
from barstress.flows.admin.keys import add_key
from barstress.flows.report import render
from barstress.flows.workspace import Workspace
from barstress.report import write_report
from tests.api.clients import BRIDGE, eventually, refusal, serving
from tests.release.installation import ANSWERS, released
from tests.report.pages import Page
from tests.sites import SITE, table

REPORT = f"{BRIDGE}/report?details=0"


def test_it_serves_the_report_without_the_servers_folders(local_bridge):
    inbox = (local_bridge.folder / "inbox").as_posix()
    local_bridge.describe(SITE.replace('"inbox/', f'"{inbox}/'))
    local_bridge.put("a.csv", table([0.1, 0.2, 0.1]))
    local_bridge.put("bad.csv", "nothing")
    local_bridge.run()
    with serving(local_bridge) as client:
        reply = client.get(f"{REPORT}&start=2026-03-02&end=")
        assert "Write it as" in refusal(client.get(f"{REPORT}&end=soon"), 422)
    page = Page(reply.text)
    assert reply.headers["content-type"] == "text/html; charset=utf-8"
    assert "default-src 'none'" in reply.headers["content-security-policy"]
    assert page.verdicts == {"C1": "Exceeded"}
    assert "Period: from 2026-03-02" in page.first.text
    assert "bad.csv" in page.text
    assert local_bridge.folder.parent.name not in page.html + page.manifest.decode()


def test_a_key_for_another_structure_gets_no_report(local_bridge):
    local_bridge.run()
    local_bridge.describe(SITE.replace('"bridge"', '"north"'))
    local_bridge.run()
    with serving(local_bridge) as client:
        client.headers["X-API-Key"] = add_key(
            client.workspace, "firm", "read", structures=["north"]
        )
        assert client.get(REPORT).status_code == 404
        assert client.get("/v1/structures/north/report").status_code == 200


def test_waiting_reports_hold_up_no_other_request(local_bridge, monkeypatch):
    local_bridge.run()
    may_finish = threading.Event()
    monkeypatch.setattr(render, "render", lambda *_: may_finish.wait(60) and b"done")
    count = report.MAX_WAITING + 1
    with serving(local_bridge) as client, ThreadPoolExecutor(count) as people:
        replies = [people.submit(client.get, REPORT) for _ in range(count)]
        try:
            eventually(lambda: any(reply.done() for reply in replies))
            assert client.get(BRIDGE).status_code == 200
        finally:
            may_finish.set()
        statuses = sorted(reply.result().status_code for reply in replies)
        assert statuses == [200] * report.MAX_WAITING + [429]
        assert client.get(REPORT).status_code == 200


def test_what_the_release_stored_gives_a_report_before_any_run(tmp_path):
    run = ANSWERS["python"]["run"]
    with released(tmp_path / "old") as (settings, _, _), Workspace.open(settings) as workspace:
        write_report(workspace, run["structure"], tmp_path / "report.html")
    page = Page((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert page.verdicts.keys() == {row["crack"] for row in run["cracks"]}
    assert "Within limits" not in page.verdicts.values()
