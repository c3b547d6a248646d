import pytest

from barstress.db import series, tracks


@pytest.fixture
def small_chunks(monkeypatch):
    """Makes a few dozen readings span several chunks and segments."""
    monkeypatch.setattr(series, "CHUNK_SAMPLES", 8)
    monkeypatch.setattr(series, "SMALL_CHUNK", 3)
    monkeypatch.setattr(tracks, "SEGMENT_SAMPLES", 7)
