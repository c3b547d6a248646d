"""A simulated bridge with a site file and instrument files, for the demo and for tests."""

from datetime import UTC, datetime
from pathlib import Path

from barstress.example.bridge import CRACKS, response, true_values
from barstress.example.files import inbox_files
from barstress.example.site import site_file
from barstress.example.weather import END
from barstress.flows.whole_files import writing_whole

__all__ = ["true_values", "write_example"]


def write_example(folder: Path, *, end: datetime | None = None) -> Path:
    """Write the example into `folder`, unless it has a site file, and return that file.

    The example is a finished campaign with fixed dates. So it is never stale, and writing it
    again gives the same bytes, which a run knows already. `end` moves all its times, so that the
    readings end then; one without a zone is in UTC.
    """
    site = folder / "site.toml"
    if site.exists():
        return site
    end = end or END
    end = (end.astimezone(UTC) if end.tzinfo else end).replace(microsecond=0, tzinfo=None)
    responses = {name: response(crack) for name, crack in CRACKS.items()}
    # The site file comes last, so that an interrupted call is made good by the next.
    for name, text in {**inbox_files(responses, end), site.name: site_file(responses, end)}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        with writing_whole(folder / name) as file:
            file.write(text.encode())
    return site
