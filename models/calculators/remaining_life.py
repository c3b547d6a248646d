"""`remaining-life`: how long a bar lasts at a known damage per year."""

from typing import Annotated

from barstress.models.fatigue.life import (
    LoadFactor,
    TrafficFactor,
    TrafficGrowth,
    past_damage,
    remaining_years,
)
from barstress.models.fatigue.limits import DamageLimit, Slope, life_years
from barstress.models.quantities import Between, Strict


class RemainingLifeInputs(Strict):
    damage_per_year: Annotated[
        float, Between(0, 1000, "Miner's sum that a year of today's traffic adds")
    ]
    age_years: Annotated[float, Between(0, 300, "years since traffic began")]
    growth_per_year: TrafficGrowth = 0
    future_load_factor: LoadFactor = 1
    future_traffic_factor: TrafficFactor = 1
    slope: Slope = 9
    damage_limit: DamageLimit = 1


class RemainingLife(Strict):
    damage_past: float
    remaining_years: float
    life_years: float | None
    future_damage_per_year: float


def remaining_life(bar: RemainingLifeInputs) -> RemainingLife:
    past = past_damage(bar.damage_per_year, bar.age_years, bar.growth_per_year)
    future = bar.damage_per_year * bar.future_traffic_factor * bar.future_load_factor**bar.slope
    return RemainingLife(
        damage_past=past,
        remaining_years=remaining_years(future, bar.damage_limit - past, bar.growth_per_year),
        life_years=life_years(bar.damage_per_year),
        future_damage_per_year=future,
    )
