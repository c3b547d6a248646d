"""`barstress up`: starting the parts of the service, watching them, and stopping them."""

import logging
import os
import signal
import time
from collections.abc import Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock, Timeout

from barstress.cli.terminal import plain
from barstress.flows.alerts.delivering import deliver_due
from barstress.flows.scheduling.logs import ServiceError, describe, redact, start_log
from barstress.flows.settings import Settings
from barstress.flows.workspace import Workspace
from barstress.models.errors import InputError
from barstress.service import prefect_server
from barstress.service.life import Life, StopError, briefly
from barstress.service.processes import (
    LOOPBACK,
    Server,
    check_port,
    is_listening,
    spawn,
    stop_servers,
)
from barstress.service.watch import hang_watch, report_stop, watch_runs

if TYPE_CHECKING:
    from barstress.service.dispatch import Dispatcher

log = logging.getLogger("barstress.service")

WATCH_S = 1.0
DELIVER_S = 2.0
EVENTS_S = 5.0
# With Dask, a worker of the service only waits for Dask's.
WORKERS_WITH_DASK = 16
# How long a server at PREFECT_API_URL may take to come up beside the service.
REACH_LIMIT_S = 60.0
WILDCARDS = {"0.0.0.0": LOOPBACK, "": LOOPBACK, "::": "::1"}


@dataclass(frozen=True)
class Plan:
    site_paths: Sequence[Path]
    host: str
    # None for no API.
    port: int | None
    prefect_port: int
    dask_address: str | None

    @property
    def api_host(self) -> str:
        return WILDCARDS.get(self.host, self.host)

    @property
    def api_url(self) -> str:
        host = f"[{self.api_host}]" if ":" in self.api_host else self.api_host
        return f"http://{host}:{self.port}"


def run_service(plan: Plan) -> None:
    """Returns when a signal has stopped the service."""
    start_log()
    life = Life()
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        number = getattr(signal, name, None)
        # Under nohup, a closed terminal is to stop nothing.
        if number and (name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN):
            signal.signal(number, life.end)
    if plan.port is not None and not os.environ.get("BARSTRESS_PUBLIC_URL"):
        os.environ["BARSTRESS_PUBLIC_URL"] = plan.api_url
    settings = Settings.from_environment()
    with Workspace.open(settings) as workspace, _only_service(settings.home), ExitStack() as stack:
        try:
            servers, dispatcher = _start(plan, workspace, life, stack)
            _supervise(servers, dispatcher, life)
        except StopError:
            pass
        finally:
            life.end()
        log.info("Stopping")
    log.info("Stopped")


def _only_service(home: Path) -> AbstractContextManager[object]:
    try:
        return FileLock(home / "up.lock").acquire(timeout=3)
    except Timeout:
        raise InputError(
            f"`barstress up` is already running on {home}. Give all site files to one, or set "
            "another BARSTRESS_HOME."
        ) from None


