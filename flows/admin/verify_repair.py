"""Taking damaged rows out, so that the next run rebuilds them or reads their files again."""

from collections.abc import Sequence
from pathlib import Path

from barstress.db import damage
from barstress.db.damage import DamagedRow
from barstress.db.database import Session
from barstress.flows.admin import history
from barstress.flows.admin.verify_findings import LOSSES, READ_AGAIN, FoundDamage
from barstress.flows.store.identity import GROWING
from barstress.flows.workspace import Workspace
from barstress.ingest.site.file import load_site
from barstress.models.series.conversion import EARLIEST_NS

LOST = "Some of its readings were damaged in the database, and are lost."


def repair_damage(
    workspace: Workspace, structure_id: str | None, found: Sequence[FoundDamage], actor: str
) -> None:
    with workspace.database.writing(structure_id or "") as session:
        for each in found:
            _take_out(workspace, session, each)
            is_loss = each.remedy in LOSSES
            row = None if each.remedy == "put aside" else each.row.id
            history.record(
                session,
                structure_id,
                actor,
                damage.LOSS_ACCEPTED if is_loss else "data_repaired",
                f"Damaged data was {'given up' if is_loss else 'repaired'}: {each.damage.what}.",
                details={"table": each.row.table, "row": row},
            )
        gone = {file_id for each in found for file_id in each.gone}
        for file_id in sorted({file_id for each in found for file_id in each.file_ids}):
            _mark_file(session, DamagedRow("files", file_id), file_id in gone)


def _take_out(workspace: Workspace, session: Session, found: FoundDamage) -> None:
    row = found.row
    if found.remedy == "put aside":
        aside = workspace.settings.home / "damaged" / row.id.relative_to(workspace.settings.home)
        aside.parent.mkdir(parents=True, exist_ok=True)
        row.id.replace(aside)
    elif found.remedy == "accept":
        if row.table != "history":
            damage.accept(session, row)
    elif row.table == "structures":
        site = load_site(Path(damage.cells(session, row, "site_path")[0]))
        damage.overwrite(session, row, site=site.model_dump_json(exclude_unset=True))
    elif row.table == "sources":
        damage.accept(session, row)
        damage.overwrite(session, row, measured_with="", found_cracks=[], failed_frames=[])
    elif row.table == "tracks":
        damage.delete(session, "segments", track_id=row.id)
        damage.delete(session, "tracks", id=row.id)
    elif row.table != "files":
        if row.table == "layouts":
            damage.delete(session, "scans", layout_id=row.id)
        damage.delete(session, row.table, id=row.id)
        _rebuild_source(session, found.source_id)


def _rebuild_source(session: Session, source_id: int | None) -> None:
    damage.overwrite(session, DamagedRow("sources", source_id), measured_with="")
    for series in damage.ids_with(session, "series", source_id=source_id):
        damage.overwrite(session, series, changed_from_ns=EARLIEST_NS)


def _mark_file(session: Session, file: DamagedRow, is_gone: bool) -> None:
    names = "status", "source_id", "sha256", "read_with", "before_withdrawal"
    status, source_id, sha256, read_with, before = damage.cells(session, file, *names)
    marks = {"read_with": READ_AGAIN, "resume": None}
    if is_gone:
        # With this signature, it is read again if it comes back.
        marks |= {"read_with": read_with.replace(READ_AGAIN, ""), "signature": GROWING}
        marks["message"] = LOST
    if status == "withdrawn":
        damage.overwrite(session, file, before_withdrawal=before and before | marks)
        return
    damage.overwrite(session, file, **marks)
    same = {"source_id": source_id, "sha256": sha256, "status": "duplicate"}
    for copy in () if is_gone else damage.ids_with(session, "files", **same):
        damage.overwrite(session, copy, **marks)
