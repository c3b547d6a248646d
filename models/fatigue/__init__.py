"""Cycles, limits, damage and life."""
