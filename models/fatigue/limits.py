"""S-N curves, limits and Miner's sum.

The values come from public implementations of the codes, not from the standards' own text.
"""

from typing import Annotated, Literal, NamedTuple

import numpy as np

from barstress.models.arrays import FloatArray, Floats
from barstress.models.quantities import Between, Strict
from barstress.models.ties.tie import Materials

Code = Literal["ec2-2004", "ec2-2023", "sia-262", "aashto"]
Detail = Literal["straight", "bent", "welded", "coupler"]
StressRange = Annotated[float, Between(1, 1000, "a stress range, in MPa")]
Slope = Annotated[float, Between(1, 20, "slope of the S-N curve")]
DamageLimit = Annotated[float, Between(1e-12, 10, "Miner's sum at which the life is used up")]
SafetyFactor = Annotated[float, Between(0.5, 3, "a partial safety factor")]

CODE_NAMES = {
    "ec2-2004": "EN 1992-1-1:2004",
    "ec2-2023": "EN 1992-1-1:2023",
    "sia-262": "SIA 262",
    "aashto": "AASHTO LRFD",
}
MPA_PER_KSI = 6.894757
SECONDS_PER_YEAR = 365.25 * 86_400


class FatigueRules(Strict):
    """A code, and any of its values that the engineer overrides."""

    code: Code = "ec2-2004"
    range_limit_mpa: StressRange | None = None
    range_rsk_mpa: StressRange | None = None
    knee_cycles: Annotated[float, Between(1e3, 1e10, "cycles at the curve's knee")] | None = None
    slope_1: Slope | None = None
    slope_2: Slope | None = None
    gamma_s: SafetyFactor = 1.15
    gamma_f: SafetyFactor = 1.0
    damage_limit: DamageLimit = 1.0
    stress_limit_mpa: Annotated[float, Between(1, 2000, "a bar stress, in MPa")] | None = None
    width_limit_mm: Annotated[float, Between(0.01, 10, "a crack width, in mm")] | None = None
    gate_mm: Annotated[float, Between(0, 0.2, "smallest width range that counts, in mm")] = 0.005
    gate_microstrain: Annotated[
        float, Between(0, 500, "smallest strain range that counts, in microstrain")
    ] = 25
    traffic_window_s: Annotated[
        float, Between(1, 3600, "a change within this time is traffic, in seconds")
    ] = 300
    growth_limit_mm: Annotated[
        float, Between(0.001, 10, "widening apart from temperature within a year, in mm")
    ] = 0.03


class Curve(Strict):
    """An S-N curve with two slopes that meet at `range_rsk_mpa` and `knee_cycles`."""

    range_rsk_mpa: float
    knee_cycles: float
    slope_1: float
    slope_2: float
    gamma_s: float
    gamma_f: float
    source: str

    def damage_per_cycle(self, range_mpa: Floats) -> FloatArray:
        """1 / N_R, with N_R = N* (range_Rsk / gamma_S / (gamma_F range))^k."""
        relative = range_mpa * (self.gamma_f * self.gamma_s / self.range_rsk_mpa)
        slope = np.where(relative >= 1, self.slope_1, self.slope_2)
        return np.asarray(np.power(relative, slope) / self.knee_cycles)


class Limit(Strict):
    value: float
    source: str


class Limits(Strict):
    """Everything that one bar is checked against."""

    curve: Curve
    # None where the code gives no simple limit for the detail.
    range_mpa: Limit | None
    # AASHTO's limit falls as the cycle's least stress rises, by this much per MPa.
    range_drop_per_mpa: float = 0
    damage: Limit
    stress_mpa: Limit
    width_mm: Limit

    def range_limit_mpa(self, stress_min_mpa: FloatArray) -> Floats:
        """The limit for cycles that start from these stresses."""
        if self.range_mpa is None:
            return np.inf
        if not self.range_drop_per_mpa:
            return self.range_mpa.value
        return np.maximum(self.range_mpa.value - self.range_drop_per_mpa * stress_min_mpa, 1.0)


class _Row(NamedTuple):
    range_rsk_mpa: float
    knee_cycles: float
    slope_1: float
    slope_2: float
    limit_mpa: float | None


