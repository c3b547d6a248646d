"""`barstress up` for a long time, on loopback and simulated readings: python -m tests.service.soak

Files arrive, clients read, upload and acknowledge, workers are killed, and the target of the
alerts is away half the time. Then results, alerts and memory are checked.
"""

import argparse
import math
import random
import signal
import sys
import time
from collections import Counter, defaultdict
from contextlib import suppress
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import httpx
import psutil
from sqlalchemy import select

from barstress.db.history import find_entries
from barstress.db.tables.alerts import Notification
from barstress.flows.settings import Settings
from barstress.flows.workspace import Workspace
from barstress.service.processes import free_port
from tests.durability.receivers import notify, webhook
from tests.service.running import BARSTRESS, PATIENCE_S, Processes, last_success_ns
from tests.sites import SITE, Bridge, table

STRUCTURES = ("north", "south")
ROWS, INTERVAL_S = 200, 0.05
ROLES = ("up", "api", "prefect", "worker")
# Seconds between two of each.
EVERY_S = {"read": 1, "measure": 2, "drop": 4, "acknowledge": 10, "upload": 15, "kill": 40}
FLAP_S = 12
# Of any process, from the third fifth of the time to the last.
MOST_GROWTH = 0.10
TOLD = ("opened", "escalated", "worsened", "reopened")


