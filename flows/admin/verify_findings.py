"""What is damaged, in a user's words, and how each piece can be repaired."""

import hashlib
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from barstress.db import damage, structures
from barstress.db.damage import DamagedRow
from barstress.db.database import Session
from barstress.db.series import DERIVED
from barstress.db.tables.readings import Source
from barstress.flows.results import Result
from barstress.flows.store.remote import mirrored_files
from barstress.flows.workspace import Progress, Workspace, get_structure
from barstress.ingest.discovery import UPLOADS, FoundFile, content_hashes, discover
from barstress.ingest.site.file import load_site
from barstress.ingest.units import to_datetime
from barstress.models.errors import InputError

Remedy = Literal["rebuild", "read", "run", "register", "give up", "accept", "put aside", "none"]
# These lose something, and so need a person's consent.
LOSSES: tuple[Remedy, ...] = ("give up", "accept", "put aside")
# In `File.read_with`, from the repair until a run has read the file again.
READ_AGAIN = "damaged"

OWNERS = ("structures", "sources", "files")

REPAIR = "Run `barstress verify --repair`."
LAST_RESORT = "restore a backup, or run `barstress verify --repair --accept-loss`"
RECORDS = {
    "alerts": "alert {}",
    "api_keys": "key {}",
    "decisions": "decision {} on readings",
    "files": "the record of file {}",
    "history": "entry {} of the history",
}


class Damage(Result):
    structure: str | None = Field(description="Null for what belongs to the whole installation")
    what: str
    fix: str


@dataclass
class FoundDamage:
    row: DamagedRow
    remedy: Remedy
    damage: Damage
    source_id: int | None = None
    # The files that its readings came from, and those of them that are gone.
    file_ids: set[int] = field(default_factory=set)
    gone: set[int] = field(default_factory=set)

    def can_be_done(self, accept_loss: bool) -> bool:
        return self.remedy != "none" and (accept_loss or self.remedy not in LOSSES)

    def is_repaired(self, unread_files: Collection[int]) -> bool:
        return self.remedy not in LOSSES and self.file_ids.isdisjoint(unread_files)


def damage_in_file(session: Session) -> list[Damage]:
    fix = "It cannot be repaired. Keep a copy, and restore a backup into a new database."
    problems = damage.file_problems(session)
    return [Damage(structure=None, what=f"the database file ({p})", fix=fix) for p in problems]


def find_damage(
    workspace: Workspace, structure_id: str | None, progress: Progress
) -> list[FoundDamage]:
    """Of one structure or, with None, of what belongs to none."""
    with workspace.database.reading() as session:
        rows = list(damage.damaged_rows(session, structure_id, progress))
        finder = _Finder(workspace, session, structure_id, progress)
        # The rest can only be described once the rows that it belongs to can be read.
        if owners := [row for row in rows if row.table in OWNERS]:
            return [finder.describe(row) for row in owners]
        if any(row.table == "history" for row in rows):
            accepted = damage.accepted_entries(session)
            rows = [row for row in rows if row.table != "history" or row.id not in accepted]
        found = [finder.describe(row) for row in rows]
        found += map(finder.unread, damage.files_to_read(session, structure_id, READ_AGAIN))
        finder.give_up_what_is_gone(found)
        sources = structures.all_sources(session, structure_id) if structure_id else {}
    for name in sources:
        found += _changed_uploads(workspace, structure_id or "", name, progress)
    return found


