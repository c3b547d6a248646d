"""The compose file's commands against PostgreSQL, with a shared Prefect server and Dask."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from datetime import UTC, datetime, timedelta
from functools import partial

import pytest
from sqlalchemy import create_engine, make_url, text

from barstress.example import write_example
from barstress.flows.run import run_site
from barstress.flows.scheduling.installation import installation_tag
from barstress.flows.settings import Settings
from tests.postgres import postgres_database
from tests.service.compose import COMPOSE, DOCKERFILE, PREFECT_PASSWORD, Compose
from tests.service.running import (
    BARSTRESS,
    OVER_THE_LIMIT,
    PATIENCE_S,
    ROOT,
    Prefect,
    alerts,
    last_success_ns,
    status_of,
)
from tests.sites import Bridge, table

WORKERS = ("worker-1", "worker-2")
BENCHMARK_CALL = """
import json, sys
from pathlib import Path
from barstress.service.once import run_sites
results = run_sites([Path(site) for site in sys.argv[2:]], sys.argv[1])
print(json.dumps([result.model_dump(mode="json") for result in results]))
"""


def missing(reason):
    (pytest.fail if os.environ.get("BARSTRESS_TEST_REQUIRE_ALL") else pytest.skip)(reason)


def test_every_service_has_a_health_check_and_a_volume_that_is_declared():
    services = COMPOSE["services"]
    assert {name for name, each in services.items() if "profiles" not in each} == {
        "postgres",
        "prefect",
        "runner",
        "api",
    }
    for service in services.values():
        assert service["healthcheck"]["test"]
        assert set(service.get("depends_on", {})) <= set(services)
        for volume in service.get("volumes", []):
            assert volume.split(":")[0] in COMPOSE["volumes"] or volume.endswith(":ro")


def test_no_password_has_a_default_no_port_is_open_to_others_and_nothing_runs_as_root():
    for service in COMPOSE["services"].values():
        for name, value in service.get("environment", {}).items():
            if re.search("PASSWORD|AUTH", name):
                assert re.search(r"\$\{\w+_PASSWORD:\?[^}]*\}$", value)
        for port in service.get("ports", []):
            assert re.match(r"(\$\{\w+:-)?127\.0\.0\.1\}?:", port)
    assert re.findall(r"^USER (.*)", DOCKERFILE, re.M) == ["10001"]


def test_docker_compose_takes_the_file():
    docker = shutil.which("docker")
    if not docker or subprocess.run([docker, "compose", "version"], capture_output=True).returncode:
        pytest.skip("no `docker compose`; the other tests parse the file and run its commands")
    command = [docker, "compose", "--profile", "dask", "config", "--quiet"]
    passwords = {"POSTGRES_PASSWORD": "a", "PREFECT_PASSWORD": "b"}
    subprocess.run(command, cwd=ROOT, env=os.environ | passwords, check=True)


def test_systemd_takes_the_unit(tmp_path):
    if not shutil.which("systemd-analyze"):
        pytest.skip("no systemd on this system")
    unit = (ROOT / "examples" / "barstress.service").read_text()
    # It checks that the program exists.
    (tmp_path / "barstress.service").write_text(unit.replace("/opt/barstress", sys.prefix))
    command = ["systemd-analyze", "verify", tmp_path / "barstress.service"]
    checked = subprocess.run(command, capture_output=True, text=True)
    assert checked.returncode == 0, checked.stderr
    assert "barstress.service" not in checked.stderr


@pytest.mark.timeout(2400)
@pytest.mark.skipif(sys.platform == "win32", reason="the commands are for Linux")
def test_the_compose_files_commands_work_together(processes, tmp_path):
    if not shutil.which("dask", path=processes.environment["PATH"]):
        missing('no Dask: pip install ".[dask]"')
    with postgres_database() as url:
        compose = Compose(processes, url)
        settings = Settings.from_environment(tmp_path / "data", url)
        bridge = Bridge(tmp_path / "sites" / "bridge", settings)
        prefect = Prefect(compose.ports["4200"], ("barstress", PREFECT_PASSWORD))
        start_servers_and_workers(compose)
        others = leave_old_runs_of_this_and_other_installations(prefect, settings)
        the_runner_needs_prefects_password(compose, prefect)
        the_runner_and_the_api_serve_a_dropped_file(compose, bridge)
        only_this_installations_runs_are_pruned_or_closed(compose, prefect, others)
        a_stopped_runner_leaves_no_runs_to_pile_up(compose, prefect, others)
        only_the_newest_runs_of_a_structure_are_kept(prefect, settings, others)
        dask_gives_the_results_of_one_process_though_a_worker_is_killed(compose, tmp_path)
        processes.close()
    assert processes.hosts_reached() == {"127.0.0.1"}
    assert not any(PREFECT_PASSWORD in processes.log(name) for name in processes.started)


def start_servers_and_workers(compose):
    compose.start("prefect")
    compose.start("dask-scheduler")
    compose.wait_until_healthy("dask-scheduler")
    for name in WORKERS:
        compose.start("dask-worker", name)
        compose.wait_until_healthy("dask-worker", name)
    compose.wait_until_healthy("prefect")


def leave_old_runs_of_this_and_other_installations(prefect, settings):
    """Gives the others' runs, with the states that they must keep."""
    settings.home.mkdir()
    flow = prefect.ask("/flows/", {"name": "barstress"})["id"]
    long_ago = (datetime.now(UTC) - timedelta(days=30)).isoformat()
    runs = {}
    for tag in (installation_tag(settings), "barstress-0123456789ab", "payroll"):
        parameters = {"structure_id": f"of {tag}"}
        made = {"flow_id": flow, "name": f"gone ({tag})", "tags": [tag], "parameters": parameters}
        deployment = prefect.ask("/deployments/", made)["id"]
        for state in ("COMPLETED", "RUNNING", "SCHEDULED"):
            then = {"type": state}
            first = {"type": "SCHEDULED", "state_details": {"scheduled_time": long_ago}}
            run = prefect.ask(f"/deployments/{deployment}/create_flow_run", {"state": first})
            if state != "SCHEDULED":
                prefect.ask(f"/flow_runs/{run['id']}/set_state", {"state": then, "force": True})
            runs.setdefault(tag, {})[run["id"]] = state
    return runs["payroll"] | runs["barstress-0123456789ab"]


