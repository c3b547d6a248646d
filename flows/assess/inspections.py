"""What inspection sheets say beside their widths: bounds, and cracks that nobody has listed."""

from collections.abc import Mapping
from typing import NamedTuple

from barstress.db import files
from barstress.db.database import Session
from barstress.db.tables.readings import Source
from barstress.flows.assess.widths import SourceReader
from barstress.ingest.calibration import Calibration, series_name
from barstress.ingest.readings import MEMBER, WIDTH_AS_TYPED
from barstress.ingest.screening import temperature_columns
from barstress.ingest.site.schema import Site
from barstress.ingest.site.sources import Channel
from barstress.ingest.site.values import channel_key
from barstress.ingest.units import MM_PER_UNIT
from barstress.models.series.values import Values, join

# The time of a visit, and a bound or range as the inspector wrote it.
Typed = tuple[tuple[int, str], ...]


class InspectedCrack(NamedTuple):
    name: str
    member: str | None
    calibration: Calibration
    readings: Values
    widths_as_typed: Typed


def typed_widths(session: Session, source: Source) -> dict[str, Typed]:
    """By the stored name of the crack's series."""
    typed: dict[str, Typed] = {}
    for each in files.labelled_remarks(session, source.structure_id, source.name, WIDTH_AS_TYPED):
        key = channel_key(each.crack)
        typed[key] = (*typed.get(key, ()), (each.time_ns, each.text))
    return typed


def unlisted_cracks(
    session: Session,
    site: Site,
    source: Source,
    reader: SourceReader,
    units: Mapping[str, set[str]],
    typed: Mapping[str, Typed],
) -> dict[str, InspectedCrack]:
    setup = site.sources[source.name]
    columns = [c for each in setup.channels.values() for c in (each.column, each.minus_column) if c]
    taken = {series_name(each, units) for each in (*columns, *temperature_columns(site))}
    taken |= set(map(channel_key, site.cracks))
    members = {channel_key(name): name for name in site.members}
    named = {
        channel_key(each.crack): members.get(channel_key(each.text))
        for each in files.labelled_remarks(session, source.structure_id, source.name, MEMBER)
    }
    found = {}
    for key, label in sorted(files.typed_names(session, source.id).items()):
        if key in taken or key not in units or not units[key] <= {"", *MM_PER_UNIT}:
            continue
        calibration = Calibration(series=key, valid_range_mm=Channel().valid_range_mm)
        readings = join(list(reader.read([calibration])))
        # A name is part of an address, where a slash would cut it in two.
        name = label.replace("/", "-").replace("\\", "-")[:100]
        if len(readings.values):
            # A member that the sheet names, but the site file lacks, is not the source's.
            member = named.get(key, setup.member)
            found[name] = InspectedCrack(name, member, calibration, readings, typed.get(key, ()))
    return found
