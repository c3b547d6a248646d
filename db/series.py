"""Series of readings, stored as compressed chunks."""

from collections.abc import Iterator, Sequence
from typing import Any

from sqlalchemy import ColumnElement, bindparam, delete, func, insert, select
from sqlalchemy.orm import Session

from barstress.db.codec import pack_one, seal, unpack
from barstress.db.repeats import RepeatedSpan, Repeats
from barstress.db.samples import Merged, Samples, merge
from barstress.db.tables.readings import Chunk, Series, Source
from barstress.models.arrays import FloatArray, IntArray

DERIVED = ("measured", "unmeasured")
CHUNK_SAMPLES = 262_144
# A chunk smaller than this takes in the readings that follow it.
SMALL_CHUNK = CHUNK_SAMPLES // 16
CHUNKS_AT_ONCE = 10

_IN_FORCE = select(Chunk.id, Chunk.first_ns, Chunk.last_ns, Chunk.samples).where(
    Chunk.series_id == bindparam("series"),
    Chunk.shadowed == False,  # noqa: E712 (for the index)
)
_FROM = _IN_FORCE.where(Chunk.last_ns >= bindparam("time")).order_by(Chunk.last_ns).limit(1)
_BEFORE = _IN_FORCE.where(Chunk.last_ns < bindparam("time")).order_by(Chunk.last_ns.desc()).limit(1)
_DATA_FROM = _FROM.add_columns(Chunk.data).limit(CHUNKS_AT_ONCE)
_DATA_FROM_ONE = _FROM.add_columns(Chunk.data)
_DATA_BEFORE = _BEFORE.add_columns(Chunk.data)
_DATA = select(Chunk.data).where(Chunk.id == bindparam("chunk"))
_DELETE = delete(Chunk).where(Chunk.id == bindparam("chunk"))
_INSERT = insert(Chunk)


def all_series(session: Session, source_id: int) -> dict[tuple[str, str], Series]:
    """A source's series, by quantity and name."""
    rows = session.scalars(select(Series).where(Series.source_id == source_id))
    return {(series.quantity, series.name): series for series in rows}


def add_series(session: Session, source_id: int, quantity: str, name: str) -> Series:
    series = Series(source_id=source_id, quantity=quantity, name=name)
    session.add(series)
    session.flush()
    return series


def count(session: Session, series_id: int) -> int:
    query = select(func.sum(Chunk.samples)).where(Chunk.series_id == series_id, ~Chunk.shadowed)
    return int(session.scalar(query) or 0)


def read(session: Session, series_id: int, first_ns: int, last_ns: int) -> Iterator[Samples]:
    """The readings in force between two times, both included, a chunk at a time."""
    connection = session.connection()
    while first_ns <= last_ns:
        chunks = connection.execute(_DATA_FROM, {"series": series_id, "time": first_ns}).all()
        for chunk in chunks:
            if chunk.first_ns > last_ns:
                return
            samples = Samples._make(unpack(chunk.data)).between(first_ns, last_ns)
            if samples.size:
                yield samples
        if len(chunks) < CHUNKS_AT_ONCE:
            return
        first_ns = chunks[-1].last_ns + 1


def read_back(session: Session, series_id: int, before_ns: int) -> Iterator[Samples]:
    """The readings before a time, a chunk at a time, latest chunk first."""
    connection, place = session.connection(), {"series": series_id, "time": before_ns}
    chunk = connection.execute(_FROM, place).first()
    if chunk is not None and chunk.first_ns < before_ns:
        yield _load(session, chunk.id).between(chunk.first_ns, before_ns - 1)
    while earlier := connection.execute(_DATA_BEFORE, place).first():
        yield Samples._make(unpack(earlier.data))
        place["time"] = earlier.first_ns


