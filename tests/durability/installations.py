"""Real processes on an installation, and its state in a form that can be compared."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import select

from barstress.db.tables import Base
from barstress.example import write_example
from barstress.flows.workspace import Workspace

ROOT = Path(__file__).parents[2]
SCANS_PER_FILE = 40
# The last three bursts, which on the second day hold the heaviest lorry.
ROWS_PER_FILE = 3600
GAUGE_HOURS = 1500


def small_example(folder):
    """The simulated bridge cut short, with two fibre files, and a file that overlaps another."""
    site = write_example(folder)
    (fibre,) = (folder / "inbox/fibre").iterdir()
    lines = fibre.read_text().splitlines(keepends=True)
    first = next(i for i, line in enumerate(lines) if "\tmeasurement\t" in line)
    fibre.unlink()
    for number, scans in enumerate((lines[first:][:SCANS_PER_FILE], lines[-SCANS_PER_FILE:])):
        fibre.with_name(f"{number}-{fibre.name}").write_text("".join(lines[:first] + scans))
    for path in sorted((folder / "inbox/dic").iterdir()):
        lines = path.read_text().splitlines(keepends=True)
        path.write_text("".join(lines[:2] + lines[-ROWS_PER_FILE:]))
    (gauges,) = (folder / "inbox/gauges").iterdir()
    hours = gauges.read_text(encoding="utf-8").splitlines(keepends=True)
    gauges.write_text("".join(hours[:2] + hours[-GAUGE_HOURS:]), encoding="utf-8")
    path.with_name("simulated-overlap.csv").write_text("".join(lines[:2] + lines[-400:]))
    return site


@contextmanager
def started(settings, *arguments, **sabotage):
    """`python -m barstress`, which is killed if it outlives the block."""
    paths = [ROOT, *([Path(__file__).with_name("saboteur")] if sabotage else [])]
    environment = os.environ | {
        "BARSTRESS_HOME": str(settings.home),
        "BARSTRESS_DATABASE_URL": settings.database_url,
        "PYTHONPATH": os.pathsep.join(map(str, paths)),
        "SABOTAGE": json.dumps(sabotage, default=str),
    }
    command = [sys.executable, "-m", "barstress", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=environment, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def ended(process):
    output, errors = process.communicate(timeout=300)
    return subprocess.CompletedProcess(process.args, process.returncode, output, errors)


def barstress(settings, *arguments, **sabotage):
    with started(settings, *arguments, **sabotage) as process:
        return ended(process)


def all_rows(settings):
    with Workspace.open(settings) as workspace, workspace.database.reading() as session:
        return {
            table.name: [
                row._asdict() for row in session.execute(select(table).order_by(*table.primary_key))
            ]
            for table in Base.metadata.sorted_tables
        }


def findings(result):
    """A pass's cracks and alerts, without the ids and clock times that differ between runs."""
    alerts = [alert.model_dump(exclude={"id", "opened_time"}) for alert in result.alerts]
    return result.cracks, sorted(alerts, key=repr)
