"""The growth trial, on simulated gauges: `python -m benchmarks.validation.growth` prints it."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from barstress.models.series.growth.gauge import gauge_growth
from barstress.models.series.growth.outcome import DAY_NS, YEAR_DAYS, Growth
from benchmarks.validation.growth_gauges import Gauge, simulate

# The rules were tuned on seeds below 11,000. Tune on those only.
SEEDS = range(30_000, 30_200)
RATE_MM_PER_YEAR = 0.05
STEP_MM = 0.05


class Outcome(NamedTuple):
    """What became of one simulated crack: dormant, and with each kind of widening added."""

    alert_after_two_years: bool
    alert_in_any_month: bool
    rate_found: bool
    step_found: bool
    interval_holds_dormant: bool
    interval_holds_growth: bool
    interval_holds_after_13_months: bool
    interval_holds_late_start: bool
    late_start_found: bool
    fast_found: bool
    late_in_short_record_found: bool
    thermal_right: bool


# Text, and the least and the greatest share that the target allows.
ROWS = (
    ("Dormant: a growth or step alert after two years", 0, 1 / 40),
    ("Dormant: such an alert in any of 24 monthly checks", 0, 1 / 40),
    ("0.05 mm a year for two years: found, with the rate within 20 %", 0.9, 1),
    ("A step of 0.05 mm: found three days later, and dated within three days", 0.9, 1),
    ("The interval holds the truth: dormant", 0.8, 1),
    ("The interval holds the truth: 0.05 mm a year", 0.8, 1),
    ("The interval holds the truth: the same after 13 months", 0.8, 1),
    ("The interval holds the truth: growth that starts after one year", 0.8, 1),
    ("0.05 mm a year in the second year only: found", 0, 1),
    ("0.07 mm in a record of 30 days: found", 0, 1),
    ("0.1 mm in the last 60 of 150 days: found", 0, 1),
    ("`thermal_mm_per_c` within 20 % after two years", 0, 1),
)


def try_crack(seed: int, with_temperature: bool, months: Iterable[int] = range(1, 24)) -> Outcome:
    def judge(gauge: Gauge, days: float = 731) -> Growth:
        gauge = gauge.until(days)
        return gauge_growth(gauge.widths, gauge.temperature if with_temperature else None)

    def alerts(growth: Growth) -> bool:
        return bool(growth.widening or growth.steps)

    def holds(growth: Growth, truth: float) -> bool:
        return growth.rate is not None and growth.rate[1] <= truth <= growth.rate[2]

    gauge = simulate(seed)
    days, rate = gauge.days(), RATE_MM_PER_YEAR
    dormant, growing = judge(gauge), gauge.plus(rate * days / YEAR_DAYS)
    grown = judge(growing)
    late = judge(gauge.plus(rate * np.maximum(days / YEAR_DAYS - 1, 0)))
    # At any time, also while the logger or the thermometer is out of order.
    step_day = np.random.default_rng(seed).uniform(30, 700)
    stepped = judge(gauge.plus(STEP_MM * (days >= step_day)), step_day + 3)
    step_days = [(step.time_ns - gauge.start_ns) / DAY_NS for step in stepped.steps]
    return Outcome(
        alerts(dormant),
        alerts(dormant) or any(alerts(judge(gauge, m * YEAR_DAYS / 12)) for m in months),
        grown.state == "growing" and abs(grown.rate.mm_per_year / rate - 1) <= 0.2,
        any(abs(day - step_day) <= 3 for day in step_days),
        holds(dormant, 0),
        holds(grown, rate),
        holds(judge(growing, 13 * YEAR_DAYS / 12), rate),
        holds(late, rate),
        late.state == "growing",
        judge(gauge.plus(0.07 * days / 30), 30).state == "growing",
        judge(gauge.plus(0.1 * np.maximum(days - 90, 0) / 60), 150).state == "growing",
        abs((dormant.thermal_mm_per_c or 0) / gauge.thermal_mm_per_c - 1) <= 0.2,
    )


def section(figures: Path | None = None, seeds: range = SEEDS) -> str:
    shares = [
        np.mean([try_crack(seed, given) for seed in seeds], axis=0) for given in (True, False)
    ]
    lines = []
    for (text, least, most), *pair in zip(ROWS, *shares, strict=True):
        cells = [f"{100 * s:.1f} %" + ("" if least <= s <= most else ", **not met**") for s in pair]
        cells[1] = "" if "thermal" in text else cells[1]
        target = f"at least {100 * least:g} %" if least else f"at most {100 * most:g} %"
        target = "" if (least, most) == (0, 1) else target
        lines.append(f"| {text} | {target} | {' | '.join(cells)} |")
    table = "\n".join(lines)
    return f"""## Growth and steps (simulated)

{len(seeds)} simulated cracks, on seeds that the rules were not tuned on, are read hourly for two
years. [growth.md](growth.md) gives the method and what the simulation assumes. Each crack is tried
as it is, and with widening added. The table gives shares of the cracks.

| case | target | with a temperature | without |
|---|---|---|---|
{table}
"""


if __name__ == "__main__":
    print(section())
