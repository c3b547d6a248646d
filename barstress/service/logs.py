"""Moved to flows/scheduling/logs.py."""

from barstress.flows.scheduling.logs import *  # noqa: F403
