"""`barstress up` on real processes. Prefect is slow to start, so one test lives through it all."""

import signal
import socket
import sys
import time
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import httpx
import psutil
import pytest

from barstress.flows.run import run_lock
from barstress.flows.settings import Settings
from barstress.flows.workspace import Workspace
from barstress.service.processes import free_port
from tests.durability.receivers import notify, webhook
from tests.service import in_prefect
from tests.service.running import (
    BARSTRESS,
    OVER_THE_LIMIT,
    PATIENCE_S,
    Prefect,
    alerts,
    last_success_ns,
    status_of,
)
from tests.sites import SITE, Bridge, table

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it sends POSIX signals")

SECRET = "s3cret-of-the-hook"
OFTEN = "[schedule]\nevery_seconds = 2\nsettle_s = 0.5\n"
YEARLY = '[schedule]\ncron = "0 3 1 1 *"\n'


class Service:
    def __init__(self, processes, bridge, hook):
        self.processes, self.bridge, self.hook = processes, bridge, hook
        self.port, self.prefect_port = free_port(), free_port()
        self.prefect = Prefect(self.prefect_port)
        self.health = f"http://127.0.0.1:{self.port}/health"

    def describe(self, schedule):
        site = SITE.replace('id = "bridge"', 'id = "bridge"\ntimezone = "Europe/Zurich"')
        self.bridge.describe(site + schedule + notify(self.hook.url + "/${HOOK_PATH}"))

    def start(self, name):
        self.name = name
        ports = ["--port", self.port, "--prefect-port", self.prefect_port]
        command = [*BARSTRESS, "up", self.bridge.folder.parent, *ports]
        environment = {**self.bridge.environment, "HOOK_PATH": SECRET}
        self.process = self.processes.start(name, command, environment)
        self.processes.wait_until_up(name)

    def wait(self, what, condition):
        return self.processes.wait(what, condition, self.name)

    def wait_for_a_run(self, since_ns=None):
        since_ns = since_ns or time.time_ns()
        self.wait("a run", lambda: last_success_ns(self.bridge.settings) > since_ns)

    def wait_for_rest(self):
        queue = self.bridge.settings.home / "run-queue"
        self.wait("rest", lambda: not [*queue.iterdir(), *self.prefect.runs("RUNNING", "PENDING")])

    def get(self, path):
        return httpx.get(f"http://127.0.0.1:{self.port}/v1{path}", trust_env=False).json()["items"]

    def post(self, path, **options):
        url = f"http://127.0.0.1:{self.port}/v1{path}"
        return httpx.post(url, trust_env=False, timeout=PATIENCE_S, **options)

    def alerts(self, kind):
        return alerts(self.bridge.settings, kind)

    def told(self, words):
        return [each for each in self.hook.taken if words in each["message"]]

    def schedule(self):
        schedules = self.prefect.deployment("bridge")["schedules"]
        return schedules[0]["schedule"]

    def kill(self, role):
        [child] = self.wait(f"the {role}", lambda: self.processes.children(self.name, role))
        child.kill()
        self.wait("its end", lambda: not child.is_running())

    @contextmanager
    def held_run(self):
        """Gives a flow run that is under way, and stays so, as it waits for the lock."""
        with Workspace.open(self.bridge.settings) as workspace, run_lock(workspace, "bridge"):
            since = datetime.now(UTC)
            self.bridge.site_path.touch()

            def held():
                # One that began earlier may be past the lock, or may be the one that waits.
                waited = datetime.now(UTC) - since > timedelta(seconds=15)
                runs = self.prefect.runs("RUNNING")
                return [r for r in runs if waited or moment(r["start_time"]) > since]

            [run] = self.wait("a run", held)
            yield run


def moment(text):
    return datetime.fromisoformat(text)


