import logging
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from barstress.flows.alerts import targets
from barstress.flows.alerts.acknowledging import acknowledge
from barstress.flows.alerts.delivering import LONGEST_RETRY_S, deliver_due
from barstress.flows.workspace import Workspace
from tests.durability.alerting import Service
from tests.durability.installations import barstress
from tests.durability.receivers import free_port, notify, webhook
from tests.sites import SITE, table


@pytest.fixture
def service(bridge):
    with Workspace.open(bridge.settings) as workspace:
        yield Service(bridge, workspace)


@pytest.fixture
def dead():
    return f"json://127.0.0.1:{free_port()}/hook"


def test_a_failed_message_waits_and_is_then_delivered_once(service, hook):
    service.targets(hook.url)
    service.stand(3)
    hook.answer = lambda _: 503
    assert (service.deliver(), hook.hits) == (0, 1)
    (trouble,) = service.troubles()
    assert "3 alerts have not reached target 1 (json)" in trouble
    assert "status 503" in trouble
    hook.answer = lambda _: 200
    service.retry_in(LONGEST_RETRY_S)
    assert (service.deliver(ignore_backoff=False), hook.hits) == (0, 1)
    service.retry_in(0)
    assert [service.deliver(ignore_backoff=False) for _ in range(2)] == [3, 0]
    assert len(set(hook.titles)) == len(hook.titles) == 3
    assert service.troubles() == []


def test_the_wait_doubles_from_2_s_up_to_5_minutes(service, dead):
    service.targets(dead)
    service.stand(1)
    for wait_s in (2, 4, 8, 16, 32, 64, 128, 256, 300, 300):
        before_ns = time.time_ns()
        service.deliver()
        assert before_ns <= service.rows()[0]["next_attempt_ns"] - wait_s * 10**9 <= time.time_ns()


def test_a_clock_that_is_put_back_delays_nothing(service, hook):
    service.targets(hook.url)
    service.stand(1)
    service.retry_in(86_400)
    assert service.deliver(ignore_backoff=False) == 1


def test_senders_at_once_send_each_message_once(service, hook, dead):
    service.targets(dead)
    service.stand(8)
    service.targets(hook.url)

    def deliver(_):
        with Workspace.open(service.bridge.settings) as workspace:
            return deliver_due(workspace)

    with ThreadPoolExecutor(4) as pool:
        assert sum(pool.map(deliver, range(4))) + service.deliver() == 8
    assert hook.hits == len(service.rows()) == 8


def test_the_database_can_be_written_while_a_message_is_on_its_way(service, hook):
    def write(_):
        for subject in (["bridge"], ["deliver", "bridge"]):
            with service.workspace.database.writing(*subject, wait_s=0):
                pass
        return 200

    service.targets(hook.url)
    service.stand(2)
    hook.answer = write
    assert service.deliver() == 2


def test_messages_go_out_while_an_ingest_holds_the_database(service, hook):
    service.targets(hook.url)
    service.stand(2)
    arrived = threading.Semaphore(0)
    hook.answer = lambda _: arrived.release() or 200
    with ThreadPoolExecutor(1) as pool, service.workspace.database.writing("bridge"):
        pool.submit(service.deliver)
        assert all(arrived.acquire(timeout=60) for _ in range(2))
    assert (service.deliver(), hook.hits) == (0, 2)


def test_a_hanging_target_is_given_up_on(service, hook, monkeypatch):
    monkeypatch.setattr(targets, "SEND_TIMEOUT_S", 0.3)
    over = threading.Event()
    hook.answer = lambda _: over.wait(120) and 500
    service.targets(f"{hook.url}?rto=600")
    service.stand(3)
    assert service.deliver() == 0
    over.set()
    assert "did not answer in time" in service.troubles()[0]


def test_a_slow_target_holds_up_no_other(service, hook):
    other_has_it = threading.Event()
    with webhook() as slow:
        slow.answer = lambda _: 200 if other_has_it.wait(15) else 500
        hook.answer = lambda _: other_has_it.set() or 200
        service.targets(f"{slow.url}?rto=600", hook.url)
        service.stand(1)
        assert service.deliver() == 2


def test_a_message_that_is_always_refused_blocks_no_other(service, hook):
    hook.answer = lambda payload: 400 if "C3" in payload["title"] else 200
    service.targets(hook.url)
    service.stand(3)
    assert service.deliver() + service.deliver() == 2
    assert "1 alert has not reached" in service.troubles()[0]


