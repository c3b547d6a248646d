"""What routes are handed: the workspace, a view of the database, and the structure in the path."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

from fastapi import Depends, Request

from barstress.api.runs import Runs
from barstress.db.database import Session
from barstress.flows.admin.keys import Caller
from barstress.flows.workspace import Workspace, get_structure
from barstress.ingest.site.schema import Site


async def _workspace(request: Request) -> Workspace:
    workspace: Workspace = request.app.state.workspace
    return workspace


async def _runs(request: Request) -> Runs:
    runs: Runs = request.app.state.runs
    return runs


async def _caller(request: Request) -> Caller:
    caller: Caller = request.state.caller
    return caller


CurrentWorkspace = Annotated[Workspace, Depends(_workspace)]
CurrentRuns = Annotated[Runs, Depends(_runs)]
CurrentCaller = Annotated[Caller, Depends(_caller)]


@contextmanager
def reading(workspace: Workspace, structure_id: str) -> Iterator[tuple[Session, Site]]:
    """Used inside a route, so that a request holds a connection only while it holds a thread."""
    with workspace.database.reading() as session:
        yield session, get_structure(session, structure_id)[1]