@pytest.mark.timeout(2400)
def test_the_service_lives_through_edits_and_kills_and_loses_no_alert(
    processes, tmp_path, monkeypatch
):
    bridge = Bridge(tmp_path / "sites" / "bridge", Settings.from_environment(tmp_path / "home"))
    with webhook() as hook:
        service = Service(processes, bridge, hook)
        service.describe(OFTEN)
        service.start("first")
        it_gives_its_addresses_and_keeps_prefect_to_itself(service)
        a_dropped_file_is_one_alert_though_the_first_delivery_fails(service)
        in_prefect.logs_and_one_artifact_tell_what_a_run_found(service)
        runs_do_not_overlap_and_missed_ones_do_not_pile_up(service)
        an_edited_schedule_is_taken_up(service)
        in_prefect.an_upload_is_a_flow_run_and_its_alert_fires_an_automation(service)
        in_prefect.cancelling_stops_a_run_and_deleting_one_does_not(service)
        in_prefect.structures_come_and_go_with_their_folders(service)
        in_prefect.a_failed_step_is_a_failed_task_and_a_lost_database_is_tried_again(
            service, monkeypatch
        )
        in_prefect.the_public_flow_runs_on_a_users_own_process_worker(service)
        a_killed_worker_raises_run_failed_and_its_run_is_made_again(service)
        killed_servers_are_started_again(service)
        a_broken_edit_leaves_the_last_good_file_running_also_after_kill_9(service)
        sigterm_stops_everything(service)
        assert len(service.told("Stress range at C1")) == 1
    assert processes.hosts_reached() == {"127.0.0.1"}
    for name in ("first", "second"):
        assert SECRET not in processes.log(name)
        assert "Traceback" not in processes.log(name)


def it_gives_its_addresses_and_keeps_prefect_to_itself(service):
    log = service.processes.log("first")
    assert f"http://127.0.0.1:{service.port}\n" in log
    assert f"http://127.0.0.1:{service.prefect_port}\n" in log
    assert status_of(service.health) == 200
    [server] = service.processes.children("first", "prefect")
    listening = [c.laddr for c in server.net_connections() if c.status == psutil.CONN_LISTEN]
    assert listening == [("127.0.0.1", service.prefect_port)]
    assert service.prefect.ask("/admin/settings")["server"]["analytics_enabled"] is False

    command = [*BARSTRESS, "up", service.bridge.site_path]
    status, output = service.processes.run("twin", command, service.bridge.environment)
    assert (status, "already running" in output) == (2, True)


def a_dropped_file_is_one_alert_though_the_first_delivery_fails(service):
    service.hook.answer = lambda _: 500 if service.hook.hits == 1 else 200
    service.bridge.put("today.csv", table(OVER_THE_LIMIT))
    [message] = service.wait("the alert", lambda: service.told("Stress range at C1"))
    assert f"http://127.0.0.1:{service.port}/" in message["message"]
    service.wait_for_a_run()
    assert (service.hook.hits, len(service.hook.taken)) == (2, 1)
    run = service.wait("a run's end", lambda: service.prefect.runs("COMPLETED"))[0]
    tasks = {"ingest dic", "assess dic", "alert"}
    service.wait("its tasks", lambda: set(service.prefect.tasks(run)) == tasks)
    assert SECRET not in str([run, service.prefect.deployments()])


def runs_do_not_overlap_and_missed_ones_do_not_pile_up(service):
    with service.held_run() as held:
        time.sleep(7)
        assert [run["id"] for run in service.prefect.runs("RUNNING", "PENDING")] == [held["id"]]
        freed = datetime.now(UTC)
    service.wait(
        "a later run", lambda: moment(completed(service)[-1]["expected_start_time"]) > freed
    )
    runs = completed(service)
    missed = [r for r in runs if moment(r["expected_start_time"]) < freed < moment(r["start_time"])]
    assert len(missed) <= 1
    assert all(moment(a["end_time"]) <= moment(b["start_time"]) for a, b in pairwise(runs))


def completed(service):
    return service.prefect.runs("COMPLETED")


def an_edited_schedule_is_taken_up(service):
    service.describe(YEARLY)
    service.wait("the cron", lambda: service.schedule().get("cron") == "0 3 1 1 *")
    assert service.schedule()["timezone"] == "Europe/Zurich"
    service.wait_for_rest()


