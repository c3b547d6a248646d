"""The nonlinear tie beside the Durham ties of Vollum, Afshar and Izzuddin 2008."""

import math
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
from matplotlib.figure import Figure

from barstress.models.calculators.linear_bond_tie import linear_bond_tie
from barstress.models.calculators.nonlinear_tie import (
    NonlinearTie,
    NonlinearTieInputs,
    nonlinear_tie,
)
from barstress.models.calculators.tension_stiffening import (
    TensionStiffening,
    TensionStiffeningInputs,
    tension_stiffening,
)
from barstress.models.ties.nonlinear_tie import cracking
from benchmarks.validation.yankelevsky import EXAMPLE


class Specimen(NamedTuple):
    """Tables 1 to 3."""

    bar_diameter_mm: float
    cube_mpa: float
    fct_mpa: float
    load_kn: float
    printed_cracking_kn: float
    measured_cracked_kn: float
    printed_spacing_mm: float
    measured_spacing_mm: float
    measured_cracks: int


SPECIMENS = {
    "T12B1": Specimen(12, 21.9, 1.5, 50.8, 23.1, 25.2, 200, 300, 3),
    "T16B1": Specimen(16, 23.5, 1.4, 73, 22.9, 29.0, 186, 225, 4),
    "T16B2": Specimen(16, 50.0, 2.1, 72, 32.6, 32.5, 176, 225, 4),
    "T20B1": Specimen(20, 33.7, 1.7, 72, 25.1, 26.5, 196, 200, 5),
}
SIDE_MM = 120


def _prism(name: str) -> dict[str, Any]:
    tie = SPECIMENS[name]
    return {
        "bar_diameter_mm": tie.bar_diameter_mm,
        "concrete_area_mm2": SIDE_MM**2 - math.pi * tie.bar_diameter_mm**2 / 4,
        "fcm_mpa": 0.8 * tie.cube_mpa,
        "fct_mpa": tie.fct_mpa,
        "load_kn": tie.load_kn,
    }


def _analyse(name: str, **changes: Any) -> NonlinearTie:
    return nonlinear_tie(NonlinearTieInputs(**_prism(name) | changes, length_mm=1200))


def _closed_form(name: str, **changes: Any) -> TensionStiffening:
    cover_mm = (SIDE_MM - SPECIMENS[name].bar_diameter_mm) / 2
    return tension_stiffening(TensionStiffeningInputs(**_prism(name) | changes, cover_mm=cover_mm))


def _plot(name: str, path: Path) -> None:
    found = _analyse(name)
    figure = Figure(figsize=(9, 4), layout="constrained")
    axes = figure.subplot_mosaic([["load", "bar"], ["load", "bond"]], width_ratios=[2, 3])
    curve, loads_kn = found.load_strain, np.linspace(0.1, SPECIMENS[name].load_kn, 200)
    closed = [_closed_form(name, load_kn=load_kn) for load_kn in loads_kn]
    load = axes["load"]
    load.plot(1000 * np.array(curve.mean_strain), curve.load_kn, label="nonlinear-tie")
    load.plot([1000 * each.mean_strain for each in closed], loads_kn, "--", label="Eq. 8")
    bare = [1000 * each.bare_bar_strain for each in closed]
    load.plot(bare, loads_kn, ":", color="0.4", label="bare bar")
    load.set(xlabel="mean strain (per mille)", ylabel="load (kN)", title=name)
    load.legend()
    axes["bar"].plot(found.profile.position_mm, found.profile.stress_mpa)
    axes["bar"].set(ylabel="bar stress (MPa)", title=f"at {SPECIMENS[name].load_kn:g} kN")
    axes["bond"].plot(found.profile.position_mm, found.profile.bond_stress_mpa)
    axes["bond"].set(xlabel="position (mm)", ylabel="bond stress (MPa)")
    figure.savefig(path, dpi=90)


def _cracking_row(name: str) -> str:
    tie, found, held = SPECIMENS[name], _analyse(name), _analyse(name, far_end="held")
    return (
        f"| {name} | {found.first_cracking_kn:.1f} | {tie.printed_cracking_kn} "
        f"| {tie.measured_cracked_kn} | {found.mean_spacing_mm:.0f} ({found.crack_count}) "
        f"| {held.mean_spacing_mm:.0f} ({held.crack_count}) | {tie.printed_spacing_mm} "
        f"| {tie.measured_spacing_mm} ({tie.measured_cracks}) |"
    )


def _closed_form_row(name: str) -> str:
    found, closed = _analyse(name), _closed_form(name)
    return (
        f"| {name} | {found.width_max_mm:.3f} | {closed.beeby_scott_width_mm:.3f} "
        f"| {closed.stabilised_width_mm:.3f} | {1000 * found.mean_strain:.3f} "
        f"| {1000 * closed.mean_strain:.3f} |"
    )


def _mesh_row(element_mm: float | None) -> str:
    found = _analyse("T16B1", element_mm=element_mm)
    return (
        f"| {found.element_mm:.3g}{'' if element_mm else ' (default)'} | {found.crack_count} "
        f"| {max(found.cracks.cracking_load_kn):.3f} | {found.width_max_mm:.4f} "
        f"| {1000 * found.mean_strain:.4f} |"
    )


