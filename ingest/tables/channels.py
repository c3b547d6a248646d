"""Which columns of a table hold readings, and whose readings they are."""

import re
from dataclasses import dataclass, replace

from barstress.ingest.readings import FileRejectedError, Quantity
from barstress.ingest.tables.cells import shape
from barstress.ingest.tables.header import Header
from barstress.ingest.tables.names import LENGTH_UNITS, distinct_names, role
from barstress.ingest.tables.remarks import describes_crack, holds_text, is_temperature
from barstress.ingest.tables.time_columns import TimeSource

_WIDTH = re.compile("(?i)width|breite|opening")


@dataclass(frozen=True)
class TableChannel:
    column: int
    # In a long table, what follows each crack's name: nothing for the crack's own readings.
    name: str
    unit: str
    time: TimeSource
    quantity: Quantity = "reading"
    per_crack: bool = False
    # Without a name in the file: it is reported only if it holds numbers.
    unnamed: bool = False
    factor: float = 1.0


def wide_channels(
    header: Header, times: dict[int, TimeSource], notes: list[str]
) -> list[TableChannel]:
    """A channel for each column that `times` gives a time."""
    columns = list(times)
    given = [header.names[column] for column in columns]
    names = distinct_names(given, [header.units[column] for column in columns], columns)
    if renamed := [name for name, old in zip(names, given, strict=True) if old and name != old]:
        notes.append(f"Columns that share a name are called {', '.join(renamed[:10])}.")
    return [
        TableChannel(column, name, header.units[column], times[column], unnamed=not old)
        for column, name, old in zip(columns, names, given, strict=True)
    ]


def per_crack(channels: list[TableChannel], header: Header) -> list[TableChannel]:
    """Width, splitting width and spacing belong to each row's crack; the rest stand alone."""
    roles = {channel.column: role(header.names[channel.column]) for channel in channels}
    others = [c for c in channels if roles[c.column] not in ("splitting_width", "spacing")]
    numeric = [c for c in others if header.shape(c.column) != "text" and not c.unnamed]
    numeric = [c for c in numeric if not describes_crack(c.name)]
    widths = (
        [c for c in others if roles[c.column] == "width"]
        or [c for c in numeric if _WIDTH.search(c.name)]
        or [c for c in others if _WIDTH.search(c.name) and c.unit in LENGTH_UNITS]
        or (numeric if len(numeric) == 1 else [])
    )
    quantities: dict[int, Quantity] = {widths[0].column: "reading"} if len(widths) == 1 else {}
    for quantity in ("splitting_width", "spacing"):
        found = [c for c in channels if roles[c.column] == quantity]
        found = [c for c in found if header.shape(c.column) != "text" or c.unit]
        if len(found) > 1:
            raise FileRejectedError(
                f'"{found[0].name}" and "{found[1].name}" can both be the '
                f"{quantity.replace('_', ' ')}. Rename one of them.",
                len(header.above),
            )
        quantities |= {channel.column: quantity for channel in found}
    return [
        replace(channel, name="", quantity=quantities[channel.column], per_crack=True)
        if channel.column in quantities
        else replace(channel, per_crack=len(widths) != 1)
        for channel in channels
    ]


def measured(channels: list[TableChannel], header: Header, is_long: bool) -> list[TableChannel]:
    """An inspection's channels, less the columns that only describe a crack."""
    if not is_long:
        return [c for c in channels if not holds_text(header, c.column)] or channels
    named = any(_WIDTH.search(channel.name) for channel in channels if channel.per_crack)

    def is_measured(channel: TableChannel) -> bool:
        if channel.per_crack and not channel.name:
            return True
        if header.shape(channel.column) == "text" or describes_crack(channel.name):
            return False
        if is_temperature(channel.name, channel.unit):
            return True
        return channel.per_crack and (not named or bool(_WIDTH.search(channel.name)))

    if not (measured := list(filter(is_measured, channels))):
        problem = 'no column holds widths. Give that column a name such as "width [mm]".'
        raise FileRejectedError(problem, len(header.above) or None)
    return measured


def seems_inspected(
    channels: list[TableChannel], header: Header, crack: int | None, note: int | None
) -> bool:
    """Whether a table that has no source yet looks typed by an inspector."""
    time_cells = (cell for column in channels[0].time.columns for cell in header.column(column))
    days_only = all(shape(cell) == "timestamp" and ":" not in cell for cell in time_cells)
    days_only &= bool(header.sample and channels[0].time.columns)
    if crack is None:
        cells = (cell for channel in channels[:100] for cell in header.column(channel.column))
        return days_only and any(shape(cell) == "bound" for cell in cells)
    has_widths = any(c.per_crack and not c.name for c in channels)
    by_hand = any(c.quantity != "reading" or "inspector" in c.name.casefold() for c in channels)
    return by_hand or (has_widths and (days_only or note is not None))