def the_runner_needs_prefects_password(compose, prefect):
    assert status_of(f"{prefect.url}/admin/settings") == 401
    runner = compose.start("runner", "refused", PREFECT_API_AUTH_STRING="barstress:wrong")
    assert runner.wait(PATIENCE_S) == 2
    assert "PREFECT_API_AUTH_STRING" in compose.processes.log("refused")


def the_runner_and_the_api_serve_a_dropped_file(compose, bridge):
    processes = compose.processes
    bridge.put("today.csv", table(OVER_THE_LIMIT))
    os.utime(bridge.folder / "inbox" / "today.csv", (0, time.time() - 60))
    compose.start("runner")
    command = [*BARSTRESS, "keys", "add", "owner", "--access", "write"]
    status, output = processes.run("keys", command, compose.environment("api"))
    assert status == 0, output
    compose.start("api")
    compose.wait_until_healthy("api")
    compose.wait_until_healthy("runner")
    failures = partial(alerts, bridge.settings, "run_failed")
    processes.wait(
        "the first run", lambda: last_success_ns(bridge.settings) or failures(), "runner"
    )
    assert failures() == []
    assert len(alerts(bridge.settings, "stress_range")) == 1
    assert "Stored today.csv" not in processes.log("runner").replace("inbox/", "")
    url = f"http://127.0.0.1:{compose.ports['8000']}/v1/structures/bridge/cracks"
    assert status_of(url) == 401
    assert status_of(url, authorization=f"Bearer {output.split()[0]}") == 200


