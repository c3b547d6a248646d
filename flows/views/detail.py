"""Everything behind one crack's numbers."""

from datetime import datetime

from pydantic import Field

from barstress.db import files
from barstress.db.database import Session
from barstress.flows.assess.flags import FLAGS
from barstress.flows.assess.parameters import Parameters
from barstress.flows.results import CrackRow, CrackVerdict, Result, Verdict
from barstress.flows.views.cracks import StoredTrack, find_crack
from barstress.ingest.site.schema import Site
from barstress.ingest.site.values import channel_key
from barstress.ingest.units import to_datetime
from barstress.models.bond import mean_bond
from barstress.models.series.conversion import FromWidth, SpacingOrigin
from barstress.models.series.totals import Reading


class Factors(Result):
    """The model's terms at one reading."""

    spacing_mm: float
    spacing_origin: SpacingOrigin
    splitting_width_mm: float
    casting_factor: float
    splitting_factor: float
    cyclic_factor: float
    bond_factor: float
    cycles: float = Field(description="Prior cycles, and those closed since")
    bond_stress_mpa: float


class TrackDetail(Result):
    row: CrackRow
    flags: dict[str, str] = Field(description="The row's flags in plain words")
    factors: Factors | None = Field(
        description="At the last reading. Null where a fibre measures the bar itself"
    )
    parameters: Parameters = Field(
        description="With the source's files, all that gave these results"
    )


class Note(Result):
    time: datetime
    text: str


class Remark(Note):
    label: str


class CrackDetail(Result):
    crack: str
    verdict: Verdict
    summary: CrackVerdict = Field(description="The reasons, and the worst values of all sources")
    remarks: list[Remark] = Field(description="The other columns of inspection tables, as typed")
    sources: list[TrackDetail]
    notes: list[Note] = Field(description="From inspection tables")


def crack_detail(session: Session, site: Site, crack: str) -> CrackDetail:
    judged, found = find_crack(session, site, crack)
    summary = judged.summary()
    return CrackDetail(
        crack=crack,
        verdict=summary.verdict,
        summary=summary,
        remarks=crack_remarks(session, site).get(channel_key(crack), []),
        sources=[track_detail(track) for track in found],
        notes=crack_notes(session, site).get(channel_key(crack), []),
    )


def crack_notes(session: Session, site: Site) -> dict[str, list[Note]]:
    """Inspectors' notes, by the `channel_key` of their crack."""
    notes: dict[str, list[Note]] = {}
    for crack, time_ns, text in files.remarks(session, site.structure.id):
        notes.setdefault(channel_key(crack), []).append(Note(time=to_datetime(time_ns), text=text))
    return notes


def crack_remarks(session: Session, site: Site) -> dict[str, list[Remark]]:
    """By the `channel_key` of their crack."""
    remarks: dict[str, list[Remark]] = {}
    for each in files.labelled_remarks(session, site.structure.id):
        remark = Remark(time=to_datetime(each.time_ns), label=each.label, text=each.text)
        remarks.setdefault(channel_key(each.crack), []).append(remark)
    return remarks


def track_detail(track: StoredTrack) -> TrackDetail:
    flags = {flag: FLAGS[flag] for flag in track.row.flags}
    return TrackDetail(
        row=track.row, flags=flags, factors=_last_factors(track), parameters=track.parameters
    )


def _last_factors(track: StoredTrack) -> Factors | None:
    conversion, totals = track.parameters.method.conversion, track.closed_totals
    if totals.last is None or not isinstance(conversion, FromWidth):
        return None
    return factors_at(conversion, totals.last, totals.best.cycles)


def factors_at(conversion: FromWidth, reading: Reading, closed_cycles: float) -> Factors:
    tie, period = conversion.tie, conversion.period_at(reading.time_ns)
    splitting = period.splitting_width_mm
    bond_mpa = mean_bond.mean_bond_stress(
        reading.value, tie, splitting_width_mm=splitting, cycles=closed_cycles
    )
    return Factors(
        spacing_mm=period.spacing_mm,
        spacing_origin=period.spacing_origin,
        splitting_width_mm=splitting,
        casting_factor=mean_bond.casting_factor(tie),
        splitting_factor=float(mean_bond.splitting_factor(splitting, tie)),
        cyclic_factor=float(mean_bond.cyclic_factor(tie.prior_cycles + closed_cycles)),
        bond_factor=tie.bond_factor,
        cycles=tie.prior_cycles + closed_cycles,
        bond_stress_mpa=float(bond_mpa),
    )
