"""The record of each file, and inspectors' remarks."""

import json
from collections.abc import Collection, Iterator, Sequence
from itertools import count
from typing import Any, NamedTuple

from sqlalchemy import Row, delete, func, select, text, update
from sqlalchemy.orm import Session

from barstress.db import profiles, scan_repeats, series
from barstress.db.repeats import Repeats
from barstress.db.tables.readings import File, Remark, Series, Source

# What a withdrawal changes in a file's record.
_KEPT = (
    *("status", "message", "signature", "read_with", "first_ns", "last_ns", "resume", "rows"),
    *("samples", "dropped", "conflicts", "drops", "assumptions", "columns"),
)


class FileState(NamedTuple):
    """The few columns that a run needs of every file."""

    id: int
    path: str
    status: str
    signature: str
    read_with: str
    samples: int
    dropped: int
    conflicts: int
    message: str


def states(session: Session, source_id: int) -> list[FileState]:
    """Oldest first."""
    query = select(*(getattr(File, name) for name in FileState._fields))
    rows = session.connection().execute(query.where(File.source_id == source_id).order_by(File.id))
    return list(map(FileState._make, rows))


def column_units(
    session: Session, source_id: int, read_with: str | None = None
) -> dict[str, set[str]]:
    """The columns of a source's stored files, each with the units that it came in."""
    query = select(File.columns).where(File.source_id == source_id, File.status == "stored")
    if read_with is not None:
        query = query.where(File.read_with == read_with)
    units: dict[str, set[str]] = {}
    for columns in session.scalars(query.distinct()):
        for name, unit in json.loads(columns).items():
            units.setdefault(name, set()).update([] if unit is None else [unit])
    return units


def new_ids(session: Session) -> Iterator[int]:
    """Ids for this transaction's new records, which can then be inserted in one statement.

    On SQLite, which has one writer, the transaction must take no id in any other way.
    """
    connection = session.connection()
    if connection.dialect.name == "sqlite":
        last_id = connection.scalar(text("SELECT seq FROM sqlite_sequence WHERE name = 'files'"))
        yield from count((last_id or 0) + 1)
    next_id = select(func.nextval(func.pg_get_serial_sequence("files", "id")))
    while True:
        yield connection.execute(next_id).scalar_one()


def get_file(session: Session, file_id: int) -> File | None:
    return session.get(File, file_id)


def versions(session: Session, source_id: int, path: str) -> Sequence[File]:
    query = select(File).where(File.source_id == source_id, File.path == path)
    return session.scalars(query.order_by(File.id)).all()


def with_content(session: Session, source_id: int, sha256: str) -> Sequence[File]:
    query = select(File).where(File.source_id == source_id, File.sha256 == sha256)
    return session.scalars(query.order_by(File.id)).all()


def with_inode(session: Session, source_id: int, inode: int) -> File | None:
    query = select(File).where(File.source_id == source_id, File.inode == inode)
    query = query.where(File.status.in_(("stored", "withdrawn"))).order_by(File.id.desc())
    return session.scalar(query.limit(1)) if inode else None


def with_status(session: Session, source_id: int, status: str) -> Sequence[File]:
    query = select(File).where(File.source_id == source_id, File.status == status)
    return session.scalars(query.order_by(File.id)).all()


def known_values(
    session: Session, source_id: int, column: str, values: Collection[Any]
) -> set[Any]:
    """Those of the values that some file of the source has in this column."""
    held = getattr(File, column)
    query = select(held).where(File.source_id == source_id, held.in_(values))
    return set(session.connection().scalars(query)) if values else set()


def newest_ns(session: Session, source_id: int) -> int | None:
    """The latest believable time of any valid reading that has ever arrived."""
    return session.scalar(select(func.max(File.newest_ns)).where(File.source_id == source_id))


def has_samples(session: Session, source_id: int) -> bool:
    query = select(File.id).where(File.source_id == source_id, File.samples > 0)
    return session.scalar(query.limit(1)) is not None


def having(session: Session, source_id: int, column: str) -> Sequence[File]:
    """The stored files in which this column is not null, oldest first."""
    query = select(File).where(File.source_id == source_id, File.status == "stored")
    return session.scalars(query.where(getattr(File, column).is_not(None)).order_by(File.id)).all()


class OddFile(NamedTuple):
    path: str
    noticed_ns: int | None
    stretches: list[Any]


def with_odd_times(session: Session, source_id: int) -> list[OddFile]:
    """The stored files whose clock may be wrong. There may be thousands, so only this is read."""
    query = select(File.path, File.noticed_ns, File.stretches).where(File.stretches.is_not(None))
    query = query.where(File.source_id == source_id, File.status == "stored")
    return list(map(OddFile._make, session.execute(query)))


def plain_spans(session: Session, source_id: int, before_ns: int) -> list[tuple[int, int]]:
    """First and last time of the stored files without odd times that start before a time."""
    query = select(File.first_ns, File.last_ns).where(File.first_ns < before_ns)
    query = query.where(File.source_id == source_id, File.status == "stored")
    rows = session.execute(query.where(File.stretches.is_(None)))
    return [(first, last) for first, last in rows if first is not None and last is not None]


def has_later_conflict(session: Session, file: File) -> bool:
    """Whether a later file may have replaced some of this one's readings."""
    query = select(File.id).where(File.source_id == file.source_id, File.id > file.id)
    query = query.where(File.conflicts > 0, File.first_ns <= (file.last_ns or 0))
    return session.scalar(query.where(File.last_ns >= (file.first_ns or 0)).limit(1)) is not None


