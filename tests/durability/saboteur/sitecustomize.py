"""Loaded by Python into a real `barstress` process, to bring it to grief at an exact moment.

A moment is the instant before an SQL statement or a commit, counted within each step of a pass.
Unlike a delay, it is the same on every machine. SABOTAGE holds the plan, as JSON.
"""

import json
import os
import signal
import sys
import time
from collections import Counter
from pathlib import Path

from sqlalchemy import Engine, event

PLAN = json.loads(os.environ["SABOTAGE"])
STEPS = {
    "store_source": "storing",
    "measure_source": "measuring",
    "assess_source": "assessing",
    "alert_step": "alerting",
}
seen = Counter()


def current_step():
    frame = sys._getframe()
    while frame and frame.f_code.co_name not in STEPS:
        if frame.f_code.co_name == "deliver_due":
            return None
        frame = frame.f_back
    return frame and STEPS[frame.f_code.co_name]


def cut(connection):
    if connection.dialect.name == "sqlite":
        connection.connection.driver_connection.close()
        return
    import psycopg

    with psycopg.connect(os.environ["BARSTRESS_DATABASE_URL"]) as other:
        other.execute(
            "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE pid != "
            "pg_backend_pid() AND datname = current_database() AND backend_type = 'client backend'"
        )


def moment(connection, verb):
    if not (step := current_step()):
        return
    number = seen[step]
    seen[step] += 1
    if "survey" in PLAN:
        with Path(PLAN["survey"]).open("a") as file:
            print(step, number, verb, file=file)
    if PLAN.get("kill") == [step, number]:
        os.kill(os.getpid(), signal.SIGKILL)
    if PLAN.get("cut") == [step, number]:
        cut(connection)


@event.listens_for(Engine, "before_cursor_execute")
def before_statement(connection, cursor, statement, *_):
    moment(connection, statement.split()[0])


event.listen(Engine, "commit", lambda connection: moment(connection, "COMMIT"))

if "largest_file_bytes" in PLAN:
    import resource

    # The limit would cut cached bytecode short, and Python would keep it.
    sys.dont_write_bytecode = True
    resource.setrlimit(resource.RLIMIT_FSIZE, (PLAN["largest_file_bytes"],) * 2)

if "meet" in PLAN:
    # With the slow imports behind them, the processes reach the database together.
    import alembic.command  # noqa: F401

    import barstress.flows.run  # noqa: F401

    folder, count = Path(PLAN["meet"][0]), PLAN["meet"][1]
    (folder / str(os.getpid())).touch()
    while len(list(folder.iterdir())) < count:
        time.sleep(0.002)
