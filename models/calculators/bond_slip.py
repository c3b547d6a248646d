"""`bond-slip` and `bond-slip-tie`: the local law, and its integration between two cracks."""

from dataclasses import asdict
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import model_validator

from barstress.models.bond import mean_bond
from barstress.models.bond.bar_stress import stress_from_width
from barstress.models.bond.bond_slip import BondSlipLaw, bond_slip_law
from barstress.models.bond.validity import validity_flags
from barstress.models.errors import InputError
from barstress.models.quantities import (
    MAX_WIDTH_MM,
    Between,
    Cover,
    Spacing,
    SplittingWidth,
    SteelStress,
    Strict,
)
from barstress.models.ties.bond_slip_tie import TieState, TieStretch, cycle, load
from barstress.models.ties.tie import Materials, Tie

PROFILE_STRIDE = 4

Slip = Annotated[float, Between(0, 300, "slip between bar and concrete, in mm")]
OpenWidth = Annotated[float, Between(0, MAX_WIDTH_MM, "crack width along the bar, in mm")]
LargestCover = Annotated[
    float, Between(3, 1000, "largest of the two covers and half the clear bar spacing, in mm")
]
RibSpacing = Annotated[float, Between(1, 100, "distance between the centres of two ribs, in mm")]
ClearRibSpacing = Annotated[float, Between(1, 100, "gap between the tops of two ribs, in mm")]
ReverseFriction = Annotated[
    float, Between(0, 1, "bond against unloading, as a share of the bond at the peak load")
]


class LawInputs(Materials):
    cover_mm: Cover
    cover_max_mm: LargestCover | None = None
    rib_spacing_mm: RibSpacing | None = None
    clear_rib_spacing_mm: ClearRibSpacing | None = None
    splitting_width_mm: SplittingWidth = 0

    @model_validator(mode="after")
    def _covers_in_order(self) -> Self:
        if self.cover_max_mm is not None and self.cover_max_mm < self.cover_mm:
            raise ValueError("cover_max_mm is smaller than cover_mm. Swap them")
        return self

    @property
    def confinement(self) -> float:
        largest_mm = self.cover_max_mm or self.cover_mm
        return mean_bond.confinement_factor(self.cover_mm, largest_mm, self.bar_diameter_mm)

    def law(self) -> BondSlipLaw:
        return bond_slip_law(
            self,
            self.confinement,
            clear_rib_spacing_mm=self.clear_rib_spacing_mm,
            rib_spacing_mm=self.rib_spacing_mm,
            splitting_width_mm=self.splitting_width_mm,
        )


class BondSlipInputs(LawInputs):
    slip_mm: Slip | None = None


class BondSlipCurve(Strict):
    slip_mm: list[float]
    bond_stress_mpa: list[float]


class BondSlip(Strict):
    bond_stress_mpa: float | None
    confinement_factor: float
    strength_mpa: float
    friction_mpa: float
    peak_slip_mm: float
    plateau_end_slip_mm: float
    friction_slip_mm: float
    final_slip_mm: float
    curve: BondSlipCurve


def bond_slip(bar: BondSlipInputs) -> BondSlip:
    law = bar.law()
    rising_mm = law.peak_slip_mm * np.linspace(0, 1, 21) ** (1 / mean_bond.BOND_EXPONENT)
    corners_mm = [law.plateau_end_slip_mm, law.friction_slip_mm, law.final_slip_mm]
    slips_mm = np.unique(np.append(rising_mm, corners_mm))
    return BondSlip(
        bond_stress_mpa=None if bar.slip_mm is None else float(law.bond_stress_mpa(bar.slip_mm)),
        confinement_factor=bar.confinement,
        curve=BondSlipCurve(
            slip_mm=slips_mm.tolist(), bond_stress_mpa=law.bond_stress_mpa(slips_mm).tolist()
        ),
        **asdict(law),
    )


class BondSlipTieInputs(LawInputs, Tie):
    """Load to a stress or a width; then, if asked, unload to a lower one and reload to a stress."""

    spacing_mm: Spacing
    stress_mpa: SteelStress | None = None
    width_mm: OpenWidth | None = None
    stress_min_mpa: SteelStress | None = None
    width_min_mm: OpenWidth | None = None
    reload_stress_mpa: SteelStress | None = None
    reverse_friction: ReverseFriction = 0.5

    @model_validator(mode="after")
    def _one_target_per_step(self) -> Self:
        if (self.stress_mpa is None) == (self.width_mm is None):
            raise ValueError("give either stress_mpa or width_mm")
        if self.stress_min_mpa is not None and self.width_min_mm is not None:
            raise ValueError("give either stress_min_mpa or width_min_mm, not both")
        unloads = self.stress_min_mpa is not None or self.width_min_mm is not None
        if self.reload_stress_mpa is not None and not unloads:
            raise ValueError("reload_stress_mpa needs stress_min_mpa or width_min_mm. Add one")
        return self


