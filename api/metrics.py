"""Prometheus metrics. All but the requests are read from the database, so any server will do."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

from prometheus_client import CollectorRegistry, Counter, Histogram, Metric, generate_latest
from prometheus_client.core import GaugeMetricFamily

from barstress.db import health
from barstress.db.alerts import STANDING
from barstress.db.database import Session
from barstress.flows.admin.health import run_health, source_health

BUCKETS_S = (0.01, 0.05, 0.25, 1, 5, 30)


class RequestMetrics:
    def __init__(self) -> None:
        self.registry = CollectorRegistry()
        self._requests = Counter(
            "barstress_http_requests",
            "Requests to this server",
            ["method", "route", "status"],
            registry=self.registry,
        )
        self._durations = Histogram(
            "barstress_http_request_duration_seconds",
            "Time until a reply was sent whole",
            ["route"],
            buckets=BUCKETS_S,
            registry=self.registry,
        )

    def count(self, method: str, route: str, status: int, elapsed_s: float) -> None:
        """No label takes a client's text, which would make series without end."""
        method = method if method in ("GET", "HEAD", "POST") else "other"
        self._requests.labels(method, route, status).inc()
        self._durations.labels(route).observe(elapsed_s)


@dataclass(frozen=True)
class _Stored:
    session: Session

    def collect(self) -> Iterator[Metric]:
        runs, sources = run_health(self.session), source_health(self.session)
        owed = health.undelivered_counts(self.session)
        # Zeros are stated, since a rule cannot tell an absent series from a lost one.
        alerts = dict.fromkeys(
            product((run.structure for run in runs), ("warning", "critical"), STANDING), 0
        )
        for structure, _, severity, status, count in health.alert_counts(self.session):
            alerts[structure, severity, status] += count
        yield _gauge(
            "run_age_seconds",
            "Time since the last run without error",
            ["structure"],
            {(run.structure,): run.run_age_s for run in runs},
        )
        yield _gauge(
            "run_ok",
            "0 while runs are late or failing",
            ["structure"],
            {(run.structure,): run.status == "ok" for run in runs},
        )
        yield _gauge(
            "reading_age_seconds",
            "Age of the latest reading; +Inf without any",
            ["structure", "source"],
            {
                (s.structure, s.source): float(
                    "inf" if s.reading_age_s is None else s.reading_age_s
                )
                for s in sources
            },
        )
        yield _gauge(
            "rejected_files",
            "Files that could not be read",
            ["structure", "source"],
            {(s.structure, s.source): s.rejected_files for s in sources},
        )
        yield _gauge("alerts", "Standing alerts", ["structure", "severity", "status"], alerts)
        yield _gauge(
            "undelivered_notifications",
            "Messages that have not reached their target",
            ["structure"],
            {(run.structure,): owed.get(run.structure, 0) for run in runs},
        )


def exposition(session: Session, requests: RequestMetrics) -> bytes:
    return generate_latest(_Stored(session)) + generate_latest(requests.registry)


def _gauge(name: str, meaning: str, labels: list[str], values: Mapping[Any, float]) -> Metric:
    gauge = GaugeMetricFamily(f"barstress_{name}", meaning, labels=labels)
    for key, value in values.items():
        gauge.add_metric(key, float(value))
    return gauge
