"""The service that runs unattended: its processes, their supervision and their log."""

# Turns telemetry off before any module here can import Prefect.
import barstress.flows.scheduling  # noqa: F401
