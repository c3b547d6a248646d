"""Makes the nth database or file operation of this process fail."""

import builtins
import errno
import io
import os
import threading
from contextlib import contextmanager
from dataclasses import dataclass, field

import pytest
from sqlalchemy.dialects.postgresql.psycopg import PGDialect_psycopg
from sqlalchemy.dialects.sqlite.pysqlite import SQLiteDialect_pysqlite

# How an operation fails. After a CRASH no other works either, so nothing can be cleaned up.
# With NO_ANSWER a commit takes effect, and its caller is told that it failed.
ERROR, CRASH, NO_ANSWER = "error", "crash", "no answer"
FILE_CALLS = {
    builtins: ["open"],
    io: ["open"],
    os: ["stat", "scandir", "listdir", "mkdir", "replace", "utime", "unlink", "fsync"],
}


class Crash(BaseException):
    pass


@dataclass
class Injection:
    folder: str
    number: int | None
    how: str
    operations: list[str] = field(default_factory=list)
    lock: threading.Lock = field(default_factory=threading.Lock)

    @property
    def has_failed(self):
        return self.number is not None and len(self.operations) > self.number

    def attempt(self, name, operation, error):
        with self.lock:
            self.operations.append(name)
            is_this_one = len(self.operations) - 1 == self.number
        if self.how == CRASH and self.has_failed:
            raise Crash
        if not is_this_one:
            return operation()
        if self.how == NO_ANSWER:
            operation()
        raise error

    def of_database(self, method):
        def replacement(dialect, handle, *arguments):
            name = " ".join(arguments[0].split())[:60] if arguments else "COMMIT"
            error = dialect.loaded_dbapi.OperationalError("disk I/O error")
            return self.attempt(name, lambda: method(dialect, handle, *arguments), error)

        return replacement

    def of_files(self, function):
        def replacement(*arguments, **options):
            path = str(arguments[0]) if arguments else ""
            # The system frees a dead process's locks, so those must work after a crash.
            is_ours = path.startswith(self.folder) and "-locks" not in path
            if not is_ours and function.__name__ != "fsync":
                return function(*arguments, **options)
            name = f"{function.__name__} {path.removeprefix(self.folder)}"
            error = OSError(errno.EIO, os.strerror(errno.EIO), path)
            return self.attempt(name, lambda: function(*arguments, **options), error)

        return replacement


@contextmanager
def failing(folder, number=None, how=ERROR):
    """Counts SQL statements, commits and calls on files under `folder`, and fails one of them."""
    injection = Injection(str(folder), number, how)
    with pytest.MonkeyPatch.context() as patch:
        for dialect in (SQLiteDialect_pysqlite, PGDialect_psycopg):
            for name in ("do_execute", "do_executemany", "do_execute_no_params", "do_commit"):
                patch.setattr(dialect, name, injection.of_database(getattr(dialect, name)))
        for module, names in FILE_CALLS.items():
            for name in names:
                patch.setattr(module, name, injection.of_files(getattr(module, name)))
        yield injection
