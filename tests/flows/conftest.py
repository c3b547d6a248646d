import pytest

from barstress.db import series
from barstress.models.series import values


@pytest.fixture
def small_chunks(monkeypatch):
    """Makes a few dozen readings span several chunks and segments."""
    monkeypatch.setattr(series, "CHUNK_SAMPLES", 8)
    monkeypatch.setattr(series, "SMALL_CHUNK", 3)
    monkeypatch.setattr(values, "SEGMENT_SAMPLES", 7)
    monkeypatch.setattr(values, "REACH", 4)
