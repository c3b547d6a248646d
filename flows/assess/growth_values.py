"""A growth fit as the values of a crack's row, and as the warnings that it calls for."""

import math

from barstress.flows.results import CrackRow, Finding, GrowthValues, Step
from barstress.ingest.units import to_datetime
from barstress.models.series.growth.outcome import Growth, date_text
from barstress.models.series.growth.steps import LEAST_STEP_MM

# Far finer than any gauge, and coarse enough to hide how a machine orders its sums.
DECIMALS = 7


def growth_values(growth: Growth) -> GrowthValues:
    rate, low, high = (round(each, DECIMALS) for each in growth.rate) if growth.rate else [None] * 3
    thermal = growth.thermal_mm_per_c
    return GrowthValues(
        thermal_mm_per_c=None if thermal is None else round(thermal, DECIMALS),
        growth_mm_per_year=rate,
        growth_low_mm_per_year=low,
        growth_high_mm_per_year=high,
        growth_state=growth.state,
        growth_note=growth.note + _steps_note(growth),
        steps=[
            Step(time=to_datetime(step.time_ns), size_mm=round(step.size_mm, DECIMALS))
            for step in growth.steps
        ],
    )


def growth_findings(
    growth: Growth,
    crack: str,
    source: str | None,
    is_inspection: bool = False,
    timezone: str = "UTC",
) -> list[Finding]:
    findings = []
    if widening := growth.widening:
        size = f"{widening.size_mm:.3f} mm since {date_text(widening.since_ns, timezone)}"
        how = "by the inspections" if is_inspection else "apart from temperature and seasons"
        findings.append(
            Finding(
                kind="crack_growth",
                severity="warning",
                crack=crack,
                source=source,
                value=round(widening.size_mm, DECIMALS),
                limit=widening.limit_mm,
                unit="mm",
                limit_source="twice resolution_mm" if is_inspection else "growth_limit_mm",
                time=to_datetime(widening.time_ns),
                message=f"{crack} has widened by {size}, {how}; "
                f"the limit is {widening.limit_mm:g} mm. Find the cause.",
            )
        )
    if growth.steps:
        step, count = growth.steps[-1], len(growth.steps)
        time = to_datetime(step.time_ns)
        others = f" It is the latest of {count} steps." if count > 1 else ""
        findings.append(
            Finding(
                kind="crack_step",
                severity="warning",
                crack=crack,
                source=source,
                value=round(abs(step.size_mm), DECIMALS),
                limit=LEAST_STEP_MM,
                unit="mm",
                limit_source="the least step that barstress reports",
                count=count,
                time=time,
                message=f"{crack} {'widened' if step.size_mm > 0 else 'narrowed'} by "
                f"{abs(step.size_mm):.3f} mm in one step on {time:%Y-%m-%d %H:%M} UTC, and stayed "
                f"so.{others} Inspect the crack. If the gauge was knocked or reset, add a rezero "
                "to its channel, or exclude the readings around that time.",
            )
        )
    return findings


def growth_rank(row: CrackRow) -> tuple[int, bool, float, bool, int]:
    """Least for the source that speaks for a crack: one that shows growth, else the surest."""
    low, high = row.growth_low_mm_per_year, row.growth_high_mm_per_year
    doubt = math.inf if low is None or high is None else high - low
    state = ("growing", "steady", "unknown").index(row.growth_state)
    return state, row.measured != "width", doubt, row.thermal_mm_per_c is None, -row.samples


def _steps_note(growth: Growth) -> str:
    if not growth.steps:
        return ""
    step, count = growth.steps[-1], len(growth.steps)
    latest = f"{step.size_mm:+.3f} mm on {date_text(step.time_ns)}"
    steps = "a step" if count == 1 else f"{count} steps, the latest"
    return f" In addition, the width made {steps} of {latest}."
