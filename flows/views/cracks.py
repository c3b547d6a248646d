"""The rows of a structure's cracks, and the stored track behind each."""

from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property

from barstress.db import alerts, tracks
from barstress.db.database import Session
from barstress.db.tables.results import Track
from barstress.flows.alerts.watching import is_stuck, silence_limit_s
from barstress.flows.assess.parameters import Parameters
from barstress.flows.results import VERDICTS, CrackRow, TrackResult, Verdict
from barstress.flows.workspace import NotFoundError
from barstress.ingest.site.schema import Site
from barstress.models.errors import suggestion
from barstress.models.series.assessment import with_open_cycles
from barstress.models.series.conversion import LATEST_NS
from barstress.models.series.totals import Totals


@dataclass(frozen=True)
class StoredTrack:
    session: Session
    track: Track
    row: CrackRow

    @cached_property
    def parameters(self) -> Parameters:
        return Parameters.model_validate_json(self.track.parameters)

    @cached_property
    def closed_totals(self) -> Totals:
        return tracks.totals_before(self.session, self.track.id, LATEST_NS, full=False)

    @cached_property
    def totals(self) -> Totals:
        """With the open cycles."""
        return with_open_cycles(self.closed_totals, self.parameters.method)


def crack_rows(session: Session, site: Site) -> list[CrackRow]:
    """A row per crack and source in the site file's order, and one for each crack without any."""
    stored = [
        TrackResult.model_validate_json(r) for _, r in tracks.results(session, site.structure.id)
    ]
    rows = _as_of_now(session, site, stored)
    measured = {row.crack for row in rows}
    rows += [_unmeasured(site, name) for name in site.main_cracks if name not in measured]
    cracks, sources = ({name: n for n, name in enumerate(t)} for t in (site.cracks, site.sources))

    def place(row: CrackRow) -> tuple[int, int, float]:
        """Cracks that a source found follow the listed ones."""
        source = sources.get(row.source or "", 0)
        return cracks.get(row.crack, len(cracks)), source, row.position_mm or 0

    return sorted(rows, key=place)


def crack_tracks(session: Session, site: Site, crack: str) -> list[StoredTrack]:
    """A crack's tracks, in the site file's order of sources. None, if nothing measures it."""
    stored = tracks.crack_tracks(session, site.structure.id, crack)
    if not stored and crack not in site.main_cracks:
        if crack in site.cracks:
            main = site.cracks[crack].secondary_of
            raise NotFoundError(
                f"{crack} is a secondary crack, which adds to {main}. Ask for that."
            )
        fix = suggestion(crack, dict.fromkeys(row.crack for row in crack_rows(session, site)))
        raise NotFoundError(f"{site.structure.id} has no crack {crack[:100]!r}. {fix}")
    rows = _as_of_now(
        session, site, [TrackResult.model_validate_json(track.result) for track in stored]
    )
    found = [StoredTrack(session, track, row) for track, row in zip(stored, rows, strict=True)]
    return sorted(found, key=lambda each: list(site.sources).index(each.row.source or ""))


def pick_track(session: Session, site: Site, crack: str, source: str | None) -> StoredTrack:
    """The named source's track or else that with the most readings, widths before strains."""
    found = crack_tracks(session, site, crack)
    if not found:
        raise NotFoundError(f"No source measures {crack} yet. Add a file that has its column.")
    if source is None:
        return max(
            found,
            key=lambda each: (
                each.row.measured == "width" and each.row.samples > 0,
                each.row.samples,
            ),
        )
    by_source = {each.row.source or "": each for each in found}
    if source not in by_source:
        raise NotFoundError(
            f"{source[:100]!r} does not measure {crack}. {suggestion(source, by_source)}"
        )
    return by_source[source]


def governing_row(rows: list[CrackRow]) -> CrackRow:
    """The row that speaks for a crack: one past a limit, else one that shows it is within them."""
    order = [*VERDICTS[:2], "within_limits", "unverified"]
    return min(rows, key=lambda row: (order.index(row.verdict), -(row.utilisation or 0)))


def by_crack(rows: list[CrackRow]) -> dict[str, list[CrackRow]]:
    grouped: dict[str, list[CrackRow]] = {}
    for row in rows:
        grouped.setdefault(row.crack, []).append(row)
    return grouped


def _unmeasured(site: Site, name: str) -> CrackRow:
    crack = site.cracks[name]
    return CrackRow(
        crack=name,
        source=None,
        member=crack.member,
        position_mm=crack.position_mm,
        flags=["no_data"],
    )


def _as_of_now(session: Session, site: Site, stored: list[TrackResult]) -> list[CrackRow]:
    """Readings that are old or stuck say nothing about today."""
    now, rows = datetime.now(UTC), []
    # Several sources together may pass the damage limit that none passes alone.
    found = alerts.find_alerts(session, structure_id=site.structure.id, kind="damage")
    damaged: dict[str | None, Verdict] = {
        alert.crack: "exceeded" if alert.severity == "critical" else "warning" for alert in found
    }
    for result in stored:
        row, setup = result.row, site.sources[result.row.source or ""]
        limit_s = silence_limit_s(setup, [row])
        stale = bool(row.last_time and limit_s and (now - row.last_time).total_seconds() > limit_s)
        stuck = is_stuck(setup, result)
        if stale or stuck:
            verdict = "unverified" if row.verdict == "within_limits" else row.verdict
            flags = [*row.flags, "stuck"] if stuck else row.flags
            row = row.model_copy(update={"stale": stale, "verdict": verdict, "flags": flags})
        if row.crack in damaged:
            worst = min(row.verdict, damaged[row.crack], key=VERDICTS.index)
            row = row.model_copy(update={"verdict": worst})
        rows.append(row)
    return rows
