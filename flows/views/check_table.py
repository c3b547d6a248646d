"""Design checks and the fibre fit as text, for the terminal and the report alike."""

from typing import NamedTuple

from barstress.flows.assess.flags import FLAGS
from barstress.flows.views.wording import some_of
from barstress.models.bond.fit import FibreFit
from barstress.models.codes.checks import Check, CrackChecks, MemberSummary, QuantitySummary

HEADERS = ("method", "spacing (mm)", "ratio", "width (mm)", "ratio", "stress (MPa)", "ratio")
HOW_TO_READ = (
    "A ratio is measured over predicted. Above 1 against a max, the crack exceeds the prediction; "
    "against a mean, single cracks fall on both sides. The measured stress is the estimate from "
    "the width."
)
FORMS = {"spacing": ".0f", "width": ".3f", "stress": ".0f"}
METHODS = {
    "design": "Design stress",
    "corres_muttoni": "Corres-Muttoni",
    "ec2_2004": "EN 1992-1-1:2004",
    "ec2_2023": "EN 1992-1-1:2023",
    "mc2010": "Model Code 2010",
    "mc2020": "Model Code 2020",
    "tension_chord": "Tension chord",
    "linear_bond": "Linear bond",
    "naotunna": "Naotunna",
    "broms": "Broms",
    "beeby_scott": "Beeby-Scott",
}

INPUTS = {
    "bar_clear_spacing_mm": "the clear distance between bars",
    "bar_diameter_mm": "the bar diameter",
    "bars_per_face": "the number of bars per face",
    "cover_mm": "the cover",
    "depth_mm": "the effective depth",
    "design_stress_mpa": "the design stress",
    "height_mm": "the section's height",
    "reinforcement_ratio": "the reinforcement ratio",
    "section_width_mm": "the section's width",
    "spacing_mm": "the crack spacing",
    "steel_area_mm2": "the steel area",
    "width_mm": "a measured width",
}


class CheckTable(NamedTuple):
    """Cells under `HEADERS`, and what the methods lack or warn of."""

    rows: list[list[str]]
    notes: list[str]


def crack_table(checks: CrackChecks) -> CheckTable:
    quantities: dict[str, list[Check]] = {name: getattr(checks, name) for name in FORMS}
    measured = [_number(rows[0].measured, FORMS[name]) for name, rows in quantities.items()]
    return _table(quantities, {"Measured": measured})


def member_table(summary: MemberSummary) -> CheckTable:
    quantities: dict[str, QuantitySummary] = {name: getattr(summary, name) for name in FORMS}
    measured = {
        "Cracks measured": [str(each.count) for each in quantities.values()],
        "Measured mean": [_number(each.mean, FORMS[name]) for name, each in quantities.items()],
        "Measured max": [_number(each.max, FORMS[name]) for name, each in quantities.items()],
        "Scatter (CoV)": [_number(each.scatter, ".0%") for each in quantities.values()],
    }
    return _table({name: each.checks for name, each in quantities.items()}, measured)


def fit_lines(fit: FibreFit) -> dict[str, str]:
    """Label and value of all that the fibre determines; `fit.notes` explain the rest."""
    values = {
        "Paired readings": (fit.samples, ","),
        "Fibre's clock ahead by (s)": (fit.offset_s, "z.2f"),
        "Correlation": (fit.correlation, ".3f"),
        "Stress, measured over estimated": (fit.stress_ratio, ".2f"),
        "Range, measured over estimated": (fit.range_ratio, ".2f"),
        "Range, measured over upper": (fit.range_upper_ratio, ".2f"),
        "Fitted bond factor": (fit.bond_factor, ".2f"),
        "Fitted unloading stiffness (MPa/mm)": (fit.unloading_stiffness_mpa_per_mm, ".0f"),
    }
    return {key: format(value, form) for key, (value, form) in values.items() if value is not None}


def _table(quantities: dict[str, list[Check]], measured: dict[str, list[str]]) -> CheckTable:
    found = {(c.method, name): c for name, checks in quantities.items() for c in checks}
    rows = [
        [label, *(cell for value in values for cell in (value, ""))]
        for label, values in measured.items()
    ]
    for method in dict.fromkeys([*METHODS, *(method for method, _ in found)]):
        cells = (_cells(found.get((method, name)), form) for name, form in FORMS.items())
        rows.append([METHODS.get(method, method), *(cell for pair in cells for cell in pair)])
    return CheckTable(rows, _notes(quantities))


def _cells(check: Check | None, form: str) -> tuple[str, str]:
    if check is None:
        return "", ""
    if check.predicted is None:
        return "lacks input" if check.missing else "-", ""
    statistic = "mean" if check.predicts == "mean" else "max"
    return f"{statistic} {check.predicted:{form}}", _number(check.ratio, ".2f")


def _notes(quantities: dict[str, list[Check]]) -> list[str]:
    notes: dict[str, dict[str, list[str]]] = {}
    for name, checks in quantities.items():
        for check in checks:
            lacks = [f"Lacks {_inputs(check.missing)}"] if check.missing else []
            for note in [*lacks, *(FLAGS[flag].removesuffix(".") for flag in check.flags)]:
                method = METHODS.get(check.method, check.method)
                notes.setdefault(note, {}).setdefault(name, []).append(method)

    def methods(name: str, named: list[str]) -> str:
        is_all = len(named) == len(quantities[name])
        return f"{name} by {'every method' if is_all else ', '.join(named)}"

    return [
        f"{note}: {'; '.join(methods(*each) for each in affected.items())}."
        for note, affected in notes.items()
    ]


def _inputs(keys: list[str]) -> str:
    return some_of([INPUTS.get(key, key.replace("_", " ")) for key in keys], len(keys))


def _number(value: float | None, form: str) -> str:
    return "-" if value is None else format(value, form)