def _ec2_2004(detail: Detail) -> _Row:
    if detail == "coupler":
        return _Row(35, 1e7, 3, 5, None)
    return _Row(58.5, 1e7, 3, 5, 35) if detail == "welded" else _Row(162.5, 1e6, 5, 9, 70)


def _ec2_2023(detail: Detail, diameter_mm: float) -> _Row:
    if detail == "coupler":
        return _Row(35, 1e7, 3, 5, 19)
    if detail == "welded":
        return _Row(100, 2e6, 3, 5, 40) if diameter_mm <= 12 else _Row(80, 2e6, 3, 5, 30)
    if diameter_mm <= 12:
        return _Row(160, 2e6, 5, 9, 90)
    return _Row(140 if diameter_mm <= 16 else 130, 2e6, 5, 9, 73)


def _code_row(code: Code, detail: Detail, diameter_mm: float) -> _Row:
    if code == "ec2-2023":
        return _ec2_2023(detail, diameter_mm)
    row = _ec2_2004(detail)
    if code == "sia-262":
        is_joint = detail in ("welded", "coupler")
        strength_mpa = 55 if is_joint else 145 if diameter_mm <= 20 else 120
        return row._replace(limit_mpa=0.8 * strength_mpa)
    if code == "aashto":
        return row._replace(limit_mpa=26 * MPA_PER_KSI if detail == "straight" else None)
    return row


def _stated(value: float | None, otherwise: Limit) -> Limit:
    return otherwise if value is None else Limit(value=value, source="site file")


def limits_for(
    rules: FatigueRules,
    bar: Materials,
    detail: Detail = "straight",
    mandrel_diameter_mm: float | None = None,
) -> Limits:
    """The curve and limits for one bar. Codes that give no curve use that of EN 1992-1-1:2004."""
    row = _code_row(rules.code, detail, bar.bar_diameter_mm)
    bend = 1.0
    if detail == "bent":
        bend = min(1.0, 0.35 + 0.026 * (mandrel_diameter_mm or 0) / bar.bar_diameter_mm)
    code = CODE_NAMES[rules.code]
    curve_source = f"{code}, {detail} bar"
    if rules.code in ("sia-262", "aashto"):
        curve_source = f"{CODE_NAMES['ec2-2004']}, {detail} bar ({code} gives no curve)"
    own = (rules.range_rsk_mpa, rules.knee_cycles, rules.slope_1, rules.slope_2)
    if any(own):
        curve_source = "site file" if all(own) else f"{curve_source}, changed in the site file"

    range_limit, drop = None, 0.0
    if rules.range_limit_mpa is not None:
        range_limit = Limit(value=rules.range_limit_mpa, source="site file")
    elif row.limit_mpa is not None:
        range_limit = Limit(value=row.limit_mpa * bend, source=f"{code}, {detail} bar")
        drop = 22 * MPA_PER_KSI / bar.fy_mpa if rules.code == "aashto" else 0.0
    return Limits(
        curve=Curve(
            range_rsk_mpa=rules.range_rsk_mpa or row.range_rsk_mpa * bend,
            knee_cycles=rules.knee_cycles or row.knee_cycles,
            slope_1=rules.slope_1 or row.slope_1,
            slope_2=rules.slope_2 or row.slope_2,
            gamma_s=rules.gamma_s,
            gamma_f=rules.gamma_f,
            source=curve_source,
        ),
        range_mpa=range_limit,
        range_drop_per_mpa=drop,
        damage=Limit(
            value=rules.damage_limit, source=f"Miner's sum on the curve of {curve_source}"
        ),
        stress_mpa=_stated(
            rules.stress_limit_mpa, Limit(value=0.8 * bar.fy_mpa, source="service limit, 0.8 fy")
        ),
        width_mm=_stated(rules.width_limit_mm, Limit(value=0.3, source="service limit")),
    )


def life_years(damage_per_year: float) -> float | None:
    """Years from no damage to a Miner's sum of 1; None without damage."""
    return 1 / damage_per_year if damage_per_year > 1e-250 else None
