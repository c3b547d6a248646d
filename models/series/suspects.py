"""Readings that cannot be real. The rules are this project's own.

A general despiking filter would remove vehicles. So readings are suspect only on physical
grounds, and only if the series comes back to where it was. In doubt, a reading counts.
"""

from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from barstress.models.arrays import BoolArray, FloatArray, IntArray
from barstress.models.series.conversion import Conversion, FromStrain, FromWidth
from barstress.models.series.method import Method
from barstress.models.series.spikes import find_spikes
from barstress.models.series.values import Values

Ground = Literal["overstress", "closing", "spike"]

# A bar that has carried this many times its yield strength does not spring back.
IMPOSSIBLE_FY = 1.5
CLOSED_PAST_MM = -0.05
# Within this many resolutions of its usual values, a series is where it was.
MARGIN = 4
# The usual values are those of so many readings before or, if that is more, of so long a time.
USUAL_READINGS, USUAL_NS = 200, 60 * 10**9
# The rise to an impossible value, and the fall from it, may each take so many readings or so long.
FLANK_READINGS, FLANK_NS = 16, 60 * 10**9
# Of so many readings after the return, a third must be usual.
STAYS_READINGS = 24
LONGEST_READINGS = 4000
FAST_NS = 1_050_000_000


class Excursion(NamedTuple):
    """The readings `[start:end]`."""

    start: int
    end: int
    ground: Ground


def find_suspects(readings: Values, method: Method, cycles: float, noise: float) -> list[Excursion]:
    """In order of time. `cycles` are those that the bond has seen."""
    margin, found = MARGIN * method.resolution, []
    impossible = _impossible(readings, method.conversion, cycles)
    if impossible is not None:
        found = _excursions(readings, impossible, margin, method.conversion)
    if not found:
        spikes = find_spikes(readings, noise, method.resolution)
        return [Excursion(*span, "spike") for span in spikes]
    # Without these faults, which would otherwise look like vehicles that come with a jump.
    is_left = np.ones(len(readings.values), bool)
    for each in found:
        is_left[each.start : each.end] = False
    left = np.flatnonzero(is_left)
    for start, end in find_spikes(readings.take(left), noise, method.resolution):
        if left[end - 1] - left[start] == end - 1 - start:
            found.append(Excursion(int(left[start]), int(left[end - 1]) + 1, "spike"))
    return sorted(found)


def _impossible(readings: Values, conversion: Conversion, cycles: float) -> BoolArray | None:
    """None if all are possible."""
    time_ns, values = readings
    tie, least, greatest = conversion.tie, values.min(), values.max()
    limit_mpa = IMPOSSIBLE_FY * tie.fy_mpa
    if isinstance(conversion, FromStrain):
        # As if the steel stayed elastic, since only then would the strain come back.
        initial_mpa = conversion.initial_stress_mpa or 0
        low, high = ((each - initial_mpa) / tie.es_mpa * 1e6 for each in (-limit_mpa, limit_mpa))
        return None if low <= least and greatest <= high else (values < low) | (values > high)
    safe_mm = _safe_width_mm(conversion, limit_mpa)
    if greatest <= safe_mm and least >= CLOSED_PAST_MM:
        return None
    impossible: BoolArray = values < CLOSED_PAST_MM
    high_ones = np.flatnonzero(values > safe_mm)
    stress_mpa = conversion.stress(values[high_ones], time_ns[high_ones], cycles)
    impossible[high_ones[stress_mpa > limit_mpa]] = True
    return impossible


@lru_cache(maxsize=64)
def _safe_width_mm(conversion: FromWidth, limit_mpa: float) -> float:
    """A width up to which the stress stays under a limit. Cycles only lower the stress."""
    starts_ns = np.array([period.start_ns for period in conversion.periods])[:, None]
    ladder = np.geomspace(0.01, 10, 64)[None]
    is_safe = conversion.stress(ladder, starts_ns, 0).max(axis=0) <= limit_mpa
    return float(ladder[0, is_safe].max(initial=0))


