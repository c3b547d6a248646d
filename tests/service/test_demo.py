import sqlite3
from contextlib import closing

from barstress.service.processes import free_port
from tests.durability.receivers import webhook
from tests.service.running import BARSTRESS


def test_the_demo_runs_on_a_prefect_of_its_own_and_tells_nobody(processes, tmp_path):
    home, own_prefect = tmp_path / "home", tmp_path / "user" / ".prefect"
    own_prefect.mkdir(parents=True)
    with webhook() as users_server:
        url = f"http://127.0.0.1:{users_server.server_port}/api"
        profiles = f'active = "work"\n[profiles.work]\nPREFECT_API_URL = "{url}"\n'
        (own_prefect / "profiles.toml").write_text(profiles)
        (tmp_path / ".env").write_text(f"PREFECT_API_URL={url}\n")
        environment = {
            "BARSTRESS_HOME": str(home),
            "PREFECT_HOME": str(own_prefect),
            "PREFECT_PROFILE": "work",
            "PREFECT_API_URL": url,
            "PREFECT_SERVER_ANALYTICS_ENABLED": "true",
            "http_proxy": f"http://127.0.0.1:{free_port()}",
        }
        status, output = processes.run("demo", [*BARSTRESS, "demo"], environment)
        assert users_server.hits == 0

    assert status == 0, output
    assert processes.alive() == []
    assert processes.hosts_reached() == {"127.0.0.1"}
    assert [path.name for path in own_prefect.iterdir()] == ["profiles.toml"]
    assert "simulated" in output
    assert "critical stress_range: Stress range at C4" in output
    assert "barstress serve" in output
    assert not any(noise in output for noise in ("Traceback", "INFO", "WARNING", "Warning"))
    report = home / "example" / "report.html"
    assert str(report) in output
    assert "C2" in report.read_text(encoding="utf-8")
    assert recorded_by_prefect(home) == (["COMPLETED"], ["COMPLETED"] * 10)


def recorded_by_prefect(home):
    """The states of the flow runs, and of the task runs: two for each of 4 sources, and two."""
    with closing(sqlite3.connect(home / "prefect" / "temporary" / "prefect.db")) as database:
        return tuple(
            [state for (state,) in database.execute(f"SELECT state_type FROM {table}")]
            for table in ("flow_run", "task_run")
        )
