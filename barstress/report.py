"""Writing a structure's report to a file."""

from pathlib import Path

from barstress.flows.report import DETAILS
from barstress.flows.report.content import gather
from barstress.flows.report.render import render
from barstress.flows.whole_files import writing_whole
from barstress.flows.workspace import Workspace

__all__ = ["write_report"]


def write_report(
    workspace: Workspace,
    structure_id: str,
    output: Path,
    details: int = DETAILS,
    start: str | None = None,
    end: str | None = None,
) -> None:
    """Write what is stored of a structure. The worst `details` cracks get plots and workings.

    `start` and `end` are dates or times in ISO 8601. They limit plots and lists, and no verdict.
    """
    with workspace.database.reading() as session:
        content = gather(session, structure_id, details, start, end)
    page = render(content)
    if output.exists() and not output.is_file():
        # Such as /dev/stdout, which must not be replaced.
        output.write_bytes(page)
        return
    output.parent.mkdir(parents=True, exist_ok=True)
    with writing_whole(output.resolve()) as file:
        file.write(page)
