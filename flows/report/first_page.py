"""The owner's page in plain sentences. It words the verdicts, and judges nothing."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate
from typing import NamedTuple

from barstress.flows.alerts.kinds import kind_of
from barstress.flows.assess.flags import BLIND_KINDS, FLAGS, INCONCLUSIVE
from barstress.flows.assess.verdicts import UNMEASURED
from barstress.flows.report.content import Content, shortest_lived
from barstress.flows.results import VERDICTS, CrackVerdict, Finding, Verdict
from barstress.flows.views.doubts import flagged_cracks
from barstress.flows.views.wording import amount, some_of, years_left

# So that it stays one page, however many cracks there are.
NAME_CHARACTERS, ACTIONS, UNKNOWNS, CRACKS = 36, 5, 4, 6
# What is said of one crack, and of several.
STATES: dict[Verdict, tuple[str, str]] = {
    "exceeded": ("exceeds a limit", "exceed a limit"),
    "warning": ("has a warning", "have a warning"),
    "unverified": ("could not be verified", "could not be verified"),
    "within_limits": ("is within its limits", "are within their limits"),
}
# The other kinds say in their own message what to do.
ADVICE = {
    "stress": "Have an engineer assess the bar, and inspect the crack.",
    "stress_range": "Have an engineer check this bar for fatigue.",
    "damage": "Have an engineer assess the bar for fatigue.",
    "fatigue_life": "Have an engineer check the life, and plan for repair or lighter traffic.",
    "crack_width": "Inspect the crack, also for water and rust.",
}


class Action(NamedTuple):
    """The worst of its kind stands for the others."""

    finding: Finding
    title: str
    others: str
    advice: str
    is_acknowledged: bool


def conclusion(content: Content) -> Iterator[str]:
    verdicts = content.verdicts
    if not verdicts:
        yield "There is no crack, so nothing is verified. List the cracks in the site file."
        return
    for verdict in VERDICTS:
        # The worst are named first, and those that pass in the site file's order.
        ordered = content.structure.verdicts if verdict == "within_limits" else verdicts
        if names := [each.crack for each in ordered if each.verdict == verdict]:
            share = f"{len(names):,} of {amount(len(verdicts), 'crack')}"
            warning = " That is not a pass." * (verdict == "unverified")
            yield f"{share} {STATES[verdict][len(names) > 1]}: {_named(names)}.{warning}"


def outlook(content: Content) -> Iterator[str]:
    """Is a crack growing, and how long will the bars last?"""
    verdicts = content.verdicts
    growing = [each.crack for each in verdicts if each.growth_state == "growing"]
    stepped = [each.crack for each in verdicts if each.steps]
    steady = sum(each.growth_state == "steady" and not each.steps for each in verdicts)
    if growing:
        yield f"{_named(growing)} {'are' if growing[1:] else 'is'} growing."
    if stepped:
        yield f"The width of {_named(stepped)} changed in a sudden, lasting step."
    if steady:
        yield f"{amount(steady, 'crack')} {'are' if steady > 1 else 'is'} steady."
    if unknown := sum(each.growth_state == "unknown" for each in verdicts):
        yield f"For {amount(unknown, 'crack')}, the readings cannot tell if there is growth."
    if shortest := shortest_lived(verdicts):
        yield from _shortest_life(content, shortest)
    elif verdicts:
        yield "No remaining fatigue life can be given."


def _shortest_life(content: Content, crack: CrackVerdict) -> Iterator[str]:
    life = next((each for each in content.lives if each.crack == crack.crack), None)
    known = " known" * any(each.remaining_years is None for each in content.verdicts)
    yield (
        f"The shortest{known} fatigue life is at {crack.crack}: {_left(crack.remaining_years)}"
        + (f", until {life.end_year}." if life and life.end_year and crack.remaining_years else ".")
    )
    if life and life.remaining_low_years is not None:
        low, high = years_left(life.remaining_low_years), years_left(life.remaining_high_years)
        if low != high:
            low = low if life.remaining_low_years else "0"
            yield f"This is an estimate, which may lie between {low} and {high} years."
    if required := content.site.traffic.required_until:
        yield f"The structure is required until {required}."


def _left(years: float | None) -> str:
    text = years_left(years)
    return f"{text} year{'s' * (text not in ('1', 'under 1'))} left" if years else f"it is {text}"


def actions(content: Content) -> list[Action]:
    """One for each kind and severity, the gravest first. No period limits them."""
    found = {(each.kind, each.crack) for each in content.findings}
    rest = [each for each in content.alerts if (each.kind, each.crack) not in found]
    acknowledged = {(a.kind, a.crack, a.severity) for a in content.alerts if a.status != "open"}
    acknowledged -= {(a.kind, a.crack, a.severity) for a in content.alerts if a.status == "open"}
    groups: dict[tuple[str, str], list[Finding]] = defaultdict(list)
    for each in sorted([*content.findings, *rest], key=lambda each: each.severity):
        groups[each.severity, each.kind].append(each)
    listed = []
    for (severity, kind), same in groups.items():
        worst = max(same, key=_weight)
        others = [each.crack or each.source or "" for each in same if each is not worst]
        listed.append(
            Action(
                worst,
                kind_of(kind).title.capitalize(),
                _named(others),
                ADVICE.get(kind, ""),
                all((kind, each.crack, severity) in acknowledged for each in same),
            )
        )
    return listed


def _weight(finding: Finding) -> float:
    ratio = abs(finding.value or 0) / (finding.limit or 1)
    return -ratio if finding.kind == "fatigue_life" else ratio


def cracks_to_watch(content: Content) -> list[CrackVerdict]:
    """The worst, but never without the shortest life and the fastest growth."""
    verdicts = content.verdicts
    growing = [each for each in verdicts if each.growth_state == "growing"]
    fastest = max(growing, key=lambda each: each.growth_mm_per_year or 0, default=None)
    names = [each.crack for each in (shortest_lived(verdicts), fastest, *verdicts) if each]
    chosen = list(dict.fromkeys(names))[:CRACKS]
    return [each for each in verdicts if each.crack in chosen]


def unknowns(content: Content) -> list[str]:
    """What the data could not show, the weightiest first."""
    verdicts = content.verdicts
    about: dict[str, list[str]] = defaultdict(list)
    about[UNMEASURED] = [each.crack for each in verdicts if each.source is None]
    flagged = flagged_cracks([row for row in content.rows if row.source])
    about |= {FLAGS[flag]: names for flag, names in flagged.items() if flag in INCONCLUSIVE}
    measured = [each for each in verdicts if each.source]
    about["The record cannot tell whether the crack is growing."] = [
        each.crack for each in measured if each.growth_state == "unknown"
    ]
    for each in measured:
        if each.remaining_years is None:
            about[f"No remaining life. {each.life_note}".strip()].append(each.crack)
        elif each.life_note:
            about[each.life_note].append(each.crack)
    about |= {FLAGS[f]: flagged.get(f, []) for f in ("above_yield", "spacing_estimated")}
    about["A person excluded readings; see Decisions."] = [v.crack for v in verdicts if v.excluded]
    return [f"{_named(names)}: {text}" for text, names in about.items() if names]


def _named(names: list[str]) -> str:
    """As many as fit on half a line, and at least one."""
    fitting = sum(end <= NAME_CHARACTERS for end in accumulate(len(name) + 2 for name in names))
    return some_of(names, max(fitting, 1))


def may_lack_readings(content: Content) -> bool:
    return any(alert.kind in BLIND_KINDS for alert in content.alerts)
