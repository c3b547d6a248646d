"""Writing to many series of a source with few statements."""

from itertools import islice
from typing import Any

import numpy as np
from sqlalchemy import Select, delete, insert, select
from sqlalchemy.orm import Session, aliased

from barstress.db import series
from barstress.db.codec import unpack
from barstress.db.samples import Merged, Samples, merge
from barstress.db.tables.readings import Chunk, Series
from barstress.models.arrays import IntArray

# A series' quantity and name.
SeriesKey = tuple[str, str]

MAX_WAITING_SAMPLES = 4_000_000
SERIES_AT_ONCE = 200

_OTHER = aliased(Chunk)
_LAST_CHUNK_ID = (
    select(_OTHER.id)
    .where(_OTHER.series_id == Series.id, _OTHER.shadowed == False)  # noqa: E712 (for the index)
    .order_by(_OTHER.last_ns.desc())
    .limit(1)
    .scalar_subquery()
)


class SeriesWriter:
    """Readings that follow a series' last one wait here, from file to file, until `flush`.

    Flush before anything else reads or changes these series.
    """

    def __init__(self, session: Session, source_id: int) -> None:
        self._session, self._source_id = session, source_id
        self._series = series.all_series(session, source_id)
        self._new_labels: dict[SeriesKey, str] = {}
        self._waiting: dict[SeriesKey, list[Samples]] = {}
        self._waiting_samples = 0
        # No reading of a series, stored or waiting, is later than this.
        self._ends: dict[SeriesKey, int] | None = None
        # Those whose last chunk may be small.
        self._open: set[SeriesKey] = set()
        self._rising: IntArray | None = None

    def write(self, key: SeriesKey, label: str, samples: Samples) -> list[Merged]:
        """Like `series.write`, for the readings of one file."""
        merges = []
        # Channels mostly share their times, which are then checked once.
        if samples.time_ns is not self._rising:
            merged = merge(samples)
            samples, merges = merged.kept, [merged] if merged.lost.size else []
            self._rising = samples.time_ns
        if key not in self._series:
            self._new_labels.setdefault(key, label)
        ends, (first_ns, last_ns) = self._load_ends(), samples.span
        end_ns = ends.get(key, first_ns - 1)
        ends[key] = max(end_ns, last_ns)
        if first_ns <= end_ns:
            self._append([key] if key in self._waiting else [])
            self._open.add(key)
            return merges + series.write(self._session, self._series[key], samples)
        self._waiting.setdefault(key, []).append(samples)
        self._waiting_samples += samples.size
        if samples.size >= series.CHUNK_SAMPLES:
            self._append([key])
        elif self._waiting_samples > MAX_WAITING_SAMPLES:
            self._append(list(self._waiting))
        return merges

    def read(self, key: SeriesKey, first_ns: int, last_ns: int) -> Samples:
        self._append([key] if key in self._waiting else [])
        stored = self._series.get(key)
        parts = series.read(self._session, stored.id, first_ns, last_ns) if stored else ()
        return Samples.join(list(parts))

    def flush(self) -> None:
        self._append(list(self._waiting))
        self._ends = None

    def _load_ends(self) -> dict[SeriesKey, int]:
        if self._ends is None:
            query = self._last_chunks(Series.quantity, Series.name, Chunk.last_ns, Chunk.samples)
            rows = self._session.connection().execute(query).all()
            self._ends = {(row.quantity, row.name): row.last_ns for row in rows}
            self._open = {(r.quantity, r.name) for r in rows if r.samples < series.SMALL_CHUNK}
        return self._ends

    def _last_chunks(self, *columns: Any) -> Select[Any]:
        query = select(*columns).select_from(Series).join(Chunk, Chunk.id == _LAST_CHUNK_ID)
        return query.where(Series.source_id == self._source_id)

    def _append(self, keys: list[SeriesKey]) -> None:
        if keys and self._new_labels:
            self._add_series()
        left, frames, framed = iter(keys), None, list[Samples]()
        while some := {self._series[key].id: key for key in islice(left, SERIES_AT_ONCE)}:
            open_ids = [series_id for series_id, key in some.items() if key in self._open]
            small, rows = self._take_small_chunks(open_ids) if open_ids else {}, []
            for series_id, key in some.items():
                parts = self._waiting.pop(key)
                self._waiting_samples -= sum(part.size for part in parts)
                series.mark_changed(self._series[key], parts[0].span[0])
                if series_id in small:
                    parts.insert(0, small[series_id])
                if frames is None or not _share_times(parts, framed):
                    joined, framed = Samples.join(parts), parts
                    frames, values = (
                        series.ChunkFrames(joined.time_ns, joined.file_id),
                        joined.values,
                    )
                else:
                    values = np.concatenate([part.values for part in parts])
                rows += frames.rows(series_id, values, shadowed=False)
                is_small = rows[-1]["samples"] < series.SMALL_CHUNK
                (self._open.add if is_small else self._open.discard)(key)
            series.insert_chunks(self._session, rows)

    def _take_small_chunks(self, series_ids: list[int]) -> dict[int, Samples]:
        """A small last chunk takes in the readings that follow it."""
        connection = self._session.connection()
        query = self._last_chunks(Chunk.id, Chunk.series_id, Chunk.data)
        query = query.where(Series.id.in_(series_ids), Chunk.samples < series.SMALL_CHUNK)
        if chunks := connection.execute(query).all():
            connection.execute(delete(Chunk).where(Chunk.id.in_([each.id for each in chunks])))
        return {each.series_id: Samples._make(unpack(each.data)) for each in chunks}

    def _add_series(self) -> None:
        rows = [
            {"source_id": self._source_id, "quantity": quantity, "name": name, "label": label}
            for (quantity, name), label in self._new_labels.items()
        ]
        self._session.connection().execute(insert(Series), rows)
        known_id = max((each.id for each in self._series.values()), default=0)
        query = select(Series).where(Series.source_id == self._source_id, Series.id > known_id)
        self._series |= {(each.quantity, each.name): each for each in self._session.scalars(query)}
        self._new_labels.clear()


def _share_times(parts: list[Samples], others: list[Samples]) -> bool:
    """And their file ids, which in a waiting part are all one."""
    return len(parts) == len(others) and all(
        own.time_ns is other.time_ns and own.file_id[0] == other.file_id[0]
        for own, other in zip(parts, others, strict=True)
    )
