"""Raising alerts, watching the monitoring itself, and telling people."""
