"""One verdict per crack, with its reasons and its worst values over all sources."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cached_property
from typing import Any

from barstress.db import alerts, tracks
from barstress.db.database import Session
from barstress.db.tables.alerts import Alert
from barstress.flows.alerts.watching import has_ended
from barstress.flows.assess.damage import crack_damage
from barstress.flows.assess.findings import damage_finding
from barstress.flows.assess.flags import BLIND_KINDS, FLAGS, INCONCLUSIVE
from barstress.flows.assess.growth_values import growth_rank
from barstress.flows.assess.judgement import verdict_of
from barstress.flows.assess.life import governing_rates, life_finding, life_values
from barstress.flows.assess.present import FLAGGING_KINDS, present_rows
from barstress.flows.results import (
    VERDICTS,
    CrackRow,
    CrackVerdict,
    Finding,
    GrowthValues,
    LifeValues,
    TrackResult,
    Verdict,
    parse_result,
)
from barstress.ingest.site.schema import Site
from barstress.models.fatigue.limits import Limit

GREATEST = (
    "width_max_mm",
    "stress_max_mpa",
    "range_max_mpa",
    "range_max_upper_mpa",
    "traffic_range_mpa",
    "traffic_range_upper_mpa",
    "passages",
    "last_time",
)
# One source that shows a crack to be within its limits outweighs others that cannot tell, except
# one with such a flag that watched at other times: it may have seen the widest season.
MAY_BE_WIDER = frozenset({"initial_width_unknown", "looks_rezeroed", "over_range", "near_limit"})
GOVERNS: tuple[Verdict, ...] = ("exceeded", "warning", "within_limits", "unverified")
UNMEASURED = "No source measures this crack. Add a file that has it, or take it off the site file."


@dataclass(frozen=True)
class JudgedCrack:
    """A crack as it stands now."""

    site: Site
    # In the site file's order of sources.
    rows: list[CrackRow]
    results: list[TrackResult]
    track_ids: list[int]
    # The worst of each kind.
    findings: list[Finding]
    life: LifeValues
    # Asked for only where it matters, since it may take a query.
    damage: Callable[[], tuple[float, float] | None]

    @cached_property
    def governing(self) -> CrackRow:
        """The row of the source that decides the verdict."""
        if len(self.rows) == 1:
            return self.rows[0]
        cause = next(iter(self.findings), None)
        return min(
            self.rows,
            key=lambda row: (
                cause is None or row.source != cause.source,
                cause is None and row not in self._doubting,
                GOVERNS.index(row.verdict),
                -(row.utilisation or 0),
            ),
        )

    @property
    def verdict(self) -> Verdict:
        if self.findings:
            return verdict_of(self.findings, [])
        return "within_limits" if self._passing and not self._doubting else "unverified"

    @cached_property
    def _passing(self) -> list[CrackRow]:
        """By their flags, since a row's warning on the life may not hold for the whole crack."""
        return [row for row in self.rows if not row.stale and INCONCLUSIVE.isdisjoint(row.flags)]

    @cached_property
    def _doubting(self) -> list[CrackRow]:
        """The sources that keep the crack from passing."""
        if not self._passing:
            return self.rows
        others = (row for row in self.rows if not MAY_BE_WIDER.isdisjoint(row.flags))
        return [row for row in others if not any(_covers(each, row) for each in self._passing)]

    def summary(self) -> CrackVerdict:
        rows, row = self.rows, self.governing
        latest = _greatest([each for each in rows if each.measured == "width"] or rows, "last_time")
        chosen = {key: _greatest(rows, key) for key in GREATEST} | {"width_last_mm": latest}
        values: dict[str, Any] = {key: getattr(each, key) for key, each in chosen.items()}
        origins = {k: r.source for k, r in chosen.items() if r.source and values[k] is not None}
        if speaker := min(rows, key=growth_rank).source:
            origins["growth_state"] = speaker
        damage, damage_upper = self.damage() or (None, None)
        return CrackVerdict(
            crack=row.crack,
            member=_greatest(rows, "member").member,
            verdict=self.verdict,
            reasons=list(dict.fromkeys(self.reasons())),
            source=row.source,
            sources=[each.source for each in rows if each.source],
            position_mm=row.position_mm,
            origins=origins,
            width_as_typed=_greatest(rows, "width_max_mm").width_as_typed,
            range_limit_mpa=_greatest(rows, "traffic_range_mpa").range_limit_mpa,
            suspect=sum(each.suspect for each in rows),
            excluded=sum(each.excluded for each in rows),
            damage=damage,
            damage_upper=damage_upper,
            utilisation=_greatest(rows, "utilisation").utilisation,
            flags=list(dict.fromkeys(flag for each in rows for flag in each.flags)),
            **values,
            **dict(self.life),
            **_growth(rows),
        )

    def reasons(self) -> Iterator[str]:
        verdict, row = self.verdict, self.governing
        if row.source is None:
            yield UNMEASURED
            return
        yield from (finding.message for finding in self.findings)
        if verdict == "within_limits":
            nearest = _greatest(self.rows, "utilisation")
            percent = min(round(100 * (nearest.utilisation or 0)), 99)
            what = nearest.nearest_limit
            yield f"No limit is exceeded. The nearest is the {what}, at {percent} %."
            if has_ended(self.site.sources[row.source]) and row.last_time:
                yield f"This holds as of {row.last_time:%Y-%m-%d}, when the campaign ended."
        elif verdict == "exceeded":
            yield from (
                FLAGS[f] for f in row.flags if f in ("above_yield", "initial_width_unknown")
            )
        else:
            for each in self._doubting:
                flags = [*["stale"] * each.stale, *each.flags]
                # The finding on suspect readings says more than their flag.
                yield from (
                    FLAGS[f] for f in flags if f in INCONCLUSIVE and f != "suspect_readings"
                )


