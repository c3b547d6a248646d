"""Corres and Muttoni 2024: the paper's figures, and the closed form against the numerical tie."""

from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from barstress.models.bond import mean_bond
from barstress.models.bond.bar_stress import stress_from_width, stress_ranges
from barstress.models.bond.bond_slip import bond_slip_law
from barstress.models.ties import transfer
from barstress.models.ties.bond_slip_tie import TieState, TieStretch, cycle, load
from barstress.models.ties.tie import Tie

DIAMETERS_MM = (8, 12, 18, 26, 34)
SPACINGS_MM = (75, 100, 150, 250)
PEAKS_MPA = (150, 250, 400)
PRIOR_CYCLES = (0, 1e6)
RANGES_MPA = (30, 70, 120)
FRICTIONS = (0, 0.5, 1)

SERIES_TC = {"bar_diameter_mm": 18, "fcm_mpa": 43.1, "fct_mpa": 2.5, "bond_index": 0.088}
TC11 = Tie.model_validate(SERIES_TC | {"reinforcement_ratio": 0.0222})
TC12 = Tie.model_validate(SERIES_TC | {"reinforcement_ratio": 0.0254})
# Eq. 9 does not depend on the ratio.
SM10 = Tie(bar_diameter_mm=34, fcm_mpa=50.4, bond_index=0.052, reinforcement_ratio=0.1)


class Peak(NamedTuple):
    diameter_mm: float
    # Closed form over numerical, and the factor k_sr that would make their mean bond agree.
    stress_ratio: float
    spacing_adjustment: float
    # The stress ratio at a cover of one diameter, and whether the slip is then past the peak.
    unconfined_ratio: float
    beyond_peak: bool


class Fall(NamedTuple):
    """Ratios are numerical over closed form."""

    diameter_mm: float
    spacing_mm: float
    prior_cycles: float
    range_ratio: float
    upper_ratio: float


def _peak_states() -> Iterator[TieState]:
    for diameter, spacing, stress, prior in product(
        DIAMETERS_MM, SPACINGS_MM, PEAKS_MPA, PRIOR_CYCLES
    ):
        tie = Tie(
            bar_diameter_mm=diameter, reinforcement_ratio=0.025, fcm_mpa=40, prior_cycles=prior
        )
        state = load(TieStretch(tie, spacing, bond_slip_law(tie, 1.0)), stress)
        if state.concrete_stress_mpa[-1] <= tie.tensile_strength_mpa:
            yield state


def _peak(state: TieState) -> Peak:
    tie, spacing = state.segment.tie, state.segment.spacing_mm
    unconfined = load(TieStretch(tie, spacing, bond_slip_law(tie, 0.0)), state.stress_mpa)
    bond_ratio = state.mean_bond_stress_mpa / float(mean_bond.mean_bond_stress(state.width_mm, tie))
    return Peak(
        tie.bar_diameter_mm,
        float(stress_from_width(state.width_mm, spacing, tie)) / state.stress_mpa,
        mean_bond.SPACING_ADJUSTMENT * bond_ratio,
        float(stress_from_width(unconfined.width_mm, spacing, tie)) / state.stress_mpa,
        unconfined.width_mm / 2 > unconfined.segment.law.peak_slip_mm,
    )


def _falls(states: list[TieState], *, at_least_secant: bool) -> list[Fall]:
    falls = []
    for peak, range_mpa, friction in product(states, RANGES_MPA, FRICTIONS):
        tie, spacing = peak.segment.tie, peak.segment.spacing_mm
        low_mpa = peak.stress_mpa - range_mpa
        low = cycle(peak, peak, low_mpa, friction, at_least_secant=at_least_secant)
        ranges = stress_ranges(low.width_mm, peak.width_mm, spacing, tie)
        ratios = float(range_mpa / ranges.range_mpa), float(range_mpa / ranges.range_upper_mpa)
        falls.append(Fall(tie.bar_diameter_mm, spacing, tie.prior_cycles, *ratios))
    return falls


def _span(values: list[float]) -> str:
    return f"{min(values):.2f} to {max(values):.2f}" if values else "no case"


