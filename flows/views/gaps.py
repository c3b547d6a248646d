"""Where a drawn line must break, and which pauses of a recording are outages."""

import numpy as np

from barstress.flows.results import CrackRow
from barstress.flows.views.stress import StressSeries
from barstress.models.arrays import BoolArray, FloatArray
from barstress.models.series.method import Method
from barstress.models.series.sampling import GAP_INTERVALS


def is_gap(steps_s: FloatArray, interval_s: float | None) -> BoolArray:
    return steps_s > GAP_INTERVALS * (interval_s or 0)


def pauses_by_design(row: CrackRow) -> bool:
    return row.recording in ("triggered", "scheduled", "passages")


def outages_s(row: CrackRow, method: Method, series: StressSeries) -> FloatArray:
    """Starts and ends, in seconds since 1970. The wait for the next lorry or visit is none."""
    gaps = _gaps_s(series)
    if not (pauses_by_design(row) or method.is_inspection):
        return gaps
    longest_s = method.outage_s if row.recording == "triggered" else None
    return gaps[gaps[:, 1] - gaps[:, 0] > (longest_s or np.inf)]


def line_breaks_s(row: CrackRow, series: StressSeries, time_s: FloatArray) -> FloatArray:
    """Times that no line through the points at `time_s` may cross."""
    gaps = _gaps_s(series)
    breaks: FloatArray = gaps.mean(axis=1)
    if series.thinned and row.first_time and row.last_time:
        span_s = (row.last_time - row.first_time).total_seconds()
        unlisted_s = span_s - row.monitored_s - np.diff(gaps).sum()
        if not is_gap(np.array(unlisted_s), row.interval_s):
            return breaks
    # Only the longest gaps are listed, so any long step may hide another.
    middles = (time_s[1:] + time_s[:-1]) / 2
    return np.append(breaks, middles[is_gap(np.diff(time_s), row.interval_s)])


def _gaps_s(series: StressSeries) -> FloatArray:
    return np.array([end.timestamp() for gap in series.gaps for end in gap]).reshape(-1, 2)
