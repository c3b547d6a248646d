"""From the damage per year to the remaining life, for one source or for a whole crack."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

from barstress.flows.results import CrackRow, Finding, LifeValues, TrackResult
from barstress.models.fatigue.life import Rate, Rates, Traffic, past_damage, remaining_years
from barstress.models.fatigue.limits import SECONDS_PER_YEAR, life_years

YEAR = timedelta(seconds=SECONDS_PER_YEAR)
NO_SINCE = "Set since in [traffic], the year in which traffic began, to get a remaining life."
# A source with one of these flags gives the crack's life only if no better source does.
DOUBTS = {
    "undersampled": "The readings miss the peaks, so the true life is shorter, perhaps many times.",
    "peaks_cut": "The largest peaks are cut off, so the true life is shorter.",
    "short_record": "The record is too short to be typical of the traffic.",
    "initial_width_unknown": "The width may be wrong, and with it the ranges.",
    "plain_bar": "The model does not hold for a plain bar.",
}


def years_until(year: int, time: datetime) -> float:
    """From a time to the start of a year."""
    return (datetime(year, 1, 1, tzinfo=UTC) - time) / YEAR


def life_values(rates: Rates, row: CrackRow, traffic: Traffic, damage_limit: float) -> LifeValues:
    """As of the row's last reading."""
    assert row.last_time is not None
    values = LifeValues(
        damage_per_year=rates.best.today,
        damage_per_year_upper=rates.upper.today,
        life_years=life_years(rates.best.today),
        life_least_years=life_years(rates.upper.today),
        life_note=NO_SINCE,
    )
    if traffic.since is not None:
        age, growth = max(-years_until(traffic.since, row.last_time), 0), traffic.growth_per_year

        def remaining(rate: Rate) -> float:
            left = damage_limit - past_damage(rate.today, age, growth)
            return remaining_years(rate.future, left, growth)

        known = {
            "damage_past": past_damage(rates.best.today, age, growth),
            "remaining_years": remaining(rates.best),
            "remaining_least_years": remaining(rates.upper),
            "life_note": "",
        }
        values = values.model_copy(update=known)
    doubts = [note for flag, note in DOUBTS.items() if flag in row.flags]
    return values.model_copy(update={"life_note": " ".join([*doubts, values.life_note]).strip()})


def life_finding(life: LifeValues, row: CrackRow, traffic: Traffic) -> Finding | None:
    if not _is_short(life.remaining_least_years, row, traffic):
        return None
    is_certain = _is_short(life.remaining_years, row, traffic)
    years = (life.remaining_years if is_certain else life.remaining_least_years) or 0
    assert row.last_time is not None
    what = "The fatigue life" if is_certain else "By the upper ranges, the fatigue life"
    ends = f"ends in {(row.last_time + years * YEAR).year}" if years else "is used up"
    required = f"; it is required until {traffic.required_until}" if traffic.required_until else ""
    return Finding(
        kind="fatigue_life",
        severity="critical" if is_certain else "warning",
        crack=row.crack,
        source=row.source,
        value=years,
        limit=_required_years(row, traffic),
        unit="years",
        limit_source="required_until" if traffic.required_until else "damage_limit",
        time=row.last_time,
        message=f"{what} at {row.crack} {ends}{required}.",
    )


def governing_rates(results: Sequence[TrackResult]) -> tuple[Rates, CrackRow] | None:
    """A crack's one damage per year: its worst traffic, with its worst slow movement."""
    fast = [(each.rates, each.row) for each in results if each.rates and each.sees_traffic]
    fast = [each for each in fast if DOUBTS.keys().isdisjoint(each[1].flags)] or fast
    if not fast:
        return None
    rates, row = max(fast, key=lambda each: (each[0].best.today, each[1].source or ""))
    for each in results:
        if each.rates and not each.sees_traffic:
            rates = Rates._make(map(Rate.with_slow_part_of, rates, each.rates))
    return rates, row


def _required_years(row: CrackRow, traffic: Traffic) -> float:
    if traffic.required_until is None or row.last_time is None:
        return 0.0
    return max(years_until(traffic.required_until, row.last_time), 0.0)


def _is_short(years: float | None, row: CrackRow, traffic: Traffic) -> bool:
    return years is not None and (years == 0 or years < _required_years(row, traffic))
