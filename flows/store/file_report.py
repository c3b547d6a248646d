"""The account of one file: what was stored, what was dropped and why."""

from dataclasses import dataclass
from functools import cached_property

from barstress.db import files
from barstress.db.database import Session
from barstress.db.tables.readings import File, Source
from barstress.ingest.readings import CUT_SHORT, Report
from barstress.ingest.units import to_datetime
from barstress.models.arrays import IntArray

MAX_DROPS_KEPT = 200


@dataclass
class FileReport:
    """What storing one file has come to so far."""

    session: Session
    source: Source
    record: File
    report: Report
    samples: int = 0
    repeats: int = 0
    conflicts: int = 0
    first_conflict: str = ""

    @cached_property
    def outdated_ids(self) -> list[int]:
        """Files still to be read with the new keys. To differ from them is no conflict."""
        return list(files.read_otherwise(self.session, self.source.id, self.record.read_with))

    def cover(self, time_ns: IntArray) -> None:
        record, first_ns, last_ns = self.record, int(time_ns.min()), int(time_ns.max())
        record.first_ns = first_ns if record.first_ns is None else min(record.first_ns, first_ns)
        record.last_ns = last_ns if record.last_ns is None else max(record.last_ns, last_ns)

    def conflict(self, count: int, what: str, time_ns: int) -> None:
        self.conflicts += count
        when = f"{to_datetime(time_ns):%Y-%m-%d %H:%M:%S} UTC"
        self.first_conflict = self.first_conflict or f"{what} at {when}"


def write_up(file_report: FileReport) -> None:
    """Counts add to those of the file's first part, where it was read on."""
    record, report = file_report.record, file_report.report
    drops = {(drop["channel"], drop["reason"]): dict(drop) for drop in record.drops}
    # The line that was cut short has been read again.
    record.dropped -= drops.pop(("", CUT_SHORT), {"count": 0})["count"]
    for (channel, reason), drop in report.dropped.items():
        blank = {"channel": channel, "reason": reason, "count": 0, "first_line": drop.first_line}
        drops.setdefault((channel, reason), blank)["count"] += int(drop.count)
        record.dropped += int(drop.count)
    record.drops = sorted(drops.values(), key=lambda drop: -drop["count"])[:MAX_DROPS_KEPT]
    record.rows += report.rows
    record.samples = max(record.samples + file_report.samples, 0)
    record.conflicts += file_report.conflicts

    assumed = (each.replace("\0", "") for each in report.assumptions)
    record.assumptions = list(dict.fromkeys([*record.assumptions, *assumed]))

    sentences = []
    if record.conflicts:
        first = f" (first: {file_report.first_conflict})" if file_report.first_conflict else ""
        sentences.append(
            f"{record.conflicts:,} in conflict with other files; the later file wins{first}"
        )
    if file_report.repeats:
        sentences.append(f"{file_report.repeats:,} stored already")
    if record.drops:
        more = f"; and {len(drops) - 4} more kinds" if len(drops) > 4 else ""
        sentences.append(f"Dropped {'; '.join(map(_describe_drop, record.drops[:4]))}{more}")
    sentences += [
        note[:1].upper() + note[1:].rstrip(".")
        for note in dict.fromkeys([*report.notes, *record.assumptions])
    ]
    record.message = " ".join(f"{sentence}." for sentence in sentences).replace("\0", "")


def _describe_drop(drop: dict[str, object]) -> str:
    channel = f" in {drop['channel']}" if drop["channel"] else ""
    line = f", first on line {drop['first_line']}" if drop["first_line"] else ""
    return f"{drop['count']:,}{channel} ({drop['reason']}{line})"
