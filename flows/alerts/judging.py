"""The verdicts for the alert step, worked out again only if something that they rest on changed."""

import hashlib
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from barstress.db import tracks
from barstress.db.database import Session
from barstress.db.tables.alerts import Alert
from barstress.flows.assess.present import FLAGGING_KINDS, present_rows
from barstress.flows.assess.verdicts import JudgedCrack, judge_cracks
from barstress.flows.results import CrackVerdict
from barstress.ingest.site.schema import Site

# Smaller structures are judged quickly anyway, and must not push the large ones out.
LEAST_CRACKS_KEPT = 500
# Bounds the memory of a process that serves many large structures.
MOST_CRACKS_KEPT = 20_000


@dataclass(frozen=True)
class Judgement:
    site: Site
    # Of the stored results and of the alerts that flag them.
    digest: bytes
    cracks: dict[str, JudgedCrack]
    verdicts: list[CrackVerdict]


_kept: dict[str, Judgement] = {}
_lock = threading.Lock()


def flagging(standing: Sequence[Alert]) -> list[Alert]:
    """The alerts that verdicts depend on."""
    return [alert for alert in standing if alert.kind in FLAGGING_KINDS]


def judge_structure(session: Session, site: Site, standing: Sequence[Alert]) -> Judgement:
    structure_id, standing = site.structure.id, flagging(standing)
    stored = tracks.results(session, structure_id)
    digest = hashlib.sha256(repr([(alert.kind, alert.source) for alert in standing]).encode())
    for track_id, result in stored:
        digest.update(f"{track_id} {result}\n".encode())
    last = _kept.get(structure_id)
    is_same = last is not None and (last.digest, last.site) == (digest.digest(), site)
    if last is not None and is_same and not _has_gone_stale(last, standing):
        return last
    cracks = judge_cracks(session, site, stored, standing)
    verdicts = [crack.summary() for crack in cracks.values()]
    judgement = Judgement(site, digest.digest(), cracks, verdicts)
    with _lock:
        _kept.pop(structure_id, None)
        if len(cracks) >= LEAST_CRACKS_KEPT:
            _kept[structure_id] = judgement
        while sum(len(each.cracks) for each in _kept.values()) > MOST_CRACKS_KEPT:
            del _kept[next(iter(_kept))]
    return judgement


def _has_gone_stale(last: Judgement, standing: Sequence[Alert]) -> bool:
    """The age of the last reading is the one thing that changes a verdict by time alone."""
    now = datetime.now(UTC)
    return any(
        [row.stale for row in present_rows(last.site, name, crack.results, standing, now)]
        != [row.stale for row in crack.rows]
        for name, crack in last.cracks.items()
    )
