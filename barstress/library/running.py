"""A run from Python."""

from pathlib import Path

from barstress.flows.results import RunResult
from barstress.flows.run import run_site
from barstress.flows.settings import Settings


def run(
    site: str | Path, *, home: str | Path | None = None, database_url: str | None = None
) -> RunResult:
    """Read a site's new files and bring its results up to date, as `barstress run` does.

    Args:
        site: The site file.
        home: The folder of the data; by default BARSTRESS_HOME, or ./barstress-data.
        database_url: For PostgreSQL; by default BARSTRESS_DATABASE_URL.

    Returns:
        The structure's whole state, in mm, MPa and UTC: `verdicts`, `cracks` and `alerts`.
        Rejected files are among its `files`, and steps that failed in its `errors`.
    """
    return run_site(Settings.from_environment(home, database_url), Path(site))
