"""The one queue of runs: one at a time for each structure, and tried again until it succeeds.

A request is a file in the home, so any process can add one and none is lost in a stop.
`barstress up` works through them while it runs, and `barstress serve` does at other times.
"""

import logging
import threading
import time
import uuid
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from filelock import FileLock, Timeout

from barstress.db.database import BusyError, DatabaseError
from barstress.flows.admin.health import outdated_structures
from barstress.flows.alerts.raising import report_trouble
from barstress.flows.results import RunResult
from barstress.flows.scheduling.logs import describe
from barstress.flows.whole_files import writing_whole
from barstress.flows.workspace import NotFoundError, Workspace, get_structure

log = logging.getLogger("barstress.run")

LOOK_S = 0.1
FIRST_RETRY_S, LONGEST_RETRY_S = 2.0, 300.0

# Makes one run of a structure. It calls its second argument as the run begins, which tells whether
# any request is served. If a file was still being written, it gives the seconds to wait for it.
Runner = Callable[[str, Callable[[], bool]], float | None]


@dataclass(frozen=True)
class RunRequest:
    """One run serves every request that was due before it began."""

    path: Path

    @property
    def begun_mark(self) -> Path:
        return self.path.with_name(f".{self.path.name}")

    def remove(self) -> None:
        self.path.unlink(missing_ok=True)
        self.begun_mark.unlink(missing_ok=True)


@dataclass
class RunState:
    """Times are on the monotonic clock, so that setting the machine's clock changes nothing."""

    thread: threading.Thread | None = None
    # Its schedule calls for a run.
    is_due: bool = False
    is_second_look: bool = False
    crashes: int = 0
    started_s: float = field(default_factory=time.monotonic)
    ended_s: float = field(default_factory=time.monotonic)
    not_before_s: float = 0

    @property
    def is_running(self) -> bool:
        return self.thread is not None and self.thread.is_alive()


