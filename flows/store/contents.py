"""Storing what one file holds: a table's channels, a fibre's scans or a DIC frame."""

from pathlib import PurePosixPath

import numpy as np

from barstress.db import profiles
from barstress.db.tables.readings import File, Frame
from barstress.flows.store.batch import Batch, is_large
from barstress.flows.store.blocks import gather_short, read_ahead
from barstress.flows.store.file_report import FileReport, write_up
from barstress.flows.store.scan_writer import store_scans
from barstress.flows.store.table_writer import TableWriter
from barstress.ingest import readings
from barstress.ingest.detect import open_file
from barstress.ingest.discovery import UPLOADS
from barstress.ingest.readings import Request
from barstress.ingest.remote.address import label_pattern
from barstress.ingest.site.sources import FibreSource, TableSource


def store_contents(batch: Batch, record: File, request: Request) -> FileReport:
    site, times = batch.job.site, batch.start_file(record)
    reading = open_file(request)
    file_report = FileReport(batch, record, reading.report, times)
    setup = site.sources[batch.source.name]
    table = TableWriter(file_report, setup) if isinstance(setup, TableSource) else None
    layout = None
    if table is None:
        # Scans and frames refer to the record.
        batch.session.flush()
    blocks = gather_short(reading.blocks)
    for block in read_ahead(blocks) if is_large(record.size_bytes) else blocks:
        if isinstance(block, readings.ScanBlock):
            if block.layout is not layout and isinstance(setup, FibreSource):
                from barstress.ingest.fibre.sides import locate

                # Refuses a file that the source's keys do not fit, so that it blocks no other.
                layout = block.layout
                locate(layout, layout, setup, site.members[setup.member].tie)
            store_scans(file_report, block)
        elif isinstance(block, readings.Frame):
            _store_frame(file_report, block, label_pattern(setup.files[0]))
        elif table:
            table.add(block)
        batch.job.progress(f"Reading {record.path}: {reading.report.rows:,} rows")
    if table:
        table.finish(whole_file=request.resume is None)
    record.format, record.resume = reading.format, reading.report.resume
    write_up(file_report)
    return file_report


def _store_frame(file_report: FileReport, frame: readings.Frame, pattern: str) -> None:
    batch, record, name = file_report.batch, file_report.record, file_report.record.path
    if name.startswith(UPLOADS):
        # An uploaded frame sorts among the inbox's as if it lay there.
        name = str(PurePosixPath(pattern).with_name(PurePosixPath(name).name))
    if profiles.has_frame(batch.session, batch.source.id, name):
        file_report.replaced.add("")
    stored = Frame(
        source_id=batch.source.id,
        file_id=record.id,
        name=name,
        stated_ns=frame.time_ns,
        elapsed_s=frame.elapsed_s,
    )
    profiles.save_frame(
        batch.session, stored, frame.point_id, frame.position_mm, frame.displacement_mm
    )
    if frame.time_ns is not None:
        file_report.times.cover(time_ns := np.array([frame.time_ns]))
        file_report.times.note_valid(time_ns)
    file_report.samples += len(frame.point_id)