class TieProfile(Strict):
    """From the crack to the midpoint between it and the next."""

    distance_mm: list[float]
    slip_mm: list[float]
    bond_stress_mpa: list[float]
    steel_stress_mpa: list[float]
    concrete_stress_mpa: list[float]


class TieResult(Strict):
    stress_mpa: float
    width_mm: float
    mean_bond_stress_mpa: float
    profile: TieProfile


class BondSlipTie(TieResult):
    closed_form_stress_mpa: float
    confinement_factor: float
    range_mpa: float | None
    unloaded: TieResult | None
    reloaded: TieResult | None
    flags: list[str]


def bond_slip_tie(tie: BondSlipTieInputs) -> BondSlipTie:
    segment, friction = TieStretch(tie, tie.spacing_mm, tie.law()), tie.reverse_friction
    if tie.width_mm is None:
        peak = load(segment, tie.stress_mpa or 0.0)
    else:
        peak = load(segment, tie.width_mm, by_width=True)

    unloaded = reloaded = None
    if tie.stress_min_mpa is not None:
        _require("stress_min_mpa", tie.stress_min_mpa, "at most", peak.stress_mpa)
        unloaded = cycle(peak, peak, tie.stress_min_mpa, friction)
    elif tie.width_min_mm is not None:
        _require("width_min_mm", tie.width_min_mm, "at most", peak.width_mm)
        unloaded = cycle(peak, peak, tie.width_min_mm, friction, by_width=True)
    if unloaded and tie.reload_stress_mpa is not None:
        _require("reload_stress_mpa", tie.reload_stress_mpa, "at most", peak.stress_mpa)
        _require("reload_stress_mpa", tie.reload_stress_mpa, "at least", unloaded.stress_mpa)
        reloaded = cycle(peak, unloaded, tie.reload_stress_mpa, friction)

    closed_form_mpa = stress_from_width(
        peak.width_mm, tie.spacing_mm, tie, splitting_width_mm=tie.splitting_width_mm
    )
    return BondSlipTie(
        **dict(_result(peak)),
        closed_form_stress_mpa=float(closed_form_mpa),
        confinement_factor=tie.confinement,
        range_mpa=max(peak.stress_mpa - unloaded.stress_mpa, 0.0) if unloaded else None,
        unloaded=_result(unloaded) if unloaded else None,
        reloaded=_result(reloaded) if reloaded else None,
        flags=_flags(peak),
    )


def _require(key: str, value: float, side: Literal["at most", "at least"], limit: float) -> None:
    excess = value - limit if side == "at most" else limit - value
    # The limit comes out of the solver, so one that equals an input may differ by rounding.
    if excess > 1e-6 * max(abs(limit), 1):
        step = "peak" if side == "at most" else "unloaded state"
        raise InputError(f"{key}: {value:g} is past the {step}. Give {side} {limit:.5g}.")


def _flags(peak: TieState) -> list[str]:
    tie = peak.segment.tie
    general = validity_flags(peak.width_mm, peak.width_mm, peak.stress_mpa, tie)
    applying = {
        "above_yield": "above_yield" in general,
        "beyond_peak_bond": peak.width_mm / 2 > peak.segment.law.peak_slip_mm,
        "large_cover": "large_cover" in general,
        "further_crack_expected": peak.concrete_stress_mpa[-1] > tie.tensile_strength_mpa,
    }
    return [flag for flag, applies in applying.items() if applies]


def _result(state: TieState) -> TieResult:
    return TieResult(
        stress_mpa=state.stress_mpa,
        width_mm=state.width_mm,
        mean_bond_stress_mpa=state.mean_bond_stress_mpa,
        profile=TieProfile(
            distance_mm=state.segment.distance_mm[::PROFILE_STRIDE].tolist(),
            slip_mm=state.slip_mm[::PROFILE_STRIDE].tolist(),
            bond_stress_mpa=state.bond_stress_mpa[::PROFILE_STRIDE].tolist(),
            steel_stress_mpa=state.steel_stress_mpa[::PROFILE_STRIDE].tolist(),
            concrete_stress_mpa=state.concrete_stress_mpa[::PROFILE_STRIDE].tolist(),
        ),
    )
