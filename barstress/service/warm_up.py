"""Work for a second core during the first demo, whose time goes mostly into compiling."""

import os
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from barstress.service.processes import end, spawn


@contextmanager
def warming_up() -> Iterator[None]:
    """Nothing depends on the child: what it has not compiled in time, the parent compiles."""
    if os.cpu_count() == 1:
        yield
        return
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        child = spawn("warm-up", folder, output=subprocess.DEVNULL, errors=subprocess.DEVNULL)
        try:
            yield
        finally:
            end(child)


def warm_up(folder: Path) -> None:
    """Numba keeps compiled loops on disk. The parent begins with tables, so this takes fibres."""
    from barstress.example import write_example
    from barstress.flows.run import Run, assess_step, ingest_step
    from barstress.flows.settings import Settings
    from barstress.flows.store.register import register_site
    from barstress.flows.workspace import Workspace
    from barstress.ingest.site.file import load_site

    path = write_example(folder / "example")
    site = load_site(path)
    with Workspace.open(Settings(folder, f"sqlite:///{folder / 'warm-up.db'}")) as workspace:
        register_site(workspace, path, site)
        fibres = [name for name, source in site.sources.items() if source.kind == "fibre"]
        for step in (ingest_step, assess_step):
            Run(workspace, site.structure.id).for_each(fibres, step)
    # Its first import lists the machine's fonts, and keeps the list on disk.
    import matplotlib.font_manager  # noqa: F401