def _paper_rows() -> str:
    def bond_mpa(tie: Tie) -> str:
        return _span(mean_bond.mean_bond_stress(np.array([0.1, 0.3]), tie).tolist())

    def spacings_mm(tie: Tie) -> str:
        length = transfer.transfer_length_mm(tie, transfer.first_crack_bond_mpa(tie))
        return f"{length:.0f} to {2 * length:.0f}"

    poor = mean_bond.casting_factor(TC11.model_copy(update={"casting": "poor"}))
    confinements = [mean_bond.confinement_factor(18 * k, 18 * k, 18) for k in (1, 5)]
    return f"""\
| confinement factor at covers of 1 and 5 diameters | {confinements[0]:.2f}, {confinements[1]:.2f} \
| printed: 0, 1 |
| bond in poor over good casting | {poor:.2f} | measured on TC11: about 0.65 |
| TC11, mean bond at 0.1 to 0.3 mm (MPa) | {bond_mpa(TC11)} \
| measured: below the codes' 4.5 to 5.0, and slightly above Eq. 9 |
| SM10, mean bond at 0.1 to 0.3 mm, no splitting crack (MPa) | {bond_mpa(SM10)} \
| measured: about 1.6, half of Eq. 9 even with its splitting factor |
| TC11, one to two transfer lengths (mm) | {spacings_mm(TC11)} | measured mean spacing: 102, 105 |
| TC12, one to two transfer lengths (mm) | {spacings_mm(TC12)} | measured mean spacing: 131 |"""


def _sweep_rows(peaks: list[Peak], falls: list[Fall], constant: list[Fall]) -> str:
    rows = []
    for diameter in DIAMETERS_MM:
        own = [fall for fall in falls if fall.diameter_mm == diameter]
        cells = [
            [peak.stress_ratio for peak in peaks if peak.diameter_mm == diameter],
            [fall.range_ratio for fall in own],
            [fall.upper_ratio for fall in own],
            [fall.upper_ratio for fall in constant if fall.diameter_mm == diameter],
        ]
        rows.append(f"| {diameter} | {' | '.join(map(_span, cells))} |")
    return "\n".join(rows)


def _plot_loop(path: Path) -> None:
    segment = TieStretch(TC12, 131, bond_slip_law(TC12, mean_bond.confinement_factor(41, 41, 18)))
    figure = Figure(figsize=(8, 3.4), layout="constrained")
    law, loop = figure.subplots(1, 2)
    slips_mm = np.linspace(0, 1, 600, dtype=np.float64) ** 2 * 4
    for covers in (5, 2.3, 1):
        curve = bond_slip_law(TC12, mean_bond.confinement_factor(18 * covers, 18 * covers, 18))
        law.plot(slips_mm, curve.bond_stress_mpa(slips_mm), label=f"cover {covers} d")
    law.set(xlabel="slip (mm)", ylabel="bond stress (MPa)", ylim=(0, 27))
    law.legend(ncols=3, fontsize=8, loc="upper center")

    loading_mpa, peak = np.linspace(0, 275, 40), load(segment, 275)
    widths_mm = np.array([load(segment, stress).width_mm for stress in loading_mpa])
    loop.plot(widths_mm, loading_mpa, "k", label="numerical, loading")
    loop.plot(widths_mm, stress_from_width(widths_mm, 131, TC12), "--", label="closed form")
    falling_mpa = np.linspace(275, 27.5, 30)
    for friction in (0, 1):
        falling_mm = [cycle(peak, peak, stress, friction).width_mm for stress in falling_mpa]
        loop.plot(falling_mm, falling_mpa, label=f"unloading, reverse friction {friction}")
    loop.set(xlabel="crack width (mm)", ylabel="bar stress (MPa)")
    loop.legend(fontsize=8)
    figure.savefig(path, dpi=90)


def _plot_ratios(path: Path, peaks: list[Peak], falls: list[Fall]) -> None:
    figure = Figure(figsize=(8, 3.2), layout="constrained")
    stress, lower, upper = figure.subplots(1, 3)
    stress.plot([p.diameter_mm for p in peaks], [p.stress_ratio for p in peaks], "k_")
    for place, spacing in enumerate(SPACINGS_MM):
        own = [fall for fall in falls if fall.spacing_mm == spacing]
        diameters = [fall.diameter_mm + 0.7 * (place - 1.5) for fall in own]
        lower.plot(diameters, [fall.range_ratio for fall in own], ".", ms=3, label=f"{spacing} mm")
        upper.plot(diameters, [fall.upper_ratio for fall in own], ".", ms=3)
    titles = ("closed-form stress / numerical", "numerical / range", "numerical / upper range")
    for axes, title in zip((stress, lower, upper), titles, strict=True):
        axes.axhline(1, color="0.6", linewidth=1)
        axes.set(xlabel="bar diameter (mm)", xticks=DIAMETERS_MM)
        axes.set_title(title, fontsize=10)
    figure.legend(title="spacing", loc="outside right center", fontsize=8, markerscale=3)
    figure.savefig(path, dpi=90)


