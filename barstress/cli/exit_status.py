"""What the command line tells its caller."""

from enum import IntEnum


class ExitStatus(IntEnum):
    DONE = 0
    REJECTED = 1
    BAD_INPUT = 2
    ALERTS = 3
    FAILED = 4
    INTERRUPTED = 130
