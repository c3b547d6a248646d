"""Writes docs/field-trial.md from the outcomes of the trial."""

from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from benchmarks.validation.field.deployments import HEALTHY_SHARE, PLANS
from benchmarks.validation.field.gauges import CHANCES, HARMLESS, Fault
from benchmarks.validation.field.verdicts import Outcome

OPENING = """# Field trial (simulated)

**Every figure on this page comes from simulation. Nothing here was measured on a bridge.** The
trial makes whole deployments with a known truth, writes their site files and data files, and runs
barstress on them as a user would. `make validation` repeats it and rewrites this page.

It tests the judgement: which readings count, which flags are raised, and how damage is scaled to a
year. It cannot show that a real bar has the stress that its crack implies. For that, and for what
no experiment has confirmed, see [validation](validation.md).
"""
SIMULATED = """### What is simulated

- **Traffic.** Axles move over an influence line. Lorries have 2, 3 or 5 axles and are loaded,
  empty or, rarely, overloaded. There are cars, close followers, jams, quiet nights and weekends,
  and passenger and freight trains.
- **Vibration.** Each lorry or train leaves the span ringing, with 2.5 % damping.
- **Bar.** Permanent stress, restraint by temperature, and traffic, which closes 15 % of the
  cracks. 4 % of the gauged bars yield once and stay 0.3 to 1.5 mm wider.
- **Width.** The numerical bond-slip solution on its unloading branch, not the formula that
  barstress inverts. Bond and unloading stiffness differ at random from the site file's.
- **Weather.** Seasons, days and spells. The concrete lags the air by 3 to 20 hours. The
  thermometer gives some readings of -185 °C.
- **Gauges.** Noise of 0.0002 to 0.001 mm, steps of 0.0001 to 0.001 mm, and one fault from the
  table above. 40 % of the fast loggers, and all slow ones, have an outage.
- **Fibre.** Noise of 2 to 8 microstrain, dropouts and false gauges, at a pitch of 2.6 mm.
- **Crack cards.** Eight yearly visits in any season. Three readings in ten are one division (0.05
  mm) off.
- **Truth.** The bar's stress without noise, at 50 to 400 Hz. No detector of barstress takes part.

Not simulated: a wrong bar diameter or spacing in the site file, a width at the surface that
differs from that at the bar, hysteresis of bond, creep and shrinkage, and DIC fields.
"""


def table(header: str, rows: Sequence[Sequence[object]]) -> str:
    lines = [f"| {header} |", "|---" * len(rows[0]) + "|"]
    return "\n".join(lines + [f"| {' | '.join(map(str, row))} |" for row in rows])


def as_share(marks: Sequence[bool], decimals: int = 1) -> str:
    return f"{sum(marks)} of {len(marks)} ({100 * np.mean(marks):.{decimals}f} %)" if marks else "-"


def as_count(marks: Sequence[bool]) -> str:
    return f"{sum(marks)} of {len(marks)}" if marks else "-"


def _marks(outcomes: Sequence[Outcome]) -> tuple[list[bool], list[bool], list[bool]]:
    """False critical alerts, false passes, and right passes, each among those that could be."""
    healthy = [each for each in outcomes if each.truth.state == "healthy"]
    return (
        [each.is_critical for each in healthy],
        [each.passes for each in outcomes if each.truth.state == "over"],
        [each.passes for each in healthy if each.truth.is_well_recorded],
    )


def _breakdown(title: str, outcomes: Sequence[Outcome], key: Callable[[Outcome], str]) -> str:
    groups = defaultdict(list)
    for each in outcomes:
        groups[key(each)].append(each)
    return table(
        f"{title} | cracks | healthy, with a critical alert | over a limit, but passed | "
        "healthy and well recorded, passed",
        [(name, len(group), *map(as_count, _marks(group))) for name, group in groups.items()],
    )


def _false_passes(over: Sequence[Outcome]) -> str:
    return "".join(
        f"\n**False pass:** seed {each.seed}, {each.truth.crack} ({each.truth.plan.title}).\n"
        f"Fault of a gauge: {each.truth.fault.value}.\n"
        f"The true stress was {each.truth.stress_mpa:.0f} MPa, and barstress gave "
        f"{each.found.stress_max_mpa:.0f}. The true traffic range was "
        f"{each.truth.range_mpa:.0f} MPa.\n"
        for each in over
        if each.passes
    )


