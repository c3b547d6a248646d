"""What runs have stored, as pandas tables."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path

import pandas as pd

from barstress.db.alerts import STANDING
from barstress.db.database import Session
from barstress.flows.assess.verdicts import crack_verdicts
from barstress.flows.export.alerts import alerts_table
from barstress.flows.export.cycles import cycles_table
from barstress.flows.export.passages import passages_table
from barstress.flows.export.stress import stress_table
from barstress.flows.export.table import Table, to_arrow
from barstress.flows.export.temperature import growth_table
from barstress.flows.results import CrackRow, CrackVerdict, to_pandas
from barstress.flows.settings import Settings
from barstress.flows.views.cracks import StoredTrack, crack_rows, pick_track
from barstress.flows.views.growth import growth_track
from barstress.flows.workspace import Workspace, get_structure
from barstress.ingest.site.file import load_site
from barstress.ingest.site.schema import Site
from barstress.models.errors import InputError

Time = datetime | str | None


@dataclass(frozen=True)
class Stored:
    """One structure's results in mm, MPa and UTC. Each call reads them as they are now.

    `source` defaults to the one with most readings. `start` and `end` are in UTC unless they have
    a zone, and default to the whole record.
    """

    structure: str
    _settings: Settings

    def verdicts(self) -> pd.DataFrame:
        """A row per crack, with its verdict, its reasons and its worst values."""
        with self._reading() as (session, site):
            return to_pandas(crack_verdicts(session, site), CrackVerdict)

    def cracks(self) -> pd.DataFrame:
        """A row per crack and source."""
        with self._reading() as (session, site):
            return to_pandas(crack_rows(session, site), CrackRow)

    def stress(
        self, crack: str, source: str | None = None, start: Time = None, end: Time = None
    ) -> pd.DataFrame:
        """Every reading with its stress, by time. `status` tells any that are set aside."""
        return self._table(pick_track, stress_table, crack, source, start, end).set_index("time")

    def cycles(
        self, crack: str, source: str | None = None, start: Time = None, end: Time = None
    ) -> pd.DataFrame:
        """The rainflow cycles, with their count, ranges and damage."""
        return self._table(pick_track, cycles_table, crack, source, start, end)

    def passages(
        self, crack: str, source: str | None = None, start: Time = None, end: Time = None
    ) -> pd.DataFrame:
        """Vehicles and trains, by default from the source that saw most."""
        pick = partial(pick_track, most="passages")
        return self._table(pick, passages_table, crack, source, start, end)

    def growth(
        self, crack: str, source: str | None = None, start: Time = None, end: Time = None
    ) -> pd.DataFrame:
        """By the hour: width, temperature, the width without the temperature's part, and trend."""
        return self._table(growth_track, growth_table, crack, source, start, end).set_index("time")

    def alerts(self, cleared: bool = False) -> pd.DataFrame:
        """Newest first. Cleared ones are left out by default."""
        status = (*STANDING, "cleared") if cleared else STANDING
        with self._reading() as (session, _):
            return _frame(alerts_table(session, status, structure_id=self.structure))

    def _table(
        self,
        pick: Callable[[Session, Site, str, str | None], StoredTrack],
        table: Callable[[Site, StoredTrack, datetime | None, datetime | None], Table],
        crack: str,
        source: str | None,
        start: Time,
        end: Time,
    ) -> pd.DataFrame:
        with self._reading() as (session, site):
            return _frame(table(site, pick(session, site, crack, source), _time(start), _time(end)))

    @contextmanager
    def _reading(self) -> Iterator[tuple[Session, Site]]:
        with Workspace.open(self._settings) as workspace, workspace.database.reading() as session:
            yield session, get_structure(session, self.structure)[1]


def load(
    structure: str | Path, *, home: str | Path | None = None, database_url: str | None = None
) -> Stored:
    """Open a structure's stored results. It reads no instrument file and sends no alert.

    Args:
        structure: Its id, or its site file.
        home: The folder of the data; by default BARSTRESS_HOME, or ./barstress-data.
        database_url: For PostgreSQL; by default BARSTRESS_DATABASE_URL.
    """
    settings, name = Settings.from_environment(home, database_url), str(structure)
    if settings.database_url.startswith("sqlite") and not (database_url or settings.home.is_dir()):
        raise InputError(f"{settings.home} does not exist. Give the home folder of the runs.")
    is_file = isinstance(structure, Path) or name.lower().endswith(".toml")
    stored = Stored(load_site(Path(name)).structure.id if is_file else name, settings)
    with stored._reading():
        return stored


def _frame(table: Table) -> pd.DataFrame:
    frame: pd.DataFrame = to_arrow(table).to_pandas()
    return frame


def _time(given: Time) -> datetime | None:
    try:
        return datetime.fromisoformat(given) if isinstance(given, str) else given
    except ValueError:
        raise InputError(f"{given!r} is not a time. Write it as 2026-03-01T08:00.") from None
