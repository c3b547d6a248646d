"""Running the Prefect flow once, without schedules."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

from barstress.flows.results import RunResult
from barstress.flows.scheduling.installation import installation_tag
from barstress.flows.settings import Settings
from barstress.flows.workspace import Progress, Workspace, quiet
from barstress.ingest.site.file import load_site
from barstress.service.prefect_server import prepare_client, temporary_server

# With Dask, a structure's thread only waits for the workers. Each holds a database connection.
STRUCTURES_AT_ONCE = 16


def run_sites(
    site_paths: Sequence[Path], dask_address: str | None = None, progress: Progress = quiet
) -> list[RunResult]:
    """One flow run per site: in this process, or all at once on a Dask scheduler's workers.

    Settings come from the environment, as the workers' do. The Prefect server is the one at
    PREFECT_API_URL, or else one that is started for the purpose.
    """
    settings = Settings.from_environment()
    # Nobody waits for an alert about a broken site file here, so it is refused.
    for path in site_paths:
        load_site(path)
    with Workspace.open(settings) as workspace, ExitStack() as stack:
        url = os.environ.get("PREFECT_API_URL")
        if url:
            prepare_client(settings.home, url)
        else:
            url = stack.enter_context(temporary_server(settings.home, progress))

        from prefect import tags

        from barstress.flows.scheduling.cluster import check_dask
        from barstress.flows.scheduling.connection import finish_reporting, using_server
        from barstress.flows.scheduling.flow import make_flow_run
        from barstress.flows.scheduling.site_files import SiteFiles

        if dask_address:
            check_dask(workspace, dask_address)
        sites, tag = SiteFiles(workspace, site_paths).paths, installation_tag(settings)
        stack.callback(finish_reporting)

        def run(structure_id: str) -> RunResult:
            progress(f"Running the flow on {structure_id}")
            path = sites[structure_id]
            with using_server(url), tags(tag):
                return make_flow_run(structure_id, path, dask_address)

        if not dask_address:
            return [run(structure_id) for structure_id in sites]
        with ThreadPoolExecutor(STRUCTURES_AT_ONCE) as threads:
            return list(threads.map(run, sites))
