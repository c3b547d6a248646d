"""What the service knows of one structure's runs, and when their absence calls for an alert."""

import time
from dataclasses import dataclass, field
from pathlib import Path

from barstress.flows.scheduling.schedule import Rhythm
from barstress.ingest.discovery import signature_of
from barstress.ingest.units import to_datetime

# How late a run may be. This covers a restart of the Prefect server.
GRACE_S = 120.0
# How long a run may take, or wait for a worker. It is reported then, but not stopped.
LONGEST_RUN_S = 3600.0
FIRST_RETRY_S, LONGEST_RETRY_S = 2.0, 300.0
# An editor may empty a file before it writes it.
EDIT_RESTS_S = 0.5


@dataclass
class Duty:
    """Times are on the monotonic clock, so that setting the machine's clock raises no alert."""

    site_path: Path
    rhythm: Rhythm
    is_running: bool = False
    # A run has come due, and waits for a worker or for the run before it.
    is_due: bool = False
    started_s: float = field(default_factory=time.monotonic)
    ended_s: float = field(default_factory=time.monotonic)
    # When every worker was last seen at work, which excuses a late run.
    crowded_s: float = field(default_factory=time.monotonic)
    # When to make a pass that no schedule asks for: at the start, after an edit or a crash,
    # and for a second look at a file that was still being written.
    wanted_s: float | None = 0
    is_second_look: bool = False
    crash: str | None = None
    crashes: int = 0
    successes: int = 0
    signature: str | None = None

    def look_at_site_file(self) -> None:
        try:
            signature = signature_of(self.site_path.stat())
        except OSError:
            signature = ""
        if self.signature not in (None, signature):
            self.wanted_s = time.monotonic() + EDIT_RESTS_S
        self.signature = signature

    def wants_a_pass(self) -> bool:
        is_time = self.wanted_s is not None and self.wanted_s <= time.monotonic()
        return is_time and not self.is_running

    def note_start(self) -> None:
        if self.wants_a_pass():
            self.wanted_s = None
        self.started_s, self.is_running, self.is_due = time.monotonic(), True, False

    def note_end(self, crash: str | None, is_unfinished: bool = False) -> None:
        self.ended_s, self.is_running, self.crash = time.monotonic(), False, crash
        self.crashes = self.crashes + 1 if crash else 0
        if crash:
            wait_s = FIRST_RETRY_S * 2 ** min(self.crashes - 1, 10)
            self.wanted_s = self.ended_s + min(wait_s, LONGEST_RETRY_S)
            return
        self.successes += 1
        # Only one, since some files never rest.
        self.is_second_look = is_unfinished and not self.is_second_look
        if self.is_second_look and self.wanted_s is None:
            self.wanted_s = self.ended_s + self.rhythm.settle_s

    def trouble(self, now_s: float) -> str | None:
        """The text of the `run_failed` alert, if one is called for."""
        if self.crash:
            return f"The last run crashed. {self.crash} It is tried again until it succeeds."
        to_wall_s = time.time() - time.monotonic()
        since_s = self.started_s if self.is_running else self.ended_s
        since = f"{to_datetime(int((since_s + to_wall_s) * 1e9)):%Y-%m-%d %H:%M} UTC"
        if self.is_running:
            is_stuck = now_s - since_s > LONGEST_RUN_S
            stuck = f"A run has been at work for over an hour, since {since}. New readings wait."
            return stuck if is_stuck else None
        # Nothing can be late yet, which spares working out the cron.
        if now_s - since_s <= GRACE_S:
            return None
        due_s = self.rhythm.due_after(since_s + to_wall_s) - to_wall_s
        if self.wanted_s is not None:
            due_s = min(due_s, max(self.wanted_s, since_s))
        if now_s - max(due_s, self.crowded_s) <= GRACE_S and now_s - due_s <= LONGEST_RUN_S:
            return None
        return (
            f"No run has been made since {since}, though the schedule is {self.rhythm}. Check the "
            "service's log, that the Prefect server answers, and that the deployment is not paused."
        )
