"""Cracking formulas of the design codes, a module per edition.

They follow public implementations and papers, not the standards' own text.
"""

from barstress.models.codes import ec2_2004, ec2_2023, mc2010, mc2020, tension_chord
from barstress.models.codes.layout import BarLayout, Code, Prediction, predict
from barstress.models.codes.strain import cracking_stress_mpa
from barstress.models.ties.tie import Materials, Tie

CODES = {
    "ec2_2004": ec2_2004.CODE,
    "ec2_2023": ec2_2023.CODE,
    "mc2010": mc2010.CODE,
    "mc2020": mc2020.CODE,
    "tension_chord": tension_chord.CODE,
}


def estimated_spacing_mm(tie: Tie) -> float:
    """EN 1992-1-1:2023 mean spacing in tension, for a crack whose spacing nobody measured."""
    cover_mm = tie.cover_mm or 0
    return ec2_2023.mean_spacing_mm(
        BarLayout(cover_mm, tie.bar_diameter_mm, tie.reinforcement_ratio, casting=tie.casting)
    )


def stress_flags(stress_mpa: float, materials: Materials, layout: BarLayout) -> tuple[str, ...]:
    """Flags for a stress outside stabilised, elastic cracking."""
    if stress_mpa > materials.fy_mpa:
        return ("above_yield",)
    ratio = layout.reinforcement_ratio
    if ratio is not None and stress_mpa < cracking_stress_mpa(materials, ratio):
        return ("below_cracking_stress",)
    return ()


def code_width(
    code: Code, stress_mpa: float, materials: Materials, layout: BarLayout, *, at_face: bool
) -> Prediction:
    """The code's largest width in mm, at the bars or, if it has k_1/r, at the tension face."""

    def width_mm() -> float:
        at_bars_mm = code.width_mm(stress_mpa, code.max_spacing_mm(layout), materials, layout)
        return at_bars_mm * (code.curvature_factor(layout) if at_face else 1)

    flags = code.spacing_flags(layout) + stress_flags(stress_mpa, materials, layout)
    return predict("maximum", width_mm, flags)


def code_stress(
    code: Code, width_mm: float, spacing_mm: float | None, materials: Materials, layout: BarLayout
) -> Prediction:
    """The stress in MPa behind a width at the bars. A width below zero counts as zero.

    Without a spacing the width is taken as the code's largest, which gives the lowest stress.
    """

    def stress_mpa() -> float:
        used_mm = spacing_mm or code.max_spacing_mm(layout)
        return code.stress_mpa(max(width_mm, 0.0), used_mm, materials, layout)

    found = predict("mean" if spacing_mm else "maximum", stress_mpa)
    if found.value is None:
        return found
    estimated = () if spacing_mm else ("spacing_estimated", *code.spacing_flags(layout))
    return found._replace(flags=estimated + stress_flags(found.value, materials, layout))
