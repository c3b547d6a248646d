"""Finding the series that hold temperatures, without loading every series of a source."""

from collections.abc import Collection, Sequence

from sqlalchemy import select
from sqlalchemy.orm import Session

from barstress.db.tables.readings import Series, Source

# The hourly medians of a long series are a series too, of a quantity that can be rebuilt.
HOURLY_QUANTITY = "measured"
HOURLY_PREFIX = "hourly temperature:"


def named_series(
    session: Session, structure_id: str, names: Collection[str]
) -> dict[tuple[str, str], Series]:
    """The columns with these names and their hourly medians, by source and series name."""
    is_column = (Series.quantity == "reading") & Series.name.in_(names)
    is_hourly = (Series.quantity == HOURLY_QUANTITY) & Series.name.in_(
        [HOURLY_PREFIX + name for name in names]
    )
    query = select(Source.name, Series).join(Source)
    rows = session.execute(query.where(Source.structure_id == structure_id, is_column | is_hourly))
    return {(source, series.name): series for source, series in rows}


def summarised_names(session: Session, source_id: int) -> Sequence[str]:
    """The columns of a source whose hourly medians are stored."""
    query = select(Series.name).where(
        Series.source_id == source_id,
        Series.quantity == HOURLY_QUANTITY,
        Series.name.startswith(HOURLY_PREFIX),
    )
    return [name.removeprefix(HOURLY_PREFIX) for name in session.scalars(query)]
