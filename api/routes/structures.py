from fastapi import APIRouter

from barstress.api.context import CurrentCaller, CurrentWorkspace, reading
from barstress.api.paging import Page, Paging
from barstress.db.structures import all_structures
from barstress.flows.assess.verdicts import crack_verdicts
from barstress.flows.results import CrackVerdict
from barstress.flows.views.checks import MemberChecks, member_checks
from barstress.flows.views.structures import (
    StructureDetail,
    StructureRow,
    structure_detail,
    structure_rows,
)
from barstress.flows.workspace import get_structure

router = APIRouter(prefix="/v1/structures", tags=["structures"])


@router.get("")
def list_structures(
    workspace: CurrentWorkspace, caller: CurrentCaller, paging: Paging
) -> Page[StructureRow]:
    with workspace.database.reading() as session:
        structures, cursor = paging.cut(
            [each for each in all_structures(session) if caller.may_see(each.id)]
        )
        return Page(items=structure_rows(session, structures), next=cursor)


@router.get("/{id}")
def show_structure(workspace: CurrentWorkspace, id: str) -> StructureDetail:
    with workspace.database.reading() as session:
        return structure_detail(session, get_structure(session, id)[0])


@router.get("/{id}/verdicts")
def list_verdicts(workspace: CurrentWorkspace, id: str, paging: Paging) -> Page[CrackVerdict]:
    """One per crack, with its reasons and the worst values over all its sources."""
    with reading(workspace, id) as (session, site):
        verdicts, cursor = paging.cut(crack_verdicts(session, site))
        return Page(items=verdicts, next=cursor)


@router.get("/{id}/members/{member}/checks")
def check_member(workspace: CurrentWorkspace, id: str, member: str) -> MemberChecks:
    """A member's cracks together beside the design predictions, since single ones scatter."""
    with reading(workspace, id) as (session, site):
        return member_checks(session, site, member)