def write(session: Session, series: Series, samples: Samples) -> list[Merged]:
    """Merge readings into a series. Returns those that another reading repeated or replaced."""
    incoming = merge(samples)
    _shadow(session, series, incoming)
    merges, left, connection = [incoming], incoming.kept, session.connection()
    while left.size:
        place = {"series": series.id, "time": int(left.time_ns[0])}
        stored = connection.execute(_FROM, place).first()
        if stored is not None and stored.first_ns <= left.time_ns[0]:
            new = left.between(stored.first_ns, stored.last_ns)
            merges += _write_into(session, series, stored.id, new)
        else:
            new = left if stored is None else left.between(place["time"], stored.first_ns - 1)
            if stored is not None:
                _repeats(session, series).take_out(*new.span)
            before = connection.execute(_BEFORE, place).first()
            is_small = before is not None and before.samples < SMALL_CHUNK
            old = [_take_out(session, before.id)] if before and is_small else []
            _insert(session, series, Samples.join([*old, new]), shadowed=False)
            mark_changed(series, place["time"])
        left = left.take(slice(new.size, None))
    # Holding what was kept would hold every chunk that was touched.
    return [each._replace(kept=each.lost) for each in merges if each.lost.size]


def erase_file(
    session: Session, series: Series, file_id: int, first_ns: int, last_ns: int, keep: bool = False
) -> None:
    """Leave a series as if a file, which spans these times, had never come.

    With `keep`, its readings are put aside for `reinstate_file`.
    """

    def put_aside(own: Samples) -> None:
        if keep:
            rows = chunk_rows(series.id, own, shadowed=True)
            insert_chunks(session, [row | {"withdrawn_file_id": file_id} for row in rows])

    repeats = _repeats(session, series)
    for span in repeats.take_out(first_ns, last_ns, file_id):
        for samples in read(session, series.id, span.first_ns, span.last_ns) if keep else ():
            put_aside(samples.as_file(file_id))
    overlaps = (Chunk.last_ns >= first_ns) & (Chunk.first_ns <= last_ns)
    is_replaced = Chunk.shadowed & Chunk.withdrawn_file_id.is_(None)
    shadowed = _chunk_ids(session, series, overlaps & is_replaced)
    from_ns = first_ns
    while from_ns <= last_ns:
        chunk = session.connection().execute(_DATA_FROM_ONE, {"series": series.id, "time": from_ns})
        if (found := chunk.first()) is None or found.first_ns > last_ns:
            break
        samples, from_ns = Samples._make(unpack(found.data)), found.last_ns + 1
        if (is_own := samples.file_id == file_id).any():
            own = samples.take(is_own)
            put_aside(own)
            session.connection().execute(_DELETE, {"chunk": found.id})
            _insert(session, series, samples.take(~is_own), shadowed=False)
            mark_changed(series, own.span[0])
            for span in repeats.take_out(*own.span):
                write(session, series, _readings_of(span, samples))
    for chunk_id in shadowed:
        samples = _take_out(session, chunk_id)
        put_aside(samples.take(samples.file_id == file_id))
        write(session, series, samples.take(samples.file_id != file_id))


def reinstate_file(session: Session, series: Series, file_id: int) -> None:
    is_aside = Chunk.shadowed & (Chunk.withdrawn_file_id == file_id)
    for chunk_id in _chunk_ids(session, series, is_aside):
        write(session, series, _take_out(session, chunk_id))


def truncate(session: Session, series: Series, from_ns: int) -> None:
    """Forget all readings from a time on."""
    for shadowed in (False, True):
        reaches = (Chunk.shadowed == shadowed) & (Chunk.last_ns >= from_ns)
        for chunk_id in _chunk_ids(session, series, reaches & (Chunk.first_ns < from_ns)):
            samples = _take_out(session, chunk_id)
            _insert(session, series, samples.take(samples.time_ns < from_ns), shadowed)
        session.connection().execute(delete(Chunk).where(Chunk.series_id == series.id, reaches))
    mark_changed(series, from_ns)


def mark_changed(owner: Series | Source, from_ns: int) -> None:
    if owner.changed_from_ns is None or from_ns < owner.changed_from_ns:
        owner.changed_from_ns = from_ns


