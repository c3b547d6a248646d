"""Fibre scans and DIC frames to a series per crack."""
