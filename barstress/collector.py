"""Python's garbage collector, set for a process that is barstress's own."""

import atexit
import gc


def collect_less_often() -> None:
    """Imports make millions of objects that stay. Searching them for garbage took a third of a
    small command, and a tenth of a second at a time in a run.
    """
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