class RunQueue:
    def __init__(self, workspace: Workspace, runner: Runner, at_once: int) -> None:
        self.workspace, self._runner, self._at_once = workspace, runner, at_once
        self.states: defaultdict[str, RunState] = defaultdict(RunState)
        # When there was last no room for another run, which excuses a late one.
        self.crowded_s = time.monotonic()
        self.stopping = threading.Event()
        self._folder = workspace.settings.home / "run-queue"
        self._claim = FileLock(self._folder.with_suffix(".lock"), thread_local=False)
        self._seen: dict[RunRequest, tuple[str, float]] = {}
        self._lock, self._wake = threading.Lock(), threading.Event()

    def request(self, structure_id: str, delay_s: float = 0) -> RunRequest:
        self._folder.mkdir(exist_ok=True)
        path = self._folder / f"{uuid.uuid4().hex}-{round(delay_s * 1000)}"
        with writing_whole(path) as file:
            file.write(structure_id.encode())
        self._wake.set()
        return RunRequest(path)

    def start(self, *, alone: bool = False) -> None:
        """With `alone`, the other processes of this home leave all runs to this one."""
        self.stopping.clear()
        if alone:
            self._claim.acquire()
        # Where version 0.1 kept its requests.
        for path in self._folder.with_name("owed-passes").glob("*"):
            with suppress(FileNotFoundError):
                self.request(path.read_text(encoding="utf-8", errors="replace"))
                path.unlink()
        with self.workspace.database.reading() as session:
            for structure_id in outdated_structures(session):
                log.info("The results of %s are from another version. Rebuilding.", structure_id)
                self.request(structure_id)
        self._due(ignore_delays=True)
        threading.Thread(target=self._work, name="run queue", daemon=True).start()

    def stop(self, wait_s: float = 0) -> None:
        """The requests of a run that does not end stay for the next start."""
        self.stopping.set()
        deadline_s = time.monotonic() + wait_s
        for state in list(self.states.values()):
            if state.thread and state.is_running:
                state.thread.join(max(0, deadline_s - time.monotonic()))
        self._claim.release()

    def _work(self) -> None:
        while not self.stopping.is_set():
            try:
                self._start_runs()
            except Exception as error:
                log.error("Starting runs failed, and is tried again. %s", describe(error))
                self.stopping.wait(10)
            self._wake.wait(LOOK_S)
            self._wake.clear()

    def _start_runs(self) -> None:
        now_s, states = time.monotonic(), self.states.copy()
        room = self._at_once - sum(state.is_running for state in states.values())
        if room <= 0:
            self.crowded_s = now_s
        wanted = {*self._due().values(), *(key for key in states if states[key].is_due)}
        if not wanted or self._is_left_to_another():
            return
        # Whoever has waited longest goes first.
        for structure_id in sorted(wanted, key=lambda key: (self.states[key].ended_s, key)):
            state = self.states[structure_id]
            if room > 0 and not state.is_running and now_s >= state.not_before_s:
                room -= 1
                state.started_s = now_s
                state.thread = threading.Thread(target=self._run, args=[structure_id], daemon=True)
                state.thread.start()

    def _is_left_to_another(self) -> bool:
        try:
            with self._claim.acquire(timeout=0):
                return False
        except Timeout:
            return True

    def _due(self, ignore_delays: bool = False) -> dict[RunRequest, str]:
        """With the id of each one's structure. A delay counts from when it is first seen."""
        with self._lock:
            now_s, before, self._seen = time.monotonic(), self._seen, {}
            for request in map(RunRequest, self._folder.glob("[!.]*-*")):
                # Another server may have just served it.
                with suppress(FileNotFoundError, ValueError):
                    delay_s = 0 if ignore_delays else int(request.path.name.split("-")[1]) / 1000
                    self._seen[request] = before.get(request) or (
                        request.path.read_text(encoding="utf-8", errors="replace"),
                        now_s + delay_s,
                    )
            return {request: id_ for request, (id_, due_s) in self._seen.items() if due_s <= now_s}

    def _run(self, structure_id: str) -> None:
        state, served = self.states[structure_id], list[RunRequest]()

        def begin() -> bool:
            state.is_due = False
            served.extend(each for each, id_ in self._due().items() if id_ == structure_id)
            for request in served:
                request.begun_mark.touch()
            return bool(served)

        try:
            wait_s = self._runner(structure_id, begin)
            # Only one second look, since some files never rest.
            state.is_second_look = wait_s is not None and not state.is_second_look
            if state.is_second_look:
                self.request(structure_id, wait_s or 0)
        except BusyError:
            state.not_before_s = time.monotonic() + 2 * LOOK_S
            return
        except Exception as error:
            if not self.stopping.is_set():
                self._note_crash(structure_id, describe(error))
        else:
            state.crashes = 0
            for request in served:
                request.remove()
        finally:
            for request in served:
                request.begun_mark.unlink(missing_ok=True)
        state.ended_s = time.monotonic()
        self._wake.set()

    def _note_crash(self, structure_id: str, cause: str) -> None:
        state = self.states[structure_id]
        state.crashes += 1
        state.not_before_s = time.monotonic() + retry_wait_s(state.crashes)
        log.error("The run of %s crashed. %s", structure_id, cause)
        message = f"The last run crashed. {cause} It is tried again until it succeeds."
        with suppress(DatabaseError, NotFoundError, OSError):
            report_trouble(self.workspace, structure_id, "run_failed", message)
        state.is_due = True


def retry_wait_s(crashes: int) -> float:
    return min(FIRST_RETRY_S * 2.0 ** min(crashes - 1, 10), LONGEST_RETRY_S)


def second_look_s(workspace: Workspace, result: RunResult) -> float | None:
    """How long a file that was still being written needs to rest, if there was one."""
    if all(file.status != "waiting" for file in result.files):
        return None
    with workspace.database.reading() as session:
        return get_structure(session, result.structure)[1].schedule.settle_s