def test_a_corrected_url_gets_what_the_mistyped_one_missed(service, hook, dead):
    with webhook() as other:
        service.targets(dead, other.url)
        service.stand(2)
        service.deliver()
        service.stand(1)
        service.targets(hook.url, other.url)
        assert [service.deliver(), service.deliver()] == [2, 0]
        assert hook.hits == other.hits == 2
    assert sum("since cleared" in payload["message"] for payload in hook.taken) == 1
    assert service.troubles() == []


def test_a_message_that_no_target_wants_waits_for_one(service, hook, dead):
    service.targets(dead)
    service.stand(1, "warning")
    service.stand(0)
    for tables in ([], [notify(hook.url, "critical")]):
        service.targets(*tables)
        assert service.deliver() == 0
    service.targets(hook.url)
    assert service.deliver() == 1


def test_a_new_target_hears_of_the_open_alerts_only(service, hook):
    service.targets()
    service.stand(3)
    service.stand(2)
    acknowledge(service.workspace, 1)
    service.targets(hook.url, hook.url)
    assert [service.deliver(), service.deliver()] == [1, 0]
    assert hook.titles == ["Critical: stress at C2, bridge"]


def test_a_target_that_was_away_hears_of_an_escalation(service, hook):
    service.targets(hook.url)
    service.stand(1, "warning")
    service.deliver()
    service.targets()
    service.stand(1)
    service.targets(hook.url)
    service.deliver()
    assert [title.split(":")[0] for title in hook.titles] == ["Warning", "Critical"]


def test_events_of_one_alert_that_are_owed_together_are_one_message(service, hook):
    service.targets(hook.url)
    service.stand(1, "warning")
    service.stand(1)
    assert service.deliver() == 2
    assert hook.titles == ["Critical: stress at C1, bridge (escalated)"]


def test_an_unset_variable_is_named_and_loses_nothing(service, hook, monkeypatch):
    monkeypatch.delenv("HOOK", raising=False)
    service.targets("${HOOK}")
    service.stand(1)
    assert service.deliver() == 0
    assert "The environment variable HOOK is not set" in service.troubles()[0]
    monkeypatch.setenv("HOOK", hook.url)
    assert service.deliver() == 1


def test_a_thousand_alerts_are_one_message_with_the_worst_first(service, hook):
    service.targets(hook.url)
    service.stand(1000)
    assert service.deliver() == 1000
    assert hook.titles == ["Critical: 1,000 alerts, bridge"]
    lines = hook.taken[0]["message"].splitlines()
    assert "C1000 " in lines[2]
    assert lines[-2:] == [
        "And 950 more: see the page.",
        "http://127.0.0.1:8000/#/structures/bridge",
    ]


def test_secrets_reach_no_log_error_or_sentence(service, hook, dead, caplog, capfd, monkeypatch):
    monkeypatch.setenv("TOKEN", "hunter2")
    hook.answer = lambda _: 403
    service.targets(
        hook.url + "/${TOKEN}",
        dead.replace("//", "//user:hunter2@") + "/hunter2",
        "nonsense://hunter2",
        "hunter2",
        f"mailto://user:hunter2@127.0.0.1:{free_port()}?from=a@example.org&to=b@example.org",
    )
    service.stand(1)
    with caplog.at_level(1), caplog.at_level(1, "apprise"):
        assert service.deliver() == 0
    assert len(service.troubles()) == 5
    assert sum(record.levelno == logging.WARNING for record in caplog.records) == 5
    shown = repr([caplog.text, capfd.readouterr(), service.troubles(), service.rows()])
    assert "hunter2" not in shown
    assert "127.0.0.1" not in shown


def test_notify_reports_each_target(local_bridge, hook, dead):
    local_bridge.describe(SITE + notify(hook.url, "critical") + notify(dead))
    done = barstress(local_bridge.settings, "notify", local_bridge.site_path)
    assert done.stdout.splitlines() == [
        "target 1 (json): delivered",
        "target 2 (json): failed. The connection was refused. Check the host and the port.",
    ]
    assert (done.returncode, done.stderr, hook.titles) == (4, "", ["Test message, bridge"])


def test_run_shows_a_failed_delivery_and_retries_it_at_once(local_bridge, hook):
    local_bridge.describe(SITE + notify(hook.url))
    local_bridge.put("a.csv", table([0.1, 0.17, 0.1]))
    hook.answer = lambda _: 500
    failed = barstress(local_bridge.settings, "run", local_bridge.site_path)
    assert "1 alert has not reached target 1" in failed.stdout + failed.stderr
    hook.answer = lambda _: 200
    with Workspace.open(local_bridge.settings) as workspace:
        Service(local_bridge, workspace).retry_in(LONGEST_RETRY_S)
    local_bridge.run()
    assert hook.titles == ["Critical: stress range at C1, bridge"]
