"""From the totals of one crack and source to its row, its flags and its verdict."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

from barstress.flows.assess.findings import track_findings
from barstress.flows.assess.flags import INCONCLUSIVE
from barstress.flows.assess.life import life_finding, life_values
from barstress.flows.assess.parameters import Parameters
from barstress.flows.results import (
    CrackRow,
    Finding,
    GrowthResult,
    LifeValues,
    TrackResult,
    Verdict,
)
from barstress.flows.settings import VERSION
from barstress.ingest.units import optional_datetime, to_datetime
from barstress.models.bond.validity import validity_flags
from barstress.models.codes import estimated_spacing_mm
from barstress.models.fatigue.life import Rates, Recording
from barstress.models.series.conversion import LATEST_NS, FromWidth
from barstress.models.series.damage_rate import damage_rates, recording_of, slow_rates, watched_s
from barstress.models.series.sampling import monitored_s, sees_traffic, typical_interval_s
from barstress.models.series.totals import Resting, Totals
from barstress.models.series.vehicles import is_short

# Fibres and cameras lose their signal most readily at the peaks.
MOST_UNMEASURED = 0.05
# A crack rests near zero if it starts or lies on average below the first, or ever rests below
# the second.
NEAR_ZERO_MM, AT_ZERO_MM = 0.03, 0.01
# The model reads a stress up to about this share too low where bond is better than it assumes.
MODEL_ERROR = 0.05
OPEN_ENDED = re.compile(r"[>≥]|\+\s*(mm)?$|over|above|more|min", re.IGNORECASE)
NO_LIFE = {
    "slow_sampling": "The readings are too slow to see traffic.",
    "times_unknown": "The readings have no clock time.",
    "clock_untrusted": "No reading has a time that can be trusted.",
    "recording_unknown": "The readings have long gaps. Set recording in this source's table.",
}
NOTHING_TO_SCALE = {
    True: "This needs at least one passage, and passages_per_year in [traffic].",
    False: "No time was watched.",
}


def judge(
    parameters: Parameters,
    totals: Totals,
    unmeasured: int = 0,
    growth: GrowthResult | None = None,
    is_over_range: bool = False,
) -> TrackResult:
    """`totals` include the open cycles."""
    method, growth = parameters.method, growth or GrowthResult()
    interval_s = typical_interval_s(totals.intervals)
    is_fast = sees_traffic(interval_s) and not method.is_inspection
    recording = recording_of(totals, parameters.recording)
    flags = ["no_data"]
    if totals.highest is not None:
        flags = [
            *_validity_flags(parameters, totals),
            *parameters.flags,
            *_record_flags(parameters, totals, is_fast, recording, unmeasured),
        ]
    flags += ["over_range"] * is_over_range
    row = CrackRow(
        crack=parameters.crack,
        source=parameters.source,
        member=parameters.member,
        measured=method.conversion.measured,
        position_mm=parameters.position_mm,
        samples=totals.samples,
        suspect=totals.suspect.samples,
        excluded=totals.excluded,
        unmeasured=unmeasured,
        interval_s=interval_s,
        recording=recording if is_fast else None,
        flags=flags,
        **_measured_values(parameters, totals),
        **dict(growth.values),
    )
    rates, life = _life(parameters, totals, row)
    if is_fast and parameters.traffic.required_until and life.remaining_years is None:
        flags = [*flags, "life_unknown"]
    findings = [*track_findings(parameters, totals, row), *growth.findings]
    findings += filter(None, [life_finding(life, row, parameters.traffic)])
    judged = {**dict(life), "flags": flags, "verdict": verdict_of(findings, flags)}
    return TrackResult(
        version=VERSION,
        row=row.model_copy(update=judged),
        findings=findings,
        steady_s=(totals.last.time_ns - totals.steady_since_ns) / 1e9 if totals.last else 0,
        steady_samples=totals.steady_samples,
        widest_rest_mm=totals.resting.greatest
        if totals.resting and row.measured == "width"
        else None,
        sees_traffic=is_fast,
        rates=rates,
        growth_state=growth.state,
    )


def verdict_of(findings: Iterable[Finding], flags: Iterable[str]) -> Verdict:
    if severities := {each.severity for each in findings}:
        return "exceeded" if "critical" in severities else "warning"
    return "within_limits" if INCONCLUSIVE.isdisjoint(flags) else "unverified"


def _measured_values(parameters: Parameters, totals: Totals) -> dict[str, Any]:
    conversion, limits = parameters.method.conversion, parameters.method.limits
    last, highest, stressed = totals.last, totals.highest, totals.most_stressed
    values: dict[str, Any] = {"range_limit_mpa": limits.range_mpa and limits.range_mpa.value}
    if highest is None or stressed is None:
        return values
    shares = {"stress": stressed.stress_mpa / limits.stress_mpa.value}
    values |= {
        "first_time": optional_datetime(totals.first_ns),
        "last_time": last and to_datetime(last.time_ns),
        "stress_max_mpa": stressed.stress_mpa,
        "stress_max_time": to_datetime(stressed.time_ns),
        "stress_last_mpa": last and last.stress_mpa,
    }
    if isinstance(conversion, FromWidth):
        shares["width"] = highest.value / limits.width_mm.value
        values |= {
            "spacing_mm": conversion.period_at((last or highest).time_ns).spacing_mm,
            "width_max_mm": highest.value,
            "width_last_mm": last and last.value,
            "width_as_typed": dict(parameters.widths_as_typed).get(highest.time_ns),
        }
    if not parameters.method.is_inspection:
        best, upper, traffic = totals.best, totals.upper, totals.traffic
        shares["damage"] = best.damage / limits.damage.value
        values |= {
            "monitored_s": monitored_s(totals.intervals),
            "cycles": best.cycles,
            "range_max_mpa": best.largest.range_mpa if best.largest else 0.0,
            "range_max_upper_mpa": upper.largest.range_mpa if upper.largest else 0.0,
            "damage": best.damage,
            "damage_upper": upper.damage,
            "passages": traffic.passages,
        }
        largest, worst = traffic.best_range.largest, traffic.best_range.worst
        if largest and worst and traffic.upper_range.largest:
            shares["stress range"] = worst.utilisation
            values |= {
                "traffic_range_mpa": largest.range_mpa,
                "traffic_range_upper_mpa": traffic.upper_range.largest.range_mpa,
                "range_limit_mpa": worst.limit_mpa,
            }
    nearest = max(shares, key=shares.__getitem__)
    return values | {"utilisation": shares[nearest], "nearest_limit": nearest}


def _validity_flags(parameters: Parameters, totals: Totals) -> list[str]:
    conversion = parameters.method.conversion
    assert totals.lowest and totals.highest and totals.most_stressed
    stress_mpa, tie = totals.most_stressed.stress_mpa, conversion.tie
    if not isinstance(conversion, FromWidth):
        return ["above_yield"] if max(stress_mpa, -totals.lowest.stress_mpa) > tie.fy_mpa else []
    flags = validity_flags(totals.lowest.value, totals.highest.value, stress_mpa, tie)
    last_ns = (totals.last or totals.highest).time_ns
    first_ns = last_ns if totals.first_ns is None else totals.first_ns
    ends = [*conversion.changes_ns(), LATEST_NS]
    used = [
        period
        for period, end_ns in zip(conversion.periods, ends, strict=True)
        if period.start_ns <= last_ns and end_ns > first_ns
    ]
    if any(period.spacing_origin == "estimated" for period in used):
        flags.append("spacing_estimated")
    # A source that finds cracks itself leaves none out.
    is_table = parameters.channels[0].quantity == "reading"
    is_listed = used[-1].spacing_origin == "neighbours" and is_table
    if is_listed and used[-1].spacing_mm > 2 * estimated_spacing_mm(tie):
        flags.append("spacing_large")
    limits = parameters.method.limits
    if not parameters.method.is_inspection and (
        1 - MODEL_ERROR < stress_mpa / limits.stress_mpa.value <= 1
        or 0 < limits.width_mm.value - totals.highest.value < parameters.method.resolution
    ):
        flags.append("near_limit")
    if parameters.may_be_relative and (parameters.is_found or _rests_near_zero(totals.resting)):
        flags.append("initial_width_unknown")
    return flags


def _rests_near_zero(resting: Resting | None) -> bool:
    return resting is not None and (
        min(resting.first, resting.total / resting.hours) < NEAR_ZERO_MM
        or resting.least < AT_ZERO_MM
    )


def _record_flags(
    parameters: Parameters,
    totals: Totals,
    is_fast: bool,
    recording: Recording | None,
    unmeasured: int,
) -> Iterator[str]:
    applies = {
        "slow_sampling": not is_fast,
        "undersampled": totals.traffic.is_undersampled,
        "peaks_cut": totals.traffic.has_cut_peaks,
        "rest_unseen": recording == "triggered"
        and totals.traffic.hourly_share > 1
        and not totals.traffic.upper_range.over_limit,
        "looks_rezeroed": totals.traffic.zeroed_ns is not None,
        "width_unbounded": totals.last is not None
        and bool(OPEN_ENDED.search(dict(parameters.widths_as_typed).get(totals.last.time_ns, ""))),
        "short_record": recording != "passages"
        and not parameters.method.is_inspection
        and is_short(
            watched_s(totals, recording),
            totals.traffic.passages,
            totals.traffic.heaviest,
            parameters.method.gate,
        ),
        "no_passage": recording == "passages" and not totals.traffic.passages,
        "recording_unknown": is_fast and recording is None,
        "suspect_readings": totals.suspect.samples > 0,
        "often_unmeasured": unmeasured > MOST_UNMEASURED * (unmeasured + totals.samples),
        "clock_untrusted": totals.last is None,
    }
    return (flag for flag, is_set in applies.items() if is_set)


def _life(parameters: Parameters, totals: Totals, row: CrackRow) -> tuple[Rates | None, LifeValues]:
    method, traffic = parameters.method, parameters.traffic
    if method.is_inspection or totals.highest is None:
        return None, LifeValues(life_note="Inspections show no cycles." * method.is_inspection)
    if flag := next((each for each in NO_LIFE if each in row.flags), None):
        is_slow_gauge = flag == "slow_sampling" and "times_unknown" not in row.flags
        return slow_rates(totals) if is_slow_gauge else None, LifeValues(life_note=NO_LIFE[flag])
    assert row.recording is not None
    rates = damage_rates(totals, row.recording, traffic, method.limits.curve)
    if rates is None:
        return None, LifeValues(life_note=NOTHING_TO_SCALE[row.recording == "passages"])
    return rates, life_values(rates, row, traffic, method.limits.damage.value)
