"""A crack's verdict, growth and life in a few words, for the terminal and the report alike."""

import math
from collections.abc import Iterable, Sequence

from barstress.flows.results import VERDICTS, CrackVerdict, GrowthValues

LONG_LIFE_YEARS = 1000


def worst_first(verdicts: Iterable[CrackVerdict]) -> list[CrackVerdict]:
    return sorted(verdicts, key=lambda v: (VERDICTS.index(v.verdict), -(v.utilisation or 0)))


def years_left(years: float | None) -> str:
    """Rounded down, to the safe side. Recorded traffic says nothing about millennia."""
    if years is None:
        return "unknown"
    if years > LONG_LIFE_YEARS:
        return f"over {LONG_LIFE_YEARS:,}"
    if years < 1:
        return "under 1" if years > 0 else "used up"
    return f"{math.floor(years):,}"


def growth(values: GrowthValues) -> str:
    """The rate in mm a year of a growing crack, and else the state. Steps are named too."""
    rate, steps = values.growth_mm_per_year, len(values.steps)
    text = f"{rate:+.3f}" if values.growth_state == "growing" and rate else values.growth_state
    if not steps:
        return text
    counted = amount(steps, "step")
    return f"{text}, {counted}" if values.growth_state == "growing" else counted


def amount(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"


def some_of(names: Sequence[str], most: int = 6) -> str:
    """Such as "C1, C2 and C3", or "C1, C2 and 298 more"."""
    if len(names) > most:
        return f"{', '.join(names[:most])} and {len(names) - most:,} more"
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
