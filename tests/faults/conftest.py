from functools import cache

import pytest

from barstress import cli
from barstress.db import engines


@pytest.fixture(autouse=True)
def quick_starts(monkeypatch):
    """Thousands of starts share their compiled SQL and their parser, but no connection."""
    monkeypatch.setattr(engines, "new_engine", cache(engines.new_engine))
    monkeypatch.setattr(cli, "build_parser", cache(cli.build_parser))
