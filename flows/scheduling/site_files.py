"""Following site files, and folders of them. The last valid version of a file stays in force."""

import logging
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from barstress.db.database import BusyError
from barstress.db.structures import all_structures, find_structure, structure_at
from barstress.flows.admin import history
from barstress.flows.alerts.raising import report_trouble
from barstress.flows.run import run_lock
from barstress.flows.scheduling.schedule import RunSchedule
from barstress.flows.store.register import register_site
from barstress.flows.workspace import Workspace, get_structure
from barstress.ingest.site.file import load_site
from barstress.ingest.site.schema import Site
from barstress.models.errors import InputError

log = logging.getLogger("barstress.site")

# An editor may empty or remove a file before it writes it.
GONE_FOR_S = 2.0


class SiteFiles:
    """The structures of some site files and folders, as they come and go."""

    def __init__(self, workspace: Workspace, places: Sequence[Path]) -> None:
        """A file that is named itself is refused if it never was valid."""
        self._workspace = workspace
        places = list(dict.fromkeys(place.absolute() for place in places))
        self.folders = [place for place in places if place.is_dir()]
        # By structure id. Replaced and never changed, since other threads read it.
        self.paths: dict[str, Path] = {}
        self._named = [place for place in places if place not in self.folders]
        self._signatures: dict[Path, object] = {}
        self._refusals: dict[Path, str] = {}
        self._devices: dict[Path, int] = {}
        self._gone_s: dict[Path, float] = {}
        for path in self._named:
            self._admit(path)
        self.look()
        with workspace.database.reading() as session:
            known = {s.id: Path(s.site_path) for s in all_structures(session) if s.scheduled}
        # A drive that is not mounted looks like an empty folder. Its structures must raise alerts.
        for folder in set(self.folders) - set(self._devices):
            log.warning("%s holds no site file yet.", folder)
            for id_, path in known.items():
                if path.is_relative_to(folder.resolve()):
                    self.paths.setdefault(id_, folder / path.relative_to(folder.resolve()))

    def look(self) -> list[str]:
        """Takes up added and removed files. Gives the structures that are new or edited."""
        present = dict.fromkeys(self._named + [p for f in self.folders for p in self._list(f)])
        now_s = time.monotonic()
        gone = set(self.paths.values()) - set(present)
        self._gone_s = {path: self._gone_s.get(path, now_s) for path in gone}
        before = self.paths
        for structure_id, path in before.items():
            if path in gone and now_s - self._gone_s[path] >= GONE_FOR_S:
                with suppress(BusyError):
                    self._remove(structure_id, path)
        signatures = {path: _signature(path) for path in present}
        changed = {path for path in present if signatures[path] != self._signatures.get(path)}
        followed = set(self.paths.values())
        for path in (path for path in present if path not in followed):
            # What was refused for its id is tried again when any other file changes.
            if changed or self.paths is not before:
                self._try_to_admit(path)
        self._signatures = signatures
        return [id_ for id_, path in self.paths.items() if path in changed or id_ not in before]

    def _list(self, folder: Path) -> Iterator[Path]:
        """A folder that cannot be listed, or whose drive has gone, loses none of its files."""
        with suppress(OSError):
            entries = sorted(each for each in folder.iterdir() if not each.name.startswith("."))
            paths = (each if each.suffix == ".toml" else each / "site.toml" for each in entries)
            found, device = [p for p in paths if _signature(p) != "missing"], folder.stat().st_dev
            if found or self._devices.get(folder) == device:
                self._devices[folder] = device
                return iter(found)
        return (path for path in self.paths.values() if path.is_relative_to(folder))

    def _try_to_admit(self, path: Path) -> None:
        try:
            self._admit(path)
        except InputError as error:
            if self._refusals.get(path) != str(error):
                log.error("%s This file is left out until it is mended.", error)
            self._refusals[path] = str(error)

    def _admit(self, path: Path) -> None:
        self.paths = {**self.paths, admit_site(self._workspace, path, self.paths): path}
        self._refusals.pop(path, None)

    def _remove(self, structure_id: str, path: Path) -> None:
        with run_lock(self._workspace, structure_id, wait_s=0):
            mark_scheduled(self._workspace, structure_id, False)
            # No run would ever clear them.
            for kind in ("site_file", "run_failed"):
                report_trouble(self._workspace, structure_id, kind, None)
            self.paths = {id_: each for id_, each in self.paths.items() if id_ != structure_id}
        log.warning("%s is gone, so %s is no longer run. Its data is kept.", path, structure_id)


def admit_site(workspace: Workspace, path: Path, others: dict[str, Path]) -> str:
    """Gives the structure's id. A broken file is refused only if it never was valid."""
    earlier_id = last_described(workspace, path)
    try:
        site = _load(path)
    except InputError as error:
        if earlier_id is None or earlier_id in others:
            raise
        # `barstress run` has no use for the schedule, and may have stored one that is wrong.
        stored_schedule(workspace, earlier_id)
        log.warning("%s The last valid site file stays in force.", error)
        return earlier_id
    structure_id = site.structure.id
    if structure_id in others:
        raise InputError(
            f"{path}: [structure] id: {structure_id!r} is also the id in {others[structure_id]}. "
            "Give each structure its own."
        )
    try:
        with run_lock(workspace, structure_id, wait_s=5):
            register_site(workspace, path, site)
    except BusyError:
        # The first run waits for the other one, and takes the file up then.
        with workspace.database.reading() as session:
            if find_structure(session, structure_id) is None:
                raise
    if earlier_id not in (None, structure_id):
        report_trouble(workspace, earlier_id, "site_file", None)
    return structure_id


def last_described(workspace: Workspace, path: Path) -> str | None:
    with workspace.database.reading() as session:
        structure = structure_at(session, str(path.resolve()))
        return structure.id if structure else None


def follow_site(workspace: Workspace, structure_id: str, site_path: Path) -> None:
    """Take up an edit, or raise the alert about it. The caller holds `run_lock`."""
    trouble = None
    try:
        site = _load(site_path)
        if site.structure.id != structure_id:
            raise InputError(
                f"{site_path}: [structure] id: it has changed to {site.structure.id!r}. Put "
                f"{structure_id!r} back, or restart the service to begin a new structure."
            )
        register_site(workspace, site_path, site)
    except InputError as error:
        trouble = f"{error} The last valid site file stays in force."
    report_trouble(workspace, structure_id, "site_file", trouble)


def stored_schedule(workspace: Workspace, structure_id: str) -> RunSchedule:
    with workspace.database.reading() as session:
        structure, site = get_structure(session, structure_id)
        return RunSchedule.of(site, structure.site_path)


def mark_scheduled(workspace: Workspace, structure_id: str, scheduled: bool) -> None:
    """/health calls runs late only where something is meant to make them."""
    with workspace.database.reading() as session:
        structure = find_structure(session, structure_id)
        if structure is None or structure.scheduled == scheduled:
            return
    with workspace.database.writing(structure_id) as session:
        get_structure(session, structure_id)[0].scheduled = scheduled
        action = "schedule_started" if scheduled else "schedule_ended"
        message = f"The service {'now runs' if scheduled else 'no longer runs'} this structure."
        history.record(session, structure_id, history.SERVICE, action, message)


def _load(site_path: Path) -> Site:
    site = load_site(site_path)
    RunSchedule.of(site, str(site_path))
    return site


def _signature(path: Path) -> object:
    try:
        status = path.stat()
    except (FileNotFoundError, NotADirectoryError):
        return "missing"
    except OSError:
        return "unreadable"
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns
