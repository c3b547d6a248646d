"""A server's files that match a pattern, with a time limit on every request."""

import re
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import Path
from typing import TypeVar

from barstress.ingest.remote.address import Address, RemoteError
from barstress.ingest.remote.connection import (
    NO_ANSWER,
    Connection,
    Entry,
    Names,
    Write,
    connect,
    explain,
)
from barstress.ingest.remote.setup import ServerSetup

T = TypeVar("T")

MAX_DEPTH = 16
MAX_FOLDERS = 10_000
# Each read from a socket has its timeout. A login or a listing takes several reads.
TIMEOUTS_PER_REQUEST = 10
# A transfer that brings less than this in the time of one request has stalled.
_PROGRESS_BYTES = 16 * 1024
_NO_NAME = re.compile(r"\.{0,2}|.*[/\x00\r\n].*", re.DOTALL)


class NoAnswerError(RemoteError):
    """Asking again would only cost the same wait."""


class Server:
    """Connects when first asked, and again after a failure. Raises only `RemoteError`."""

    def __init__(self, address: Address, setup: ServerSetup, site_folder: Path) -> None:
        self._address, self._setup, self._site_folder = address, setup, site_folder
        self._connection: Connection | None = None
        self._listings: dict[Names, list[Entry]] = {}
        self._deadline = 0.0

    def matches(self) -> dict[Names, Entry]:
        """By their path below the address's folder."""
        return dict(self._walk((), self._address.names))

    def find(self, path: Names) -> Entry | None:
        found = (e for e in self._entries(path[:-1]) if e.name == path[-1] and not e.is_folder)
        return next((self._refreshed(path[:-1], entry) for entry in found), None)

    def is_gone(self, path: Names) -> bool:
        """Whether a file that was listed has since been renamed or removed."""
        self._listings.pop(path[:-1], None)
        return all(entry.name != path[-1] for entry in self._entries(path[:-1]))

    def download(self, path: Names, write: Write) -> None:
        waiting = 0

        def receive(data: bytes) -> None:
            nonlocal waiting
            write(data)
            if (waiting := waiting + len(data)) >= _PROGRESS_BYTES:
                waiting = 0
                self._extend_deadline()

        self._ask(lambda server: server.download((*self._address.folder, *path), receive))

    def close(self) -> None:
        if (connection := self._connection) is not None:
            self._connection = None
            with suppress(Exception):
                self._in_time(connection.close)

    def _walk(self, folder: Names, names: Names) -> Iterator[tuple[Names, Entry]]:
        if len(folder) > MAX_DEPTH or len(self._listings) > MAX_FOLDERS:
            raise RemoteError(
                f"The pattern reaches more than {MAX_FOLDERS:,} folders or {MAX_DEPTH} levels of "
                "them, the limit. Name the folders more closely in files."
            )
        wanted, rest = names[0], names[1:]
        if wanted == "**":
            yield from self._walk(folder, rest)
        for entry in self._entries(folder):
            if not _fits(entry.name, wanted):
                continue
            path = (*folder, entry.name)
            if not entry.is_folder:
                if not rest:
                    yield path, self._refreshed(folder, entry)
            elif wanted == "**":
                yield from self._walk(path, names)
            elif rest or entry.name == wanted:
                yield from self._walk(path, rest or ("*",))

    def _entries(self, folder: Names) -> list[Entry]:
        if folder not in self._listings:
            listed = self._ask(lambda server: server.entries((*self._address.folder, *folder)))
            # What is no single name could lead out of the folder.
            self._listings[folder] = [each for each in listed if not _NO_NAME.fullmatch(each.name)]
        return self._listings[folder]

    def _refreshed(self, folder: Names, entry: Entry) -> Entry:
        if entry.modified_ns is not None:
            return entry
        return self._ask(lambda server: server.refreshed((*self._address.folder, *folder), entry))

    def _ask(self, request: Callable[[Connection], T]) -> T:
        try:
            if self._connection is None:
                self._connection = self._in_time(
                    lambda: connect(self._address, self._setup, self._site_folder)
                )
            connection = self._connection
            return self._in_time(lambda: request(connection))
        except Exception as error:
            problem = explain(error)
            is_silent = problem == NO_ANSWER or self._connection is None
        self.close()
        # Raised outside the handler, so that no traceback shows the library's error.
        raise NoAnswerError(problem) if is_silent else RemoteError(problem)

    def _extend_deadline(self) -> None:
        self._deadline = time.monotonic() + TIMEOUTS_PER_REQUEST * self._setup.timeout_s

    def _in_time(self, work: Callable[[], T]) -> T:
        """In a thread that can be left behind, for a server that answers byte by byte."""
        result: Future[T] = Future()

        def attempt() -> None:
            try:
                result.set_result(work())
            except Exception as error:
                result.set_exception(error)

        self._extend_deadline()
        threading.Thread(target=attempt, daemon=True).start()
        while not wait([result], max(self._deadline - time.monotonic(), 0)).done:
            if time.monotonic() >= self._deadline:
                raise TimeoutError
        return result.result()


def _fits(name: str, pattern: str) -> bool:
    """As in a local folder: hidden names are left out, and the ending may be in any case."""
    if name.startswith(".") and not pattern.startswith("."):
        return False
    stem, dot, ending = pattern.rpartition(".")
    if dot and ending.isascii() and ending.isalnum():
        either_case = "".join(f"[{c.lower()}{c.upper()}]" for c in ending)
        return name == pattern or fnmatchcase(name, stem + dot + either_case)
    return name == pattern or fnmatchcase(name, pattern)
