"""Run the Prefect flow on a simulated bridge, and print stress, fatigue and alerts."""

import shutil
import sys
from argparse import ArgumentParser, Namespace
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from barstress.cli.exit_status import ExitStatus

if TYPE_CHECKING:
    from barstress.flows.results import RunResult
    from barstress.flows.settings import Settings


def add_arguments(parser: ArgumentParser) -> None:
    """The demo takes none."""


def execute(given: Namespace) -> ExitStatus:
    from barstress.flows.settings import Settings
    from barstress.service.warm_up import warming_up

    print("The example bridge. Its data is simulated, not measured.\n", flush=True)
    settings = Settings.from_environment()
    site = settings.home / "example" / "site.toml"
    report = site.with_name("report.html")
    with nullcontext() if report.exists() else warming_up():
        result = _run(settings, site, report)

    from barstress.cli.summary import exit_status, print_run
    from barstress.cli.terminal import plain

    print_run(result)
    print(plain(f"\nReport:    {report}\nSite file: {site}"))
    # `make demo` runs it from an environment that is not activated.
    is_on_path = shutil.which("barstress") or Path(sys.argv[0]).name != "barstress"
    command = "barstress" if is_on_path else plain(sys.argv[0])
    print(f"\nTo look further, run `{command} serve` and open http://127.0.0.1:8000.")
    print(f"To begin with your own structure, run `{command} init`.")
    return exit_status(result)


def _run(settings: "Settings", site: Path, report: Path) -> "RunResult":
    from barstress.cli.terminal import show_progress
    from barstress.example import write_example
    from barstress.flows.workspace import Workspace
    from barstress.service.once import run_sites
    from barstress.service.prefect_server import forget_other_servers

    with Workspace.open(settings) as workspace, show_progress() as progress:
        progress("Simulating the bridge")
        write_example(site.parent)
        forget_other_servers()
        [result] = run_sites([site], progress=progress)
        progress("Writing the report")
        from barstress.report import write_report

        write_report(workspace, result.structure, report)
    return result
