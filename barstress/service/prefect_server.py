"""Barstress's own Prefect server, and the environment in which Prefect is imported."""

import os
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from filelock import FileLock

from barstress.flows.scheduling import NO_TELEMETRY
from barstress.flows.workspace import Progress, quiet
from barstress.service.processes import LOOPBACK, Server, free_port, is_listening, spawn

# Written once a server has started, and so has made all its tables.
READY_MARK = "started"


def prepare_client(home: Path, api_url: str | None = None) -> None:
    """Call before Prefect is imported. The user's profile, and its server, are left out."""
    folder = home / "prefect"
    folder.mkdir(parents=True, exist_ok=True)
    os.environ.pop("PREFECT_PROFILE", None)
    os.environ.update(_common(folder) | ({"PREFECT_API_URL": api_url} if api_url else {}))
    bypass = os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or ""
    if bypass != "*" and LOOPBACK not in bypass.split(","):
        os.environ["NO_PROXY"] = os.environ["no_proxy"] = f"{bypass},{LOOPBACK}".lstrip(",")


def forget_other_servers() -> None:
    """Drop what the environment says about Prefect, but for the refusal of telemetry."""
    for name in [name for name in os.environ if name.upper().startswith("PREFECT_")]:
        if name not in NO_TELEMETRY:
            del os.environ[name]


def keep_only_password() -> None:
    """For a server of barstress's own, which asks for the password if one is set."""
    names = ("PREFECT_SERVER_API_AUTH_STRING", "PREFECT_API_AUTH_STRING")
    password = next(filter(None, map(os.environ.get, names)), None)
    forget_other_servers()
    if password:
        os.environ.update(dict.fromkeys(names, password))


def api_url(port: int) -> str:
    return f"http://{LOOPBACK}:{port}/api"


def start_server(
    folder: Path, port: int, *, scheduling: bool, output: IO[bytes] | None = None
) -> Server:
    """A server on loopback, with its state in `folder`, which the caller has to itself."""
    folder.mkdir(parents=True, exist_ok=True)
    if not (scheduling and (folder / READY_MARK).exists()):
        # A temporary server keeps nothing, and a killed first start leaves tables half made.
        for path in folder.glob("prefect.db*"):
            path.unlink()
    environment = {
        **os.environ,
        **_common(folder),
        "PREFECT_API_URL": api_url(port),
        "PREFECT_SERVER_UI_API_URL": "/api",
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(folder / "ui"),
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
        # By default, any page open in a browser on this machine could use the server.
        "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": api_url(port).removesuffix("/api"),
        "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": str(scheduling),
        # Automations need both, and a temporary server has none.
        "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": str(scheduling),
        "PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED": str(scheduling),
        # Nothing needs a run's events once its tasks are recorded, and they outweigh the rest.
        "PREFECT_SERVER_EVENTS_RETENTION_PERIOD": "PT1H",
        "PREFECT_SERVER_DATABASE_TIMEOUT": "60",
        "PREFECT_SERVER_DATABASE_CONNECTION_TIMEOUT": "60",
    }

    def launch() -> subprocess.Popen[bytes]:
        kind = "scheduling" if scheduling else "temporary"
        streams = {"output": output, "errors": output}
        return spawn("prefect", str(port), kind, environment=environment, folder=folder, **streams)

    def answers() -> bool:
        if is_up := is_listening(LOOPBACK, port):
            (folder / READY_MARK).touch()
        return is_up

    where = f"{output.name} says why" if output else "The log says why"
    advice = f"{where}. {folder} holds only the history of runs, and may be deleted."
    return Server("The Prefect server", launch, answers, advice)


@contextmanager
def temporary_server(home: Path, progress: Progress = quiet) -> Iterator[str]:
    """A server for single runs, which PREFECT_API_URL names meanwhile. Gives its URL."""
    # Not the folder of `barstress up`, which may be running.
    folder = home / "prefect" / "temporary"
    folder.mkdir(parents=True, exist_ok=True)
    before = dict(os.environ)
    progress("Waiting for another run's Prefect server")
    with FileLock(folder / "lock"), (folder / "server.log").open("wb") as output:
        port = free_port()
        forget_other_servers()
        prepare_client(home, api_url(port))
        server = start_server(folder, port, scheduling=False, output=output)
        try:
            progress("Starting Prefect")
            # Imported while the server starts.
            import barstress.flows.scheduling.flow  # noqa: F401

            while not server.is_ready():
                progress(f"Starting Prefect ({time.monotonic() - server.started_s:.0f} s)")
                time.sleep(0.1)
            yield api_url(port)
        finally:
            server.stop()
            for name in os.environ.keys() - before.keys():
                del os.environ[name]
            os.environ.update(before)


def _common(folder: Path) -> dict[str, str]:
    return {
        "PREFECT_HOME": str(folder),
        "PREFECT_PROFILES_PATH": str(folder / "profiles.toml"),
        "PREFECT_SERVER_EPHEMERAL_ENABLED": "false",
        "PREFECT_LOGGING_CONFIG_PATH": str(Path(__file__).with_name("prefect-logging.yml")),
    }
