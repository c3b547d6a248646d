"""The account of one file: what was stored, what was dropped and why."""

import time
from dataclasses import dataclass, field

from barstress.db.tables.readings import File
from barstress.flows.store.batch import Batch
from barstress.flows.store.clock import Stretch
from barstress.flows.store.file_times import FileTimes
from barstress.ingest.readings import CUT_SHORT, Report
from barstress.ingest.units import to_datetime

MAX_DROPS_KEPT = 200


@dataclass
class FileReport:
    """What storing one file has come to so far."""

    batch: Batch
    record: File
    report: Report
    times: FileTimes
    samples: int = 0
    repeats: int = 0
    conflicts: int = 0
    first_conflict: str = ""
    lost_to_later_file: bool = False
    # The cracks whose readings it replaced. An empty name stands for any.
    replaced: set[str] = field(default_factory=set)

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

    if file_report.replaced:
        record.replaced = sorted({*(record.replaced or ()), *file_report.replaced})
    _note_times(record, file_report.times)

    sentences = []
    if file_report.times.has_moved:
        sentences.append(
            "Its clock is wrong and repeats the times of other readings, so its own were moved "
            "by whole days"
        )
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


def _note_times(record: File, times: FileTimes) -> None:
    stretches = times.stretches
    if record.first_ns is not None and record.last_ns is not None:
        stretches = [Stretch(record.first_ns, record.last_ns), *stretches]
    if stretches:
        record.first_ns = min(each.first_ns for each in stretches)
        record.last_ns = max(each.last_ns for each in stretches)
    if times.is_odd:
        record.stretches, record.noticed_ns = [list(each) for each in stretches], time.time_ns()
    if times.newest_ns is not None:
        record.newest_ns = max(record.newest_ns or times.newest_ns, times.newest_ns)


def _describe_drop(drop: dict[str, object]) -> str:
    channel = f" in {drop['channel']}" if drop["channel"] else ""
    line = f", first on line {drop['first_line']}" if drop["first_line"] else ""
    return f"{drop['count']:,}{channel} ({drop['reason']}{line})"
