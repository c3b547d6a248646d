"""Storing what one file holds: a table's channels, a fibre's scans or a DIC frame."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import PurePosixPath

import numpy as np

from barstress.db import profiles, series
from barstress.db.database import Session
from barstress.db.tables.readings import File, Frame, Source
from barstress.flows.store.file_report import FileReport, write_up
from barstress.flows.store.table_writer import TableWriter
from barstress.flows.workspace import Progress
from barstress.ingest import readings
from barstress.ingest.detect import open_file
from barstress.ingest.discovery import UPLOADS
from barstress.ingest.limits import BLOCK_BYTES
from barstress.ingest.readings import Request
from barstress.ingest.site.schema import Site
from barstress.ingest.site.sources import FibreSource, TableSource


def store_contents(
    session: Session, site: Site, source: Source, record: File, request: Request, progress: Progress
) -> None:
    reading = open_file(request)
    file_report = FileReport(session, source, record, reading.report)
    setup = site.sources[source.name]
    table = TableWriter(file_report, site, setup) if isinstance(setup, TableSource) else None
    layout = None
    is_large = record.size_bytes > 2 * BLOCK_BYTES
    for block in _read_ahead(reading.blocks) if is_large else reading.blocks:
        if isinstance(block, readings.ScanBlock):
            if block.layout is not layout and isinstance(setup, FibreSource):
                from barstress.ingest.fibre.sides import locate

                # Refuses a file that the source's keys do not fit, so that it blocks no other.
                layout = block.layout
                locate(layout, layout, setup, site.members[setup.member].tie)
            _store_scans(file_report, block)
        elif isinstance(block, readings.Frame):
            _store_frame(file_report, block, setup.files[0])
        elif table:
            table.add(block)
        progress(f"Reading {record.path}: {reading.report.rows:,} rows")
    if table:
        table.finish(whole_file=request.resume is None)
    record.format, record.resume = reading.format, reading.report.resume
    write_up(file_report)


def _read_ahead(blocks: Iterator[readings.Block]) -> Iterator[readings.Block]:
    """Parses the next block on a second core while this one is stored."""
    with ThreadPoolExecutor(1) as reader:
        coming = reader.submit(next, blocks, None)
        while (block := coming.result()) is not None:
            coming = reader.submit(next, blocks, None)
            yield block


def _store_scans(file_report: FileReport, block: readings.ScanBlock) -> None:
    if not len(block.time_ns):
        return
    session, source, layout = file_report.session, file_report.source, block.layout
    time_ns, microstrain = block.time_ns, block.microstrain
    if not (time_ns[1:] > time_ns[:-1]).all():
        time_ns, from_end = np.unique(time_ns[::-1], return_index=True)
        file_report.report.drop(
            "", "another scan at the same time follows", len(microstrain) - len(time_ns)
        )
        microstrain = microstrain[::-1][from_end]
    for scan_ns, differs in _overlaps(
        file_report, readings.ScanBlock(layout, time_ns, microstrain)
    ):
        if differs:
            file_report.conflict(1, "the scan", scan_ns)
        else:
            file_report.repeats += 1
    positions = layout.position_mm, layout.tare_microstrain, layout.segments
    layout_id = profiles.save_layout(session, source.id, *positions)
    profiles.save_scans(session, source.id, file_report.record.id, layout_id, time_ns, microstrain)
    series.mark_changed(source, int(time_ns[0]))
    file_report.cover(time_ns)
    file_report.samples += len(time_ns)


def _overlaps(file_report: FileReport, block: readings.ScanBlock) -> Iterator[tuple[int, bool]]:
    """Each time that has a scan already, and whether their shared gauges disagree."""
    session, layout = file_report.session, block.layout
    found: dict[int, bool] = {}
    span = int(block.time_ns[0]), int(block.time_ns[-1])
    stored = profiles.scans_between(session, file_report.source.id, *span)
    stored = [scans for scans in stored if scans.file_id not in file_report.outdated_ids]
    for scans in sorted(stored, key=lambda each: each.file_id):
        time_ns, microstrain = profiles.load_scans(session, scans)
        position_mm, tare, _ = profiles.load_layout(session, scans.layout_id)
        shared, old_rows, new_rows = np.intersect1d(time_ns, block.time_ns, return_indices=True)
        _, old, new = np.intersect1d(position_mm, layout.position_mm, return_indices=True)
        before = microstrain[old_rows][:, old] + tare[old]
        after = block.microstrain[new_rows][:, new] + layout.tare_microstrain[new]
        differs = np.count_nonzero(abs(after - before) > 1e-6, axis=1)
        found.update(zip(shared.tolist(), map(bool, differs), strict=True))
    return iter(sorted(found.items()))


def _store_frame(file_report: FileReport, frame: readings.Frame, pattern: str) -> None:
    record, name = file_report.record, file_report.record.path
    if name.startswith(UPLOADS):
        # An uploaded frame sorts among the inbox's as if it lay there.
        name = str(PurePosixPath(pattern).with_name(PurePosixPath(name).name))
    stored = Frame(
        source_id=file_report.source.id,
        file_id=record.id,
        name=name,
        stated_ns=frame.time_ns,
        elapsed_s=frame.elapsed_s,
    )
    profiles.save_frame(
        file_report.session, stored, frame.point_id, frame.position_mm, frame.displacement_mm
    )
    record.first_ns = record.last_ns = frame.time_ns
    file_report.samples += len(frame.point_id)
