"""The kinds of alert, and for each what counts as news once people have been told."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Kind:
    # What it is called in a message's title.
    title: str
    # About the monitoring, not the structure. People are told when it clears.
    is_monitoring: bool = False
    # Raised and cleared by `report_trouble`, since it does not follow from stored results.
    is_trouble: bool = False
    # What reopens an acknowledged alert: a higher count, a later time, or another message.
    reopens_on_count: bool = False
    reopens_on_time: bool = False
    reopens_on_message: bool = False
    # Factors on the value that reopen an acknowledged alert, and that make an open one worth
    # another message. Below 1 where a lower value is worse.
    reopen_factor: float | None = None
    worse_factor: float | None = None
    # A smaller change of the value is never news, whatever its ratio.
    least_change: float = 0
    # The value is the worst of the whole record, so it falls only by a correction.
    is_peak: bool = False


def _peak(title: str) -> Kind:
    return Kind(title, reopens_on_count=True, reopen_factor=1.1, worse_factor=1.25, is_peak=True)


def _trouble(title: str) -> Kind:
    return Kind(title, is_monitoring=True, is_trouble=True, reopens_on_message=True)


KINDS = {
    "stress_range": _peak("stress range"),
    "stress": _peak("stress"),
    "crack_width": _peak("crack width"),
    "damage": Kind("damage", reopen_factor=1.1, worse_factor=2),
    "new_crack": Kind("new crack"),
    "suspect_readings": Kind("suspect readings", reopens_on_count=True),
    # These three are estimates, which move a little with each run.
    "crack_growth": Kind("crack growth", reopen_factor=1.5, worse_factor=2),
    "crack_step": Kind("crack step", reopens_on_count=True, reopen_factor=1.5, worse_factor=2),
    "fatigue_life": Kind("fatigue life", reopen_factor=0.75, worse_factor=0.5, least_change=1),
    "file_rejected": Kind(
        "file rejected", is_monitoring=True, reopens_on_count=True, reopens_on_time=True
    ),
    "file_outdated": Kind("file outdated", is_monitoring=True, reopens_on_count=True),
    "readings_replaced": Kind(
        "readings replaced", is_monitoring=True, reopens_on_count=True, reopens_on_time=True
    ),
    "clock_wrong": Kind(
        "clock wrong", is_monitoring=True, reopens_on_count=True, reopens_on_time=True
    ),
    "source_removed": Kind("source removed", is_monitoring=True),
    "source_unreachable": Kind("source unreachable", is_monitoring=True),
    "source_silent": Kind("source silent", is_monitoring=True),
    "channel_silent": Kind("channel silent", is_monitoring=True),
    "channel_stuck": Kind("channel stuck", is_monitoring=True),
    "site_file": _trouble("site file"),
    "run_failed": _trouble("run failed"),
    "data_corrupt": _trouble("data corrupt"),
}


def kind_of(name: str) -> Kind:
    """A kind that is missing above is still raised, delivered and cleared."""
    return KINDS.get(name) or Kind(
        name.replace("_", " "), is_monitoring=True, reopens_on_count=True
    )
