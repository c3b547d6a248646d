"""The linear-bond tie beside the tables of Yankelevsky, Karinski and Feldgun 2022."""

import math
from pathlib import Path

from matplotlib.figure import Figure

from barstress.models.calculators.linear_bond_tie import (
    LinearBondTie,
    LinearBondTieInputs,
    linear_bond_tie,
)
from barstress.models.ties.linear_tie import LinearTie

EXAMPLE = LinearBondTieInputs(
    length_mm=762,
    bar_diameter_mm=10,
    concrete_area_mm2=6714.4,
    ec_mpa=27_794,
    es_mpa=158_970,
    fct_mpa=2.62,
    fy_mpa=358,
    bond_stiffness_mpa_per_mm=174,
)
STIFFNESSES_MPA_PER_MM = (50, 100, 150, 200)
PRINTED_DECAYS_PER_MM = {
    8: (0.011, 0.016, 0.019, 0.027),
    14: (0.008, 0.012, 0.015, 0.017),
    20: (0.007, 0.010, 0.012, 0.014),
}


def _decay_per_mm(diameter_mm: float, stiffness: float) -> float:
    """Table 1's tie: 1 % of steel, n = 7 and Es = 210 GPa. The strength plays no part."""
    concrete_mm2 = 100 * math.pi * diameter_mm**2 / 4
    return LinearTie(diameter_mm, concrete_mm2, 30_000, 210_000, 3, stiffness).decay_per_mm


def _plot(found: LinearBondTie, path: Path) -> None:
    figure = Figure(figsize=(9, 3), layout="constrained")
    force, width, profile = figure.subplots(1, 3)
    force.plot(found.force_elongation.elongation_mm, found.force_elongation.load_kn, label="tie")
    bare_mm = EXAMPLE.length_mm * EXAMPLE.fy_mpa / EXAMPLE.es_mpa
    force.plot([0, bare_mm], [0, found.yield_load_kn], "--", color="0.5", label="bare bar")
    force.set(xlabel="elongation (mm)", ylabel="load (kN)")
    force.legend()
    width.plot(found.width_history.load_kn, found.width_history.width_mm)
    width.set(xlabel="load (kN)", ylabel="crack width (mm)")
    profile.plot(found.profile.position_mm, found.profile.stress_mpa)
    profile.set(xlabel="position between cracks (mm)", ylabel="bar stress at yield load (MPa)")
    figure.savefig(path, dpi=90)


def section(figures: Path) -> str:
    found = linear_bond_tie(EXAMPLE)
    _plot(found, figures / "yankelevsky-tie.png")
    first, second, third = found.cracking_loads_kn
    widths_mm = [width for width in found.width_history.width_mm if width]
    decays = "\n".join(
        f"| {diameter} | "
        + " | ".join(
            f"{_decay_per_mm(diameter, stiffness):.4f} ({printed:.3f})"
            for stiffness, printed in zip(STIFFNESSES_MPA_PER_MM, row, strict=True)
        )
        + " |"
        for diameter, row in PRINTED_DECAYS_PER_MM.items()
    )
    return f"""## Tie with linear bond (Yankelevsky et al. 2022)

The paper's example is a 762 mm tie with a 10 mm bar in a 93 mm cylinder.

| quantity | ours | printed |
|---|---|---|
| first cracking load, kN | {first:.2f} | 18.78 |
| second cracking load, kN | {second:.2f} | 19.40 |
| third cracking load, kN | {third:.2f} | 25.07 |
| cracks at yield | {found.crack_count} | 7 |
| width of the first crack as it opens, mm | {widths_mm[0]:.3f} | about 0.14 |
| least spacing, mm | {found.min_spacing_mm:.2f} | 81.68 |

The paper gives no yield strength for this tie. We inferred 358 MPa from the printed least spacing,
so that row is no independent check.

![Elongation, crack width and bar stress of the example](figures/yankelevsky-tie.png)

The decay rate alpha in 1/mm for three rows of Table 1, with the printed value in brackets:

| bar, mm | A = 50 MPa/mm | 100 | 150 | 200 |
|---|---|---|---|---|
{decays}

Where we depart from the paper:

- Table 1's 0.027, for an 8 mm bar and A = 200, does not follow from its Eq. 15.
- The third stage opens four cracks. The text says three in one place.

The paper shows its measurements only as plots, which we have not digitised: these values confirm
the equations, not their fit to tests. It holds linear bond valid up to a slip of about 0.1 mm.
"""
