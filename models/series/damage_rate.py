"""Damage per year, which depends on how the series was recorded."""

from barstress.models.fatigue.life import Rate, Rates, Recording, Traffic
from barstress.models.fatigue.limits import SECONDS_PER_YEAR, Curve
from barstress.models.fatigue.tally import Tally, scaled_damage
from barstress.models.series.sampling import monitored_s
from barstress.models.series.totals import Totals


def recording_of(totals: Totals, stated: Recording | None) -> Recording | None:
    """Unstated, it is continuous if the readings cover most of their span, and else unknown."""
    is_covered = 2 * monitored_s(totals.intervals) * 1e9 > totals.elapsed_ns
    return stated or ("continuous" if is_covered else None)


def watched_s(totals: Totals, recording: Recording | None) -> float:
    """The time in which no vehicle can have gone by unseen."""
    if recording == "triggered":
        return (totals.elapsed_ns - totals.outages_ns) / 1e9
    return monitored_s(totals.intervals)


def damage_rates(
    totals: Totals, recording: Recording, traffic: Traffic, curve: Curve
) -> Rates | None:
    """`totals` include the open cycles. None if there is nothing to scale up from."""
    passages = totals.traffic.passages
    if recording == "passages":
        years, slow_years = passages / (traffic.passages_per_year or float("inf")), float("inf")
    else:
        years = slow_years = watched_s(totals, recording) / SECONDS_PER_YEAR
        if recording == "scheduled":
            slow_years = totals.elapsed_ns / 1e9 / SECONDS_PER_YEAR
    if not years:
        return None
    factor = traffic.future_load_factor

    def rate(every: Tally, in_passages: Tally) -> Rate:
        # Counted alone, a passage that the readings cut short makes a whole cycle of a half.
        own = min(in_passages.damage, every.damage)
        rest, share = every.damage - own, 0.0
        if every.largest and in_passages.largest and every.largest.range_mpa:
            share = min(in_passages.largest.range_mpa / every.largest.range_mpa, 1)
        future_own = own and own * scaled_damage(in_passages, curve, factor) / in_passages.damage
        # Only the traffic's share of a slow cycle grows with the load.
        future_rest = (
            rest and rest * scaled_damage(every, curve, 1 + (factor - 1) * share) / every.damage
        )
        future_rest *= 1 + max(traffic.future_traffic_factor - 1, 0) * share
        return Rate(
            own / years,
            rest / slow_years,
            future_own * traffic.future_traffic_factor / years,
            future_rest / slow_years,
        )

    return Rates(rate(totals.best, totals.traffic.best), rate(totals.upper, totals.traffic.upper))


def slow_rates(totals: Totals) -> Rates | None:
    """Of a series too slow to see traffic. It must cover a day at least."""
    years = totals.elapsed_ns / 1e9 / SECONDS_PER_YEAR
    if years < 1 / 366:
        return None
    best, upper = totals.best.damage / years, totals.upper.damage / years
    return Rates(Rate(0, best, 0, best), Rate(0, upper, 0, upper))
