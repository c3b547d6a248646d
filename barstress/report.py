"""The printable report: one HTML file that loads nothing and runs nothing."""

from pathlib import Path

from barstress.flows.report.content import gather
from barstress.flows.report.render import render
from barstress.flows.workspace import Workspace

__all__ = ["write_report"]


def write_report(workspace: Workspace, structure_id: str, output: Path, details: int = 12) -> None:
    """Write what is stored of a structure. The worst `details` cracks get plots and workings."""
    with workspace.database.reading() as session:
        content = gather(session, structure_id, details)
    page = render(content)
    output.parent.mkdir(parents=True, exist_ok=True)
    output.write_text(page, encoding="utf-8", errors="backslashreplace")