def a_killed_worker_raises_run_failed_and_its_run_is_made_again(service):
    """From here on, no schedule helps: the next run is on 1 January."""
    with service.held_run() as run:
        service.kill("worker")
        service.wait("run_failed", lambda: service.told("killed by signal 9"))
        service.wait("the run's end", lambda: service.prefect.state(run) == "CRASHED")
    service.wait("its clearing", lambda: not service.alerts("run_failed"))


def killed_servers_are_started_again(service):
    service.kill("api")
    service.kill("prefect")
    service.wait("the API", lambda: status_of(service.health) == 200)
    service.wait("Prefect", lambda: status_of(f"{service.prefect.url}/health") == 200)
    log = service.processes.log("first")
    assert "The API was killed by signal 9" in log
    assert "The Prefect server was killed by signal 9" in log
    deployment = service.prefect.deployment("bridge")
    asked = {"parameters": {"site_path": "/no/such/site.toml"}, "state": {"type": "SCHEDULED"}}
    run = service.prefect.ask(f"/deployments/{deployment['id']}/create_flow_run", asked)
    service.wait("a run asked for by hand", lambda: service.prefect.state(run) == "COMPLETED")
    service.wait("its tasks", lambda: len(service.prefect.tasks(run)) == 3)
    assert service.alerts("site_file") == []


def a_broken_edit_leaves_the_last_good_file_running_also_after_kill_9(service):
    service.describe('[schedule]\ncron = "0 3 31 2 *"\n')
    service.wait("site_file", lambda: service.told("[schedule] cron"))
    service.bridge.describe("[structure")
    service.wait("its new text", lambda: "not valid TOML" in service.alerts("site_file")[0])
    service.wait_for_rest()
    with service.held_run() as zombie:
        of_the_release = in_prefect.leave_what_the_release_left(service)
        service.process.kill()
        service.process.wait()
    orphans = service.processes.alive()
    service.bridge.put("unreadable.csv", "time,C1 [mm]\n03/04/2026 10:00,0.1\n")
    service.start("second")
    assert not set(orphans) & set(service.processes.alive())
    service.wait("the zombie's end", lambda: service.prefect.state(zombie) == "CRASHED")
    service.wait("the first run", lambda: service.alerts("file_rejected"))
    service.wait("the release's run", lambda: service.prefect.state(of_the_release) == "COMPLETED")
    assert [each["entrypoint"] for each in service.prefect.deployments()] == ["barstress.monitor"]
    assert len(service.alerts("site_file")) == 1
    assert service.schedule()["cron"] == "0 3 1 1 *"
    service.describe(OFTEN)
    service.wait("its clearing", lambda: not service.alerts("site_file"))
    service.wait("the interval", lambda: service.schedule().get("interval") == 2)


def sigterm_stops_everything(service):
    service.process.send_signal(signal.SIGTERM)
    assert service.process.wait(PATIENCE_S) == 0
    assert service.processes.alive() == []


def test_ctrl_c_while_it_starts_leaves_nothing_behind(processes, local_bridge):
    command = [*BARSTRESS, "up", local_bridge.site_path, "--no-api", "--prefect-port", free_port()]
    process = processes.start("up", command, local_bridge.environment)
    processes.wait("Prefect's start", lambda: processes.children("up", "prefect"), "up")
    process.send_signal(signal.SIGINT)
    assert process.wait(PATIENCE_S) == 0
    assert processes.alive() == []
    assert "Traceback" not in processes.log("up")


@pytest.mark.parametrize("flag", ["--port", "--prefect-port"])
def test_a_busy_port_is_named_with_its_flag(processes, local_bridge, flag):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        ports = {"--port": free_port(), "--prefect-port": free_port(), flag: port}
        command = [
            *BARSTRESS,
            "up",
            local_bridge.site_path,
            *(f"{k}={v}" for k, v in ports.items()),
        ]
        status, output = processes.run("up", command, local_bridge.environment)
    assert status == 2
    assert f"port {port}" in output
    assert f"with {flag}." in output
