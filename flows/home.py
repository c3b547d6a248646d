"""Opening a home's database, with the checks that keep a lost one from looking like a new one."""

import os
import re
import warnings
from contextlib import suppress
from pathlib import Path

from barstress.db.backup import ROOT_TABLES, has_data
from barstress.db.database import Database, lock_file
from barstress.db.errors import NoDataError
from barstress.flows.settings import Settings
from barstress.flows.whole_files import writing_whole
from barstress.models.errors import InputError

MARKER = "held-data"
MARKER_TEXT = b"This home has held data, so barstress refuses to start it with an empty database.\n"
MOUNTS = Path("/proc/self/mounts")
NETWORK_SYSTEMS = frozenset(
    {"9p", "afs", "ceph", "cifs", "davfs", "glusterfs", "gpfs", "lustre", "nfs", "nfs4", "smb3"}
    | {f"fuse.{name}" for name in ("ceph-fuse", "gcsfuse", "glusterfs", "rclone", "s3fs", "sshfs")}
)


def open_database(settings: Settings, for_restore: bool = False) -> Database:
    home = settings.home
    try:
        home.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{home}: {error.strerror}. Set BARSTRESS_HOME to a folder you can write."
        ) from None
    is_marked = (home / MARKER).exists()
    was_used = is_marked or _has_traces_of_use(home)
    if was_used and for_restore:
        # A restore that fails leaves empty tables, which must not count as a new start.
        _mark(home)
    try:
        database = Database(settings.database_url, must_exist=was_used and not for_restore)
    except NoDataError as error:
        raise _lost(home, str(error)) from None
    try:
        with database.reading() as session:
            if has_data(session):
                _mark(home)
            elif is_marked and not for_restore:
                raise _lost(home, database.name)
    except BaseException:
        database.close()
        raise

    def after_commit(tables: set[str]) -> None:
        if not tables.isdisjoint(ROOT_TABLES):
            _mark(home)

    database.after_commit = after_commit
    if database.is_sqlite and is_on_network(database.path):
        warnings.warn(
            f"{database.path} is on a network drive, where SQLite can lose or damage data. "
            "Move BARSTRESS_HOME to a local disk, or use PostgreSQL.",
            stacklevel=1,
        )
    return database


def is_on_network(path: Path) -> bool:
    """As far as Linux and Windows tell. Windows resolves a mapped drive to its server's name."""
    path = path.resolve()
    if path.drive.startswith("\\\\"):
        return True
    systems = {}
    with suppress(OSError):
        for line in os.fsdecode(MOUNTS.read_bytes()).split("\n")[:-1]:
            _, folder, system, _ = line.split(" ", 3)
            systems[re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), folder)] = system
    nearest = (systems[str(each)] for each in (path, *path.parents) if str(each) in systems)
    return next(nearest, "") in NETWORK_SYSTEMS


def _has_traces_of_use(home: Path) -> bool:
    """Release 0.1.0 wrote no marker. None of this is made before the database has its tables."""
    file = home / "barstress.db"
    schema_lock = lock_file(file, "schema")
    # We make the folder of locks before the file, so this is not a start that was cut short.
    is_cut = file.exists() and not file.stat().st_size and not schema_lock.parent.exists()
    has_run = any(lock != schema_lock for lock in schema_lock.parent.glob("*"))
    return is_cut or has_run or (home / "owed-passes").exists() or any(home.glob("uploads/*/*/*/*"))


def _mark(home: Path) -> None:
    # If this fails, the next start does it.
    with suppress(OSError):
        if not (home / MARKER).exists():
            with writing_whole(home / MARKER) as file:
                file.write(MARKER_TEXT)


def _lost(home: Path, database: str) -> NoDataError:
    return NoDataError(
        f"The database at {database} is missing or empty, but {home} has held data. Check "
        "BARSTRESS_DATABASE_URL and the disk, or bring the data back with `barstress restore "
        "BACKUP`. To start afresh on purpose, set BARSTRESS_HOME to a new folder."
    )
