"""The spacing and splitting width that held at each crack, over time."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from barstress.ingest.site.schema import MIN_SPACING_MM, Crack
from barstress.models.codes import estimated_spacing_mm
from barstress.models.series.conversion import EARLIEST_NS, Period, SpacingOrigin
from barstress.models.ties.tie import Tie

# Values that apply from their time on, in rising order of time.
Dated = Sequence[tuple[int, float]]


class FoundCrack(NamedTuple):
    """A crack that a fibre or a field showed, and that the site file does not list."""

    name: str
    position_mm: float
    found_ns: int


def neighbour_spacings(
    declared: Sequence[tuple[float, str]], found: Sequence[FoundCrack]
) -> Mapping[str, Dated]:
    """Distance between the midpoints to each crack's neighbours, as cracks appear.

    An end crack takes the distance to its one neighbour, and a lone crack has no spacing.
    """
    cracks = list(declared)
    spacings: dict[str, dict[int, float]] = defaultdict(dict)

    def measure(index: int, time_ns: int) -> None:
        if len(cracks) > 1 and 0 <= index < len(cracks):
            left, right = max(index - 1, 0), min(index + 1, len(cracks) - 1)
            spacing_mm = (cracks[right][0] - cracks[left][0]) / (right - left)
            spacings[cracks[index][1]][time_ns] = max(spacing_mm, MIN_SPACING_MM)

    for index in range(len(cracks)):
        measure(index, EARLIEST_NS)
    for crack in sorted(found, key=lambda crack: crack.found_ns):
        insort(cracks, (crack.position_mm, crack.name))
        middle = bisect_left(cracks, (crack.position_mm, crack.name))
        for index in (middle - 1, middle, middle + 1):
            measure(index, crack.found_ns)
    return {name: list(dated.items()) for name, dated in spacings.items()}


def crack_periods(
    crack: Crack, tie: Tie, neighbours: Dated, inspected: Dated, splitting: Dated
) -> tuple[Period, ...]:
    """An inspected spacing wins from its date on, then a stated one, then the neighbours'."""
    stated: Dated = [(EARLIEST_NS, crack.spacing_mm)] if crack.spacing_mm else []
    ranked: dict[SpacingOrigin, Dated] = {
        "inspection": inspected,
        "stated": stated,
        "neighbours": neighbours,
        "estimated": [(EARLIEST_NS, estimated_spacing_mm(tie))],
    }
    splitting = [(EARLIEST_NS, crack.splitting_width_mm), *splitting]
    periods: list[Period] = []
    for start_ns in sorted({time for dated in (*ranked.values(), splitting) for time, _ in dated}):
        origin = next(name for name, dated in ranked.items() if dated and dated[0][0] <= start_ns)
        period = Period(start_ns, _at(ranked[origin], start_ns), origin, _at(splitting, start_ns))
        if not periods or period[1:] != periods[-1][1:]:
            periods.append(period)
    return tuple(periods)


def _at(dated: Dated, time_ns: int) -> float:
    return dated[bisect_left(dated, time_ns + 1, key=lambda entry: entry[0]) - 1][1]
