"""A fibre's profile at one time, and its strain over time and position."""

from datetime import datetime

import numpy as np
from pydantic import Field

from barstress.db import profiles, structures
from barstress.db.database import Session
from barstress.db.tables.readings import Scans, Source
from barstress.flows.measure.scans import load_block, load_layout
from barstress.flows.measure.step import crack_places, found_cracks, reference_scans
from barstress.flows.results import Result
from barstress.flows.views.stress import iso_times, span_ns
from barstress.flows.workspace import NotFoundError
from barstress.ingest.fibre.profile import Profile, cleaned_strain, scan_profile
from barstress.ingest.readings import ScanBlock
from barstress.ingest.site.schema import Site
from barstress.ingest.site.sources import FibreSource
from barstress.ingest.units import to_datetime, to_ns
from barstress.models.errors import suggestion

MAP_POSITIONS = 400


class ProfileCrack(Result):
    crack: str
    position_mm: float
    mean_bond_stress_mpa: float | None


class FibreProfile(Profile):
    source: str
    time: datetime
    cracks: list[ProfileCrack]


class StrainMap(Result):
    source: str
    time: list[datetime] = Field(
        description="Scans spread evenly over the span; others are left out"
    )
    position_mm: list[float]
    microstrain: list[list[float | None]] = Field(
        description="[scan][position]; the greatest nearby"
    )


def fibre_profile(
    session: Session, site: Site, name: str, time: datetime | None = None
) -> FibreProfile:
    """The first scan at or after a time; by default, or if there is none, the last."""
    source, setup, earliest, last_ns = _fibre(session, site, name)
    scan = _scan_from(session, source, min(to_ns(time), last_ns) if time else last_ns)
    reference, tie = load_layout(session, earliest.layout_id), site.members[setup.member].tie
    places = crack_places(site, name, found_cracks(source))
    profile = scan_profile(scan, reference, setup, tie, list(places.values()))
    bond_mpa = profile.mean_bond_stress_mpa or [None] * len(places)
    cracks = [
        ProfileCrack(crack=crack, position_mm=place.position_mm, mean_bond_stress_mpa=mean)
        for (crack, place), mean in zip(places.items(), bond_mpa, strict=True)
    ]
    return FibreProfile(
        **dict(profile), source=name, time=to_datetime(int(scan.time_ns[0])), cracks=cracks
    )


def strain_map(
    session: Session,
    site: Site,
    name: str,
    start: datetime | None = None,
    end: datetime | None = None,
    max_scans: int = 200,
) -> StrainMap:
    source, setup, earliest, latest_ns = _fibre(session, site, name)
    first_ns, last_ns = span_ns(start, end)
    first_ns, last_ns = max(first_ns, earliest.first_ns), min(last_ns, latest_ns)
    reference, tie = load_layout(session, earliest.layout_id), site.members[setup.member].tie
    times: list[int] = []
    rows, edges = [], None
    for step in range(max_scans if first_ns <= last_ns else 0):
        wanted_ns = first_ns + (last_ns - first_ns) * step // max(max_scans - 1, 1)
        if times and wanted_ns <= times[-1]:
            continue
        scan = _scan_from(session, source, wanted_ns)
        if scan.time_ns[0] > last_ns:
            break
        position_mm, microstrain = cleaned_strain(scan, reference, setup, tie)
        if edges is None:
            cells = min(MAP_POSITIONS, max(len(position_mm) // 2, 1))
            edges = np.linspace(position_mm[0], position_mm[-1] + 1e-6, cells + 1)
        row = np.full(len(edges) + 1, np.nan)
        np.fmax.at(row, np.searchsorted(edges, position_mm, side="right"), microstrain[0])
        times.append(int(scan.time_ns[0]))
        rows.append([None if np.isnan(value) else value for value in row[1:-1].round(1).tolist()])
    centres = [] if edges is None else ((edges[1:] + edges[:-1]) / 2).round(2).tolist()
    return StrainMap(
        source=name,
        time=iso_times(np.array(times, np.int64)),
        position_mm=centres,
        microstrain=rows,
    )


def _fibre(session: Session, site: Site, name: str) -> tuple[Source, FibreSource, Scans, int]:
    fibres = {key: setup for key, setup in site.sources.items() if isinstance(setup, FibreSource)}
    if name not in fibres:
        raise NotFoundError(f"There is no fibre source {name[:100]!r}. {suggestion(name, fibres)}")
    source = structures.get_source(session, site.structure.id, name)
    earliest, last_ns = (
        reference_scans(session, site, source),
        profiles.last_scan_ns(session, source.id),
    )
    if earliest is None or last_ns is None:
        raise NotFoundError(f"{name} has no scan yet. Add a file to its inbox.")
    return source, fibres[name], earliest, last_ns


def _scan_from(session: Session, source: Source, time_ns: int) -> ScanBlock:
    """The first scan at or after a time, as the latest file has it."""
    reaching = profiles.scans_from(session, source.id, time_ns)
    assert reaching is not None
    at_ns = max(time_ns, reaching.first_ns)
    candidates = []
    for scans in profiles.scans_between(session, source.id, time_ns, at_ns):
        block = load_block(session, scans)
        row = int(np.searchsorted(block.time_ns, time_ns))
        scan = ScanBlock(
            block.layout, block.time_ns[row : row + 1], block.microstrain[row : row + 1]
        )
        candidates.append(((int(scan.time_ns[0]), -scans.file_id, -scans.id), scan))
    return min(candidates, key=lambda each: each[0])[1]