def states(prefect, before=timedelta(days=1)):
    old = {"expected_start_time": {"before_": (datetime.now(UTC) - before).isoformat()}}
    return {r["id"]: r["state_type"] for r in prefect.ask("/flow_runs/filter", {"flow_runs": old})}


def only_this_installations_runs_are_pruned_or_closed(compose, prefect, others):
    assert states(prefect) == others
    structures = {each["parameters"]["structure_id"] for each in prefect.deployments()}
    assert structures == {"bridge", "of payroll", "of barstress-0123456789ab"}
    [run] = compose.processes.wait(
        "the run's end",
        lambda: [run for run in prefect.runs("COMPLETED") if run["id"] not in others][:1],
    )
    assert set(run["parameters"]) == {"structure_id", "site_path"}


def a_stopped_runner_leaves_no_runs_to_pile_up(compose, prefect, others):
    assert {run["id"] for run in prefect.runs("SCHEDULED")} - set(others)
    for name in ("runner", "api"):
        compose.processes.started[name].send_signal(signal.SIGTERM)
        assert compose.processes.started[name].wait(PATIENCE_S) == 0
    assert {run["id"] for run in prefect.runs("SCHEDULED")} <= set(others)
    paused = {d["parameters"]["structure_id"] for d in prefect.deployments() if d["paused"]}
    assert paused == {"bridge"}
    assert states(prefect) == others


def only_the_newest_runs_of_a_structure_are_kept(prefect, settings, others):
    from prefect.client.orchestration import SyncPrefectClient

    from barstress.flows.scheduling.deployments import Deployments

    path = f"/deployments/{prefect.deployment('bridge')['id']}/create_flow_run"
    made = [prefect.ask(path, {"state": {"type": "COMPLETED"}})["id"] for _ in range(3)]
    with SyncPrefectClient(prefect.url, auth_string=f"barstress:{PREFECT_PASSWORD}") as client:
        everyones = [each["id"] for each in prefect.deployments()]
        Deployments(client, installation_tag(settings)).prune(everyones, keep_runs=2)
    assert set(states(prefect, before=timedelta(days=-1))) == {*others, *made[1:]}


def dask_gives_the_results_of_one_process_though_a_worker_is_killed(compose, tmp_path):
    processes, environment = compose.processes, compose.environment("runner")
    end = datetime.now(UTC)
    sites = [write_example(tmp_path / name, end=end) for name in ("north", "south")]
    for site in sites:
        site.write_text(re.sub(r"(?m)^id = .*", f'id = "{site.parent.name}"', site.read_text()))

    engine = create_engine(make_url(compose.database_url).set(drivername="postgresql+psycopg"))
    with engine.begin() as connection:
        # Each worker then stops within a file's transaction, which has begun to write.
        connection.execute(text("LOCK TABLE chunks, scans IN SHARE MODE"))
        command = [sys.executable, "-c", BENCHMARK_CALL, environment["BARSTRESS_DASK_ADDRESS"]]
        run = processes.start("once", [*command, *sites], environment)
        waiting = text(
            "SELECT count(*) FROM pg_locks WHERE NOT granted AND locktype = 'relation' AND "
            "database = (SELECT oid FROM pg_database WHERE datname = current_database())"
        )
        processes.wait("both workers", lambda: connection.scalar(waiting) == 2, "once", *WORKERS)
        processes.started[WORKERS[0]].kill()
    engine.dispose()
    assert run.wait(PATIENCE_S) == 0, processes.log("once")

    alone = Settings.from_environment(tmp_path / "alone")
    for site, got in zip(sites, json.loads(processes.log("once").splitlines()[-1]), strict=True):
        wanted = run_site(alone, site).model_dump(mode="json")
        assert got["errors"] == []
        assert got["cracks"] == wanted["cracks"]
        assert [a["message"] for a in got["alerts"]] == [a["message"] for a in wanted["alerts"]]
        assert [(f["path"], f["samples"]) for f in got["files"]] == [
            (f["path"], f["samples"]) for f in wanted["files"]
        ]
        assert len(got["alerts"]) >= 1
