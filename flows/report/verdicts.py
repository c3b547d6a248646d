"""Each crack's verdict, with the reasons for it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from barstress.db import tracks
from barstress.db.database import Session
from barstress.flows.assess.flags import FLAGS, INCONCLUSIVE
from barstress.flows.assess.judgement import verdict_of
from barstress.flows.report.wording import percent
from barstress.flows.results import VERDICTS, CrackRow, Finding, TrackResult, Verdict
from barstress.flows.views.cracks import by_crack, crack_rows, governing_row
from barstress.ingest.site.schema import Site
from barstress.models.fatigue.limits import Limits

UNMEASURED = "No source measures this crack."


@dataclass(frozen=True)
class CrackVerdict:
    rows: list[CrackRow]
    governing: CrackRow
    verdict: Verdict
    reasons: list[str]

    @property
    def name(self) -> str:
        return self.governing.crack

    def leading(self, key: str) -> CrackRow:
        """The row with the greatest value, so that no source's worse reading is hidden."""
        return _leading(self.rows, key)


def crack_verdicts(session: Session, site: Site, alerts: Sequence[Finding]) -> list[CrackVerdict]:
    """Worst first."""
    # Sources that follow one another can pass the damage limit together, though none does alone.
    findings = [alert for alert in alerts if alert.kind == "damage"]
    for _, stored in tracks.results(session, site.structure.id):
        findings += TrackResult.model_validate_json(stored).findings
    found: dict[str | None, list[Finding]] = defaultdict(list)
    for finding in findings:
        found[finding.crack].append(finding)
    limits = {name: member.limits(site.fatigue) for name, member in site.members.items()}
    verdicts = [
        _judge(rows, found[name], limits[rows[0].member])
        for name, rows in by_crack(crack_rows(session, site)).items()
    ]
    return sorted(
        verdicts,
        key=lambda v: (VERDICTS.index(v.verdict), -(v.leading("utilisation").utilisation or 0)),
    )


def _judge(rows: list[CrackRow], findings: list[Finding], limits: Limits) -> CrackVerdict:
    row = governing_row(rows)
    verdict = verdict_of(findings, []) if findings else row.verdict
    worst: dict[str, Finding] = {}
    for finding in sorted(findings, key=lambda each: (each.severity, -(each.value or 0))):
        worst.setdefault(finding.kind, finding)
    reasons = [finding.message for finding in worst.values()]
    if verdict == "within_limits":
        reasons.append(_nearest_limit(_leading(rows, "utilisation"), limits))
    # Any source may be what keeps a crack from a pass; past a limit, only the governing one counts.
    for each in rows if verdict == "unverified" else [row]:
        doubts = {"above_yield", "stuck"} | (set() if verdict == "exceeded" else INCONCLUSIVE)
        reasons += [FLAGS["stale"]] * each.stale + [
            FLAGS[flag] for flag in each.flags if flag in doubts
        ]
    if row.source is None:
        reasons = [UNMEASURED]
    return CrackVerdict(rows, row, verdict, list(dict.fromkeys(reasons)))


def _leading(rows: list[CrackRow], key: str) -> CrackRow:
    return max(rows, key=lambda row: (getattr(row, key) is not None, getattr(row, key) or 0))


def _nearest_limit(row: CrackRow, limits: Limits) -> str:
    shares = {
        "stress": (row.stress_max_mpa or 0) / limits.stress_mpa.value,
        "width": (row.width_max_mm or 0) / limits.width_mm.value,
        "damage": (row.damage or 0) / limits.damage.value,
    }
    nearest, used = max(shares, key=shares.__getitem__), row.utilisation or 0
    # The row's utilisation is the greatest of these three and that of the range.
    what = "stress range" if used > shares[nearest] else nearest
    return f"No limit was passed while monitored. The nearest is the {what}, at {percent(used)}."