class ChunkFrames:
    """The chunks of some readings, but for their values. Channels with equal times share them."""

    def __init__(self, time_ns: IntArray, file_id: IntArray) -> None:
        parts = (slice(at, at + CHUNK_SAMPLES) for at in range(0, len(time_ns), CHUNK_SAMPLES))
        self._frames = [
            (part, time_ns[part], pack_one(time_ns[part]), pack_one(file_id[part]))
            for part in parts
        ]

    def rows(self, series_id: int, values: FloatArray, shadowed: bool) -> list[dict[str, Any]]:
        return [
            {
                "series_id": series_id,
                "shadowed": shadowed,
                "samples": len(time_ns),
                "first_ns": int(time_ns[0]),
                "last_ns": int(time_ns[-1]),
                "data": seal(times, pack_one(values[part]), file_ids),
            }
            for part, time_ns, times, file_ids in self._frames
        ]


def chunk_rows(series_id: int, samples: Samples, shadowed: bool) -> list[dict[str, Any]]:
    return ChunkFrames(samples.time_ns, samples.file_id).rows(series_id, samples.values, shadowed)


def insert_chunks(session: Session, rows: list[dict[str, Any]]) -> None:
    if rows:
        session.connection().execute(_INSERT, rows)


def _write_into(session: Session, series: Series, chunk_id: int, new: Samples) -> list[Merged]:
    """Merge readings that lie within a chunk. Those that only repeat it are not stored again."""
    old, repeats, merges = _load(session, chunk_id), _repeats(session, series), []
    file_id = int(new.file_id[0])
    is_one_file = series.quantity not in DERIVED and (new.file_id == file_id).all()
    if is_one_file and not repeats.within(*new.span, file_id):
        for order in (slice(None), slice(None, None, -1)):
            same = _same_start(old.between(*new.span).take(order), new.take(order)).take(order)
            if same.size:
                repeats.add(RepeatedSpan(file_id, *same.span))
                merges.append(Merged(same, same, same.as_file(file_id)))
                new = new.take(order).take(slice(same.size, None)).take(order)
            if not new.size:
                return merges
    repeated = [_readings_of(span, old) for span in repeats.take_out(*new.span)]
    merged = merge(Samples.join([old, *repeated, new]))
    session.connection().execute(_DELETE, {"chunk": chunk_id})
    _insert(session, series, merged.kept, shadowed=False)
    _mark_changes(series, old, merged.kept)
    _shadow(session, series, merged)
    return [*merges, merged]


def _same_start(old: Samples, new: Samples) -> Samples:
    """The first readings of `old`, as far as `new` has them too, from another file."""
    size = min(old.size, new.size)
    old, new = old.take(slice(size)), new.take(slice(size))
    same = (old.time_ns == new.time_ns) & (old.values == new.values) & (old.file_id != new.file_id)
    return old if same.all() else old.take(slice(same.argmin()))


def _repeats(session: Session, series: Series) -> Repeats:
    return Repeats(session, series.source_id, series.id)


def _readings_of(span: RepeatedSpan, in_force: Samples) -> Samples:
    return in_force.between(span.first_ns, span.last_ns).as_file(span.file_id)


def _mark_changes(series: Series, old: Samples, new: Samples) -> None:
    """A file that only repeats readings changes no result."""
    same = (new.time_ns[: old.size] == old.time_ns) & (new.values[: old.size] == old.values)
    first_change = old.size if same.all() else int(same.argmin())
    if first_change < new.size:
        mark_changed(series, int(new.time_ns[first_change]))


def _shadow(session: Session, series: Series, merged: Merged) -> None:
    """A row that its own file replaced can never come back, so only the others are kept."""
    of_other_files = merged.lost.take(merged.lost.file_id != merged.lost_to.file_id)
    _insert(session, series, of_other_files, shadowed=True)


def _insert(session: Session, series: Series, samples: Samples, shadowed: bool) -> None:
    insert_chunks(session, chunk_rows(series.id, samples, shadowed))


def _load(session: Session, chunk_id: int) -> Samples:
    return Samples._make(
        unpack(session.connection().execute(_DATA, {"chunk": chunk_id}).scalar_one())
    )


def _take_out(session: Session, chunk_id: int) -> Samples:
    samples = _load(session, chunk_id)
    session.connection().execute(_DELETE, {"chunk": chunk_id})
    return samples


def _chunk_ids(session: Session, series: Series, which: ColumnElement[bool]) -> Sequence[int]:
    query = select(Chunk.id).where(Chunk.series_id == series.id, which).order_by(Chunk.last_ns)
    return session.connection().scalars(query).all()
