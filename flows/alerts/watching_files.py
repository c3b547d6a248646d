"""Findings about a source's files: lost, misdated, or written over readings that mattered."""

import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from barstress.db import alerts, files, series, structures
from barstress.db.database import Session
from barstress.db.tables.alerts import Alert
from barstress.db.tables.readings import Source
from barstress.flows.alerts.kinds import kind_of
from barstress.flows.results import Finding
from barstress.flows.store import clock
from barstress.flows.store.read_keys import reading_fingerprint
from barstress.ingest.site.schema import Site
from barstress.ingest.units import to_datetime

# A smaller change of an alert's value is rounding, or the last cycle closing.
LOWERED = 0.99


class _Notice(NamedTuple):
    """How far people have taken note of events that nothing can undo."""

    standing: Alert | None
    # Events up to this time were acknowledged, and their alert has cleared.
    settled_ns: int

    @classmethod
    def of(cls, session: Session, source: Source, kind: str, crack: str | None = None) -> "_Notice":
        found = alerts.find_alerts(
            session,
            status=(*alerts.STANDING, "cleared"),
            structure_id=source.structure_id,
            source=source.name,
            kind=kind,
            crack=crack,
        )
        settled = (alert.cleared_ns or 0 for alert in found if alert.acknowledged_ns is not None)
        standing = next((alert for alert in found if alert.status != "cleared"), None)
        return cls(standing, max(settled, default=0))

    @property
    def acknowledged_ns(self) -> int:
        return max(self.settled_ns, (self.standing and self.standing.acknowledged_ns) or 0)


def file_findings(session: Session, site: Site, source: Source) -> Iterator[Finding]:
    yield from _rejected(session, source)
    yield from _wrong_clock(session, site, source)
    yield from _replaced(session, source)
    if outdated := files.read_otherwise(session, source.id, reading_fingerprint(site, source.name)):
        yield Finding(
            kind="file_outdated",
            severity="warning",
            source=source.name,
            count=len(outdated),
            message=f"The keys that say how {source.name} is read have changed, but "
            f"{len(outdated):,} of its files, such as {min(outdated.values())}, are gone, replaced "
            "or now rejected, so their readings stand as first read. Put them back, check the "
            "keys, or withdraw any that were misread.",
        )


def _rejected(session: Session, source: Source) -> Iterator[Finding]:
    records = list(files.with_status(session, source.id, "rejected"))
    if lost := files.with_status(session, source.id, "lost"):
        known_ns = _Notice.of(session, source, "file_rejected").acknowledged_ns
        records += [each for each in lost if (each.noticed_ns or 0) > known_ns]
    records.sort(key=lambda record: record.id)
    if rejected := [*source.failed_frames, *((each.seen_ns, each.message) for each in records)]:
        time_ns, message = rejected[-1]
        others = f" ({len(rejected):,} files are rejected in all.)" if len(rejected) > 1 else ""
        yield Finding(
            kind="file_rejected",
            severity="warning",
            source=source.name,
            count=len(rejected),
            time=to_datetime(time_ns),
            message=f"Rejected {message}{others}",
        )


def _wrong_clock(session: Session, site: Site, source: Source) -> Iterator[Finding]:
    """It stands until it is acknowledged and the clock is right, or the files are withdrawn."""
    if not (odd := files.with_odd_times(session, source.id)):
        return
    first_ns, last_ns = clock.trusted_span(session, site, source)
    notice = _Notice.of(session, source, "clock_wrong")
    wrong = [
        (record.noticed_ns or 0, record.path, stretch)
        for record in odd
        for stretch in clock.odd_stretches(record)
        if (record.noticed_ns or 0) > notice.settled_ns
        and (stretch.first_ns < first_ns or stretch.last_ns > last_ns)
    ]
    if not wrong:
        return
    noticed_ns, path, stretch = max(wrong)
    is_acknowledged = notice.standing is not None and notice.standing.status == "acknowledged"
    if is_acknowledged and source.heard_ns > noticed_ns:
        return
    paths = {path for _, path, _ in wrong}
    others = f" ({len(paths):,} files have wrong times in all.)" if len(paths) > 1 else ""
    if stretch.kind == clock.AHEAD:
        cause, fix = "in the future", "Set the instrument's clock, or check the dates"
    else:
        cause = "as after a restart of its clock"
        fix = "Set the instrument's clock or, if the dates are true, the source's `ended`"
    yield Finding(
        kind="clock_wrong",
        severity="warning",
        source=source.name,
        time=to_datetime((notice.standing and notice.standing.time_ns) or noticed_ns),
        message=f"{path} has readings dated {to_datetime(stretch.last_ns):%Y-%m-%d}, {cause}."
        f"{others} They count for stress and damage, but not as the latest readings. {fix}.",
    )