def verdict_section(outcomes: Sequence[Outcome], seeds: range) -> str:
    alarms, false_passes, passes = _marks(outcomes)
    criteria = [
        (
            "healthy cracks with a critical alert",
            as_share(alarms, 2),
            "at most 1 %",
            np.mean(alarms) <= 0.01,
        ),
        (
            "cracks over a limit that are `within_limits`",
            as_share(false_passes),
            "none",
            not any(false_passes),
        ),
        (
            "healthy, well recorded cracks that are `within_limits`",
            as_share(passes),
            "at least 95 %",
            np.mean(passes) >= 0.95,
        ),
    ]
    judged = [(*row[:3], "yes" if row[3] else "**no**") for row in criteria]
    over = [each for each in outcomes if each.truth.state == "over"]
    seen = [each for each in over if each.truth.is_well_recorded]
    near = [each for each in outcomes if each.truth.state == "near"]
    unseen = [each for each in outcomes if each.truth.share <= 1 < each.truth.share_at_any_time]
    clear = [each for each in outcomes if each.truth.fault is not Fault.PLAUSIBLE]
    dormant = [e for e in outcomes if e.truth.fault in HARMLESS and not e.truth.is_overloaded]
    with_cards = [each for each in dormant if each.truth.plan.has_cards]
    gauged = [e for e in dormant if e.truth.plan.slow_interval_s and not e.truth.plan.has_cards]
    others = [
        (
            "healthy with a critical alert, leaving out false readings that could be real",
            as_share(_marks(clear)[0]),
        ),
        (
            "over a limit and well recorded, with a critical alert",
            as_share([e.is_critical for e in seen]),
        ),
        (
            "over a limit and well recorded, with any alert",
            as_share([bool(e.alerts) for e in seen]),
        ),
        (
            "over a limit, however recorded, with any alert",
            as_share([bool(e.alerts) for e in over]),
        ),
        (
            "overloads that stay, with a critical alert",
            as_share([e.is_critical for e in over if e.truth.is_overloaded]),
        ),
        ("near a limit, with a critical alert", as_share([each.is_critical for each in near])),
        (
            "dormant and read by a slow gauge, with a growth or step warning",
            as_share([each.is_said_to_grow for each in gauged]),
        ),
        (
            "dormant and read by crack card, with a growth or step warning",
            as_share([each.is_said_to_grow for each in with_cards]),
        ),
        (
            "over a limit only while no logger watched, and passed",
            as_share([e.passes for e in unseen]),
        ),
    ]
    plans = sorted(outcomes, key=lambda each: PLANS.index(each.truth.plan))
    faults = sorted(outcomes, key=lambda each: list(Fault).index(each.truth.fault))
    return f"""## False and missed alerts

{len(outcomes)} cracks on {len(seeds)} bridges, from the seeds {seeds[0]} to {seeds[-1]}.
barstress was adjusted on other seeds, all lower. `python -m benchmarks.validation.field SEED`
runs one bridge and lists what barstress got wrong.

{table("criterion | result | target | met", judged)}

- A crack is **over a limit** if its true traffic range exceeds 70 MPa, its stress 400 MPa or its
  width 0.3 mm. It is **healthy** below {100 * HEALTHY_SHARE:.0f} % of each limit,
  and **near a limit** in between.
- It is **well recorded** if the logger is fast enough for the span and runs long enough, and the
  gauge has no fault but dropouts, drift or a zero that the site file states.
- The truth leaves out the time between scheduled bursts, and outages. **A pass says nothing about a
  vehicle that came while no logger watched:** see the last row below.

{table("other figures | result", others)}

An alert is missed mostly where the logger cannot see the traffic. Such a crack is `unverified`.

False readings that could be real (0.06 to 0.4 mm) count on purpose: below 20 Hz, nothing tells them
from an overload, and a person has to exclude them. So **the rate of false alerts follows how often
gauges have this fault**. The trial assumes that {100 * CHANCES[Fault.PLAUSIBLE]:.0f} % have it.
{_false_passes(over)}
### By recording

{_breakdown("recording", plans, lambda each: each.truth.plan.title)}

### By fault of the gauge

{_breakdown("fault", faults, lambda each: each.truth.fault.value)}

{SIMULATED}"""
