"""Checking everything that is stored against its checksum, and repairing what can be repaired."""

from contextlib import suppress

from barstress.db import damage
from barstress.db.backup import has_data
from barstress.db.errors import DamagedDataError, DatabaseError
from barstress.flows.admin import history
from barstress.flows.admin.damage import KIND
from barstress.flows.admin.verify_findings import (
    LOSSES,
    OWNERS,
    Damage,
    FoundDamage,
    damage_in_file,
    find_damage,
)
from barstress.flows.admin.verify_repair import repair_damage
from barstress.flows.alerts.delivering import deliver_due
from barstress.flows.alerts.raising import report_trouble
from barstress.flows.results import Result
from barstress.flows.run import WAITING, run_lock, run_structure
from barstress.flows.workspace import Progress, Workspace, quiet
from barstress.models.errors import InputError


class Verification(Result):
    """What `verify` found. The stored data is sound if `damaged` is empty."""

    structures: list[str]
    damaged: list[Damage]
    repaired: list[Damage] = []
    lost: list[Damage] = []


def verify(
    workspace: Workspace,
    *,
    repair: bool = False,
    accept_loss: bool = False,
    actor: str | None = None,
    progress: Progress = quiet,
) -> Verification:
    """Opens or clears the alert `data_corrupt` of each structure. Blocks no run unless it repairs.

    `accept_loss` gives up what a repair cannot bring back.
    """
    if accept_loss and not repair:
        raise InputError("A loss can only be accepted in a repair. Add --repair.")
    with workspace.database.reading() as session:
        if not has_data(session):
            raise InputError(
                "The database is empty. Set BARSTRESS_HOME and BARSTRESS_DATABASE_URL as they are "
                "for the service."
            )
        progress("Checking the database")
        of_file = damage_in_file(session)
        names = damage.structure_ids(session)
    damaged, repaired, lost = list(of_file), [], []
    for name in (None, *names):
        found = find_damage(workspace, name, progress)
        # Writing to a damaged file can spread the damage. In a sound one, a second round repairs
        # what lay behind the damaged record of a structure, source or file.
        for _ in range(2 if repair and not of_file else 0):
            if not found:
                break
            progress(WAITING)
            with run_lock(workspace, name or ""):
                done = _repair(workspace, name, accept_loss, actor, progress)
            found = find_damage(workspace, name, progress)
            unread = {each.row.id for each in found if each.row.table == "files"}
            repaired += [each.damage for each in done if each.is_repaired(unread)]
            lost += [each.damage for each in done if each.remedy in LOSSES]
            if not any(each.row.table in OWNERS for each in done):
                break
        damaged += [each.damage for each in found]
        if name is not None:
            _alert(workspace, name, [*of_file, *(each.damage for each in found)])
    return Verification(structures=names, damaged=damaged, repaired=repaired, lost=lost)


def _repair(
    workspace: Workspace,
    structure_id: str | None,
    accept_loss: bool,
    actor: str | None,
    progress: Progress,
) -> list[FoundDamage]:
    """If this is cut short, the next run finishes it. The caller holds the lock of runs."""
    # Found again, since a run may have changed the rows before the lock was taken.
    found = find_damage(workspace, structure_id, progress)
    chosen = [each for each in found if each.can_be_done(accept_loss)]
    if chosen:
        repair_damage(workspace, structure_id, chosen, actor or history.local_user())
    if chosen and structure_id is not None:
        # Damage that is left can stop the run. It is reported when it is found again.
        with suppress(DamagedDataError):
            run_structure(workspace, structure_id, progress=progress)
    return chosen


def _alert(workspace: Workspace, structure_id: str, damaged: list[Damage]) -> None:
    message = None
    if damaged:
        more = f", and {len(damaged) - 1:,} more" if len(damaged) > 1 else ""
        message = f"Stored data is damaged: {damaged[0].what}{more}. {damaged[0].fix}"
    try:
        report_trouble(workspace, structure_id, KIND, message)
        if damaged:
            deliver_due(workspace, structure_id)
    except (DamagedDataError, DatabaseError):
        # The damage can keep the alert from being stored, and must still be reported.
        if not damaged:
            raise
