"""The schema. Importing `Base` from here puts every table in its metadata."""

from barstress.db.tables import alerts, checksums, people, readings, results
from barstress.db.tables.base import Base

__all__ = ["Base", "alerts", "checksums", "people", "readings", "results"]

checksums.add_columns()
