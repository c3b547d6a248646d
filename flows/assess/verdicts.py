"""One verdict per crack, from all its sources."""

from collections import defaultdict
from collections.abc import Iterator

from barstress.db import tracks
from barstress.db.database import Session
from barstress.flows.assess.damage import crack_damage
from barstress.flows.assess.judgement import damage_finding
from barstress.flows.results import Finding, TrackResult
from barstress.ingest.site.schema import Site


def crack_findings(session: Session, site: Site) -> Iterator[Finding]:
    """For each crack and kind, the worst that any of its sources found."""
    by_crack = defaultdict(list)
    stored = [
        (i, TrackResult.model_validate_json(r))
        for i, r in tracks.results(session, site.structure.id)
    ]
    for track_id, result in sorted(stored, key=lambda each: each[0]):
        by_crack[result.row.crack].append((track_id, result))
    for results in by_crack.values():
        findings = [finding for _, result in results for finding in result.findings]
        # A source whose step failed keeps its old rows, perhaps of a member that has gone.
        rows = [(i, r.row) for i, r in results if r.row.last_time and r.row.member in site.members]
        if len(rows) > 1:
            latest = max((row for _, row in rows), key=lambda row: row.last_time or 0)
            limit = site.members[latest.member].limits(site.fatigue).damage
            combined = damage_finding(latest, *crack_damage(session, rows), limit)
            findings += [combined] if combined else []
        for kind in dict.fromkeys(finding.kind for finding in findings):
            same_kind = [finding for finding in findings if finding.kind == kind]
            worst = max(
                same_kind, key=lambda f: (f.severity == "critical", (f.value or 0) / (f.limit or 1))
            )
            exceedances = sum(each.count for each in same_kind if each.severity == worst.severity)
            yield worst.model_copy(update={"exceedances": 1 if kind == "damage" else exceedances})
