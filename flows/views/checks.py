"""Measured cracks beside design predictions, and estimates beside a fibre on the bar."""

from pydantic import Field

from barstress.db.database import Session
from barstress.db.tables.readings import Source
from barstress.flows.assess.builder import ParameterBuilder
from barstress.flows.results import CrackRow, Result
from barstress.flows.views.cracks import StoredTrack, by_crack, crack_rows, crack_tracks
from barstress.flows.workspace import NotFoundError
from barstress.ingest.site.schema import Member, Site
from barstress.models.bond.fit import FibreFit
from barstress.models.codes.checks import CrackChecks, MemberSummary, check_crack, summarise_member
from barstress.models.errors import suggestion


class Checks(CrackChecks):
    crack: str
    member: str
    source: str | None = Field(description="The source with the widest reading")
    fibre_fit: FibreFit | None = Field(
        description="Null unless a width and a fibre overlap in time"
    )


class MemberChecks(Result):
    member: str
    summary: MemberSummary


def crack_checks(session: Session, site: Site, crack: str) -> Checks:
    found = crack_tracks(session, site, crack)
    row = _widest([track.row for track in found])
    if row is None and crack not in site.cracks:
        raise NotFoundError(f"The member of {crack} is not known. List the crack in the site file.")
    member = row.member if row else site.cracks[crack].member
    return Checks(
        **dict(_check(site.members[member], row)),
        crack=crack,
        member=member,
        source=row and row.source,
        fibre_fit=_fibre_fit(site, found),
    )


def member_checks(session: Session, site: Site, member: str) -> MemberChecks:
    if member not in site.members:
        raise NotFoundError(
            f"There is no member {member[:100]!r}. {suggestion(member, site.members)}"
        )
    cracks = by_crack([row for row in crack_rows(session, site) if row.member == member])
    checks = [_check(site.members[member], _widest(rows)) for rows in cracks.values()]
    return MemberChecks(member=member, summary=summarise_member(checks))


def _widest(rows: list[CrackRow]) -> CrackRow | None:
    return max(
        rows, key=lambda row: (row.width_max_mm is not None, row.width_max_mm or 0), default=None
    )


def _check(member: Member, row: CrackRow | None) -> CrackChecks:
    flags = row.flags if row else []
    return check_crack(
        member.tie,
        spacing_mm=row.spacing_mm if row and "spacing_estimated" not in flags else None,
        width_mm=row.width_max_mm if row else None,
        stress_mpa=row.stress_max_mpa if row and "stress_relative" not in flags else None,
        design_stress_mpa=member.design_stress_mpa,
        section=member.section,
        bar_clear_spacing_mm=member.bar_clear_spacing_mm,
        bars_per_face=member.bars_per_face,
    )


def _fibre_fit(site: Site, found: list[StoredTrack]) -> FibreFit | None:
    widths = [track for track in found if track.row.measured == "width"]
    if not widths or len(widths) == len(found):
        return None
    track = max(widths, key=lambda each: each.row.samples)
    source = track.session.get_one(Source, track.track.source_id)
    return ParameterBuilder(track.session, site, source).fibre_fit(track.parameters)
