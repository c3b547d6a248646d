"""One recipient's trouble is no other's, and a slow target is no failed one."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from apprise.plugins.slack import NotifySlack

from barstress.flows.alerts import heartbeat, targets
from barstress.flows.alerts.delivering import LONGEST_RETRY_S, deliver_due, try_targets
from barstress.flows.run import run_lock, run_site
from barstress.flows.workspace import Workspace
from barstress.ingest.site.file import load_site
from tests.api.clients import HEAVY, eventually, serving, upload
from tests.durability.alerting import Service
from tests.durability.installations import all_rows
from tests.durability.receivers import free_port, mailbox, notify
from tests.sites import SITE, table

OWNER, WRONG, DUTY = "owner@example.org", "wrong@example.org", "duty@example.org"


@pytest.fixture
def service(bridge):
    with Workspace.open(bridge.settings) as workspace:
        yield Service(bridge, workspace)


@pytest.fixture
def local(local_bridge):
    with Workspace.open(local_bridge.settings) as workspace:
        yield Service(local_bridge, workspace)


@pytest.fixture
def box():
    with mailbox() as box:
        box.refused.add(WRONG)
        yield box


@pytest.mark.parametrize("separator", [",", "&cc=", "&bcc="])
def test_a_refused_address_is_named_and_the_others_get_each_alert_once(service, box, separator):
    service.targets(f"{box.url}{separator}{WRONG},{DUTY}")
    service.stand(1)
    for _ in range(3):
        service.deliver()
    (trouble,) = service.troubles()
    assert f"Not reached: {WRONG}." in trouble and OWNER not in trouble
    service.retry_in(LONGEST_RETRY_S)
    service.stand(2)
    service.deliver(ignore_backoff=False)
    both = [f"Critical: stress at C{number}, bridge" for number in (1, 2)]
    assert box.subjects == {OWNER: both, DUTY: both}
    box.refused.clear()
    assert service.deliver() == 2
    assert {who: sorted(got) for who, got in box.subjects.items()} == dict.fromkeys(
        (OWNER, DUTY, WRONG), both
    )
    assert service.troubles() == []


def test_correcting_one_address_sends_the_other_nothing_again(local, box):
    local.targets(f"{box.url},{WRONG}")
    local.stand(1)
    local.deliver()
    local.targets(f"{box.url},{DUTY}")
    local.deliver()
    assert [len(box.subjects[who]) for who in (OWNER, DUTY)] == [1, 1]
    local.targets(f"{box.url},{DUTY},{WRONG}")
    local.stand(2)
    local.deliver()
    sent = len(box.mails)
    local.targets(f"{box.url},{DUTY}")
    local.deliver()
    assert (len(box.mails), local.troubles()) == (sent, [])


def test_a_summary_holds_only_what_its_recipient_lacks(local, box):
    local.targets(f"{box.url},{WRONG}")
    for cracks in (11, 12):
        local.stand(cracks)
        local.deliver()
    box.refused.clear()
    local.deliver()
    assert box.subjects == {
        OWNER: ["Critical: 11 alerts, bridge", "Critical: stress at C12, bridge"],
        WRONG: ["Critical: 12 alerts, bridge"],
    }


def test_a_refused_address_stops_no_reminder_to_the_others(local, box, monkeypatch):
    local.targets(f"{box.url},{WRONG}")
    local.stand(1)
    local.deliver()
    tomorrow = time.time_ns() + 25 * 3600 * 10**9
    monkeypatch.setattr(time, "time_ns", lambda: tomorrow)
    local.deliver()
    local.deliver()
    assert box.subjects[OWNER][1:] == ["Critical: stress at C1, bridge (reminder)"]


def test_a_refused_chat_channel_floods_no_other(local, hook, monkeypatch):
    monkeypatch.setattr(NotifySlack, "webhook_url", f"http://127.0.0.1:{hook.server_port}")
    hook.answer = lambda payload: 404 if payload["channel"] == "#gone" else 200
    local.targets("slack://T000/B000/XXXX/#gone/#bridges")
    local.stand(1)
    local.deliver()
    local.deliver()
    assert [payload["channel"] for payload in hook.taken] == ["#bridges"]
    assert "status 404. Not reached: recipient" in local.troubles()[0]


def test_the_test_message_names_a_refused_address(local_bridge, box):
    local_bridge.describe(SITE + notify(f"{box.url},{WRONG}"))
    ((_, error),) = try_targets(load_site(local_bridge.site_path), "http://page")
    assert (WRONG in error, list(box.subjects)) == (True, [OWNER])


def test_a_webhook_that_answers_after_five_seconds_gets_the_message_once(local, hook):
    hook.answer = lambda _: time.sleep(5) or 200
    local.targets(hook.url)
    local.stand(1)
    assert (local.deliver(), local.deliver(), hook.hits) == (1, 0, 1)


def test_a_target_that_was_too_slow_is_given_longer(local, hook, monkeypatch):
    monkeypatch.setattr(targets, "SEND_TIMEOUT_S", 1)
    hook.answer = lambda _: time.sleep(1.2) or 200
    local.targets(hook.url)
    local.stand(1)
    assert [local.deliver() for _ in range(3)] == [0, 1, 0]


@pytest.fixture
def hanging(hook):
    """A webhook that answers only when the test sets `hook.release`."""
    hook.release = threading.Event()
    hook.answer = lambda _: hook.release.wait(120) and 200
    yield hook
    hook.release.set()


def test_uploads_do_not_wait_for_a_hanging_webhook(local_bridge, hanging):
    local_bridge.describe(SITE + notify(hanging.url))
    local_bridge.run()
    with serving(local_bridge) as client:
        assert upload(client, table(HEAVY)).status_code == 200
        eventually(lambda: hanging.hits)
        assert upload(client, table(HEAVY, 10), "next.csv").status_code == 200
        attempts = [row["attempts"] for row in all_rows(local_bridge.settings)["notifications"]]
        assert (hanging.hits, set(attempts)) == (1, {0})
        hanging.release.set()


def test_a_run_has_let_go_of_its_lock_when_it_delivers(local, hanging):
    local.targets(hanging.url)
    local.bridge.put("a.csv", table(HEAVY))
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(local.bridge.run)
        eventually(lambda: hanging.hits)
        try:
            with run_lock(local.workspace, "bridge", wait_s=0):
                assert not running.done()
        finally:
            hanging.release.set()
    assert running.result().undelivered == []


def test_the_service_goes_on_sending_to_others_while_one_target_hangs(local, hanging, box):
    local.targets(hanging.url, box.url)
    for cracks in (1, 2):
        local.stand(cracks)
        eventually(lambda n=cracks: deliver_due(local.workspace, wait=False) or len(box.mails) == n)
    assert hanging.hits <= 1
    hanging.release.set()
    eventually(lambda: local.deliver() >= 0 and all(row["delivered_ns"] for row in local.rows()))
    assert hanging.hits == 2


def with_heartbeat(bridge, url):
    bridge.describe(f'{SITE}[schedule]\nheartbeat_url = "{url}"')
    return load_site(bridge.site_path)


def test_each_good_run_calls_the_heartbeat_and_keeps_its_secret(
    local_bridge, hook, monkeypatch, caplog
):
    monkeypatch.setenv("BEAT", f"http://127.0.0.1:{hook.server_port}/ping/hunter2")
    with_heartbeat(local_bridge, "${BEAT}")
    with caplog.at_level(1), caplog.at_level(1, "httpx"):
        assert local_bridge.run().undelivered == []
        hook.answer = lambda _: 500
        result = local_bridge.run()
    assert hook.visits == ["/ping/hunter2"] * 2
    assert result.undelivered == ["The call to heartbeat_url failed. It answered with status 500."]
    assert "hunter2" not in repr([caplog.text, result, all_rows(local_bridge.settings)])


def test_a_run_with_an_error_calls_no_heartbeat(local_bridge, hook, monkeypatch):
    with_heartbeat(local_bridge, f"http://127.0.0.1:{hook.server_port}")
    monkeypatch.setattr("barstress.flows.run.assess_source", lambda *_: 1 / 0)
    assert run_site(local_bridge.settings, local_bridge.site_path).errors
    assert hook.visits == []


def test_a_heartbeat_that_fails_says_why(local_bridge, hanging, monkeypatch):
    monkeypatch.delenv("BEAT", raising=False)
    for url, cause in {
        "${BEAT}": "BEAT is not set",
        "hunter2": "must start with http",
        f"http://127.0.0.1:{free_port()}/hunter2": "connection was refused",
    }.items():
        problem = heartbeat.send_heartbeat(with_heartbeat(local_bridge, url))
        assert cause in problem and "hunter2" not in problem
    monkeypatch.setattr(heartbeat, "TIMEOUT_S", 0.3)
    site = with_heartbeat(local_bridge, f"http://127.0.0.1:{hanging.server_port}")
    assert "did not answer in time" in heartbeat.send_heartbeat(site)
