"""What can go wrong with stored data."""


class DatabaseError(Exception):
    """The database failed or cannot be reached. The transaction changed nothing."""


class BusyError(DatabaseError):
    """Another process holds what was asked for."""


class NoDataError(DatabaseError):
    """A database that should hold data is missing or empty."""


class DamagedDataError(Exception):
    """What was read is not what was stored. The database itself still works."""

    @classmethod
    def of(cls, cause: str) -> "DamagedDataError":
        return cls(f"Stored data is damaged: {cause}. Run `barstress verify --repair`.")
