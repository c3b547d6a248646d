"""Storing the scans of a fibre."""

from collections.abc import Sequence

import numpy as np

from barstress.db import profiles, scan_repeats, series
from barstress.db.repeats import Repeats
from barstress.flows.store.file_report import FileReport
from barstress.flows.store.file_times import Piece
from barstress.ingest.readings import ScanBlock


def store_scans(file_report: FileReport, block: ScanBlock) -> None:
    if not len(block.time_ns):
        return

    def part(piece: Piece) -> ScanBlock:
        return ScanBlock(block.layout, piece.time_ns, block.microstrain[piece.rows])

    def fits(pieces: Sequence[Piece]) -> bool:
        return all(_replaces_nothing(file_report, part(piece)) for piece in pieces)

    placed = file_report.times.place([("", block.time_ns)], fits)
    for each in [block] if placed is None else (part(p) for pieces in placed for p in pieces):
        _store(file_report, each)


def _store(file_report: FileReport, block: ScanBlock) -> None:
    session, source, layout = file_report.batch.session, file_report.batch.source, block.layout
    file_id, time_ns, microstrain = file_report.record.id, block.time_ns, block.microstrain
    if not (time_ns[1:] > time_ns[:-1]).all():
        time_ns, from_end = np.unique(time_ns[::-1], return_index=True)
        file_report.report.drop(
            "", "another scan at the same time follows", len(microstrain) - len(time_ns)
        )
        microstrain = microstrain[::-1][from_end]
    overlaps = _overlaps(file_report, ScanBlock(layout, time_ns, microstrain))
    repeats = Repeats(session, source.id)
    for scan_ns, (other_id, differs) in sorted(overlaps.items()):
        if not differs:
            file_report.repeats += 1
            continue
        file_report.conflict(1, "the scan", scan_ns)
        others = [other_id, *(span.file_id for span in repeats.within(scan_ns, scan_ns).values())]
        if max(others) > file_id:
            file_report.lost_to_later_file = True
        elif other_id != file_id:
            file_report.replaced.add("")
    positions = layout.position_mm, layout.tare_microstrain, layout.segments
    layout_id = profiles.save_layout(session, source.id, *positions)
    new_ns = scan_repeats.save_new_scans(
        session, source.id, file_id, layout_id, time_ns, microstrain
    )
    if new_ns is not None:
        series.mark_changed(source, new_ns)
    file_report.times.note_valid(time_ns)
    file_report.samples += len(time_ns)


def _replaces_nothing(file_report: FileReport, block: ScanBlock) -> bool:
    """Whether the stored scans among these, if any, are the same ones."""
    span = int(block.time_ns.min()), int(block.time_ns.max())
    if not profiles.scans_between(file_report.batch.session, file_report.batch.source.id, *span):
        return True
    overlaps = _overlaps(file_report, block)
    return bool(overlaps) and not any(differs for _, differs in overlaps.values())


def _overlaps(file_report: FileReport, block: ScanBlock) -> dict[int, tuple[int, bool]]:
    """For each time that has a scan already: its file, and whether their shared gauges disagree."""
    batch, layout = file_report.batch, block.layout
    found: dict[int, tuple[int, bool]] = {}
    span = int(block.time_ns.min()), int(block.time_ns.max())
    stored = profiles.scans_between(batch.session, batch.source.id, *span)
    stored = [scans for scans in stored if scans.file_id not in batch.outdated_ids]
    for scans in sorted(stored, key=lambda each: each.file_id):
        time_ns, microstrain = profiles.load_scans(batch.session, scans)
        position_mm, tare, _ = profiles.load_layout(batch.session, scans.layout_id)
        shared, old_rows, new_rows = np.intersect1d(time_ns, block.time_ns, return_indices=True)
        _, old, new = np.intersect1d(position_mm, layout.position_mm, return_indices=True)
        before = microstrain[old_rows][:, old] + tare[old]
        after = block.microstrain[new_rows][:, new] + layout.tare_microstrain[new]
        differs = map(bool, np.count_nonzero(abs(after - before) > 1e-6, axis=1))
        found |= {at: (scans.file_id, d) for at, d in zip(shared.tolist(), differs, strict=True)}
    return found