def _start(
    plan: Plan, workspace: Workspace, life: Life, stack: ExitStack
) -> tuple[list[Server], "Dispatcher"]:
    home = workspace.settings.home
    given_url = os.environ.get("PREFECT_API_URL")
    if plan.port is not None:
        check_port(plan.host, plan.port, "--port")
    if not given_url:
        if plan.prefect_port == plan.port:
            raise InputError("--port and --prefect-port are the same. Give each its own.")
        check_port(LOOPBACK, plan.prefect_port, "--prefect-port")
        prefect_server.keep_only_password()
    prefect_url = given_url or prefect_server.api_url(plan.prefect_port)
    prefect_server.prepare_client(home, prefect_url)

    dispatcher = _dispatcher(plan, workspace)
    # What was undelivered when the service last stopped need not wait for Prefect.
    life.repeat("Delivery", partial(deliver_due, workspace, wait=False), DELIVER_S)
    servers: list[Server] = []
    stack.callback(stop_servers, servers)
    if plan.port is not None:
        launch = partial(spawn, "api", f"--host={plan.host}", f"--port={plan.port}")
        servers.append(Server("The API", launch, partial(is_listening, plan.api_host, plan.port)))
    if not given_url:
        log.info("Starting the Prefect server")
        folder = home / "prefect" / "server"
        servers.append(prefect_server.start_server(folder, plan.prefect_port, scheduling=True))
        life.repeat("The watch on Prefect", hang_watch(servers[-1], prefect_url), 10)
    dispatcher.warm_up()
    stack.callback(_stop_runs, dispatcher)
    try:
        # A list, so that every server is asked and none dies unnoticed.
        life.wait_for(lambda: all([server.is_ready() for server in servers]))  # noqa: C419
        _reach_prefect(prefect_url, life)
        dispatcher.start()
    except (InputError, StopError):
        raise
    except Exception as error:
        cause = describe(error)
        report_stop(dispatcher.workspace, dispatcher.sites.paths, cause)
        raise ServiceError(cause) from None

    names = plain(", ".join(dispatcher.sites.paths)) or "no structure yet"
    print(f"barstress is up, with {names}. Ctrl-C stops it.")
    if plan.port is not None:
        print(f"  Page and API  {plan.api_url}")
    print(f"  Prefect       {redact(prefect_url).rstrip('/').removesuffix('/api')}", flush=True)
    return servers, dispatcher


def _dispatcher(plan: Plan, workspace: Workspace) -> "Dispatcher":
    """Imports Prefect, whose environment must be set by now."""
    from prefect import get_client

    from barstress.flows.scheduling.cluster import check_dask
    from barstress.flows.scheduling.deployments import Deployments
    from barstress.flows.scheduling.installation import installation_tag
    from barstress.flows.scheduling.site_files import SiteFiles
    from barstress.service.dispatch import Dispatcher

    if plan.dask_address:
        check_dask(workspace, plan.dask_address)
    sites = SiteFiles(workspace, plan.site_paths)
    deployments = Deployments(get_client(sync_client=True), installation_tag(workspace.settings))
    workers = WORKERS_WITH_DASK if plan.dask_address else max(2, min(8, os.cpu_count() or 1))
    return Dispatcher(workspace, sites, deployments, workers, plan.dask_address)


def _reach_prefect(url: str, life: Life) -> None:
    from barstress.flows.scheduling.connection import server_answers

    if server_answers():
        return
    log.warning("Waiting for the Prefect server at %s", url)
    deadline_s = time.monotonic() + REACH_LIMIT_S

    while not life.is_over and not server_answers():
        if time.monotonic() > deadline_s:
            raise ServiceError(
                f"The Prefect server at {redact(url)} does not answer. Start it, or leave "
                "PREFECT_API_URL unset for a server of barstress's own."
            )
        time.sleep(1)
    if life.is_over:
        raise StopError


def _supervise(servers: list[Server], dispatcher: "Dispatcher", life: Life) -> None:
    life.repeat("Asking Prefect for runs", dispatcher.follow_prefect, 0.1)
    life.repeat("Following the site files", dispatcher.follow_sites, WATCH_S)
    life.repeat("Sending alerts to Prefect", dispatcher.send_events, EVENTS_S)
    reported: dict[str, str | None] = {}
    watch = partial(watch_runs, dispatcher.queue, dispatcher.schedules, reported)
    life.repeat("The watch on runs", watch, WATCH_S)
    try:
        while not life.is_over:
            for server in servers:
                server.keep_alive()
            for thread in life.threads:
                if not thread.is_alive():
                    raise ServiceError(f"{thread.name} has ended. The log says why.")
            time.sleep(0.2)
    except ServiceError as error:
        life.end()
        dispatcher.stop(wait_s=0)
        report_stop(dispatcher.workspace, dispatcher.sites.paths, str(error))
        raise


def _stop_runs(dispatcher: "Dispatcher") -> None:
    dispatcher.stop(wait_s=3)
    if dispatcher.deployed:
        briefly("Pausing the deployments", dispatcher.sign_off, 4)
