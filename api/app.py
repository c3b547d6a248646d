"""The application: routers, guards and offline docs around one workspace."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from anyio import to_thread
from fastapi import FastAPI
from fastapi.middleware import Middleware
from fastapi_offline import FastAPIOffline

from barstress.api.access import Gate
from barstress.api.docs import add_docs
from barstress.api.errors import PROBLEMS, handle_errors
from barstress.api.limits import SmallBodies
from barstress.api.metrics import RequestMetrics
from barstress.api.page import add_page
from barstress.api.replies import EveryReply
from barstress.api.routes import alerts, cracks, fibres, files, models, service, structures
from barstress.api.runs import Passes
from barstress.flows.settings import VERSION
from barstress.flows.store.uploads import remove_abandoned
from barstress.flows.workspace import Workspace

STOP_WITHIN_S = 3


def create_app(workspace: Workspace) -> FastAPI:
    passes, metrics = Passes(workspace), RequestMetrics()

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        remove_abandoned(workspace)
        passes.resume()
        yield
        await to_thread.run_sync(passes.stop, STOP_WITHIN_S)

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
    app.state.workspace, app.state.passes, app.state.metrics = workspace, passes, metrics
    handle_errors(app)
    for module in (structures, cracks, fibres, files, alerts, models, service):
        app.include_router(module.router)
    add_docs(app)
    add_page(app)
    return app
