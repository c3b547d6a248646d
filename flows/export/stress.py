"""A crack's readings with their stress, and an inspector's notes."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import Any

import numpy as np
import pyarrow as pa

from barstress.db import files
from barstress.flows.export.table import TIME, Table, microseconds
from barstress.flows.views.cracks import StoredTrack
from barstress.flows.views.stress import all_points, span_ns, stress_series
from barstress.ingest.site.schema import Site
from barstress.ingest.site.values import channel_key
from barstress.models.series.set_aside import STATUS_NAMES

Batch = dict[str, Any]


def stress_table(
    site: Site,
    track: StoredTrack,
    start: datetime | None = None,
    end: datetime | None = None,
    max_points: int | None = None,
) -> Table:
    """Every reading, unless `max_points` thins them. A column tells any that are set aside."""
    span = span_ns(start, end)
    columns = {"time": TIME, "width_mm": pa.float64(), "stress_mpa": pa.float64()}
    batches: Iterable[Batch] = _readings(track, *span)
    is_thinned = False
    if max_points is not None:
        series = stress_series(track, start, end, max_points)
        batches = [
            {
                "time": microseconds(series.time),
                "width_mm": series.width_mm,
                "stress_mpa": series.stress_mpa,
                "status": series.status,
            }
        ]
        is_thinned = series.thinned
    if site.sources[track.row.source or ""].kind == "inspection":
        columns["note"] = pa.string()
        batches = _with_notes(batches, _notes(site, track, *span), add_rows=not is_thinned)
    if _has_status(track):
        columns["status"] = pa.string()
    return Table(about_track("stress", site, track), columns, batches)


def about_track(table: str, site: Site, track: StoredTrack) -> dict[str, str]:
    return {
        "structure": site.structure.id,
        "crack": track.row.crack,
        "source": track.row.source or "",
        "table": table,
    }


def _readings(track: StoredTrack, first_ns: int, last_ns: int) -> Iterator[Batch]:
    for points, status in all_points(track, first_ns, last_ns):
        widths = {"width_mm": points.value} if track.row.measured == "width" else {}
        names = pa.array(STATUS_NAMES).take(status) if _has_status(track) else None
        yield {
            "time": points.time_ns // 1000,
            **widths,
            "stress_mpa": points.stress_mpa,
            "status": names,
        }


def _has_status(track: StoredTrack) -> bool:
    return bool(track.row.suspect or track.row.excluded)


def _notes(site: Site, track: StoredTrack, first_ns: int, last_ns: int) -> dict[int, str]:
    """By time in microseconds."""
    notes: dict[int, list[str]] = {}
    for crack, time_ns, text in files.remarks(track.session, site.structure.id, track.row.source):
        if channel_key(crack) == channel_key(track.row.crack) and first_ns <= time_ns <= last_ns:
            notes.setdefault(time_ns // 1000, []).append(text)
    return {time: " | ".join(texts) for time, texts in notes.items()}


def _with_notes(batches: Iterable[Batch], notes: dict[int, str], add_rows: bool) -> Iterator[Batch]:
    """A visit with a note and no width gets a row of its own."""
    for batch in batches:
        times = np.asarray(batch["time"]).tolist()
        status = [None] * len(times) if batch["status"] is None else map(str, batch["status"])
        rows = list(zip(times, batch["width_mm"], batch["stress_mpa"], status, strict=True))
        if not rows:
            continue
        if add_rows:
            rows += [(time, None, None, None) for time in notes.keys() - times if time < times[-1]]
        times, widths, stresses, names = zip(*sorted(rows, key=lambda row: row[0]), strict=True)
        texts = [notes.pop(time, None) for time in times]
        yield {
            "time": times,
            "width_mm": widths,
            "stress_mpa": stresses,
            "note": texts,
            "status": names,
        }
    if add_rows:
        yield {"time": list(notes), "note": list(notes.values())}
