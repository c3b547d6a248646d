"""The codes' cracking formulas beside printed values, measured spacings and structuralcodes."""

import itertools
import math
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from structuralcodes.codes import ec2_2004, ec2_2023

from barstress.models.bond.bar_stress import stress_from_width
from barstress.models.calculators.crack_spacing import CrackSpacingInputs, crack_spacing
from barstress.models.calculators.crack_width import (
    CodeStressInputs,
    CrackWidthInputs,
    code_stress,
    crack_width,
)
from barstress.models.ties.tie import Tie

TC11 = {"bar_diameter_mm": 18, "reinforcement_ratio": 0.02223}
TC12: dict[str, Any] = {"bar_diameter_mm": 18, "reinforcement_ratio": 0.0254}
TC12 |= {"fcm_mpa": 43.1, "fct_mpa": 2.5}
TC12_SPACING_MM = 131
CORRES_PRINTED_MM = {
    "ec2_2004_max_mm": ("EN 1992-1-1:2004, maximum", {18: 336, 98: 608}),
    "mc2010_max_mm": ("MC2010, maximum", {18: 261, 98: 323}),
    "ec2_2023_mean_mm": ("EN 1992-1-1:2023 and MC2020, mean", {18: 125, 98: 245}),
}
# Bar diameter, then the printed and the measured mean spacing, all in mm.
VOLLUM_TIES = {"T12B1": (12, 528, 300), "T16B1": (16, 425, 225), "T20B1": (20, 360, 200)}
INVERSES = {
    "ec2_2004_mpa": ("EN 1992-1-1:2004", "--"),
    "ec2_2023_mpa": ("EN 1992-1-1:2023, MC2010, MC2020", ":"),
    "tension_chord_mpa": ("tension chord", "-."),
}


def _corres_rows() -> str:
    rows = []
    for field, (name, printed) in CORRES_PRINTED_MM.items():
        for cover_mm, printed_mm in printed.items():
            found = crack_spacing(CrackSpacingInputs.model_validate(TC11 | {"cover_mm": cover_mm}))
            rows.append(f"| {name} | {cover_mm} | {getattr(found, field):.0f} | {printed_mm} |")
    return "\n".join(rows)


def _vollum_rows() -> str:
    rows = []
    for name, (diameter, printed_mm, measured_mm) in VOLLUM_TIES.items():
        tie = CrackSpacingInputs(
            cover_mm=(120 - diameter) / 2,
            bar_diameter_mm=diameter,
            reinforcement_ratio=math.pi * diameter**2 / 4 / 120**2,
        )
        found = crack_spacing(tie)
        rows.append(
            f"| {name} | {0.75 * (found.ec2_2004_max_mm or math.nan):.0f} | {printed_mm} "
            f"| {found.ec2_2023_mean_mm:.0f} | {measured_mm} |"
        )
    return "\n".join(rows)


def _oracle_differences() -> list[float]:
    """Relative differences in width from structuralcodes, over a grid of ties."""
    differences = []
    for diameter, ratio, stress, (duration, k_t) in itertools.product(
        (8, 16, 32), (0.005, 0.02, 0.06), (50, 150, 300, 450), (("short", 0.6), ("long", 0.4))
    ):
        tie = TC12 | {"bar_diameter_mm": diameter, "reinforcement_ratio": ratio, "cover_mm": 40}
        tie |= {"ec_mpa": 32_000, "load_duration": duration, "stress_mpa": stress}
        ours = crack_width(CrackWidthInputs(**tie))
        old = ec2_2004.sr_max_close(40, diameter, ratio, 0.8, 1)
        old *= ec2_2004.eps_sm_eps_cm(stress, 6.25, ratio, k_t, 2.5, 200_000)
        new = 1.7 * ec2_2023.srm_cal(40, 1, 0.9, diameter, ratio, 1.7, math.inf, 0)
        new *= ec2_2023.epssm_epscm(stress, k_t, 2.5, ratio, 6.25, 200_000)
        for width_mm, oracle_mm in ((ours.ec2_2004_max_mm, old), (ours.ec2_2023_max_mm, new)):
            differences.append(abs((width_mm or 0) / oracle_mm - 1))
    return differences


def _plot_inverses(path: Path) -> None:
    widths_mm = np.linspace(0, 0.25, 101)
    crack = TC12 | {"spacing_mm": TC12_SPACING_MM, "load_duration": "short"}
    found = [code_stress(CodeStressInputs(**crack, width_mm=width)) for width in widths_mm]
    figure = Figure(figsize=(5.5, 4), layout="constrained")
    axes = figure.subplots()
    ours = stress_from_width(widths_mm, TC12_SPACING_MM, Tie(**TC12, bond_index=0.088))
    axes.plot(widths_mm, ours, "k", label="Corres-Muttoni")
    for field, (name, style) in INVERSES.items():
        axes.plot(widths_mm, [getattr(each, field) for each in found], style, label=name)
    axes.set(xlabel="crack width (mm)", ylabel="bar stress (MPa)")
    axes.legend()
    figure.savefig(path, dpi=90)


def section(figures: Path) -> str:
    _plot_inverses(figures / "code-stress.png")
    differences = _oracle_differences()
    return f"""## Design codes

The code formulas come from public implementations and from papers, not from the standards' text.
Over {len(differences)} widths of ties by EN 1992-1-1:2004 and 2023, the largest relative difference
from structuralcodes is {max(differences):.0e}. The tests also compare beams.

Spacing in mm of tie TC11 (Corres and Muttoni 2024, section 4.1). The measured mean was 102 mm on
one face and 105 mm on the other.

| code | cover, mm | ours | printed |
|---|---|---|---|
{_corres_rows()}

The printed 323 does not follow from the MC2010 formula that gives the paper's 261. Our 2023 values
are 3 mm above the printed ones at both covers, so the difference is in the bond term. The paper
uses another effective ratio for that edition and does not give it, which may be the cause.

Mean spacing in mm of the ties in Vollum's Table 3 (2008), which takes 0.75 of the 2004 maximum.
Its Eq. 3 prints 3.5 c where the table and the code have 3.4 c.

| tie | 2004, ours | 2004, printed | 2023, ours | measured |
|---|---|---|---|---|
{_vollum_rows()}

Stress from width for tie TC12, with its measured spacing and short-term load:

![Stress from crack width by each code](figures/code-stress.png)

Not confirmed:

- No width or stress by a code is compared with a measurement here.
- The widths by MC2010 and the tension chord model have no second implementation to check them.
  Below the cracking stress, our MC2010 keeps 1 - beta of the bare bar's strain, as 2023 does.
- MC2020 uses the 2023 formulas. Its larger factor for the crack formation stage is left out.
- Public implementations disagree on k_w (1.7 or 1.3), and national annexes change such factors.
"""
