from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query

from barstress.api.context import CurrentCaller, CurrentWorkspace
from barstress.api.threads import in_lane
from barstress.flows.admin.verify import Verification, verify

router = APIRouter(prefix="/v1", tags=["service"])


@router.post("/verify")
async def verify_stored_data(
    workspace: CurrentWorkspace,
    caller: CurrentCaller,
    repair: Annotated[bool, Query(description="Rebuild results, and read the files again")] = False,
) -> Verification:
    """Check everything that is stored against its checksum. Safe to repeat.

    It reads the whole database before it answers, and opens or clears the alert `data_corrupt`.
    Only the command line can give up damaged data.
    """
    return await in_lane("exports", partial(verify, workspace, repair=repair, actor=caller.name))