def _linear_rows() -> str:
    exact = linear_bond_tie(EXAMPLE.model_copy(update={"load_kn": 28}))
    loads = ", ".join(f"{load:.3f}" for load in exact.cracking_loads_kn)
    rows = [
        f"| closed form | {exact.crack_count} | {loads} | {exact.width_mm:.5f} "
        f"| {exact.elongation_mm:.4f} |"
    ]
    given = EXAMPLE.model_dump(exclude_none=True) | {"fcm_mpa": 30, "load_kn": 28}
    brittle = {"strength_gradient": 0, "fracture_energy_n_per_mm": 0.001}
    for element_mm in (8, 4, 2, 1):
        found = nonlinear_tie(NonlinearTieInputs(**given | brittle, element_mm=element_mm))
        ordered = sorted(found.cracks.cracking_load_kn)
        loads = ", ".join(f"{ordered[first]:.3f}" for first in (0, 1, 3))
        rows.append(
            f"| {element_mm} mm elements | {found.crack_count} | {loads} "
            f"| {found.width_max_mm:.5f} | {found.mean_strain * EXAMPLE.length_mm:.4f} |"
        )
    return "\n".join(rows)


def _sensitivity_rows() -> str:
    def row(label: str, **changes: Any) -> str:
        spacings = (f"{_analyse(name, **changes).mean_spacing_mm:.0f}" for name in SPECIMENS)
        return f"| {label} | {' | '.join(spacings)} |"

    rows = [row(f"strength gradient {100 * g:g} %", strength_gradient=g) for g in (0, 0.02, 0.1)]
    rows += [row(f"fracture energy {g} N/mm", fracture_energy_n_per_mm=g) for g in (0.03, 0.12)]
    for drop in (0.05, 0.1, 0.5):
        with patch.object(cracking, "FIRST_DROP", drop):
            rows.append(row(f"first drop {100 * drop:g} %"))
    return "\n".join(rows)


def section(figures: Path) -> str:
    _plot("T16B1", figures / "vollum-tie.png")
    cracking_rows = "\n".join(map(_cracking_row, SPECIMENS))
    closed_form_rows = "\n".join(map(_closed_form_row, SPECIMENS))
    mesh_rows = "\n".join(map(_mesh_row, (20, 10, None, 2.5, 1.25)))
    return f"""## Nonlinear tie (Vollum et al. 2008)

`nonlinear-tie` pulls a prism by its bar and opens a crack wherever the concrete reaches its
strength. The four Durham ties are 1200 mm long and 120 mm square. We take the cylinder strength as
0.8 of the cube strength. The paper fitted its tensile strengths to the tests' first cracks, so the
cracking loads are no independent check.

| tie | first crack, kN: ours | printed | first reading after cracking \
| mean spacing, mm (cracks): ours | ours, far end held | printed | measured |
|---|---|---|---|---|---|---|---|
{cracking_rows}

The tests pulled the bar at both ends, which is our default; the paper's analysis held the far end.
Like the paper's, our analysis forms more cracks than the tests did, so its cracks are likely to be
too narrow. T20B1 differs most from the printed values. Its printed cracking load is below the
{_closed_form("T20B1").first_cracking_kn:.1f} kN that the printed strength gives on the \
transformed section;
we come within 10 % of it only because we take that strength as the tie's mean, not its least. Its
cracks open gradually in our analysis, so more start before the first have relieved the concrete.
Such a result has the flag `gradual_cracking`, and its crack pattern is less certain: some of its
cracks may stay hairlines, which lower the mean spacing and the mean width all the same.

![Load against mean strain, and the profiles of T16B1](figures/vollum-tie.png)

### What we had to assume

| matter | the paper | barstress |
|---|---|---|
| bond | three straight lines, given only in a figure | the MC90 curve, entered and unloaded at \
200 MPa/mm; level past 0.6 mm, flagged `beyond_peak_bond` |
| fracture energy | not stated | 0.03 (fcm/10)^0.7 N/mm, with linear softening |
| where cracks start | stress falls by 5 % of the strength along the tie | strength rises by 5 % \
along it, about its mean |
| a new crack | its width is controlled, with snap-back | the load is held, as in the tests; the \
crack loses {100 * cracking.FIRST_DROP:g} % of its strength at once (the first drop) |
| bar | yields | elastic, flagged `above_yield` |

A tie holds a whole number of cracks, so a small change can move the mean spacing by a step. In mm,
with one assumption changed at a time:

| change | {" | ".join(SPECIMENS)} |
|---|---|---|---|---|
{_sensitivity_rows()}

### Convergence

T16B1 at 73 kN:

| element, mm | cracks | last cracking load, kN | widest crack, mm | mean strain, per mille |
|---|---|---|---|---|
{mesh_rows}

A tie that is on the verge of another crack can gain or lose it with a finer mesh or load step.

With linear bond, uniform strength and almost no fracture energy, the analysis converges on
Yankelevsky's solution. That paper's example at 28 kN:

| solution | cracks | cracking loads, kN | width, mm | elongation, mm |
|---|---|---|---|---|
{_linear_rows()}

### Closed forms

`tension-stiffening` evaluates Eqs. 4 to 14. The paper shows widths and strains only in figures, so
this table compares our two models, at each test's peak load.

| tie | widest crack, mm: analysis | Eq. 5 | Eq. 6 | mean strain, per mille: analysis | Eq. 8 |
|---|---|---|---|---|---|
{closed_form_rows}

### Errors in the paper

| printed | used |
|---|---|
| Eq. 3: 3.5 c | 3.4 c, as in its Table 3 |
| Eq. 10: (1 - m rho) | (1 + m rho), as in its Eq. 14 |
"""