def judge_cracks(
    session: Session,
    site: Site,
    stored: Iterable[tuple[int, str]] | None = None,
    standing: Sequence[Alert] | None = None,
    only: str | None = None,
) -> dict[str, JudgedCrack]:
    """The listed cracks in their order, then those that a source found.

    `stored` are the ids and results of the tracks and `standing` the structure's standing alerts,
    for a caller that has them already. With `only`, `stored` are the tracks of that crack.
    """
    structure_id = site.structure.id
    stored = tracks.results(session, structure_id) if stored is None else stored
    if standing is None:
        standing = alerts.find_alerts(session, structure_id=structure_id)
    standing = [alert for alert in standing if alert.kind in FLAGGING_KINDS]
    by_crack: dict[str, list[tuple[int, TrackResult]]] = {
        name: [] for name in site.main_cracks if only in (None, name)
    }
    order = {name: number for number, name in enumerate(site.sources)}
    parsed = [(track_id, parse_result(text)) for track_id, text in stored]
    parsed = [each for each in parsed if each[1].row.source in order]
    parsed.sort(
        key=lambda e: (order[e[1].row.source or ""], e[1].row.position_mm or 0, e[1].row.crack)
    )
    for track_id, result in parsed:
        by_crack.setdefault(result.row.crack, []).append((track_id, result))
    now, limits = (
        datetime.now(UTC),
        {n: m.limits(site.fatigue).damage for n, m in site.members.items()},
    )
    return {
        name: _judge(session, site, name, own, limits, standing, now)
        for name, own in by_crack.items()
    }


def crack_verdicts(session: Session, site: Site) -> list[CrackVerdict]:
    return [crack.summary() for crack in judge_cracks(session, site).values()]


def structure_verdict(verdicts: Iterable[Verdict], standing: Iterable[Alert]) -> Verdict:
    """That of its worst crack. It does not pass while readings or edits may be missing."""
    verdict: Verdict = min(verdicts, key=VERDICTS.index, default="unverified")
    is_blind = any(alert.kind in BLIND_KINDS for alert in standing)
    return "unverified" if verdict == "within_limits" and is_blind else verdict


def _judge(
    session: Session,
    site: Site,
    name: str,
    stored: list[tuple[int, TrackResult]],
    damage_limits: dict[str, Limit],
    standing: Sequence[Alert],
    now: datetime,
) -> JudgedCrack:
    results = [result for _, result in stored]
    rows = present_rows(site, name, results, standing, now)
    damaged = [(track_id, each.row) for track_id, each in stored if each.row.damage is not None]
    findings = [f for result in results for f in result.findings if f.kind != "fatigue_life"]

    def damage() -> tuple[float, float] | None:
        return crack_damage(session, damaged) if damaged else None

    life = LifeValues(
        life_note=max(results, key=lambda r: r.sees_traffic).row.life_note if results else ""
    )
    # A source whose step failed keeps its old rows, perhaps of a member that has gone.
    if limit := damage_limits.get(_greatest(rows, "last_time").member):
        # Sources that follow one another can exceed the limit together, though none does alone.
        if len(damaged) > 1 and sum(row.damage_upper or 0 for _, row in damaged) >= limit.value:
            latest = _greatest([row for _, row in damaged], "last_time")
            if together := damage_finding(latest, *crack_damage(session, damaged), limit):
                alone = [
                    f for f in findings if (f.kind, f.severity) == ("damage", together.severity)
                ]
                first = min((f.time for f in alone if f.time), default=together.time)
                findings.append(together.model_copy(update={"time": first}))
                verdict = verdict_of([together], [])
                rows = [_at_least(row, verdict) for row in rows]
        if governing := governing_rates(results):
            life = life_values(*governing, site.traffic, limit.value)
            findings += filter(None, [life_finding(life, governing[1], site.traffic)])
    return JudgedCrack(
        site,
        rows,
        results,
        [each for each, _ in stored],
        _worst_of_each_kind(findings),
        life,
        damage,
    )


def _worst_of_each_kind(findings: list[Finding]) -> list[Finding]:
    worst = []
    for kind in dict.fromkeys(finding.kind for finding in findings):
        same = [finding for finding in findings if finding.kind == kind]
        top = max(
            same, key=lambda f: (f.severity == "critical", abs(f.value or 0) / (f.limit or 1))
        )
        count = sum(each.count for each in same if each.severity == top.severity)
        worst.append(top.model_copy(update={"exceedances": 1 if kind == "damage" else count}))
    return sorted(worst, key=lambda finding: finding.severity != "critical")


def _covers(row: CrackRow, other: CrackRow) -> bool:
    """Whether a source watched all the time that another did, give or take a day."""
    if "over_range" in other.flags or not (row.first_time and row.last_time):
        return False
    start, end = row.first_time - timedelta(days=1), row.last_time + timedelta(days=1)
    return all(start <= time <= end for time in (other.first_time, other.last_time) if time)


def _at_least(row: CrackRow, verdict: Verdict) -> CrackRow:
    return row.model_copy(update={"verdict": min(row.verdict, verdict, key=VERDICTS.index)})


def _greatest(rows: list[CrackRow], key: str) -> CrackRow:
    if len(rows) == 1:
        return rows[0]
    known = [row for row in rows if getattr(row, key) is not None]
    return max(known, key=lambda row: getattr(row, key), default=rows[0])


def _growth(rows: list[CrackRow]) -> dict[str, Any]:
    """A source that shows growth speaks for the crack, and else the one that knows it best."""
    values = {key: getattr(min(rows, key=growth_rank), key) for key in GrowthValues.model_fields}
    return values | {"steps": max((row.steps for row in rows), key=len)}
