"""Series of readings, stored as compressed chunks."""

from collections.abc import Iterator, Sequence

from sqlalchemy import ColumnElement, bindparam, delete, func, insert, select
from sqlalchemy.orm import Session

from barstress.db.codec import pack, unpack
from barstress.db.samples import Merged, Samples, merge
from barstress.db.tables.readings import Chunk, Series, Source
from barstress.models.series.conversion import LATEST_NS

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
_DATA_BEFORE = _BEFORE.add_columns(Chunk.data)
_DATA = select(Chunk.data).where(Chunk.id == bindparam("chunk"))
_DELETE = delete(Chunk).where(Chunk.id == bindparam("chunk"))
_INSERT = insert(Chunk)


def all_series(session: Session, source_id: int) -> dict[tuple[str, str], Series]:
    """A source's series, by quantity and name."""
    rows = session.scalars(select(Series).where(Series.source_id == source_id))
    return {(series.quantity, series.name): series for series in rows}


def add_series(
    session: Session, source_id: int, quantity: str, name: str, label: str = ""
) -> Series:
    series = Series(source_id=source_id, quantity=quantity, name=name, label=label)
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
    """Merge readings into a series. Returns those that another reading replaced."""
    replaced = []
    incoming = merge(samples)
    if incoming.lost.size:
        _shadow(session, series, incoming)
        replaced.append(incoming)
    left, connection = incoming.kept, session.connection()
    while left.size:
        place = {"series": series.id, "time": int(left.time_ns[0])}
        last = connection.execute(_BEFORE, {**place, "time": LATEST_NS}).first()
        is_appended = last is None or last.last_ns < place["time"]
        stored = None if is_appended else connection.execute(_FROM, place).first()
        if stored is not None and stored.first_ns <= left.time_ns[0]:
            new = left.between(stored.first_ns, stored.last_ns)
            old = _take_out(session, stored.id)
        else:
            new = left if stored is None else left.between(place["time"], stored.first_ns - 1)
            before = last if is_appended else connection.execute(_BEFORE, place).first()
            is_small = before is not None and before.samples < SMALL_CHUNK
            old = _take_out(session, before.id) if before and is_small else Samples.join([])
        merged = merge(Samples.join([old, new])) if old.size else Merged(new, old, old)
        _insert(session, series, merged.kept, shadowed=False)
        _mark_changes(series, old, merged.kept)
        if merged.lost.size:
            _shadow(session, series, merged)
            replaced.append(merged)
        left = left.take(slice(new.size, None))
    return replaced


def erase_file(session: Session, series: Series, file_id: int, first_ns: int, last_ns: int) -> None:
    """Leave a series as if a file, which spans these times, had never come."""
    overlaps = (Chunk.last_ns >= first_ns) & (Chunk.first_ns <= last_ns)
    shadowed = _chunk_ids(session, series, overlaps & Chunk.shadowed)
    for chunk_id in _chunk_ids(session, series, overlaps & ~Chunk.shadowed):
        samples = _load(session, chunk_id)
        own = samples.file_id == file_id
        if own.any():
            session.connection().execute(_DELETE, {"chunk": chunk_id})
            _insert(session, series, samples.take(~own), shadowed=False)
            mark_changed(series, int(samples.time_ns[own.argmax()]))
    for chunk_id in shadowed:
        samples = _take_out(session, chunk_id)
        write(session, series, samples.take(samples.file_id != file_id))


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
    rows = []
    for start in range(0, samples.size, CHUNK_SAMPLES):
        part = samples.take(slice(start, start + CHUNK_SAMPLES))
        span = {"first_ns": int(part.time_ns[0]), "last_ns": int(part.time_ns[-1])}
        chunk = {"series_id": series.id, "shadowed": shadowed, "samples": part.size}
        rows.append({**chunk, **span, "data": pack(part)})
    if rows:
        session.connection().execute(_INSERT, rows)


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
