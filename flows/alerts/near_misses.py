"""Cracks without readings whose name is almost that of a column that no crack uses."""

import re
from collections.abc import Sequence
from difflib import SequenceMatcher

from barstress.db import files, tracks
from barstress.db.database import Session
from barstress.db.tables.readings import Source
from barstress.flows.results import CrackRow
from barstress.ingest.readings import Report
from barstress.ingest.screening import Screen
from barstress.ingest.site.schema import Site
from barstress.ingest.site.sources import TableSource
from barstress.ingest.site.values import channel_key
from barstress.ingest.units import MM_PER_UNIT

SIMILAR = 0.75


def near_misses(
    session: Session, site: Site, source: Source, rows: Sequence[CrackRow]
) -> dict[str, str]:
    """Each such crack, with the column as the file names it."""
    setup = site.sources[source.name]
    missing = site.cracks.keys() - {row.crack for row in rows if row.samples}
    if not missing or not isinstance(setup, TableSource):
        return {}
    units = files.column_units(session, source.id)
    screen, typed = Screen(site, setup, Report()), files.typed_names(session, source.id)
    uses = {key: screen.use_of(key) for key in units}
    missing -= {use.crack for use in uses.values() if use}
    unused: dict[tuple[int, ...], list[tuple[str, str]]] = {}
    for key, use in uses.items():
        # An inspection takes any column for a crack, listed or not.
        is_free = use.crack not in site.cracks if use else not screen.is_used(key)
        if is_free and units[key] - {"°C"}:
            letters, numbers = _parts(key)
            unused.setdefault(numbers, []).append((letters, key))
    found: dict[str, str] = {}
    for crack in sorted(missing):
        channel = setup.channels.get(crack)
        wanted, numbers = _parts(channel.column if channel and channel.column else crack)
        for letters, key in unused.get(numbers, ()):
            is_length = units[key] <= {"", *MM_PER_UNIT}
            if letters == wanted or (
                is_length
                and _is_similar(letters, wanted)
                and not tracks.crack_tracks(session, site.structure.id, crack)
            ):
                found.setdefault(crack, typed.get(key, key))
    return found


def _parts(name: str) -> tuple[str, tuple[int, ...]]:
    """The letters and the numbers of a name. C2 and C3 are two cracks, however alike they look."""
    key = re.sub(r"(?<=[a-z])o(?=[0-9])|(?<=[0-9])o\b", "0", channel_key(name))
    return re.sub(r"[\W\d_]", "", key), tuple(map(int, re.findall(r"[0-9]{1,18}", key)))


def _is_similar(one: str, other: str) -> bool:
    is_short_form = one.startswith(other) or other.startswith(one)
    return is_short_form or SequenceMatcher(None, one, other).ratio() >= SIMILAR