class _Finder:
    def __init__(
        self, workspace: Workspace, session: Session, structure_id: str | None, progress: Progress
    ) -> None:
        self.workspace, self.session, self.progress = workspace, session, progress
        self.structure_id = structure_id
        self.listing, self.is_on_disk = cache(self._listing), cache(self._is_on_disk)

    def describe(self, row: DamagedRow) -> FoundDamage:
        if row.table in ("chunks", "scans", "frames", "layouts", "remarks", "repeats"):
            return self._readings(row)
        if row.table in ("tracks", "segments"):
            if row.table == "segments":
                row = DamagedRow("tracks", self._cell(row, "track_id"))
            return self._found(row, "rebuild", "results", self._cell(row, "source_id"))
        if row.table == "sources":
            return self._found(row, "rebuild", f"the record of source {row.id}")
        if row.table == "structures":
            found = self._found(row, "register", "the stored copy of the site file")
            with suppress(InputError):
                if load_site(Path(self._cell(row, "site_path"))).structure.id == row.id:
                    return found
            fix = "Run the site file, or put it back where it was and repeat the repair."
            return self._found(row, "none", found.damage.what, fix=fix)
        what = RECORDS.get(row.table, f"row {{}} of {row.table}").format(row.id)
        fix = f"It exists nowhere else. Check it, and {LAST_RESORT} to keep it as it is."
        return self._found(row, "accept", what, fix=fix)

    def unread(self, row: DamagedRow) -> FoundDamage:
        path, source_id = damage.cells(self.session, row, "path", "source_id")
        what = f"readings from {path}, which has yet to be read again"
        fix = "Run the site file. If that rejects the file, correct the cause or withdraw it."
        found = self._found(row, "run", what, source_id, fix)
        found.file_ids = {row.id}
        return found

    def give_up_what_is_gone(self, found: list[FoundDamage]) -> None:
        """Reading a file again touches all its readings, so damage that stays can hold up more."""
        for each in found:
            each.gone = {file_id for file_id in each.file_ids if not self.is_on_disk(file_id)}
        waiting = [each for each in found if each.file_ids]
        gone = {file_id for each in waiting for file_id in each.gone}
        blocked = {file_id: {file_id} for file_id in gone}
        while stuck := [each for each in waiting if not each.file_ids.isdisjoint(blocked)]:
            for each in stuck:
                needed = set().union(*(blocked.get(file_id, ()) for file_id in each.file_ids))
                blocked |= dict.fromkeys(each.file_ids - gone, needed)
                paths = [self._cell(DamagedRow("files", i), "path") for i in sorted(needed)[:5]]
                more = f" and {len(needed) - 5:,} more" if len(needed) > 5 else ""
                fix = (
                    f"It cannot be repaired without {', '.join(paths)}{more}, gone or changed "
                    f"since. Put that back and repeat the repair, or {LAST_RESORT} to go on "
                    "without these readings."
                )
                each.remedy, each.damage = "give up", each.damage.model_copy(update={"fix": fix})
            waiting = [each for each in waiting if each.remedy != "give up"]

    def _readings(self, row: DamagedRow) -> FoundDamage:
        session, file_ids = self.session, set[int]()
        if row.table == "chunks":
            series = DamagedRow("series", self._cell(row, "series_id"))
            source_id, quantity, name = damage.cells(
                session, series, "source_id", "quantity", "name"
            )
            what = f"readings of {name} {_between(span := damage.true_span(session, row))}"
            if quantity in DERIVED:
                return self._found(row, "rebuild", what, source_id)
            withdrawn_id = self._cell(row, "withdrawn_file_id")
            file_ids.update(
                [withdrawn_id] if withdrawn_id else damage.files_in_span(session, source_id, span)
            )
        elif row.table == "repeats":
            source_id, file_id, *span_ns = damage.cells(
                session, row, "source_id", "file_id", "first_ns", "last_ns"
            )
            what = f"the note of which readings file {file_id} repeats"
            file_ids = {file_id, *damage.files_in_span(session, source_id, tuple(span_ns))}
        elif row.table in ("frames", "remarks"):
            file = DamagedRow("files", self._cell(row, "file_id"))
            path, source_id = damage.cells(session, file, "path", "source_id")
            what, file_ids = f"the {row.table[:-1]} from {path}", {file.id}
        else:
            source_id, what = self._cell(row, "source_id"), "the positions of a fibre's gauges"
            is_layout = row.table == "layouts"
            for scans in (
                damage.ids_with(session, "scans", layout_id=row.id) if is_layout else [row]
            ):
                span = damage.true_span(session, scans)
                # Other files may have repeated these scans, which are stored once.
                file_ids.update(damage.files_in_span(session, source_id, span))
                file_ids.add(self._cell(scans, "file_id"))
                what = what if is_layout else f"scans {_between(span)}"
        found = self._found(row, "read", what, source_id)
        found.file_ids = file_ids
        return found

    def _found(
        self,
        row: DamagedRow,
        remedy: Remedy,
        what: str,
        source_id: int | None = None,
        fix: str = REPAIR,
    ) -> FoundDamage:
        if source_id is not None:
            what += f" in [sources.{self.session.get_one(Source, source_id).name}]"
        described = Damage(structure=self.structure_id, what=what, fix=fix)
        return FoundDamage(row, remedy, described, source_id)

    def _cell(self, row: DamagedRow, name: str) -> Any:
        return damage.cells(self.session, row, name)[0]

    def _is_on_disk(self, file_id: int) -> bool:
        """Under its name, where it may have grown, or as a copy under another."""
        names = "source_id", "path", "size_bytes", "sha256"
        source_id, path, size, sha256 = damage.cells(
            self.session, DamagedRow("files", file_id), *names
        )
        files = (
            each for each in self.listing(source_id) if each.label == path or each.size == size
        )
        for file in sorted(files, key=lambda each: each.label != path):
            with suppress(OSError):
                if content_hashes(file.path, size)[0] == sha256:
                    return True
        return False

    def _listing(self, source_id: int) -> list[FoundFile]:
        source = self.session.get_one(Source, source_id)
        structure, site = get_structure(self.session, source.structure_id)
        if (setup := site.sources.get(source.name)) is None:
            return []
        site_path, place = Path(structure.site_path), (structure.id, source.name)
        remote = mirrored_files(self.workspace, *place)
        return discover(site_path, setup, self.workspace.uploads(*place), remote)


def _changed_uploads(
    workspace: Workspace, structure_id: str, source: str, progress: Progress
) -> Iterator[FoundDamage]:
    """An upload lies in a folder that is named after its hash."""
    for path in sorted(workspace.uploads(structure_id, source).glob("*/[!.]*")):
        if not re.fullmatch("[0-9a-f]{12}", path.parent.name):
            continue
        label = f"{UPLOADS}{path.parent.name}/{path.name}"
        progress(f"Checking {label}")
        with path.open("rb") as file:
            if hashlib.file_digest(file, "sha256").hexdigest().startswith(path.parent.name):
                continue
        fix = f"Upload it again, or {LAST_RESORT}, which keeps the readings stored from it."
        found = Damage(structure=structure_id, what=f"{label} in [sources.{source}]", fix=fix)
        yield FoundDamage(DamagedRow("uploads", path), "put aside", found)


def _between(span: tuple[int, int]) -> str:
    first, last = (f"{to_datetime(time_ns):%Y-%m-%d %H:%M:%S}" for time_ns in span)
    return f"from {first} to {last} UTC"
