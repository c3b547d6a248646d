"""What one source shows of a crack that calls for an alert."""

from collections.abc import Iterator

from barstress.flows.assess.parameters import Parameters
from barstress.flows.results import CrackRow, Finding, Severity
from barstress.ingest.units import optional_datetime, to_datetime
from barstress.models.fatigue.limits import Limit
from barstress.models.fatigue.tally import Cycle, Tally
from barstress.models.series.conversion import FromWidth
from barstress.models.series.totals import Totals

GROUNDS = {
    "overstress": "the bar would have yielded, yet the crack came back to where it was",
    "closing": "the crack would have closed well past zero",
    "spike": "they jump with no rise before, and fall back at once",
}
# A crack that always rests wider than this is open.
OPEN_MM = 0.03
FROM_ZERO = (
    "This range starts at exactly zero. If the logger writes 0 for a lost reading, set "
    "missing_values = [0]."
)


def track_findings(parameters: Parameters, totals: Totals, row: CrackRow) -> Iterator[Finding]:
    limits = parameters.method.limits
    if exceeded := _range_finding(parameters, totals, row):
        yield exceeded
    if (count := totals.over_stress.times) and (peak := totals.most_stressed):
        stress = peak.stress_mpa, "MPa", limits.stress_mpa
        yield _exceeded(parameters, "stress", "critical", "Stress", *stress, count, peak.time_ns)
    if (count := totals.over_width.times) and (peak := totals.highest):
        width = peak.value, "mm", limits.width_mm
        yield _exceeded(parameters, "crack_width", "warning", "Width", *width, count, peak.time_ns)
    tally = totals.best if totals.best.damage >= limits.damage.value else totals.upper
    spent_ns = _spent_ns(parameters, tally)
    if damaged := damage_finding(
        row, totals.best.damage, totals.upper.damage, limits.damage, spent_ns
    ):
        yield damaged
    if totals.suspect.worst:
        yield _suspect_finding(totals, row)
    if parameters.appeared_ns is not None:
        yield new_crack_finding(row, parameters.appeared_ns, parameters.method.is_inspection)


def damage_finding(
    row: CrackRow, damage: float, damage_upper: float, limit: Limit, time_ns: int | None = None
) -> Finding | None:
    if damage_upper < limit.value:
        return None
    exceeds = damage >= limit.value
    value, which = (damage, "Damage") if exceeds else (damage_upper, "Damage by the upper ranges")
    return Finding(
        kind="damage",
        severity="critical" if exceeds else "warning",
        crack=row.crack,
        source=row.source,
        value=value,
        limit=limit.value,
        limit_source=limit.source,
        time=optional_datetime(time_ns) or row.last_time,
        message=f"{which} at {row.crack} is {value:.3g}; the limit is {limit.value:g}.",
    )


def new_crack_finding(row: CrackRow, found_ns: int, is_inspected: bool) -> Finding:
    if is_inspected:
        width = (
            f' as "{row.width_as_typed}"' if row.width_as_typed else f" at {row.width_max_mm:g} mm"
        )
        fix = "Add it there" + (
            "." if row.member else f", or set member in [sources.{row.source}]."
        )
        message = f"An inspection lists crack {row.crack}{width}. The site file does not. {fix}"
    else:
        message = (
            f"Crack {row.crack} was found at {row.position_mm:.0f} mm on {row.member}: a new "
            "crack, or an old one that moves. The site file does not list it."
        )
    return Finding(
        kind="new_crack",
        severity="warning",
        crack=row.crack,
        source=row.source,
        time=to_datetime(found_ns),
        message=message,
    )


def _range_finding(parameters: Parameters, totals: Totals, row: CrackRow) -> Finding | None:
    traffic, stated = totals.traffic, parameters.method.limits.range_mpa
    exceeds = traffic.best_range.over_limit > 0
    ranges, cycles = (
        (traffic.best_range, traffic.best) if exceeds else (traffic.upper_range, traffic.upper)
    )
    if not (ranges.over_limit and ranges.worst and stated):
        return None
    worst = ranges.worst
    is_certain = exceeds and not (
        "initial_width_unknown" in row.flags and _fits_a_wider_crack(parameters, worst)
    )
    finding = _exceeded(
        parameters,
        "stress_range",
        "critical" if is_certain else "warning",
        "Stress range" if exceeds else "Upper stress range",
        worst.range_mpa,
        "MPa",
        stated.model_copy(update={"value": worst.limit_mpa}),
        max(ranges.over_limit, cycles.over_limit),
        worst.time_ns,
    )
    if (
        row.measured == "width"
        and worst.low == 0
        and totals.resting
        and totals.resting.least > OPEN_MM
    ):
        return finding.model_copy(update={"message": f"{finding.message} {FROM_ZERO}"})
    return finding


def _fits_a_wider_crack(parameters: Parameters, cycle: Cycle) -> bool:
    """A movement means the least stress in a crack so wide that bond adds nothing to it."""
    conversion = parameters.method.conversion
    assert isinstance(conversion, FromWidth)
    spacing_mm = conversion.period_at(cycle.time_ns).spacing_mm
    least_mpa = conversion.tie.es_mpa * (cycle.high - cycle.low) / spacing_mm
    return least_mpa <= (cycle.limit_mpa or 0)


def _spent_ns(parameters: Parameters, tally: Tally) -> int | None:
    """One overload that does most of the damage is its cause, whenever its cycle closes."""
    limits, largest = parameters.method.limits, tally.largest
    if tally.spent_ns is None or largest is None:
        return None
    is_cause = 2 * limits.curve.damage_per_cycle(largest.range_mpa) >= limits.damage.value
    return largest.time_ns if is_cause else tally.spent_ns


def _suspect_finding(totals: Totals, row: CrackRow) -> Finding:
    suspect = totals.suspect
    worst = suspect.worst
    assert worst is not None
    time = to_datetime(worst.time_ns)
    some = "1 reading of" if suspect.samples == 1 else f"{suspect.samples:,} readings of"
    return Finding(
        kind="suspect_readings",
        severity="warning",
        crack=row.crack,
        source=row.source,
        value=worst.stress_mpa,
        unit="MPa",
        count=suspect.excursions,
        time=time,
        message=f"{some} {row.crack} from {row.source} cannot be real and "
        f"{'is' if suspect.samples == 1 else 'are'} set aside: {GROUNDS[worst.ground]}. If real, "
        f"the stress was {worst.stress_mpa:,.0f} MPa and its range {worst.range_mpa:,.0f} MPa on "
        f"{time:%Y-%m-%d %H:%M} UTC. Check the gauge, then exclude or keep them.",
    )


def _exceeded(
    parameters: Parameters,
    kind: str,
    severity: Severity,
    what: str,
    value: float,
    unit: str,
    limit: Limit,
    count: float,
    time_ns: int,
) -> Finding:
    digits = ".3f" if unit == "mm" else ".1f"
    typed = dict(parameters.widths_as_typed).get(time_ns)
    note = "" if typed is None else f' The inspector wrote "{typed}".'
    return Finding(
        kind=kind,
        severity=severity,
        crack=parameters.crack,
        source=parameters.source,
        value=value,
        limit=limit.value,
        unit=unit,
        limit_source=limit.source,
        count=count,
        time=to_datetime(time_ns),
        message=f"{what} at {parameters.crack} reached {value:{digits}} {unit}; "
        f"the limit is {limit.value:.4g} {unit}.{note}",
    )
