"""A measured crack beside what each model predicts for it, and a summary for a member."""

import math
import statistics
from collections import defaultdict
from collections.abc import Sequence

from barstress.models import codes
from barstress.models.bond.bar_stress import width_from_stress
from barstress.models.codes.layout import BarLayout, Prediction, Statistic
from barstress.models.codes.spacing import predict_spacings
from barstress.models.quantities import Strict
from barstress.models.ties import linear_tie
from barstress.models.ties.section import Section, section_stress_mpa
from barstress.models.ties.tie import Tie

DESIGN_STRESS = ("design_stress_mpa",)


class Check(Strict):
    """One method beside the measurement. `ratio` is measured over predicted."""

    method: str
    predicts: Statistic
    predicted: float | None
    measured: float | None
    ratio: float | None
    missing: list[str]
    flags: list[str]


class CrackChecks(Strict):
    """Spacings and widths in mm, stresses in MPa. The measured stress is our estimate."""

    spacing: list[Check]
    width: list[Check]
    stress: list[Check]


class QuantitySummary(Strict):
    """One quantity over a member's cracks. `scatter` is the coefficient of variation."""

    count: int
    mean: float | None
    max: float | None
    scatter: float | None
    checks: list[Check]


class MemberSummary(Strict):
    cracks: int
    spacing: QuantitySummary
    width: QuantitySummary
    stress: QuantitySummary


def check_crack(
    tie: Tie,
    *,
    spacing_mm: float | None,
    width_mm: float | None,
    stress_mpa: float | None,
    design_stress_mpa: float | None = None,
    section: Section | None = None,
    bar_clear_spacing_mm: float | None = None,
    bars_per_face: int | None = None,
) -> CrackChecks:
    """Check a crack's measured spacing, its largest width and the stress estimated from them.

    Widths are predicted at the level of the bars and at the design stress, which is the section's
    where none is stated. Our own estimate never stands in for it: that check would be circular.
    """
    layout = BarLayout(
        cover_mm=tie.cover_mm,
        bar_diameter_mm=tie.bar_diameter_mm,
        reinforcement_ratio=tie.reinforcement_ratio,
        bar_clear_spacing_mm=bar_clear_spacing_mm,
        bars_per_face=bars_per_face,
        casting=tie.casting,
    )
    if section is not None:
        layout = layout.with_section(section, tie)
        if design_stress_mpa is None:
            design_stress_mpa = section_stress_mpa(section, tie)
    spacings = predict_spacings(layout) | {"linear_bond": _linear_spacing(tie, design_stress_mpa)}
    widths = _code_widths(tie, layout, design_stress_mpa)
    widths |= _bond_widths(tie, layout, design_stress_mpa, spacing_mm)
    stresses = _stresses(tie, layout, design_stress_mpa, width_mm, spacing_mm)
    return CrackChecks(
        spacing=[_check(name, found, spacing_mm) for name, found in spacings.items()],
        width=[_check(name, found, width_mm) for name, found in widths.items()],
        stress=[_check(name, found, stress_mpa) for name, found in stresses.items()],
    )


def _check(method: str, found: Prediction, measured: float | None) -> Check:
    ratio = None
    if measured is not None and found.value is not None and found.value > 0:
        ratio = measured / found.value
    return Check(
        method=method,
        predicts=found.predicts,
        predicted=found.value,
        measured=measured,
        ratio=ratio if ratio is not None and math.isfinite(ratio) else None,
        missing=list(found.missing),
        flags=list(found.flags),
    )


def _linear_tie(tie: Tie) -> linear_tie.LinearTie:
    steel_area_mm2 = math.pi * tie.bar_diameter_mm**2 / 4
    return linear_tie.LinearTie(
        bar_diameter_mm=tie.bar_diameter_mm,
        concrete_area_mm2=steel_area_mm2 * (1 / tie.reinforcement_ratio - 1),
        ec_mpa=tie.concrete_modulus_mpa,
        es_mpa=tie.es_mpa,
        fct_mpa=tie.tensile_strength_mpa,
        bond_stiffness_mpa_per_mm=tie.unloading_stiffness_mpa_per_mm,
    )


def _linear_spacing(tie: Tie, design_mpa: float | None) -> Prediction:
    """The longest piece that linear bond leaves whole at the design stress."""
    if design_mpa is None:
        return Prediction("maximum", None, DESIGN_STRESS)
    linear = _linear_tie(tie)
    least_mm = linear_tie.min_spacing_mm(linear, design_mpa * linear.steel_area_mm2)
    if least_mm is None:
        return Prediction("maximum", None, flags=("below_cracking_stress",))
    return Prediction("maximum", 2 * least_mm)


