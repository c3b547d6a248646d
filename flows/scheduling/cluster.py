"""Spreading a flow's tasks over the workers of a Dask scheduler. Dask is imported only if used."""

import re
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

from prefect.context import FlowRunContext

from barstress.db.structures import find_structure
from barstress.flows.run import Run
from barstress.flows.settings import VERSION, Settings
from barstress.flows.workspace import Workspace, fingerprint
from barstress.models.errors import InputError

CONNECT_S = 30
# How long tasks may wait while the scheduler has no worker at all.
NO_WORKERS_S = 120.0


@dataclass(frozen=True)
class PackedRun:
    """A run as it travels to a worker, which opens the database by its own settings."""

    structure_id: str
    wait_for_writers: bool
    stamp: str


def pack(run: Run) -> PackedRun:
    with run.workspace.database.reading() as session:
        structure = find_structure(session, run.structure_id)
        known = (VERSION, run.workspace.settings.home, structure and structure.registered_ns)
    return PackedRun(run.structure_id, run.wait_for_writers, fingerprint(*known))


@contextmanager
def unpacked(given: Run | PackedRun) -> Iterator[Run]:
    if isinstance(given, Run):
        yield given
        return
    with Workspace.open(Settings.from_environment()) as workspace:
        run = Run(workspace, given.structure_id, given.wait_for_writers)
        # A worker with other settings would find nothing new, and report success.
        if pack(run) != given:
            raise InputError(
                "A Dask worker differs from the runner. Give both the same version of barstress, "
                "BARSTRESS_DATABASE_URL and BARSTRESS_HOME."
            )
        yield run


def check_dask(workspace: Workspace, address: str) -> None:
    if not re.fullmatch(r"((tcp|tls)://)?[^\s/@]+:\d{1,5}", address):
        raise InputError(
            "The Dask address is not one. Write it as tcp://host:8786, in --dask-address or "
            "BARSTRESS_DASK_ADDRESS."
        )
    if workspace.database.is_sqlite:
        raise InputError(
            "Dask workers cannot share SQLite, which has one writer at a time. Set "
            "BARSTRESS_DATABASE_URL to a PostgreSQL database, or leave the Dask address out."
        )
    if find_spec("prefect_dask") is None:
        raise InputError('A Dask address needs the extra: pip install ".[dask]".')


def task_runner(address: str) -> Any:
    from prefect_dask.task_runners import DaskTaskRunner

    return DaskTaskRunner(address=address, client_kwargs={"timeout": CONNECT_S})


def client_of_flow() -> Any:
    """The running flow's Dask client, or None if its tasks run in this process."""
    context = FlowRunContext.get()
    return getattr(context and context.task_runner, "client", None)


def wait_for(client: Any, futures: Sequence[Any]) -> None:
    """Dask gives a dead worker's task to another, and would wait for ever if there is none."""
    staffed_s = time.monotonic()
    for future in futures:
        while not future.wrapped_future.done():
            future.wait(timeout=5)
            if client.nthreads():
                staffed_s = time.monotonic()
            elif time.monotonic() - staffed_s > NO_WORKERS_S:
                raise InputError("The Dask scheduler has no worker. Start one with `dask worker`.")