def _replaced(session: Session, source: Source) -> Iterator[Finding]:
    """It stands until it is acknowledged, or the file that replaced the readings is withdrawn."""
    by_crack: dict[str, list[tuple[int, str, int, str]]] = {}
    for record in files.having(session, source.id, "lowered"):
        for crack, (time_ns, effect) in (record.lowered or {}).items():
            by_crack.setdefault(crack, []).append((time_ns, effect, record.id, record.path))
    for crack, events in by_crack.items():
        time_ns, effect, file_id, path = max(events)
        if time_ns > _Notice.of(session, source, "readings_replaced", crack).acknowledged_ns:
            yield Finding(
                kind="readings_replaced",
                severity="warning",
                source=source.name,
                crack=crack,
                time=to_datetime(time_ns),
                message=f"{path} gave other values for readings of {crack} that were stored, "
                f"which {effect}. If it is a correction, acknowledge this alert. If not, withdraw "
                f"file {file_id}.",
            )


def note_replacements(session: Session, site: Site, findings: Sequence[Finding]) -> None:
    """Mark the files whose readings cleared or lowered an alert.

    Call it with the cracks' new findings, while the alerts still say what the old ones did.
    """
    now = {(finding.kind, finding.crack): finding for finding in findings}
    for source in structures.all_sources(session, site.structure.id).values():
        if not (records := files.having(session, source.id, "replaced")):
            continue
        effects: dict[str, list[str]] = {}
        for alert in reversed(alerts.find_alerts(session, structure_id=site.structure.id)):
            is_concerned = alert.source == source.name or alert.kind == "damage"
            is_concerned &= not kind_of(alert.kind).is_monitoring
            effect = is_concerned and _effect(alert, now.get((alert.kind, alert.crack)))
            if alert.crack and effect:
                effects.setdefault(alert.crack, []).append(effect)
        # A step that failed has left the results as they were.
        marks = [each.changed_from_ns for each in series.all_series(session, source.id).values()]
        is_assessed = {source.changed_from_ns, *marks} == {None}
        for record in records:
            names = set(record.replaced or ())
            names |= {site.cracks[n].secondary_of for n in names if n in site.cracks}
            for crack in effects.keys() if "" in names else effects.keys() & names:
                event = [time.time_ns(), " and ".join(effects[crack])]
                record.lowered = {**(record.lowered or {}), crack: event}
            if is_assessed:
                record.replaced = None


def _effect(alert: Alert, finding: Finding | None) -> str | None:
    value = "" if alert.value is None else f" of {alert.value:.3g} {alert.unit}".rstrip()
    name = f"its {alert.severity} {alert.kind} alert{value}"
    if finding is None:
        return f"cleared {name}"
    if alert.severity != finding.severity:
        return f"lowered {name}" if alert.severity == "critical" else None
    before, after = alert.value or 0, finding.value or 0
    if alert.kind == "fatigue_life":
        # A longer life is the lower alert.
        before, after = after, before
    is_rarer = alert.source == finding.source and after <= before and finding.count < alert.count
    return f"lowered {name}" if after < LOWERED * before or is_rarer else None