def _code_widths(tie: Tie, layout: BarLayout, design_mpa: float | None) -> dict[str, Prediction]:
    widths = {
        name: codes.code_width(code, design_mpa or 0, tie, layout, at_face=False)
        for name, code in codes.CODES.items()
    }
    if design_mpa is not None:
        return widths
    return {n: Prediction("maximum", None, w.missing + DESIGN_STRESS) for n, w in widths.items()}


def _bond_widths(
    tie: Tie, layout: BarLayout, design_mpa: float | None, spacing_mm: float | None
) -> dict[str, Prediction]:
    """The two bond models' widths for this crack's own spacing."""
    unspaced = ("spacing_mm",) if spacing_mm is None and tie.cover_mm is None else ()
    if design_mpa is None or unspaced:
        lacking = Prediction("mean", None, unspaced + (DESIGN_STRESS if design_mpa is None else ()))
        return {"corres_muttoni": lacking, "linear_bond": lacking}
    used_mm = spacing_mm or codes.estimated_spacing_mm(tie)
    flags = codes.stress_flags(design_mpa, tie, layout)
    flags += () if spacing_mm else ("spacing_estimated",)
    linear = _linear_tie(tie)
    linear_mm = linear_tie.crack_width_mm(linear, used_mm, design_mpa * linear.steel_area_mm2)
    beyond = ("beyond_linear_bond",) if linear_mm / 2 > linear_tie.LINEAR_SLIP_MM else ()
    forward_mm = float(width_from_stress(design_mpa, used_mm, tie))
    return {
        "corres_muttoni": Prediction("mean", forward_mm, flags=flags),
        "linear_bond": Prediction("mean", linear_mm, flags=flags + beyond),
    }


def _stresses(
    tie: Tie,
    layout: BarLayout,
    design_mpa: float | None,
    width_mm: float | None,
    spacing_mm: float | None,
) -> dict[str, Prediction]:
    design = Prediction("maximum", design_mpa, DESIGN_STRESS if design_mpa is None else ())
    return {"design": design} | {
        name: Prediction("mean", None, ("width_mm",))
        if width_mm is None
        else codes.code_stress(code, width_mm, spacing_mm, tie, layout)
        for name, code in codes.CODES.items()
    }


def summarise_member(checks: Sequence[CrackChecks]) -> MemberSummary:
    """Compare like with like: the mean with a mean prediction, the largest with a maximum."""
    return MemberSummary(
        cracks=len(checks),
        spacing=_summarise([crack.spacing for crack in checks]),
        width=_summarise([crack.width for crack in checks]),
        stress=_summarise([crack.stress for crack in checks]),
    )


def _summarise(cracks: Sequence[Sequence[Check]]) -> QuantitySummary:
    values = [rows[0].measured for rows in cracks if rows[0].measured is not None]
    mean = statistics.fmean(values) if values else None
    methods: dict[str, list[Check]] = defaultdict(list)
    for rows in cracks:
        for row in rows:
            methods[row.method].append(row)
    return QuantitySummary(
        count=len(values),
        mean=mean,
        max=max(values, default=None),
        scatter=statistics.stdev(values) / mean if len(values) > 1 and mean and mean > 0 else None,
        checks=[_like_for_like(rows) for rows in methods.values()],
    )


def _like_for_like(rows: Sequence[Check]) -> Check:
    """One method over the cracks that have both its prediction and a measurement."""
    predicted = [row for row in rows if row.predicted is not None]
    used = [row for row in predicted if row.measured is not None] or predicted or rows
    # A code's inverse is a mean with a measured spacing and a maximum without: never mix them.
    used = [row for row in used if row.predicts == "mean"] or used

    def combine(values: list[float | None]) -> float | None:
        known = [value for value in values if value is not None]
        if not known:
            return None
        return statistics.fmean(known) if used[0].predicts == "mean" else max(known)

    found = Prediction(
        used[0].predicts,
        combine([row.predicted for row in used]),
        missing=tuple(dict.fromkeys(key for row in used for key in row.missing)),
        flags=tuple(dict.fromkeys(flag for row in used for flag in row.flags)),
    )
    return _check(used[0].method, found, combine([row.measured for row in used]))