def newest_first(
    session: Session,
    structure_id: str,
    sources: Collection[str],
    before_id: int | None = None,
    limit: int | None = None,
    statuses: Collection[str] = (),
    path_part: str = "",
) -> Sequence[Row[File, str]]:
    """Files with the name of their source."""
    query = select(File, Source.name).join(Source)
    query = query.where(Source.structure_id == structure_id, Source.name.in_(sources))
    if before_id is not None:
        query = query.where(File.id < before_id)
    if statuses:
        query = query.where(File.status.in_(statuses))
    if "\0" in path_part:
        return []
    if path_part:
        # The databases differ in which letters they can put in lower case.
        as_typed = File.path.contains(path_part, autoescape=True)
        query = query.where(as_typed | File.path.icontains(path_part, autoescape=True))
    return session.execute(query.order_by(File.id.desc()).limit(limit)).all()


def erase_readings(session: Session, source: Source, file: File, keep: bool = False) -> None:
    """Take out all that a file brought, and mark the results that are now out of date.

    With `keep`, nothing is destroyed, and `reinstate_readings` brings it all back.
    """
    if file.first_ns is not None and file.last_ns is not None:
        for channel in _channels(session, source):
            series.erase_file(session, channel, file.id, file.first_ns, file.last_ns, keep)
        if not keep:
            Repeats(session, source.id).take_out(file.first_ns, file.last_ns, file.id)
        scan_repeats.store_in_full(session, source.id, file.first_ns, file.last_ns)
    first_ns = profiles.erase_file(session, file.id, keep)
    if first_ns is not None:
        series.mark_changed(source, first_ns)
    if keep:
        file.before_withdrawal = {column: getattr(file, column) for column in _KEPT}
    else:
        session.execute(delete(Remark).where(Remark.file_id == file.id))
        file.stretches = None
    file.first_ns = file.last_ns = file.resume = None
    file.rows = file.samples = file.dropped = file.conflicts = 0
    file.drops, file.assumptions, file.columns = [], [], "{}"


def reinstate_readings(session: Session, source: Source, file: File) -> None:
    for column, value in (file.before_withdrawal or {}).items():
        setattr(file, column, value)
    file.before_withdrawal = None
    if file.first_ns is not None and file.last_ns is not None:
        for channel in _channels(session, source):
            series.reinstate_file(session, channel, file.id)
        scan_repeats.store_in_full(session, source.id, file.first_ns, file.last_ns)
    if (first_ns := profiles.reinstate_file(session, file.id)) is not None:
        series.mark_changed(source, first_ns)


def _channels(session: Session, source: Source) -> list[Series]:
    stored = series.all_series(session, source.id).values()
    return [each for each in stored if each.quantity not in series.DERIVED]


def remarks(
    session: Session, structure_id: str, source: str | None = None
) -> Sequence[Row[str, int, str]]:
    """Crack, time and text of every note, once each."""
    query = select(Remark.crack, Remark.time_ns, Remark.text).join(File).join(Source)
    query = query.where(Source.structure_id == structure_id, Remark.label == "")
    query = query.where(File.status == "stored").distinct()
    if source is not None:
        query = query.where(Source.name == source)
    return session.execute(query.order_by(Remark.time_ns, Remark.crack, Remark.text)).all()


class LabelledRemark(NamedTuple):
    source: str
    crack: str
    time_ns: int
    label: str
    text: str


def labelled_remarks(
    session: Session, structure_id: str, source: str | None = None, label: str | None = None
) -> list[LabelledRemark]:
    """Text from a sheet's other columns, oldest first. For one date, the later file's is given."""
    query = select(Source.name, Remark.crack, Remark.time_ns, Remark.label, Remark.text)
    query = query.select_from(Remark).join(File).join(Source)
    query = query.where(Source.structure_id == structure_id, File.status == "stored")
    query = query.where(Remark.label != "" if label is None else Remark.label == label)
    if source is not None:
        query = query.where(Source.name == source)
    rows = session.execute(query.order_by(Remark.time_ns, Remark.file_id, Remark.id))
    return list({tuple(row[:4]): LabelledRemark._make(row) for row in rows}.values())


def typed_names(session: Session, source_id: int) -> dict[str, str]:
    """The stored name of each column of readings, with its name as a file first gave it."""
    query = select(Series.name, Series.label).order_by(Series.id)
    query = query.where(Series.source_id == source_id, Series.quantity == "reading")
    return {name: label or name for name, label in session.execute(query)}


def stored_columns(session: Session, source_id: int, read_with: str) -> Sequence[str]:
    """The different values of `File.columns`."""
    query = select(File.columns).where(File.source_id == source_id, File.status == "stored")
    return session.scalars(query.where(File.read_with == read_with).distinct()).all()


def mark_outdated(session: Session, source_id: int, columns: Collection[str]) -> None:
    """Have the files with these columns read again."""
    which = update(File).where(File.source_id == source_id, File.status == "stored")
    session.execute(which.where(File.columns.in_(columns)).values(read_with=""))


def read_otherwise(session: Session, source_id: int, read_with: str) -> dict[int, str]:
    """Id and path of the stored files that were read with other keys."""
    query = select(File.id, File.path).where(File.source_id == source_id, File.status == "stored")
    # Two ranges of the index, where "not equal" would scan it.
    sides = (query.where(side) for side in (File.read_with < read_with, File.read_with > read_with))
    return dict(sorted((id, path) for side in sides for id, path in session.execute(side)))
