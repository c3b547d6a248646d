"""Remaining fatigue life from the damage per year, the age of the bar and the growth of traffic."""

import math
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import model_validator

from barstress.models.quantities import Between, Strict

Recording = Literal["continuous", "scheduled", "triggered", "passages"]
Year = Annotated[int, Between(1800, 2400, "a year")]
TrafficGrowth = Annotated[
    float, Between(-0.2, 0.2, "yearly growth of the number of passages: 0.02 for 2 %")
]
LoadFactor = Annotated[
    float, Between(0.1, 5, "factor on the traffic's stress ranges from now on: 1.1 for 10 % more")
]
TrafficFactor = Annotated[
    float, Between(0, 100, "factor on the number of passages from now on: 2 for twice as many")
]
PassageCount = Annotated[float, Between(1e-3, 1e9, "passages in a year")]

# Beyond this many years a life is as good as unlimited, and is given as this number.
LONGEST_LIFE_YEARS = 1e12


class Traffic(Strict):
    """The traffic's past and future, which no recording can show."""

    since: Year | None = None
    required_until: Year | None = None
    growth_per_year: TrafficGrowth = 0
    passages_per_year: PassageCount | None = None
    future_load_factor: LoadFactor = 1
    future_traffic_factor: TrafficFactor = 1

    @model_validator(mode="after")
    def _years_are_in_order(self) -> Self:
        if self.since and self.required_until and self.required_until <= self.since:
            raise ValueError("required_until is not later than since. Check both years")
        return self


class Rate(NamedTuple):
    """Damage per year by one of the two ranges: today, and under the future traffic."""

    traffic: float
    # The rest of Miner's sum: slow cycles, and what slow movement adds to the heaviest vehicles.
    slow: float
    future_traffic: float
    future_slow: float

    @property
    def today(self) -> float:
        return self.traffic + self.slow

    @property
    def future(self) -> float:
        return self.future_traffic + self.future_slow

    def with_slow_part_of(self, other: "Rate") -> "Rate":
        """A slow gauge sees seasons that a fast one may have missed. They count once."""
        slow, future_slow = max(self.slow, other.slow), max(self.future_slow, other.slow)
        return self._replace(slow=slow, future_slow=future_slow)


class Rates(NamedTuple):
    best: Rate
    upper: Rate


def past_damage(damage_per_year: float, age_years: float, growth_per_year: float = 0) -> float:
    """Damage so far, had all past traffic had today's weights: d (1 - exp(-q a)) / q."""
    rate = math.log1p(growth_per_year)
    return damage_per_year * (-math.expm1(-rate * age_years) / rate if rate else age_years)


def remaining_years(
    damage_per_year: float, damage_left: float, growth_per_year: float = 0
) -> float:
    """Years until `damage_left` is used up: ln(1 + q left / d) / q, and 0 once it is."""
    if damage_left <= 0:
        return 0.0
    rate = math.log1p(growth_per_year)
    steady_years = damage_left / max(damage_per_year, 1e-250)
    if rate * steady_years <= -1:
        # Traffic dies away before the damage is reached.
        return LONGEST_LIFE_YEARS
    return min(math.log1p(rate * steady_years) / rate if rate else steady_years, LONGEST_LIFE_YEARS)
