"""What a run shows in Prefect: its log, an artifact, and an event for each change of an alert."""

import json
import logging
import re
import time
import uuid
from collections.abc import Sequence
from pathlib import Path

from filelock import FileLock
from prefect.artifacts import create_markdown_artifact
from prefect.client.orchestration import SyncPrefectClient
from prefect.context import FlowRunContext, TaskRunContext
from prefect.events import Event
from prefect.logging.handlers import APILogHandler

from barstress.db.alerts import with_ids
from barstress.db.history import find_entries
from barstress.flows.alerts.events import alert_row
from barstress.flows.results import VERDICTS, RunResult
from barstress.flows.scheduling.logs import redact
from barstress.flows.whole_files import writing_whole
from barstress.flows.workspace import Workspace, fingerprint

MOST_ROWS = 100
# Older changes are not sent, so that a first start does not replay a year of alerts.
EVENTS_WITHIN_NS = 86_400 * 10**9
EVENTS = ("opened", "escalated", "worsened", "reopened", "acknowledged", "cleared")


class _RunLog(APILogHandler):
    """Sends what is logged within a run, without secrets."""

    def emit(self, record: logging.LogRecord) -> None:
        if hasattr(record, "flow_run_id") or TaskRunContext.get() or FlowRunContext.get():
            super().emit(record)

    def format(self, record: logging.LogRecord) -> str:
        return redact(super().format(record))


_RUN_LOG = _RunLog()


def log_to_prefect(name: str, *, only: bool = False) -> None:
    logger = logging.getLogger(name)
    logger.addHandler(_RUN_LOG)
    logger.setLevel(logger.level or logging.INFO)
    if only:
        logger.propagate = False


def leave_artifact(workspace: Workspace, result: RunResult) -> None:
    """Only if the run stored a file, or its tables differ from those of the last artifact."""
    read = [file for file in result.files if file.status not in ("unchanged", "withdrawn")]
    files = [(f.source, f.path, f.status, f.samples, f.dropped, f.message) for f in read]
    verdicts = [
        (v.crack, v.verdict, v.stress_max_mpa, v.range_max_mpa, v.damage, " ".join(v.reasons))
        for v in sorted(result.verdicts, key=lambda each: VERDICTS.index(each.verdict))
    ]
    alerts = [(a.id, a.severity, a.kind, a.status, a.message) for a in result.alerts]
    # Without the messages, some of which tell an age.
    state = fingerprint(
        [row[:3] for row in files if row[2] != "stored"],
        [row[:5] for row in verdicts],
        [row[:4] for row in alerts],
        result.errors,
    )
    path = _memory(workspace, result.structure, "artifact")
    if all(f.status != "stored" for f in read) and path.exists() and path.read_text() == state:
        return
    numbers = ["stress, MPa", "range, MPa", "damage"]
    parts = [
        _table("Failed steps", ["cause"], [[error] for error in result.errors]),
        _table("Files", ["source", "file", "status", "samples", "dropped", "message"], files),
        _table("Verdicts", ["crack", "verdict", *numbers, "reasons"], verdicts),
        _table("Alerts", ["id", "severity", "kind", "status", "message"], alerts),
    ]
    name = "-".join(re.findall("[a-z0-9]+", result.structure.lower()))[:60]
    create_markdown_artifact(
        redact("\n\n".join([f"# {_cell(result.structure)}", *filter(None, parts)])),
        key=f"barstress-{name if name == result.structure else name + path.stem[:6]}",
        description="Files, verdicts and alerts",
    )
    with writing_whole(path) as file:
        file.write(state.encode())


def send_alert_events(workspace: Workspace, structure_id: str, client: SyncPrefectClient) -> None:
    """Follows the history, so none is lost, whichever process changed the alert."""
    path = _memory(workspace, structure_id, "events")
    with FileLock(path.with_suffix(".lock")):
        # Both, since a restore sets ids back and a person may set the clock back.
        last_id, last_ns = json.loads(path.read_bytes()) if path.exists() else (0, 0)
        with workspace.database.reading() as session:
            recent = find_entries(
                session,
                since_ns=time.time_ns() - EVENTS_WITHIN_NS,
                structure_id=[structure_id],
                action=[f"alert_{event}" for event in EVENTS],
            )
            new = [each for each in reversed(recent) if each.id > last_id or each.time_ns > last_ns]
            events = []
            for entry in new:
                found = with_ids(session, [entry.details["alert_id"]])
                # What an upgrade cleared is no news.
                if found and not entry.details.get("rebuilt"):
                    row = alert_row(found[0]).model_dump(mode="json")
                    row["severity"] = entry.details["severity"]
                    identity = f"barstress:{structure_id}:{entry.id}:{entry.time_ns}"
                    events.append(_event(entry.action.removeprefix("alert_"), identity, row))
        for start in range(0, len(events), MOST_ROWS):
            client.request("POST", "/events", json=events[start : start + MOST_ROWS])
        if new:
            with writing_whole(path) as file:
                file.write(json.dumps([new[-1].id, max(e.time_ns for e in recent)]).encode())


def _event(name: str, identity: str, row: dict[str, object]) -> dict[str, object]:
    labels = ("structure", "kind", "severity", "crack", "source")
    resource = {
        "prefect.resource.id": f"barstress.alert.{row['structure']}.{row['id']}",
        "prefect.resource.name": f"{row['kind']} on {row['structure']}",
        **{f"barstress.{label}": str(row[label]) for label in labels if row[label]},
    }
    event = {
        "event": f"barstress.alert.{name}",
        "id": uuid.uuid5(uuid.NAMESPACE_URL, identity),
        "resource": resource,
        "payload": row | {"message": redact(str(row["message"]))},
    }
    return Event.model_validate(event).model_dump(mode="json")


def _memory(workspace: Workspace, structure_id: str, kind: str) -> Path:
    """A small file that holds what Prefect was last told."""
    folder = workspace.settings.home / "prefect-events"
    folder.mkdir(exist_ok=True)
    return folder / f"{fingerprint(structure_id)}.{kind}"


def _table(title: str, header: list[str], rows: Sequence[Sequence[object]]) -> str:
    if not rows:
        return ""
    lines = [header, ["---"] * len(header), *(map(_cell, row) for row in rows[:MOST_ROWS])]
    more = f"\n\nAnd {len(rows) - MOST_ROWS:,} more." if len(rows) > MOST_ROWS else ""
    return f"## {title}\n\n" + "\n".join(f"| {' | '.join(line)} |" for line in lines) + more


def _cell(value: object) -> str:
    """A file's name must not become a link, an image or a column."""
    text = f"{value:.4g}" if isinstance(value, float) else "" if value is None else str(value)
    return re.sub(r"[\\`*~\[\]<>|&]|(?<!\w)_|_(?!\w)", r"\\\g<0>", " ".join(text.split()))
