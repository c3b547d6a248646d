"""Whether a crack is growing."""

from barstress.db.database import Session
from barstress.db.tables.readings import Source
from barstress.flows.assess.parameters import Parameters
from barstress.flows.results import GrowthResult
from barstress.ingest.site.schema import Site
from barstress.models.series.totals import Totals


class GrowthAssessor:
    """For the cracks of one source, in one run."""

    def __init__(self, session: Session, site: Site, source: Source) -> None:
        self._session, self._site, self._source = session, site, source

    def is_outdated(self, parameters: Parameters, state: str) -> bool:
        """Whether a result needs renewing although the crack's own readings have not changed."""
        return False

    def assess(
        self, parameters: Parameters, track_id: int, totals: Totals, state: str, from_ns: int
    ) -> GrowthResult:
        """`state` is that of the last result. The hours from `from_ns` on may have changed."""
        return GrowthResult()
