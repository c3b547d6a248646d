"""The passes that requests call for, run behind them so that no request's thread waits for one."""

import logging
import os
import threading
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

import anyio

from barstress.db.database import BusyError, DatabaseError
from barstress.flows.alerts.delivering import deliver_due
from barstress.flows.run import run_lock, run_structure
from barstress.flows.store.uploads import sync_folder
from barstress.flows.workspace import NotFoundError, Workspace

log = logging.getLogger("barstress.api")

PASSES_AT_ONCE = 2
# How long a request waits for its pass to begin, and to end, before it answers "waiting".
BEGIN_WITHIN_S = 10.0
END_WITHIN_S = 120.0
RETRY_AFTER_FAILURE_S = 5.0

T = TypeVar("T")


class _Stopped(BaseException):
    """No Exception, which a pass would record as a source's failure."""


@dataclass
class Pass:
    """One pass serves every request that came before it began."""

    notes: list[Path] = field(default_factory=list)
    is_running: bool = False
    has_ended: bool = False


class Passes:
    """Each pass that is owed has a note on disk, so that the next server makes up for a stop."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._notes = workspace.settings.home / "owed-passes"
        self._next: dict[str, Pass] = {}
        self._workers: dict[str, threading.Thread] = {}
        self._lock = threading.Lock()
        self._turns = threading.Semaphore(PASSES_AT_ONCE)
        self._stopping = threading.Event()

    def after(self, structure_id: str, change: Callable[[], T]) -> tuple[T, Pass]:
        """Make a change, and owe the structure a pass."""
        note = self._note(structure_id)
        try:
            result = change()
        except Exception:
            note.unlink(missing_ok=True)
            raise
        return result, self._owe(structure_id, note)

    def later(self, structure_id: str, delay_s: float) -> None:
        timer = threading.Timer(delay_s, self._owe, [structure_id, self._note(structure_id)])
        timer.daemon = True
        timer.start()

    async def ends_soon(self, awaited: Pass) -> bool:
        since = time.monotonic()
        while not awaited.has_ended and not self._stopping.is_set():
            if time.monotonic() - since > (END_WITHIN_S if awaited.is_running else BEGIN_WITHIN_S):
                break
            await anyio.sleep(0.02)
        return awaited.has_ended

    def resume(self) -> None:
        self._stopping.clear()
        for note in self._notes.glob("*"):
            # Another server may have just made up for it.
            with suppress(FileNotFoundError):
                self._owe(note.read_text(encoding="utf-8", errors="replace"), note)

    def stop(self, wait_s: float = 0) -> None:
        """Running passes roll back what is unfinished, and stay owed."""
        self._stopping.set()
        deadline = time.monotonic() + wait_s
        for worker in list(self._workers.values()):
            worker.join(max(0, deadline - time.monotonic()))

    def _note(self, structure_id: str) -> Path:
        self._notes.mkdir(exist_ok=True)
        note = self._notes / uuid.uuid4().hex
        with note.open("w", encoding="utf-8") as file:
            file.write(structure_id)
            file.flush()
            os.fsync(file.fileno())
        sync_folder(self._notes)
        return note

    def _owe(self, structure_id: str, note: Path) -> Pass:
        with self._lock:
            owed = self._next.setdefault(structure_id, Pass())
            owed.notes.append(note)
            if structure_id not in self._workers:
                worker = threading.Thread(target=self._work, args=[structure_id], daemon=True)
                worker.start()
                self._workers[structure_id] = worker
            return owed

    def _work(self, structure_id: str) -> None:
        taken: list[Pass] = []
        while True:
            with self._lock:
                if self._stopping.is_set() or not (taken or structure_id in self._next):
                    del self._workers[structure_id]
                    return
            try:
                self._run(structure_id, taken)
            except (BusyError, _Stopped):
                self._stopping.wait(0.2)
                continue
            except DatabaseError as error:
                log.error("The pass over %s will be tried again: %s", structure_id, error)
                self._stopping.wait(RETRY_AFTER_FAILURE_S)
                continue
            except Exception:
                log.exception("The pass over %s failed", structure_id)
                self._take_next(structure_id, taken)
            while taken:
                taken.pop().has_ended = True
            # A slow target must not hold up the next upload.
            threading.Thread(target=self._deliver, args=[structure_id], daemon=True).start()

    def _run(self, structure_id: str, taken: list[Pass]) -> None:
        # Waiting for the lock would hold a turn, and a connection, for as long as another run.
        with self._turns, run_lock(self._workspace, structure_id, wait_s=0):
            self._take_next(structure_id, taken)
            # A restored database may not know the structure of an old note.
            with suppress(NotFoundError):
                run_structure(
                    self._workspace, structure_id, wait_for_writers=True, progress=self._go_on
                )
        for note in (note for each in taken for note in each.notes):
            note.unlink(missing_ok=True)

    def _deliver(self, structure_id: str) -> None:
        """One attempt. What fails stays owed to the next pass, or to `up`."""
        try:
            deliver_due(self._workspace, structure_id)
        except (DatabaseError, NotFoundError) as error:
            log.error("The alerts of %s were not sent: %s", structure_id, error)

    def _take_next(self, structure_id: str, taken: list[Pass]) -> None:
        with self._lock:
            if owed := self._next.pop(structure_id, None):
                owed.is_running = True
                taken.append(owed)

    def _go_on(self, _: str) -> None:
        if self._stopping.is_set():
            raise _Stopped
