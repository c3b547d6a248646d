"""Which changes of the site file call for reading a source's files again."""

import json
from dataclasses import replace

from barstress.db import files, structures
from barstress.flows.workspace import Workspace, fingerprint, get_structure
from barstress.ingest.calibration import series_name
from barstress.ingest.readings import ReadOptions, Report
from barstress.ingest.screening import Screen, temperature_columns
from barstress.ingest.site.schema import Site
from barstress.ingest.site.sources import TableSource
from barstress.ingest.units import MM_PER_UNIT

# A temperature that was stored under one of these units is not in °C.
_NOT_CELSIUS = {"°F", "K", *(unit for unit, mm in MM_PER_UNIT.items() if mm != 1)}


def reading_fingerprint(site: Site, name: str) -> str:
    """Changes with the keys that decide what a file's readings are. Others need no new read."""
    source = site.sources[name]
    options = source.read_options(site.structure.timezone)
    if source.kind == "dic-field":
        clock = options if options.time_log or options.start_from_name else ReadOptions()
        options = replace(options, line_mm=None, start=clock.start, interval_s=clock.interval_s)
    # Only keys that are set count, so that a key added by a later version changes nothing.
    keys = {key: value for key, value in vars(options).items() if value not in (None, ())}
    if isinstance(source, TableSource) and source.unit:
        columns = {channel.temperature_column for channel in source.channels.values()}
        keys["temperatures"] = sorted(filter(None, columns))
    return fingerprint(sorted(keys.items()))


def outdate_misread_temperatures(workspace: Workspace, structure_id: str, name: str) -> None:
    """A column that is newly named as a temperature is read again only if that changes it."""
    with workspace.database.reading() as session:
        _, site = get_structure(session, structure_id)
        setup = site.sources[name]
        # The fingerprint covers those of the source's own channels.
        named = temperature_columns(site) - {c.temperature_column for c in setup.channels.values()}
        if not named or not isinstance(setup, TableSource):
            return
        source_id = structures.get_source(session, structure_id, name).id
        stored = files.stored_columns(session, source_id, reading_fingerprint(site, name))
    screen, misread = Screen(site, setup, Report()), []
    for columns in stored:
        units = json.loads(columns)
        keys = (series_name(column, units) for column in named)
        if any(units.get(key) in _NOT_CELSIUS and not screen.use_of(key) for key in keys):
            misread.append(columns)
    if misread:
        with workspace.database.writing(structure_id, name) as session:
            files.mark_outdated(session, source_id, misread)
