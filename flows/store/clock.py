"""Which of a source's times can be believed."""

from barstress.db.database import Session
from barstress.db.tables.readings import Source
from barstress.ingest.site.schema import Site
from barstress.models.series.conversion import EARLIEST_NS, LATEST_NS


def trusted_span(session: Session, site: Site, source: Source) -> tuple[int, int]:
    """Readings outside this span have a wrong clock. They count, but date nothing.

    A change of the span rebuilds the source's results, so it stays the same from run to run.
    """
    return EARLIEST_NS, LATEST_NS