def section(figures: Path) -> str:
    states = list(_peak_states())
    peaks = [_peak(state) for state in states]
    falls, constant = (_falls(states, at_least_secant=rule) for rule in (True, False))
    _plot_loop(figures / "corres-loop.png")
    _plot_ratios(figures / "corres-ratios.png", peaks, falls)

    worst = max(falls, key=lambda fall: fall.range_ratio)
    exceeding = [fall for fall in falls if fall.upper_ratio > 1]
    thin = [fall.upper_ratio for fall in falls if fall.diameter_mm <= 12]
    thick = [fall.upper_ratio for fall in falls if fall.diameter_mm > 12]
    fresh = [fall.range_ratio for fall in falls if not fall.prior_cycles and fall.spacing_mm <= 150]
    shrinkages = [
        f"{strain * tie.stiffness_factor:.2f}" for strain, tie in ((-0.14, TC11), (-0.25, TC12))
    ]
    return f"""## Bar stress from crack width (Corres and Muttoni 2024)

### Beside the paper

The paper plots its measured stresses and prints none, so only the figures in its text are compared.

| quantity | ours | the paper |
|---|---|---|
{_paper_rows()}

Both mean spacings lie near or below one transfer length, so measure the spacing where you can.

![The bond-slip law, and a cycle on tie TC12](figures/corres-loop.png)

The figure shows the law for the bar of tie TC12, and that tie from 275 down to 27.5 MPa, computed.

### The closed form against the numerical solution

These cases are simulated, with `bond-slip-tie`. They check the formulas against the bond law, and
not against concrete. All have well-confined bars, fcm 40 MPa and a ratio of 0.025.

| varied | values |
|---|---|
| spacing (mm) | {", ".join(map(str, SPACINGS_MM))} |
| peak stress (MPa) | {", ".join(map(str, PEAKS_MPA))} |
| prior cycles | {", ".join(f"{cycles:,.0f}" for cycles in PRIOR_CYCLES)} |
| range (MPa) | {", ".join(map(str, RANGES_MPA))} |
| reverse friction | {", ".join(map(str, FRICTIONS))} |

Ties that would crack again between the two cracks are left out, which leaves {len(peaks)} peaks and
{len(falls)} cycles. Bond unloads at 200 MPa/mm, or along the secant to its peak where that is
steeper. The last column repeats the cycles at 200 MPa/mm throughout.

| bar (mm) | closed-form stress / numerical | numerical / `range` | numerical / `range_upper` \
| the same, constant stiffness |
|---|---|---|---|---|
{_sweep_rows(peaks, falls, constant)}

![Closed form against numerical solution](figures/corres-ratios.png)

- **Peak stress.** The numerical mean bond implies a k_sr of \
{_span([peak.spacing_adjustment for peak in peaks])}; the paper proposes 1.3.
  With a cover of one diameter, the stress ratio is \
{_span([peak.unconfined_ratio for peak in peaks if not peak.beyond_peak])} before the peak of bond,
  and {_span([peak.unconfined_ratio for peak in peaks if peak.beyond_peak])} where \
`beyond_peak_bond` is flagged.
- **`range` is too low.** The numerical range is {_span(fresh)} times it at spacings up to 150 mm
  without prior cycles. The worst case is {worst.range_ratio:.2f} times, for a bar of \
{worst.diameter_mm:g} mm at {worst.spacing_mm:g} mm after
  {worst.prior_cycles:,.0f} cycles, which on a slope of 9 is {worst.range_ratio**9:.0f} times the \
damage. Judge fatigue by both ranges.
- **`range_upper` is not a strict bound.** The numerical range exceeds it in {len(exceeding)} \
cycles: by up to
  {max(thin) - 1:.1%} on bars of 12 mm or less, and by up to {max(thick) - 1:.1%} on larger ones. \
The cause on thin bars is
  the secant, which is steeper than 200 MPa/mm at their small slips: at a constant stiffness the
  largest ratio of all is {max(fall.upper_ratio for fall in constant):.3f}. Raise \
`unloading_stiffness_mpa_per_mm` for thin bars.

### Errors in the paper that we correct

| place | printed | used |
|---|---|---|
| Eq. B.2 | c_max = min(...) | max(...) |
| Eq. A.3 | fct / Es | fct / Ec |
| section 4.1, bar strain from shrinkage | -0.14 % and -0.25 % | per mille; by Eq. A.8, free \
shrinkage of {shrinkages[0]} and {shrinkages[1]} per mille |
| section 4.1, MC2010 spacing at a cover of 98 mm | 323 mm | 421 mm, as the formula gives |

### What no experiment has confirmed

- Either range. The paper checks the stress under first loading and at the peaks of cycles.
- The unloading rule, its stiffness and the reverse friction, which are this project's own.
- The loss of bond beyond 60 cycles, and covers over about three diameters.
- The factors for casting, splitting and cycles on the local law: the paper's are for the mean.
- The default rib spacings, which matter only past the law's plateau.
- The spreads behind the [uncertainty intervals](uncertainty.md).
"""
