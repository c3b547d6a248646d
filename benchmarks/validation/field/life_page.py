"""The section of docs/field-trial.md on damage per year and life."""

from collections.abc import Mapping, Sequence

import numpy as np

from benchmarks.validation.field import life
from benchmarks.validation.field.life import LifeOutcome
from benchmarks.validation.field.page import as_count, as_share, table

# The most that damage per year may differ from the full count.
TARGETS = {"triggered": 0.15, "scheduled": 0.3}
Outcomes = Sequence[LifeOutcome]


def _spread(ratios: Sequence[float]) -> str:
    return f"{min(ratios):.2f} to {max(ratios):.2f}" if ratios else "-"


def _judged(ratios: Sequence[float], mode: str) -> str:
    text = f"{np.median(ratios):.2f} ({_spread(ratios)})"
    if mode not in TARGETS:
        return text
    is_near = [abs(ratio - 1) <= TARGETS[mode] for ratio in ratios]
    verdict = "" if all(is_near) else ", **not met**"
    return f"{text}; {as_count(is_near)} within {100 * TARGETS[mode]:.0f} %{verdict}"


def _over_clean(outcomes: Outcomes) -> list[float]:
    return [(each.found or 0) / each.full_count for each in outcomes]


def _row(outcomes: Outcomes, days: int) -> tuple[str, ...]:
    mode = outcomes[0].mode
    same_gauge = [(each.found or 0) / each.continuous for each in outcomes if each.continuous]
    return (
        f"`{mode}`, {days} days",
        _judged(same_gauge, mode) if same_gauge and mode != "continuous" else "-",
        _judged(_over_clean(outcomes), mode),
        _spread([each.luck for each in outcomes]) if mode in ("scheduled", "passages") else "-",
        as_count([each.holds(each.true) for each in outcomes]),
    )


def _length_needed(longer: Mapping[int, Outcomes]) -> str:
    for days, outcomes in longer.items():
        if all(abs(ratio - 1) <= TARGETS["scheduled"] for ratio in _over_clean(outcomes)):
            return f"It took **{days} days** of bursts for all histories to be within 30 %"
    return f"Even **{max(longer)} days** of bursts did not bring all histories within 30 %"


def section(weeks: Outcomes, longer: Mapping[int, Outcomes], seeds: range) -> str:
    by_mode = {mode: [each for each in weeks if each.mode == mode] for mode in life.MODES}
    rows = [_row(group, life.DAYS) for group in by_mode.values()]
    rows += [_row(group, days) for days, group in longer.items()]
    everything = [*weeks, *(each for group in longer.values() for each in group)]
    quiet = [each for each in by_mode["triggered"] if each.noise_mm < 0.0005]
    noisy = [each for each in by_mode["triggered"] if each.noise_mm >= 0.0005]
    true = [each.true / each.full_count for each in weeks]
    header = (
        "`recording` | over the same gauge, read continuously | over the count without noise | "
        "luck of the sample | interval holds the true damage"
    )
    return f"""## Damage per year and life

Each of {len(seeds)} histories (seeds {seeds[0]} to {seeds[-1]}) is a week on the 45 m span, with
about {life.LORRIES_PER_DAY} lorries on a working day and {life.CRACKS} cracks. It is recorded at
{life.RATE_HZ} Hz in each mode: for {life.BURST_S // 60} minutes an hour when scheduled, and as
{life.SAMPLED_PASSAGES} passages drawn at random. The longer scheduled records have one crack each,
at {life.LONG_RATE_HZ} Hz and with a noise of {life.QUIET_MM} mm.

The table gives the damage per year over that of the full count: the median, then the least and
greatest. The targets are 15 % when triggered and 30 % when scheduled. There are two full counts:

- **The same gauge, read continuously**, as barstress counts it. This shows what the mode loses.
- **The count without noise**, by the `rainflow` package, taken to stress by the formula of
  barstress. This also shows what noise adds.

{table(header, rows)}

The **true damage** comes from the simulated bar's own stress. In all, the 5 to 95 % interval holds
it in {as_share([each.holds(each.true) for each in everything])} of the cases. The target is 80 %.

- On a slope of 9, a few heavy lorries do most of the damage. A scheduled logger or a sample holds
  too few or too many of them by chance. The **luck of the sample** is the ratio that this alone
  gives, for a perfect gauge. {_length_needed(longer)}.
  Prefer a triggered logger for fatigue.
- Noise makes each range a little larger, and the damage much larger, which is on the safe side.
  When triggered, the ratio to the count without noise is {_spread(_over_clean(quiet))} for noise
  under 0.0005 mm, and {_spread(_over_clean(noisy))} above.
- The true damage is {np.median(true):.1f} times the count without noise at the median, and up to
  {max(true):.0f} times. The loading curve underestimates a range (see
  [the method](method.md#stress-range)), so read the life by the upper ranges too.
- The S-N curve is taken as exact, and the record as typical of the year.
"""
