"""Writes docs/field-trial.md from the outcomes of the trial."""

from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from benchmarks.validation.field import life
from benchmarks.validation.field.deployments import HEALTHY_SHARE, PLANS
from benchmarks.validation.field.gauges import HARMLESS, Fault
from benchmarks.validation.field.life import LifeOutcome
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
# The most that damage per year may differ from the full count.
TOLERANCES = {"continuous": 0.15, "triggered": 0.15, "scheduled": 0.3, "passages": 0.3}


def _table(header: str, rows: Sequence[Sequence[object]]) -> str:
    lines = [f"| {header} |", "|---" * len(rows[0]) + "|"]
    return "\n".join(lines + [f"| {' | '.join(map(str, row))} |" for row in rows])


def _share(marks: Sequence[bool]) -> str:
    return f"{sum(marks)} of {len(marks)} ({100 * np.mean(marks):.1f} %)" if marks else "-"


def _count(marks: Sequence[bool]) -> str:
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
    return _table(
        f"{title} | cracks | healthy, with a critical alert | over a limit, but passed | "
        "healthy and well recorded, passed",
        [(name, len(group), *map(_count, _marks(group))) for name, group in groups.items()],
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
            _share(alarms),
            "at most 1 %",
            np.mean(alarms) <= 0.01,
        ),
        (
            "cracks over a limit that are `within_limits`",
            _share(false_passes),
            "none",
            not any(false_passes),
        ),
        (
            "healthy, well recorded cracks that are `within_limits`",
            _share(passes),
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
            _share(_marks(clear)[0]),
        ),
        (
            "over a limit and well recorded, with a critical alert",
            _share([e.is_critical for e in seen]),
        ),
        ("over a limit and well recorded, with any alert", _share([bool(e.alerts) for e in seen])),
        ("over a limit, however recorded, with any alert", _share([bool(e.alerts) for e in over])),
        (
            "overloads that stay, with a critical alert",
            _share([e.is_critical for e in over if e.truth.is_overloaded]),
        ),
        ("near a limit, with a critical alert", _share([each.is_critical for each in near])),
        (
            "dormant and read by a slow gauge, with a growth or step warning",
            _share([each.is_said_to_grow for each in gauged]),
        ),
        (
            "dormant and read by crack card, with a growth or step warning",
            _share([each.is_said_to_grow for each in with_cards]),
        ),
        (
            "over a limit only while no logger watched, and passed",
            _share([e.passes for e in unseen]),
        ),
    ]
    plans = sorted(outcomes, key=lambda each: PLANS.index(each.truth.plan))
    faults = sorted(outcomes, key=lambda each: list(Fault).index(each.truth.fault))
    return f"""## False and missed alerts

{len(outcomes)} cracks on {len(seeds)} bridges, from the seeds {seeds[0]} to {seeds[-1]}.
barstress was adjusted on other seeds, below 1000. `python -m benchmarks.validation.field SEED`
runs one bridge and lists what barstress got wrong.

{_table("criterion | result | target | met", judged)}

- A crack is **over a limit** if its true traffic range exceeds 70 MPa, its stress 400 MPa or its
  width 0.3 mm. It is **healthy** below {100 * HEALTHY_SHARE:.0f} % of each limit,
  and **near a limit** in between.
- It is **well recorded** if the logger is fast enough for the span and runs long enough, and the
  gauge has no fault but dropouts, drift or a zero that the site file states.
- The truth leaves out the time between scheduled bursts, and outages. **A pass says nothing about a
  vehicle that came while no logger watched:** see the last row below.

{_table("other figures | result", others)}

An alert is missed mostly where the logger cannot see the traffic. Such a crack is `unverified`.
False readings that could be real (0.06 to 0.4 mm) count on purpose: a person has to exclude them.
{_false_passes(over)}
### By recording

{_breakdown("recording", plans, lambda each: each.truth.plan.title)}

### By fault of the gauge

{_breakdown("fault", faults, lambda each: each.truth.fault.value)}

{SIMULATED}"""


def _spread(outcomes: Sequence[LifeOutcome]) -> str:
    ratios = [(each.found or 0) / each.full_count for each in outcomes]
    return f"{min(ratios):.2f} to {max(ratios):.2f}" if ratios else "-"


def life_section(outcomes: Sequence[LifeOutcome], seeds: range) -> str:
    rows = []
    for mode, tolerance in TOLERANCES.items():
        group = [each for each in outcomes if each.mode == mode]
        ratios = np.array([(each.found or 0) / each.full_count for each in group])
        luck = np.array([each.luck for each in group])
        is_near = list(np.abs(ratios - 1) <= tolerance)
        is_missed = mode in ("triggered", "scheduled") and not all(is_near)
        rows.append(
            (
                f"`{mode}`",
                f"{np.median(ratios):.2f}",
                _spread(group),
                f"{_count(is_near)} within {100 * tolerance:.0f} %" + ", **not met**" * is_missed,
                f"{luck.min():.2f} to {luck.max():.2f}",
                _count([each.holds(each.full_count) for each in group]),
                _count([each.holds(each.true) for each in group]),
            )
        )
    triggered = [each for each in outcomes if each.mode == "triggered"]
    quiet = [each for each in triggered if each.noise_mm < 0.0005]
    noisy = [each for each in triggered if each.noise_mm >= 0.0005]
    true = np.array([each.true / each.full_count for each in outcomes])
    header = (
        "`recording` | median ratio | least and greatest | near the full count | "
        "luck of the sample | interval holds the full count | "
        "interval holds the true damage"
    )
    return f"""## Damage per year and life

Each of {len(seeds)} histories (seeds {seeds[0]} to {seeds[-1]}) is a week on the 45 m span, with
about {life.LORRIES_PER_DAY} lorries on a working day and {life.CRACKS} cracks. It is recorded at
{life.RATE_HZ} Hz in each mode: for {life.BURST_S // 60} minutes an hour when scheduled, and as
{life.SAMPLED_PASSAGES} passages drawn at random. To keep the trial quick, only some are recorded
continuously, at one crack.

The **full count** is the damage of the noise-free widths at 50 Hz, counted by the `rainflow`
package and taken to stress by the formula of barstress. The ratios are to it. The **true damage**
comes from the simulated bar's own stress. The targets are 15 % when triggered and 30 % when
scheduled.

{_table(header, rows)}

In all, the 5 to 95 % interval holds the true damage per year, and so the true life, in
{_share([each.holds(each.true) for each in outcomes])} of the cases. The target is 80 %.

- On a slope of 9, a few heavy lorries do most of the damage. A scheduled logger or a sample holds
  too few or too many of them by chance. The **luck of the sample** is the ratio that this alone
  gives, for a perfect gauge. Only a longer record narrows it.
- Noise makes each range a little larger, and the damage much larger, which is on the safe side.
  When triggered, the ratio is {_spread(quiet)} for noise under 0.0005 mm, and
  {_spread(noisy)} above.
- The true damage is {np.median(true):.1f} times the full count at the median, and up to
  {true.max():.0f} times. The loading curve underestimates a range (see
  [the method](method.md#stress-range)), so read the life by the upper ranges too.
- The S-N curve is taken as exact, and the week as typical of the year.
"""
