"""Whether a run would take a file. The run's own step decides, so the two cannot disagree."""

import logging
import tempfile
from collections.abc import Callable
from pathlib import Path

from barstress.cli.site_lines import exact_pattern
from barstress.flows.settings import Settings
from barstress.flows.store.register import register_site
from barstress.flows.store.step import store_source
from barstress.flows.workspace import Workspace
from barstress.ingest.site.schema import Site


def refusal_of_run(
    path: Path, label: str, site: Site, source: str, progress: Callable[[str], None]
) -> str | None:
    """Stores the file in a database that is then thrown away."""
    alone = site.sources[source].model_copy(update={"files": (exact_pattern(path.absolute()),)})
    site = site.model_copy(update={"sources": {**site.sources, source: alone}})
    # The refusal is printed once, by the caller.
    logging.disable(logging.WARNING)
    try:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
            home = Path(name)
            with Workspace.open(
                Settings(home, f"sqlite:///{(home / 'trial.db').as_posix()}")
            ) as workspace:
                register_site(workspace, home / "site.toml", site)
                files = store_source(workspace, site.structure.id, source, progress=progress)
    finally:
        logging.disable(logging.NOTSET)
    if not files:
        return f"{label}: a run skips files with such a name, as hidden or temporary. Rename it."
    file = files[0]
    return file.message.replace(file.path, label, 1) if file.status == "rejected" else None