def _excursions(
    readings: Values, impossible: BoolArray, margin: float, conversion: Conversion
) -> list[Excursion]:
    possible = np.flatnonzero(~impossible)
    edges = np.flatnonzero(np.diff(impossible, prepend=False, append=False)).reshape(-1, 2)
    found: list[Excursion] = []
    for start, end in edges.tolist():
        done = found[-1].end if found else 0
        if (0 < start <= done) or end == len(impossible) or end - start > LONGEST_READINGS:
            continue
        if start:
            span = _whole_excursion(readings, impossible, possible, start, end, margin)
        else:
            span = (0, end) if _is_false_start(readings.values, end, margin) else None
        if span is not None:
            closes = conversion.measured == "width" and readings.values[start] < 0
            found.append(
                Excursion(max(span[0], done), span[1], "closing" if closes else "overstress")
            )
    return found


def _is_false_start(values: FloatArray, end: int, margin: float) -> bool:
    """A gauge that is switched on may give nonsense first. A yielded bar would stay far open."""
    after = values[end : end + STAYS_READINGS]
    if end > FLANK_READINGS or len(after) < 3:
        return False
    level = float(np.median(after))
    return bool(abs(after[0] - level) <= margin and 0 <= level < abs(values[end - 1] - level) / 3)


def _whole_excursion(
    readings: Values, impossible: BoolArray, possible: IntArray, start: int, end: int, margin: float
) -> tuple[int, int] | None:
    """Impossible readings with their rise and fall; None unless the series comes back."""
    time_ns, values = readings
    is_fast = time_ns[start] - time_ns[start - 1] <= FAST_NS
    step, is_abrupt = _abruptness(values, start, end, margin)
    # A fault on top of a vehicle must not take the vehicle with it.
    if is_fast and is_abrupt and step <= margin:
        return start, end
    last = int(np.searchsorted(possible, start))
    first = int(np.searchsorted(possible, np.searchsorted(time_ns, time_ns[start] - USUAL_NS)))
    first = max(min(first, last - USUAL_READINGS), last - LONGEST_READINGS, 0)
    before = np.sort(values[possible[first:last]])
    # In a fast series, traffic and the rise itself make up much of what came before.
    trim = min(-(-len(before) // (4 if is_fast else 20)), (len(before) - 1) // 2)
    low, high = before[trim] - margin, before[-1 - trim] + margin

    def is_usual(index: int) -> bool:
        return bool(low <= values[index] <= high and not impossible[index])

    def flank(inside: int, step: int) -> int | None:
        """The first usual reading in one direction."""
        index = inside + step
        while 0 <= index < len(values) and abs(index - start) <= LONGEST_READINGS:
            if is_usual(index):
                return index
            if impossible[index]:
                inside = index
            elif (
                abs(index - inside) > FLANK_READINGS
                and abs(time_ns[index] - time_ns[inside]) > FLANK_NS
            ):
                break
            index += step
        return None

    if ((values[start:end] >= low) & (values[start:end] <= high)).all():
        return None
    left, right = flank(start, -1), flank(end - 1, 1)
    if left is None or right is None:
        return (start, end) if is_abrupt else None
    after = possible[np.searchsorted(possible, right) :][:STAYS_READINGS].tolist()
    return (left + 1, right) if 3 * sum(map(is_usual, after)) >= len(after) else None


def _abruptness(values: FloatArray, start: int, end: int, margin: float) -> tuple[float, bool]:
    """The greatest step beside some readings, and whether they jump out and back by far more."""
    before, after = values[max(start - 4, 0) : start], values[end : end + 4]
    jump = min(abs(values[start] - before[-1]), abs(values[end - 1] - after[0]))
    step = max(np.abs(np.diff(side)).max(initial=0) for side in (before, after))
    drift = min(step * (end - start + 1), jump / 4)
    is_back = abs(after[0] - before[-1]) <= margin + drift
    return step, bool(jump > max(8 * step, 4 * margin) and is_back)
