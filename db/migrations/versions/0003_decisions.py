"""Decisions on readings, and results for real recordings."""

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    pass
