"""From a track's totals to its row, its verdict and the limits that it passes."""

from collections.abc import Iterator

from barstress.flows.assess.flags import INCONCLUSIVE
from barstress.flows.assess.parameters import Parameters
from barstress.flows.results import CrackRow, Finding, Severity, TrackResult, Verdict
from barstress.ingest.units import to_datetime
from barstress.models.bond.validity import validity_flags
from barstress.models.codes import estimated_spacing_mm
from barstress.models.fatigue.limits import Limit, Limits, life_years
from barstress.models.series.conversion import LATEST_NS, FromWidth
from barstress.models.series.sampling import monitored_s, sees_traffic, typical_interval_s
from barstress.models.series.totals import Totals

# Fibres and cameras lose their signal most readily at the peaks.
MOST_UNMEASURED = 0.05


def judge(parameters: Parameters, totals: Totals, unmeasured: int) -> TrackResult:
    """`totals` include the open cycles."""
    conversion, limits = parameters.method.conversion, parameters.method.limits
    row = CrackRow(
        crack=parameters.crack,
        source=parameters.source,
        member=parameters.member,
        measured=conversion.measured,
        position_mm=parameters.position_mm,
        range_limit_mpa=limits.range_mpa and limits.range_mpa.value,
        unmeasured=unmeasured,
        flags=["no_data"],
    )
    last, highest, stressed = totals.last, totals.highest, totals.most_stressed
    if last is None or highest is None or stressed is None or totals.first_ns is None:
        return TrackResult(row=row)

    best, upper = totals.best, totals.upper
    interval_s, monitored = typical_interval_s(totals.intervals), monitored_s(totals.intervals)
    flags = [*_validity_flags(parameters, totals), *parameters.flags]
    projects = sees_traffic(interval_s) and "times_unknown" not in flags
    if not sees_traffic(interval_s):
        flags.append("slow_sampling")
    if unmeasured > MOST_UNMEASURED * (unmeasured + totals.samples):
        flags.append("often_unmeasured")
    ratios = [
        best.worst.utilisation if best.worst else 0,
        best.damage / limits.damage.value,
        stressed.stress_mpa / limits.stress_mpa.value,
    ]
    findings = list(_findings(parameters, totals))
    until_now = row.model_copy(update={"last_time": to_datetime(last.time_ns)})
    if damaged := damage_finding(until_now, best.damage, upper.damage, limits.damage):
        findings.append(damaged)
    values: dict[str, object] = {
        "samples": totals.samples,
        "first_time": to_datetime(totals.first_ns),
        "last_time": to_datetime(last.time_ns),
        "interval_s": interval_s,
        "monitored_s": monitored,
        "stress_max_mpa": stressed.stress_mpa,
        "stress_max_time": to_datetime(stressed.time_ns),
        "stress_last_mpa": last.stress_mpa,
        "cycles": best.cycles,
        "range_max_mpa": best.largest.range_mpa if best.largest else 0.0,
        "range_max_upper_mpa": upper.largest.range_mpa if upper.largest else 0.0,
        "range_limit_mpa": best.worst.limit_mpa if best.worst else row.range_limit_mpa,
        "damage": best.damage,
        "damage_upper": upper.damage,
        "life_years": life_years(best.damage, monitored) if projects else None,
        "life_least_years": life_years(upper.damage, monitored) if projects else None,
        "flags": flags,
        "verdict": verdict_of(findings, flags),
    }
    if isinstance(conversion, FromWidth):
        ratios.append(highest.value / limits.width_mm.value)
        values["spacing_mm"] = conversion.period_at(last.time_ns).spacing_mm
        values["width_max_mm"], values["width_last_mm"] = highest.value, last.value
    if parameters.appeared_ns is not None:
        findings.append(_new_crack(parameters, parameters.appeared_ns))
    return TrackResult(
        row=row.model_copy(update={**values, "utilisation": max(ratios)}),
        findings=findings,
        steady_s=(last.time_ns - totals.steady_since_ns) / 1e9,
        steady_samples=totals.steady_samples,
    )


