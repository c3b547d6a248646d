"""Small sites for tests."""

import math
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from barstress.flows.run import run_site
from barstress.flows.settings import Settings
from barstress.flows.views.cracks import pick_track
from barstress.flows.views.stress import stress_series
from barstress.flows.workspace import Workspace, get_structure

START = datetime(2026, 3, 1, tzinfo=UTC)

# Tie TC12 of Corres and Muttoni, whose values the reference lines give.
STRUCTURE = """
[structure]
id = "bridge"

[members.deck]
bar_diameter_mm = 18
reinforcement_ratio = 0.0254
fcm_mpa = 43.1
cover_mm = 41
bond_index = 0.088
"""
ONE_CRACK = """
[cracks.C1]
member = "deck"
spacing_mm = 131
"""
WIDTH_SOURCE = """
[sources.dic]
kind = "crack-width"
files = "inbox/*"
"""
SITE = STRUCTURE + ONE_CRACK + WIDTH_SOURCE


def table(widths, first_row=0, interval_s=1.0, header="time,C1 [mm]"):
    """CSV text with one row per width, or per tuple of widths."""
    lines = [header]
    for number, row in enumerate(widths, first_row):
        time = START + timedelta(seconds=number * interval_s)
        cells = row if isinstance(row, tuple) else (row,)
        lines.append(",".join([time.isoformat(), *map(str, cells)]))
    return "\n".join(lines) + "\n"


def traffic(lorries=20, rest_mm=0.1, height_mm=0.02):
    """Simulated widths at 5 Hz: a lorry every ten seconds, each passing in four."""
    one = [0] * 15 + [math.sin(math.pi * step / 20) for step in range(20)] + [0] * 15
    return [round(rest_mm + height_mm * load, 4) for load in one * lorries]


@dataclass
class Bridge:
    """A site's folder, with an installation of its own."""

    folder: Path
    settings: Settings

    def __post_init__(self):
        (self.folder / "inbox").mkdir(parents=True, exist_ok=True)
        self.describe(SITE)

    @property
    def site_path(self):
        return self.folder / "site.toml"

    @property
    def environment(self):
        """What a process needs to use this installation."""
        settings = self.settings
        return {
            "BARSTRESS_HOME": str(settings.home),
            "BARSTRESS_DATABASE_URL": settings.database_url,
        }

    def describe(self, text):
        self.site_path.write_text(text, encoding="utf-8")

    def put(self, name, content):
        path = self.folder / "inbox" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def run(self):
        result = run_site(self.settings, self.site_path)
        assert result.errors == []
        return result


@contextmanager
def viewing(bridge, structure_id="bridge"):
    with Workspace.open(bridge.settings) as workspace, workspace.database.reading() as session:
        yield session, get_structure(session, structure_id)[1]


def stress_of(bridge, crack="C1", **span):
    with viewing(bridge) as (session, site):
        return stress_series(pick_track(session, site, crack, None), **span)
