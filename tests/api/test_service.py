from datetime import UTC, datetime, timedelta

import pytest
from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import event

from barstress.db.tables.readings import Structure
from barstress.flows.admin.health import GRACE, late_after
from barstress.flows.alerts.raising import report_trouble
from barstress.ingest.site.file import load_site
from barstress.ingest.units import to_ns
from tests.api.clients import BRIDGE, HEAVY, get, new_key, refusal
from tests.sites import SITE, START, table


def last_ran(client, ago, **columns):
    with client.workspace.database.writing("bridge") as session:
        structure = session.get_one(Structure, "bridge")
        for name, value in {"last_success_ns": to_ns(datetime.now(UTC) - ago), **columns}.items():
            setattr(structure, name, value)


def metric(client, name, **labels):
    families = text_string_to_metric_families(client.get("/metrics").text)
    [value] = [
        sample.value
        for family in families
        for sample in family.samples
        if sample.name == f"barstress_{name}" and labels.items() <= sample.labels.items()
    ]
    return value


def test_serving_after_a_one_off_run_stays_healthy(bridge, client):
    bridge.describe(SITE + "[schedule]\nevery_seconds = 300")
    bridge.run()
    last_ran(client, timedelta(days=400))
    health = get(client, "/health", strict=True)
    assert (health["status"], health["database"]) == ("ok", "ok")
    assert health["run_age_s"] == pytest.approx(400 * 86_400, abs=900)
    assert client.head("/health").status_code == 200


def test_late_runs_degrade_health_and_only_a_key_learns_whose(bridge, client):
    last_ran(client, timedelta(minutes=6), scheduled=True)
    assert get(client, "/health")["status"] == "ok"
    last_ran(client, timedelta(minutes=16))
    assert metric(client, "run_ok") == 0
    key = new_key(bridge, "monitor", "read")
    assert get(client, "/health")["status"] == "degraded"
    assert "bridge" not in client.get("/health").text
    assert client.get("/health?strict=true").status_code == 503
    [row] = client.get("/health", headers=key).json()["structures"]
    assert (row["structure"], row["status"]) == ("bridge", "late")


def test_a_failing_run_degrades_health(client):
    report_trouble(client.workspace, "bridge", "run_failed", "It broke.")
    assert get(client, "/health")["structures"][0]["status"] == "failing"


def test_a_cron_schedule_is_late_after_its_second_time_in_the_structures_zone(local_bridge):
    site = SITE.replace('id = "bridge"', 'id = "bridge"\ntimezone = "Europe/Zurich"')
    local_bridge.describe(site + '[schedule]\ncron = "0 6 * * 1-5"')
    friday, tuesday = datetime(2026, 3, 27, 9, tzinfo=UTC), datetime(2026, 3, 31, 4, tzinfo=UTC)
    assert late_after(load_site(local_bridge.site_path), friday) == tuesday + GRACE
    local_bridge.describe(site + '[schedule]\ncron = "@daily"')
    saturday_midnight = datetime(2026, 3, 28, 23, tzinfo=UTC)
    assert late_after(load_site(local_bridge.site_path), friday) == saturday_midnight + GRACE


def test_a_database_that_is_down_gives_503_and_no_data(client):
    engine = client.workspace.database.engine

    def refuse(*_):
        raise engine.dialect.dbapi.OperationalError("no route to db.internal")

    engine.dispose()
    event.listen(engine, "do_connect", refuse)
    health = client.get("/health")
    assert (health.status_code, health.json()["status"]) == (503, "down")
    for path in (BRIDGE, "/v1/access", "/metrics"):
        assert "internal" not in refusal(client.get(path), 503)
    assert client.get("/").status_code == 200
    event.remove(engine, "do_connect", refuse)
    assert get(client, "/health")["status"] == "ok"


def test_metrics_count_what_is_stored_and_what_was_asked(bridge, client):
    assert metric(client, "reading_age_seconds", source="dic") == float("inf")
    assert metric(client, "alerts", severity="critical", status="open") == 0
    # This target cannot be resolved, so its messages stay owed.
    bridge.describe(SITE + '[[notify]]\nurl = "json://${BARSTRESS_TEST_UNSET}"')
    bridge.put("a.csv", table(HEAVY))
    bridge.put("bad.csv", "?")
    alerts = bridge.run().alerts
    critical = sum(alert.severity == "critical" for alert in alerts)
    assert metric(client, "alerts", severity="critical", status="open") == critical > 0
    assert metric(client, "undelivered_notifications", structure="bridge") == len(alerts)
    assert metric(client, "rejected_files", structure="bridge", source="dic") == 1
    age_s = (datetime.now(UTC) - START).total_seconds()
    assert metric(client, "reading_age_seconds") == pytest.approx(age_s, abs=900)
    assert 0 <= metric(client, "run_age_seconds") < 900
    for path in ("/v1/structures/first", "/v1/structures/second", "/third"):
        client.get(path)
    assert metric(client, "http_requests_total", route="/v1/structures/{id}", status="404") == 2
    assert "third" not in client.get("/metrics").text


@pytest.mark.parametrize(
    "cron, second",
    [
        ("0 6 * * sat-sun", "2026-03-08T06:00Z"),
        ("0 22-2 * * *", "2026-03-02T23:00Z"),
        ("0 6 * nov-feb *", "2026-11-02T06:00Z"),
    ],
)
def test_health_takes_every_cron_that_prefect_does(local_bridge, cron, second):
    local_bridge.describe(f'{SITE}[schedule]\ncron = "{cron}"')
    monday = datetime(2026, 3, 2, 12, tzinfo=UTC)
    late = late_after(load_site(local_bridge.site_path), monday)
    assert late == datetime.fromisoformat(second) + GRACE
