"""The no-slip spacing formulas beside the 18 ties of Naotunna et al. 2021, Table 4."""

import json
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from barstress.models.calculators.crack_spacing import CrackSpacingInputs, crack_spacing

REFERENCES = Path(__file__).parents[2] / "tests/models/reference-values.jsonl"
METHODS = {
    "Naotunna": "naotunna_mean_mm",
    "Broms": "broms_mean_mm",
    "Beeby-Scott": "beeby_scott_mean_mm",
}
# The table gives no diameters. These follow from its widths, covers and gaps, and case 15's
# from its Broms value.
DIAMETERS_MM = (32, 25, 16, 20, 32, 20, 32, 12, 16, 25, 16, 25, 8, 6, 5, 14, 12, 10)
# Broms's case 14 is scanned as 99; its printed error of 28.3 % gives 66.
PRINTED_MM = (
    (124, 204, 187, 203, 187, 193, 216, 178, 171, 157, 206, 206, 111, 117, 117, 119, 121, 123),
    (102, 155, 106, 122, 122, 274, 274, 76, 80, 89, 180, 189, 68, 66, 65, 74, 72, 70),
    (107, 198, 137, 122, 122, 275, 275, 98, 98, 98, 250, 250, 92, 92, 92, 92, 92, 92),
)


def section(figures: Path) -> str:
    lines = map(json.loads, REFERENCES.read_text(encoding="utf-8").splitlines())
    cases = [line for line in lines if line["origin"].startswith("Naotunna Table 4")]
    found = [
        crack_spacing(CrackSpacingInputs(**case["inputs"], bar_diameter_mm=diameter))
        for case, diameter in zip(cases, DIAMETERS_MM, strict=True)
    ]
    measured = np.array([case["measured"]["mean_spacing_mm"] for case in cases])
    ours = np.array([[getattr(each, field) for each in found] for field in METHODS.values()])
    outside = ["outside_fitted_range" in each.flags for each in found]

    figure = Figure(figsize=(5, 4), layout="constrained")
    axes = figure.subplots()
    axes.plot([50, 300], [50, 300], color="0.6", linewidth=1)
    for name, values, marker in zip(METHODS, ours, "os^", strict=True):
        axes.plot(measured, values, marker, label=name, fillstyle="none")
    axes.set(xlabel="measured mean spacing (mm)", ylabel="predicted mean spacing (mm)")
    axes.legend()
    figure.savefig(figures / "naotunna-spacing.png", dpi=90)

    rows = "\n".join(
        f"| {i + 1}{' *' if outside[i] else ''} | {measured[i]} | "
        + " | ".join(f"{a[i]:.1f} ({b[i]})" for a, b in zip(ours, PRINTED_MM, strict=True))
        + " |"
        for i in range(len(cases))
    )
    summary = "\n".join(
        f"| {name} | {ratio.mean():.2f} | {ratio.std(ddof=1) / ratio.mean():.0%} "
        f"| {ratio.min():.2f} to {ratio.max():.2f} |"
        for name, ratio in zip(METHODS, measured / ours, strict=True)
    )
    return f"""## Crack spacing (Naotunna et al. 2021)

Mean spacing in mm of the ties in the paper's Table 4: our value, then the printed one in brackets.
The {sum(outside)} cases marked * lie outside the covers or gaps that the formula was fitted on.

| case | measured | Naotunna | Broms | Beeby-Scott |
|---|---|---|---|---|
{rows}

| method | mean of measured / ours | coefficient of variation | range |
|---|---|---|---|
{summary}

![Predicted against measured spacing](figures/naotunna-spacing.png)

Where we depart from the printed table:

- Case 7: Eq. 3 gives the same value as for case 6, not 216.
- Case 1 has two bars a face, as the paper's Table 1 says. Our copy of Table 4 reads five.
- Cases 4 to 7: the Broms column repeats Beeby and Scott's 3.05 c. We use 2 (c + d/2), with bar
  diameters worked out from the table's widths, covers and gaps.

Naotunna's formula was fitted to simulated ties with two bars a face, and cases 1 and 2 calibrated
and checked those simulations. No case is a slab or a member in bending.
"""
