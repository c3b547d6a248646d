"""Deflections beside the worked beam and the tested beam B2M of Temesgen 2019."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from barstress.models.calculators.deflection import Deflection, DeflectionInputs, deflection

METHODS = {
    "ec2_mm": "EC2",
    "branson_mm": "Branson",
    "bischoff_mm": "Bischoff",
    "tension_stiffening_mm": "tension stiffening",
    "bond_deterioration_mm": "with bond deterioration",
}
WORKED_BEAM = DeflectionInputs(
    span_mm=7000,
    width_mm=300,
    height_mm=500,
    depth_mm=455,
    steel_area_mm2=1810,
    bar_diameter_mm=24,
    top_steel_area_mm2=402,
    top_depth_mm=45,
    uniform_load_kn_per_m=23.25,
    fcm_mpa=25,
    fct_mpa=2.6,
    ec_mpa=31_000,
    fy_mpa=435,
)
WORKED_PRINTED_MM = (14.795, 15.685, 16.322, 11.613, 12.782)
B2M = DeflectionInputs(
    span_mm=1800,
    width_mm=250,
    height_mm=300,
    depth_mm=256.6,
    steel_area_mm2=945.9,
    bar_diameter_mm=20,
    top_steel_area_mm2=310.7,
    top_depth_mm=41.7,
    point_load_kn=0,
    fcm_mpa=31.98,
    fct_mpa=2.403,
    ec_mpa=32_472,
    fy_mpa=603.47,
)
# Table 4-8, by load in kN: the measured deflection, then the printed ones in the order of METHODS.
B2M_MM = {
    20: (0.144, 0.117, 0.118, 0.118, 0.108, 0.118),
    50: (0.397, 0.586, 0.701, 0.593, 0.260, 0.408),
    100: (1.279, 1.495, 1.620, 1.560, 0.888, 1.244),
    150: (2.427, 2.358, 2.470, 2.450, 1.749, 2.106),
    200: (3.972, 3.205, 3.306, 3.295, 2.558, 3.785),
    250: (6.228, 4.041, 4.138, 4.105, 3.426, 6.024),
}


def _b2m(load_kn: float) -> Deflection:
    return deflection(B2M.model_copy(update={"point_load_kn": load_kn}))


def _plot(worked: Deflection, path: Path) -> None:
    figure = Figure(figsize=(10, 3.6), layout="constrained")
    smeared, shape, tested = figure.subplots(1, 3)
    curve = worked.smeared_curve
    assert curve is not None
    smeared.plot(1000 * np.array(curve.bare_bar_strain), curve.stress_mpa, ":", color="0.4")
    smeared.plot(1000 * np.array(curve.tension_stiffening_strain), curve.stress_mpa, color="C3")
    smeared.plot(1000 * np.array(curve.bond_deterioration_strain), curve.stress_mpa, color="C4")
    smeared.legend(["bare bar"])
    smeared.set(xlabel="mean strain (per mille)", ylabel="stress (MPa)", title="7 m beam: bars")
    loads_kn = [0, 20, 25, 30, 40, 50, 60, 75, 100, 150, 200, 250]
    results = [_b2m(load_kn) for load_kn in loads_kn]
    for field, name in METHODS.items():
        shape.plot(worked.shape.position_mm, getattr(worked.shape, field), label=name)
        tested.plot([getattr(result, field) for result in results], loads_kn)
    shape.invert_yaxis()
    shape.set(xlabel="position (mm)", ylabel="deflection (mm)", title="7 m beam")
    tested.plot([row[0] for row in B2M_MM.values()], list(B2M_MM), "ko", label="measured")
    tested.set(xlabel="midspan deflection (mm)", ylabel="load (kN)", title="B2M")
    tested.legend(loc="lower right")
    figure.legend(*shape.get_legend_handles_labels(), loc="outside lower center", ncols=5)
    figure.savefig(path, dpi=90)


def _b2m_row(load_kn: int) -> str:
    found, (measured_mm, *printed_mm) = _b2m(load_kn), B2M_MM[load_kn]
    cells = (
        f"{getattr(found, field):.3f} ({printed:.3f})"
        for field, printed in zip(METHODS, printed_mm, strict=True)
    )
    return f"| {load_kn} | {measured_mm} | {' | '.join(cells)} |"


def section(figures: Path) -> str:
    worked = deflection(WORKED_BEAM)
    _plot(worked, figures / "temesgen-beams.png")
    worked_rows = "\n".join(
        f"| {name} | {getattr(worked, field):.2f} | {printed:.2f} "
        f"| {getattr(worked, field) / printed - 1:+.1%} |"
        for (field, name), printed in zip(METHODS.items(), WORKED_PRINTED_MM, strict=True)
    )
    b2m_rows = "\n".join(map(_b2m_row, B2M_MM))
    return f"""## Deflection (Temesgen 2019)

`deflection` gives the short-term bending deflection of a simply supported beam. All methods use
the transformed section and the same concrete, so Branson is the thesis's "ACI with EC2 material
property". The thesis's own two methods take the bars' mean strain from Shima's bond law.

Its worked beam spans 7 m under 23.25 kN/m (Table 3-3):

| method | ours, mm | printed, mm | difference |
|---|---|---|---|
{worked_rows}

The thesis integrates curvature over 10 or 12 intervals, which lowers its deflections; we use 400.

Beam B2M spans 1.8 m under a load at midspan (Table 4-8). We worked its section back from the
printed inertias. Deflections are in mm: ours, then the printed one in brackets.

| load, kN | measured | {" | ".join(METHODS.values())} |
|---|---|---|---|---|---|---|
{b2m_rows}

![The smeared curve and deflected shape of the 7 m beam, and B2M](figures/temesgen-beams.png)

- No method reaches the measured deflection at 200 and 250 kN. B2M is six heights long and comes
  from a study of shear-critical beams, and no method includes shear deformation. A span under ten
  heights is flagged `short_span`.
- We do not reproduce the thesis's close match with bond deterioration at those loads. In its
  Table 4-7 the neutral axis jumps from 80 to 160 mm between 67.5 and 90 kNm with the bars still
  elastic, which about doubles the curvature. Equilibrium of its section gives no such jump.
- The thesis's methods give the whole compression block the stress of the top fibre, which makes
  a section too stiff under service loads. They also keep the tension zone whole until it cracks as
  a tie, later than the section cracks; a load in between is flagged `tension_zone_uncracked`.
  There they can give far less than the codes do. Use the code methods for a design check.
- They end where the bars yield or the concrete crushes, and past that give no value and the flag
  `beyond_smeared_curve`. The code methods stay elastic, flagged `above_yield` or `beyond_capacity`.
- The thesis's three other beams are not compared: their sections appear only in figures.

### Errors in the thesis

| printed | used |
|---|---|
| Eq. 3.6: k = 0.3 | 0.73, as in its program |
| program: the logarithm of a cubed slip | [ln(1 + 5 s)]^3, as in Eq. 3.6 |
| program: bond deteriorates over 10 d | 5 d, shortened as in Figure 2-9 |
| program: at most one new crack per step of strain | as many as the stress needs |
| Eq. 3.17: 1 - (e/e2)^n | 1 - (1 - e/e2)^n |
| Bischoff: section 4.1.4 and Table 4-8 disagree | Bischoff's exponent of 2 |
"""
