"""A crack's remaining life, how sure it is, what drives it, and what other traffic would do."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import Field, ValidationError

from barstress.db import tracks
from barstress.db.database import Session
from barstress.flows.assess.judgement import judge
from barstress.flows.assess.life import YEAR, governing_rates, life_values
from barstress.flows.results import LifeValues, Result, TrackResult
from barstress.flows.views.cracks import StoredTrack, find_crack
from barstress.flows.views.passages import PassageRow, worst_passages
from barstress.flows.views.uncertainty import uncertainty
from barstress.ingest.site.schema import Site
from barstress.models.arrays import FloatArray
from barstress.models.errors import InputError, describe_problem
from barstress.models.fatigue import spread
from barstress.models.fatigue.life import Rate, Rates, Recording, Traffic

DAY_NS = 86_400 * 10**9
ASSUMPTIONS = (
    "Past traffic is taken to have had today's weights, which is on the safe side. The recorded "
    "traffic is taken to be typical. No experiment has confirmed a life found from crack widths."
)


class Driver(Result):
    input: str
    share: float


class Life(LifeValues):
    """The low and high values are the 5 and 95 % bounds."""

    crack: str
    traffic: Traffic = Field(description="As used, with any what-if")
    source: str | None = Field(None, description="The source whose traffic is used")
    recording: Recording | None = None
    end_year: int | None = Field(None, description="Null if unknown, or over 1,000 years away")
    damage_per_year_low: float | None = None
    damage_per_year_high: float | None = None
    remaining_low_years: float | None = None
    remaining_high_years: float | None = None
    drivers: list[Driver] = Field([], description="Of the interval, strongest first")
    slow_share: float | None = Field(None, description="Of the damage per year: not from passages")
    worst_share: float | None = Field(None, description="Of the passages' damage: the ten worst")
    worst_passages: list[PassageRow] = []
    assumptions: str = ASSUMPTIONS


def what_if(site: Site, changes: Mapping[str, Any]) -> Traffic:
    """The site's traffic with other values. None leaves a value as it is."""
    given = {key: value for key, value in changes.items() if value is not None}
    try:
        return Traffic.model_validate(site.traffic.model_dump() | given)
    except ValidationError as error:
        problem = error.errors()[0]
        cause = describe_problem(problem, list(Traffic.model_fields))
        raise InputError(": ".join([*map(str, problem["loc"]), cause])) from None


def under_traffic(track: StoredTrack, traffic: Traffic) -> TrackResult:
    parameters = track.parameters.model_copy(update={"traffic": traffic})
    result = judge(parameters, track.totals, track.row.unmeasured)
    return result.model_copy(update={"row": track.row.model_copy(update=life_of(result.row))})


def life_of(values: LifeValues) -> dict[str, Any]:
    return {key: getattr(values, key) for key in LifeValues.model_fields}


def crack_life(session: Session, site: Site, crack: str, traffic: Traffic | None = None) -> Life:
    judged, found = find_crack(session, site, crack)
    traffic = traffic or site.traffic
    results = [under_traffic(track, traffic) for track in found]
    governing = governing_rates(results)
    if governing is None:
        return Life(crack=crack, traffic=traffic, **dict(judged.life))
    rates, row = governing
    track = next(each for each in found if each.row.source == row.source)
    limit = track.parameters.method.limits.damage.value
    values = life_values(rates, row, traffic, limit)
    life = Life(
        crack=crack,
        traffic=traffic,
        source=row.source,
        recording=row.recording,
        worst_passages=worst_passages(track),
        **dict(values),
    )
    if not values.damage_per_year:
        return life
    assumed = uncertainty(site, track)
    bounds = spread.combine(_resampled(track), assumed.damage if assumed else None)
    longest, shortest = (
        life_values(Rates(rate, rate), row, traffic, limit)
        for rate in (Rate._make(factor * part for part in rates.best) for factor in bounds[:2])
    )
    years, damage = values.remaining_years, track.totals.traffic.best.damage
    assert row.last_time is not None
    return life.model_copy(
        update={
            "end_year": None
            if years is None or years > 1000
            else (row.last_time + years * YEAR).year,
            "damage_per_year_low": longest.damage_per_year,
            "damage_per_year_high": shortest.damage_per_year,
            "remaining_low_years": shortest.remaining_years,
            "remaining_high_years": longest.remaining_years,
            "drivers": [Driver(input=name, share=share) for name, share in bounds.shares.items()],
            "slow_share": rates.best.slow / rates.best.today,
            "worst_share": min(sum(p.damage for p in life.worst_passages) / damage, 1)
            if damage
            else None,
        }
    )


def _resampled(track: StoredTrack) -> FloatArray:
    """Factors on the damage per year."""
    traffic = track.totals.traffic
    if traffic.best.damage < 1e-100:
        return np.ones(spread.DRAWS)
    hours = tracks.hours(track.session, track.track.id)
    _, day = np.unique(hours.time_ns // DAY_NS, return_inverse=True)
    damage, readings = (
        np.bincount(day, each).astype(float) for each in (hours.traffic_damage, hours.samples)
    )
    if track.row.recording == "passages" or np.count_nonzero(damage) < spread.ENOUGH_DAYS:
        worst = np.array([each.damage for each in traffic.worst_passages])
        return spread.resample_passages(traffic.best.damage, traffic.damage_squares, worst)
    # A triggered logger watches all day, however few readings it keeps.
    is_triggered = track.row.recording == "triggered"
    return spread.resample_days(damage, np.ones(len(damage)) if is_triggered else readings)
