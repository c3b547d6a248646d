"""Child processes that cannot outlive their parent, and the ports they listen on."""

import logging
import os
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

from barstress.flows.scheduling.logs import ServiceError
from barstress.models.errors import InputError

log = logging.getLogger("barstress.service")

LOOPBACK = "127.0.0.1"
# Prefect's first start takes 10 to 20 s on an idle machine, and far longer on a busy one.
START_LIMIT_S = 600.0
STOP_LIMIT_S = 8.0
# A server that dies this often within this time is given up.
MAX_DEATHS, DEATHS_WITHIN_S = 5, 300.0


def spawn(
    *arguments: str,
    environment: Mapping[str, str] | None = None,
    folder: Path | None = None,
    output: IO[bytes] | int | None = None,
    errors: IO[bytes] | int | None = None,
) -> subprocess.Popen[bytes]:
    """Start a role of `barstress.service.child`, which ends when its standard input closes."""
    variables = dict(os.environ if environment is None else environment)
    return subprocess.Popen(
        # With -P, no module of the user's in the working folder can hide one of ours.
        [sys.executable, "-P", "-m", "barstress.service.child", *arguments],
        stdin=subprocess.PIPE,
        stdout=output,
        stderr=errors,
        env=variables,
        cwd=folder,
        # Ctrl-C goes to the parent alone, which stops its children in order.
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


def end(process: subprocess.Popen[bytes], wait_s: float = STOP_LIMIT_S) -> None:
    process.terminate()
    try:
        process.wait(wait_s)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
    if process.stdin:
        process.stdin.close()


def how_it_ended(status: int) -> str:
    return f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"


@dataclass
class Server:
    """A child that is started again when it dies."""

    name: str
    launch: Callable[[], subprocess.Popen[bytes]]
    answers: Callable[[], bool]
    advice: str = "The log says why."
    deaths_s: list[float] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.process = self.launch()
        self.started_s = time.monotonic()

    def is_ready(self) -> bool:
        """For the first start, where a death is not worth another try."""
        if (status := self.process.poll()) is not None:
            message = f"{self.name} {how_it_ended(status)} as it started. {self.advice}"
            raise InputError(message) if status == 2 else ServiceError(message)
        if time.monotonic() - self.started_s > START_LIMIT_S:
            raise ServiceError(f"{self.name} gave no answer in {START_LIMIT_S:g} s. {self.advice}")
        return self.answers()

    def keep_alive(self) -> None:
        if (status := self.process.poll()) is None:
            return
        now_s = time.monotonic()
        self.deaths_s = [t for t in self.deaths_s if now_s - t < DEATHS_WITHIN_S] + [now_s]
        if len(self.deaths_s) >= MAX_DEATHS:
            raise ServiceError(
                f"{self.name} has died {MAX_DEATHS} times in {DEATHS_WITHIN_S:g} s. {self.advice}"
            )
        log.error("%s %s. Starting it again.", self.name, how_it_ended(status))
        self.stop()
        self.process = self.launch()

    def stop(self) -> None:
        end(self.process)


def stop_servers(servers: list[Server]) -> None:
    for server in servers:
        server.process.terminate()
    for server in servers:
        server.stop()


def free_port() -> int:
    with socket.create_server((LOOPBACK, 0)) as listener:
        port: int = listener.getsockname()[1]
        return port


def check_port(host: str, port: int, flag: str) -> None:
    """Waits a little, since the children of a killed service take a moment to follow it."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    deadline_s = time.monotonic() + 3
    while True:
        try:
            socket.create_server((host, port), family=family).close()
            return
        except (OSError, UnicodeError, TypeError) as error:
            if time.monotonic() > deadline_s:
                cause = str(getattr(error, "strerror", error)).partition(" (")[0]
                raise InputError(
                    f"Cannot listen on {host}, port {port}: {cause}. Stop what uses the port, or "
                    f"choose another with {flag}."
                ) from None
        time.sleep(0.1)


def is_listening(host: str, port: int) -> bool:
    try:
        socket.create_connection((host, port), timeout=2).close()
    except OSError:
        return False
    return True