def verdict_of(findings: list[Finding], flags: list[str]) -> Verdict:
    if findings:
        return "exceeded" if any(f.severity == "critical" for f in findings) else "warning"
    return "unverified" if INCONCLUSIVE.intersection(flags) else "within_limits"


def damage_finding(
    row: CrackRow, damage: float, damage_upper: float, limit: Limit
) -> Finding | None:
    if damage_upper < limit.value:
        return None
    passes = damage >= limit.value
    value, which = (damage, "Damage") if passes else (damage_upper, "Damage by the upper ranges")
    return Finding(
        kind="damage",
        severity="critical" if passes else "warning",
        crack=row.crack,
        source=row.source,
        value=value,
        limit=limit.value,
        limit_source=limit.source,
        time=row.last_time,
        message=f"{which} at {row.crack} is {value:.3g}; the limit is {limit.value:g}.",
    )


def _validity_flags(parameters: Parameters, totals: Totals) -> list[str]:
    conversion = parameters.method.conversion
    assert totals.lowest and totals.highest and totals.most_stressed and totals.last
    stress_mpa, tie = totals.most_stressed.stress_mpa, conversion.tie
    if not isinstance(conversion, FromWidth):
        return ["above_yield"] if max(stress_mpa, -totals.lowest.stress_mpa) > tie.fy_mpa else []
    flags = validity_flags(totals.lowest.value, totals.highest.value, stress_mpa, tie)
    ends = [*conversion.changes_ns(), LATEST_NS]
    used = [
        period
        for period, end_ns in zip(conversion.periods, ends, strict=True)
        if period.start_ns <= totals.last.time_ns and end_ns > (totals.first_ns or 0)
    ]
    if any(period.spacing_origin == "estimated" for period in used):
        flags.append("spacing_estimated")
    # A source that finds cracks itself leaves none out.
    is_listed = (
        used[-1].spacing_origin == "neighbours" and parameters.channels[0].quantity == "reading"
    )
    if is_listed and used[-1].spacing_mm > 2 * estimated_spacing_mm(tie):
        flags.append("spacing_large")
    return flags


def _findings(parameters: Parameters, totals: Totals) -> Iterator[Finding]:
    limits: Limits = parameters.method.limits

    def finding(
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
            f"the limit is {limit.value:.4g} {unit}.",
        )

    passes = totals.best.over_limit > 0
    tally = totals.best if passes else totals.upper
    if tally.over_limit and tally.worst and limits.range_mpa:
        cycle, what = tally.worst, "Stress range" if passes else "Upper stress range"
        limit = limits.range_mpa.model_copy(update={"value": cycle.limit_mpa})
        severity: Severity = "critical" if passes else "warning"
        yield finding(
            "stress_range",
            severity,
            what,
            cycle.range_mpa,
            "MPa",
            limit,
            tally.over_limit,
            cycle.time_ns,
        )
    if (count := totals.over_stress.times) and (peak := totals.most_stressed):
        yield finding(
            "stress",
            "critical",
            "Stress",
            peak.stress_mpa,
            "MPa",
            limits.stress_mpa,
            count,
            peak.time_ns,
        )
    if (count := totals.over_width.times) and (peak := totals.highest):
        yield finding(
            "crack_width",
            "warning",
            "Width",
            peak.value,
            "mm",
            limits.width_mm,
            count,
            peak.time_ns,
        )


def _new_crack(parameters: Parameters, found_ns: int) -> Finding:
    return Finding(
        kind="new_crack",
        severity="warning",
        crack=parameters.crack,
        source=parameters.source,
        time=to_datetime(found_ns),
        message=f"Crack {parameters.crack} has appeared at {parameters.position_mm:.0f} mm on "
        f"{parameters.member}. The site file does not list it.",
    )
