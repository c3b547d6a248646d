"""Crack spacing by every method: the no-slip formulas for ties, and the codes."""

from functools import partial
from typing import Annotated

from barstress.models.codes import CODES
from barstress.models.codes.layout import BarLayout, Prediction, predict
from barstress.models.quantities import Between

BarClearSpacing = Annotated[float, Between(5, 2000, "clear gap between neighbouring bars, in mm")]
BarsPerFace = Annotated[int, Between(1, 500, "number of bars next to the cracked face")]

# Naotunna et al. 2021 fitted Table 3's simulations, and checked two to four bars in Table 4.
NAOTUNNA_RANGES = {
    "cover_mm": (35, 122.5),
    "bar_clear_spacing_mm": (66, 216),
    "bars_per_face": (2, 4),
}


def naotunna_spacing_mm(layout: BarLayout) -> float:
    """Mean spacing (Naotunna et al. 2021): Eq. 2, or Eq. 3 where the cover exceeds the gap."""
    cover, gap, bars = layout.need("cover_mm", "bar_clear_spacing_mm", "bars_per_face")
    return 66 + 0.51 * cover + 0.6 * max(gap, cover) * bars / 2


def broms_spacing_mm(layout: BarLayout) -> float:
    """Mean spacing by Broms, as given under Naotunna's Table 4."""
    cover, diameter = layout.need("cover_mm", "bar_diameter_mm")
    return 2 * (cover + diameter / 2)


def beeby_scott_spacing_mm(layout: BarLayout) -> float:
    """Mean spacing by Beeby and Scott, as given under Naotunna's Table 4."""
    (cover,) = layout.need("cover_mm")
    return 3.05 * cover


def predict_spacings(layout: BarLayout) -> dict[str, Prediction]:
    """Each method's spacing in mm, or the inputs that it lacks."""
    bent = ("tie_formula_in_bending",) if layout.loading == "bending" else ()
    fitted = all(
        low <= (getattr(layout, name) or 0) <= high for name, (low, high) in NAOTUNNA_RANGES.items()
    )
    outside = () if fitted else ("outside_fitted_range",)
    return {
        "naotunna": predict("mean", partial(naotunna_spacing_mm, layout), outside + bent),
        "broms": predict("mean", partial(broms_spacing_mm, layout), bent),
        "beeby_scott": predict("mean", partial(beeby_scott_spacing_mm, layout), bent),
    } | {
        name: predict(code.predicts, partial(code.spacing_mm, layout), code.spacing_flags(layout))
        for name, code in CODES.items()
    }