class Soak:
    def __init__(self, processes, hook, length_s):
        self.processes, self.hook, self.length_s = processes, hook, length_s
        self.settings = Settings.from_environment(processes.folder / "home")
        fresh = Settings.from_environment(processes.folder / "fresh-home")
        self.bridges = {
            n: Bridge(processes.folder / "sites" / n, self.settings) for n in STRUCTURES
        }
        self.twins = {n: Bridge(processes.folder / "fresh" / n, fresh) for n in STRUCTURES}
        for name in STRUCTURES:
            site = SITE.replace('"bridge"', f'"{name}"')
            self.twins[name].describe(site)
            schedule = "[schedule]\nevery_seconds = 10\nsettle_s = 0.5\n"
            self.bridges[name].describe(site + schedule + notify(hook.url))
        self.random, self.counts, self.files = random.Random(1), Counter(), Counter()
        self.statuses, self.memory_mb = Counter(), defaultdict(list)

    def start(self):
        port = free_port()
        command = [*BARSTRESS, "up", "sites", "--port", port, "--prefect-port", free_port()]
        self.up = self.processes.start("up", command, self.bridges["north"].environment)
        self.processes.wait_until_up("up")
        url = f"http://127.0.0.1:{port}"
        self.client = httpx.Client(base_url=url, timeout=PATIENCE_S, trust_env=False)
        self.started_s = time.monotonic()

    @property
    def elapsed_s(self):
        return time.monotonic() - self.started_s

    def disturb(self):
        self.hook.answer = lambda _: 500 if self.elapsed_s // FLAP_S % 2 else 200
        due_s = dict(EVERY_S)
        while self.elapsed_s < self.length_s and self.up.poll() is None:
            for action in (name for name in due_s if due_s[name] <= self.elapsed_s):
                getattr(self, action)(self.random.choice(STRUCTURES))
                due_s[action] = self.elapsed_s + EVERY_S[action]
            time.sleep(0.1)
        self.hook.answer = lambda _: 200

    def ask(self, method, path, **options):
        reply = self.client.request(method, path, **options)
        self.statuses[reply.status_code] += 1
        return reply

    def next_file(self, name):
        """One passage. Every fourth is heavier than all before it."""
        number = self.files[name]
        self.files[name] += 1
        swing_mm = 0.09 + number * 2e-4 if number % 4 == 3 else self.random.uniform(0.005, 0.02)
        widths = [round(0.1 + swing_mm * math.sin(math.pi * n / ROWS) ** 2, 5) for n in range(ROWS)]
        file = f"{number:05}.csv", table(widths, number * ROWS, INTERVAL_S)
        self.twins[name].put(*file)
        return file

    def drop(self, name):
        self.bridges[name].put(*self.next_file(name))

    def upload(self, name):
        self.counts["uploads"] += 1
        file = self.next_file(name)
        self.ask("POST", f"/v1/structures/{name}/sources/dic/files", files={"file": file})

    def read(self, name):
        for path in ("/health", "/metrics", "/v1/structures", f"/v1/structures/{name}/cracks"):
            self.ask("GET", path)

    def acknowledge(self, _):
        """Then the next heavy passage reopens the alert, and so makes another message."""
        for alert in self.ask("GET", "/v1/alerts", params={"status": "open"}).json()["items"]:
            self.ask("POST", f"/v1/alerts/{alert['id']}/acknowledge")

    def kill(self, name):
        """In the middle of a run, and only at first, so that a worker's leak has time to show."""
        if self.elapsed_s > 0.4 * self.length_s:
            return
        self.drop(name)
        self.bridges[name].site_path.touch()
        begun = self.settings.home / "run-queue"
        self.processes.wait("a run", lambda: any(begun.glob(".*-*")), "up")
        time.sleep(self.random.uniform(0, 0.5))
        for worker in self.processes.children("up", "worker"):
            with suppress(psutil.Error):
                worker.kill()
                self.counts["killed workers"] += 1

    def measure(self, _):
        for role in ROLES:
            own = [psutil.Process(self.up.pid)] if role == "up" else []
            with suppress(psutil.Error, ValueError):
                found = own or self.processes.children("up", role)
                size_mb = max(each.memory_info().rss for each in found) / 1e6
                self.memory_mb[role, int(5 * self.elapsed_s / self.length_s)].append(size_mb)

    def stored(self):
        """The messages to the target, and the number of changes of alerts that call for one."""
        with Workspace.open(self.settings) as workspace, workspace.database.reading() as session:
            changes = find_entries(session, action=[f"alert_{event}" for event in TOLD])
            return session.scalars(select(Notification)).all(), len(changes)

    def settle(self):
        since_ns = time.time_ns() + 3 * 10**9
        for name in STRUCTURES:
            self.processes.wait(
                "a run", lambda n=name: last_success_ns(self.settings, n) > since_ns
            )
        time.sleep(11)
        self.processes.wait("delivery", lambda: all(m.delivered_ns for m in self.stored()[0]), "up")

    def checks(self):
        """Gives a line of figures for each check, and whether it passes."""
        for name, twin in self.twins.items():
            got = self.ask("GET", f"/v1/structures/{name}/cracks").json()["items"]
            wanted = twin.run().model_dump(mode="json")["cracks"]
            is_same = got == wanted and got[0]["samples"] == self.files[name] * ROWS
            yield f"{name}: {self.files[name]} files, results equal a fresh run's", is_same

        messages, changes = self.stored()
        taken = [each["message"] for each in self.hook.taken]
        told = [each for each in messages if each.event in TOLD]
        # Changes of one alert that waited together go as one message, that of the latest.
        texts = {
            (each.alert_id, each.delivered_ns): each.alert["message"]
            for each in sorted(told, key=lambda each: each.id)
        }
        lost = [text for text in texts.values() if not any(text in each for each in taken)]
        line = f"alerts: {changes} raised, {len(told) - len(texts)} joined to a later change, "
        line += f"{len(taken)} messages taken, {self.hook.hits - len(taken)} refused; lost: {lost}"
        yield line, not lost and len(told) == changes > 0

        standing = {alert["kind"] for alert in self.ask("GET", "/v1/alerts").json()["items"]}
        yield f"killed workers: {self.counts['killed workers']}", "run_failed" not in standing
        line = f"requests: {self.statuses.total()}, of which {self.counts['uploads']} uploads"
        yield f"{line}; statuses {dict(self.statuses)}", max(self.statuses) < 400

        for role in ROLES:
            before, after = (median(self.memory_mb[role, n] or [math.nan]) for n in (2, 4))
            line = f"memory of {role}: {before:.0f} MB in the third fifth, {after:.0f} in the last"
            yield line, after <= before * (1 + MOST_GROWTH)

        self.up.send_signal(signal.SIGTERM)
        status, left = self.up.wait(PATIENCE_S), self.processes.alive()
        yield f"stopped with status {status}; processes left: {left}", status == 0 and not left
        before, *tracebacks = self.processes.log("up").split("Traceback")
        first = f"\n{before[-300:]}{tracebacks[0][:6000]}" if tracebacks else ""
        yield f"tracebacks: {len(tracebacks)}{first}", not tracebacks


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=30, help="2 to 600; default %(default)s")
    minutes = parser.parse_args().minutes
    if not 2 <= minutes <= 600:
        parser.error("--minutes must be 2 to 600")
    with TemporaryDirectory() as folder, webhook() as hook:
        processes, failures = Processes(Path(folder)), 0
        try:
            soak = Soak(processes, hook, minutes * 60)
            soak.start()
            print(f"The service is up. Disturbing it for {minutes:g} minutes.", flush=True)
            soak.disturb()
            soak.settle()
            for line, passes in soak.checks():
                print("ok    " if passes else "FAILED", line, flush=True)
                failures += not passes
            if failures:
                lines = processes.log("up").splitlines()
                print(*[line for line in lines if " INFO " not in line][-60:], sep="\n")
        finally:
            processes.close()
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
