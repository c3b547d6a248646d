"""Whether each structure's runs keep up with its schedule, and what else an operator watches."""

import json
from collections import Counter
from datetime import UTC, datetime, timedelta
from typing import Literal

from pydantic import Field

from barstress.db import health
from barstress.db.database import Session
from barstress.db.structures import all_structures
from barstress.flows.results import Result
from barstress.flows.scheduling.schedule import RunSchedule
from barstress.flows.settings import VERSION
from barstress.flows.workspace import parse_site
from barstress.ingest.site.schema import Site
from barstress.ingest.units import optional_datetime, to_datetime
from barstress.models.errors import InputError

# Time for the run itself, once it is due.
GRACE = timedelta(minutes=5)
FAILURES = ("run_failed", "site_file")


class RunHealth(Result):
    structure: str
    status: Literal["ok", "late", "failing"] = Field(
        description="Late: two scheduled runs have not succeeded. Failing: a step or the site file"
    )
    last_success_time: datetime | None
    run_age_s: float = Field(description="Since that run, or else since the site file was read")
    late_after_time: datetime | None = Field(description="Null unless `up` has scheduled it")


class SourceHealth(Result):
    structure: str
    source: str
    reading_age_s: float | None
    rejected_files: int


def run_health(session: Session) -> list[RunHealth]:
    now, rows = datetime.now(UTC), []
    failing = {row[0] for row in health.alert_counts(session) if row[1] in FAILURES}
    for structure in all_structures(session):
        since = to_datetime(structure.last_success_ns or structure.registered_ns)
        deadline = late_after(parse_site(structure.site), since) if structure.scheduled else None
        status = "late" if deadline and now > deadline else "ok"
        rows.append(
            RunHealth(
                structure=structure.id,
                status="failing" if structure.id in failing else status,
                last_success_time=optional_datetime(structure.last_success_ns),
                run_age_s=round((now - since).total_seconds(), 3),
                late_after_time=deadline,
            )
        )
    return rows


def source_health(session: Session) -> list[SourceHealth]:
    now = datetime.now(UTC)
    last = {(s, source): optional_datetime(ns) for s, source, ns in health.last_readings(session)}
    rejected = Counter({(s, source): count for s, source, count in health.rejected_counts(session)})
    return [
        SourceHealth(
            structure=structure.id,
            source=source,
            reading_age_s=(now - time).total_seconds() if time else None,
            rejected_files=rejected[structure.id, source],
        )
        for structure in all_structures(session)
        for source in parse_site(structure.site).sources
        for time in [last.get((structure.id, source))]
    ]


def outdated_structures(session: Session) -> set[str]:
    """Those with results that another version made. A run rebuilds them."""
    return {id_ for id_, text in health.sample_parameters(session) if _version(text) != VERSION}


def _version(parameters: str) -> object:
    """Damaged data must not keep a server from starting. The run reports it."""
    try:
        return json.loads(parameters)["version"]
    except (ValueError, KeyError, TypeError):
        return None


def late_after(site: Site, last_success: datetime) -> datetime:
    """One run may be skipped, because it would have overlapped the last. Two may not."""
    try:
        schedule = RunSchedule.of(site)
    except InputError:
        # A schedule that never comes due must not look healthy.
        return last_success + GRACE
    second_s = schedule.due_after(schedule.due_after(last_success.timestamp()))
    return datetime.fromtimestamp(second_s, UTC) + GRACE
