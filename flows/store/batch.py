"""What the files of one source share while they are stored, and those of one transaction."""

import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from barstress.db import files
from barstress.db.database import Session
from barstress.db.files import FileState
from barstress.db.series_writer import SeriesWriter
from barstress.db.tables.readings import File, Source
from barstress.flows.results import FileOutcome
from barstress.flows.settings import VERSION
from barstress.flows.store import clock
from barstress.flows.store.file_times import FileTimes
from barstress.flows.store.read_keys import reading_fingerprint
from barstress.flows.workspace import Progress, fingerprint
from barstress.ingest import limits
from barstress.ingest.discovery import FoundFile, content_hashes
from barstress.ingest.readings import ReadOptions
from barstress.ingest.screening import ColumnNames, temperature_columns
from barstress.ingest.site.schema import Site
from barstress.ingest.site.sources import TableSource


class StillBeingWrittenError(Exception):
    pass


@dataclass(frozen=True)
class StoreJob:
    site: Site
    name: str
    # How long a file must rest to count as written. 0 if none is waited for.
    settle_ns: int
    progress: Progress

    @cached_property
    def options(self) -> ReadOptions:
        return self.site.sources[self.name].read_options(self.site.structure.timezone)

    @cached_property
    def read_with(self) -> str:
        return reading_fingerprint(self.site, self.name)

    @cached_property
    def tried_with(self) -> str:
        """Changes with any key that may make a rejected file readable."""
        site, temperatures = self.site, sorted(temperature_columns(self.site))
        setup = site.sources[self.name]
        return fingerprint(self.read_with, setup, list(site.cracks), temperatures, VERSION)

    @cached_property
    def column_names(self) -> ColumnNames:
        setup = self.site.sources[self.name]
        assert isinstance(setup, TableSource)
        return ColumnNames(self.site, setup)

    def is_young(self, file: FoundFile) -> bool:
        return abs(time.time_ns() - file.modified_ns) < self.settle_ns

    def is_settled(self, record: File | FileState, file: FoundFile) -> bool:
        """Whether a record says all there is to say about a file."""
        if record.status in ("waiting", "pending", "lost") or not file.signature:
            return False
        expected = self.tried_with if record.status == "rejected" else self.read_with
        is_current = record.read_with == expected or record.status == "withdrawn"
        return is_current and record.signature == file.signature

    def outcome(self, record: File | FileState, is_new: bool = False) -> FileOutcome:
        is_known = record.status in ("stored", "duplicate") and not is_new
        return FileOutcome(
            id=record.id,
            source=self.name,
            path=record.path,
            status="unchanged" if is_known else record.status,
            samples=record.samples,
            dropped=record.dropped,
            conflicts=record.conflicts,
            message=record.message,
        )


def is_large(size_bytes: int) -> bool:
    """Such a file is worth further threads, and a transaction of its own."""
    return size_bytes > 2 * limits.BLOCK_BYTES


class Batch:
    """Files that are stored in one transaction. What they need to know is asked for once."""

    def __init__(
        self, job: StoreJob, session: Session, source: Source, found: Sequence[FoundFile]
    ) -> None:
        self.job, self.session, self.source = job, session, source
        self.writer = SeriesWriter(session, source.id)
        self.new_ids = files.new_ids(session)
        # The values of `File.columns` whose units are known to agree with all others.
        self.checked_columns: set[str] = set()
        self.times = FileTimes(self._resets_with)
        self._newest_ns = files.newest_ns(session, source.id)
        # The stretches of the source's files with odd times, and the clock resets among them.
        self._odd: list[clock.Stretch] | None = None
        self._resets: list[tuple[int, int]] | None = None
        # Files still to be read with the new keys. To differ from them is no conflict.
        self.outdated_ids = set(files.read_otherwise(session, source.id, job.read_with))
        self._paths = files.known_values(session, source.id, "path", [f.label for f in found])
        inodes = [file.inode for file in found if file.inode]
        self._inodes = files.known_values(session, source.id, "inode", inodes)
        self._hashes: dict[str, str] = {}
        for file in found:
            if file.label not in self._paths and not is_large(file.size):
                # Reading the file will fail too, and say why.
                with suppress(OSError):
                    self._hashes[file.label], _ = content_hashes(file.path, file.size)
        self._contents = files.known_values(session, source.id, "sha256", [*self._hashes.values()])

    def hash_if_new(self, file: FoundFile) -> str | None:
        """None unless no record can bear on the file. Empty if its size alone shows that."""
        if file.label in self._paths or file.inode in self._inodes:
            return None
        if is_large(file.size):
            is_known = files.known_values(self.session, self.source.id, "size_bytes", [file.size])
            return None if is_known else ""
        sha256 = self._hashes.get(file.label)
        return None if sha256 in self._contents else sha256

    def start_file(self, record: File) -> FileTimes:
        self.outdated_ids.discard(record.id)
        self.times = FileTimes(self._resets_with)
        return self.times

    def end_file(self, record: File, arrived_ns: int | None) -> None:
        """`arrived_ns` is None for readings that are only read again."""
        self._contents.add(record.sha256)
        self._inodes |= {record.inode} - {0}
        if self._odd is not None and (self._odd or record.stretches):
            self._odd, self._resets = _joined([*self._odd, *clock.stretches_of([record])]), None
        # A DIC frame may have no time of its own.
        is_newer = record.first_ns is None and record.samples > 0
        newest_ns = record.newest_ns
        if newest_ns is not None and (self._newest_ns is None or newest_ns > self._newest_ns):
            self._newest_ns, is_newer = newest_ns, True
        if is_newer and arrived_ns is not None:
            self.source.heard_ns = max(self.source.heard_ns, arrived_ns)

    def erase(self, record: File) -> None:
        self.writer.flush()
        files.erase_readings(self.session, self.source, record)
        self._odd = self._resets = None

    def _resets_with(self, added: Sequence[clock.Stretch]) -> list[tuple[int, int]]:
        place = self.session, self.job.site, self.source
        if self._odd is None:
            odd = files.with_odd_times(self.session, self.source.id)
            self._odd = _joined(clock.stretches_of(odd))
        if added:
            return clock.reset_spans(*place, [*self._odd, *added])
        if self._resets is None:
            self._resets = clock.reset_spans(*place, self._odd)
        return self._resets


def _joined(stretches: Sequence[clock.Stretch]) -> list[clock.Stretch]:
    return clock.join_stretches(each for each in stretches if each.kind != clock.AHEAD)
