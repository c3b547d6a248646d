from functools import cache

import pytest

from barstress import cli


@pytest.fixture(autouse=True)
def quick_starts(monkeypatch):
    """Thousands of starts share one parser of the command line."""
    monkeypatch.setattr(cli, "build_parser", cache(cli.build_parser))
