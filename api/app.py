"""The application: routers, guards and offline docs around one workspace."""

import pkgutil
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib import import_module

from anyio import to_thread
from fastapi import FastAPI
from fastapi.middleware import Middleware
from fastapi_offline import FastAPIOffline

from barstress.api import routes
from barstress.api.access import Gate
from barstress.api.docs import add_docs
from barstress.api.errors import PROBLEMS, handle_errors
from barstress.api.limits import SmallBodies
from barstress.api.metrics import RequestMetrics
from barstress.api.page import add_page
from barstress.api.replies import EveryReply
from barstress.api.runs import Runs
from barstress.flows.settings import VERSION
from barstress.flows.store.uploads import remove_abandoned
from barstress.flows.workspace import Workspace

STOP_WITHIN_S = 3


def create_app(workspace: Workspace) -> FastAPI:
    runs, metrics = Runs(workspace), RequestMetrics()

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        remove_abandoned(workspace)
        runs.queue.start()
        yield
        await to_thread.run_sync(runs.queue.stop, STOP_WITHIN_S)

    app = FastAPIOffline(
        title="barstress",
        version=VERSION,
        summary="Bar stress and fatigue behind measured cracks. In mm, MPa and UTC.",
        responses=PROBLEMS,
        docs_url=None,
        redoc_url=None,
        # A redirect would be built from the Host header, and lose a proxy's https.
        redirect_slashes=False,
        lifespan=lifespan,
        # Outermost first.
        middleware=[
            Middleware(EveryReply, metrics),
            Middleware(Gate, workspace),
            Middleware(SmallBodies),
        ],
    )
    app.state.workspace, app.state.runs, app.state.metrics = workspace, runs, metrics
    handle_errors(app)
    for found in pkgutil.iter_modules(routes.__path__):
        app.include_router(import_module(f"{routes.__name__}.{found.name}").router)
    add_docs(app)
    add_page(app)
    return app
