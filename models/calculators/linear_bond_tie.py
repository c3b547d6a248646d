"""`linear-bond-tie`: cracking and elongation of a tie with linear bond."""

import math
from typing import Annotated, Self

import numpy as np
from pydantic import model_validator

from barstress.models.quantities import (
    BarDiameter,
    Between,
    BondStiffness,
    CompressiveStrength,
    ConcreteModulus,
    SteelModulus,
    Strict,
    TensileStrength,
    YieldStrength,
)
from barstress.models.ties import linear_tie
from barstress.models.ties.tie import concrete_modulus_mpa, tensile_strength_mpa

PROFILE_POINTS = 101


class LinearBondTieInputs(Strict):
    length_mm: Annotated[float, Between(20, 1e6, "length of the tie, in mm")]
    bar_diameter_mm: BarDiameter
    concrete_area_mm2: Annotated[float, Between(100, 1e7, "concrete area net of the bar, in mm2")]
    bond_stiffness_mpa_per_mm: BondStiffness
    fcm_mpa: CompressiveStrength | None = None
    ec_mpa: ConcreteModulus | None = None
    fct_mpa: TensileStrength | None = None
    es_mpa: SteelModulus = 200_000
    fy_mpa: YieldStrength = 500
    load_kn: Annotated[float, Between(0, 11_000, "load, in kN; yield if left out")] | None = None

    @model_validator(mode="after")
    def _tie_is_possible(self) -> Self:
        if self.fcm_mpa is None and (self.ec_mpa is None or self.fct_mpa is None):
            raise ValueError("give ec_mpa and fct_mpa, or fcm_mpa so that they can be estimated")
        if self.concrete_area_mm2 < 3 * self.tie.steel_area_mm2:
            raise ValueError("concrete_area_mm2 is under three times the bar's. Give it in mm2")
        if self.load_kn is not None and 1000 * self.load_kn > self.yield_load_n:
            raise ValueError(
                f"load_kn is past the bar's yield at {math.floor(self.yield_load_n) / 1000:g} kN, "
                "where this model ends. Lower it, or check fy_mpa"
            )
        return self

    @property
    def tie(self) -> linear_tie.LinearTie:
        return linear_tie.LinearTie(
            bar_diameter_mm=self.bar_diameter_mm,
            concrete_area_mm2=self.concrete_area_mm2,
            ec_mpa=self.ec_mpa or concrete_modulus_mpa(self.fcm_mpa or 0),
            es_mpa=self.es_mpa,
            fct_mpa=self.fct_mpa or tensile_strength_mpa(self.fcm_mpa or 0),
            bond_stiffness_mpa_per_mm=self.bond_stiffness_mpa_per_mm,
        )

    @property
    def yield_load_n(self) -> float:
        return self.fy_mpa * self.tie.steel_area_mm2


class LinearBondProfile(Strict):
    """Along one piece of the tie, from crack to crack."""

    position_mm: list[float]
    slip_mm: list[float]
    bond_stress_mpa: list[float]
    stress_mpa: list[float]
    concrete_stress_mpa: list[float]


class ForceElongation(Strict):
    elongation_mm: list[float]
    load_kn: list[float]


class WidthHistory(Strict):
    load_kn: list[float]
    width_mm: list[float]


class LinearBondTie(Strict):
    """`cracking_loads_kn` and `min_spacing_mm` hold up to yield, and the rest at `load_kn`."""

    load_kn: float
    crack_count: int
    spacing_mm: float | None
    width_mm: float
    elongation_mm: float
    cracking_loads_kn: list[float]
    yield_load_kn: float
    min_spacing_mm: float | None
    decay_per_mm: float
    profile: LinearBondProfile
    force_elongation: ForceElongation
    width_history: WidthHistory
    flags: list[str]


def linear_bond_tie(given: LinearBondTieInputs) -> LinearBondTie:
    tie, yield_n = given.tie, given.yield_load_n
    load_n = yield_n if given.load_kn is None else 1000 * given.load_kn
    history = linear_tie.load_history(tie, given.length_mm, load_n)
    last, loads_kn = history[-1], [state.load_n / 1000 for state in history]
    cracking_n = linear_tie.cracking_loads_n(tie, given.length_mm, yield_n)
    # The points crowd towards the ends, where everything happens in a long piece.
    position_mm = last.piece_mm * (1 - np.cos(np.linspace(0, np.pi, PROFILE_POINTS))) / 2
    along = linear_tie.profiles(tie, last.piece_mm, load_n, position_mm)
    slip_mm = max(linear_tie.crack_width_mm(tie, s.piece_mm, s.load_n) for s in history) / 2
    applying = {
        "beyond_linear_bond": slip_mm > linear_tie.LINEAR_SLIP_MM,
        "yields_before_cracking": not cracking_n,
    }
    return LinearBondTie(
        load_kn=load_n / 1000,
        crack_count=last.crack_count,
        spacing_mm=last.piece_mm if last.crack_count else None,
        width_mm=last.width_mm,
        elongation_mm=last.elongation_mm,
        cracking_loads_kn=[load / 1000 for load in cracking_n],
        yield_load_kn=yield_n / 1000,
        min_spacing_mm=linear_tie.min_spacing_mm(tie, yield_n),
        decay_per_mm=tie.decay_per_mm,
        profile=LinearBondProfile(
            position_mm=position_mm.tolist(),
            **{name: values.tolist() for name, values in along._asdict().items()},
        ),
        force_elongation=ForceElongation(
            elongation_mm=[state.elongation_mm for state in history], load_kn=loads_kn
        ),
        width_history=WidthHistory(load_kn=loads_kn, width_mm=[s.width_mm for s in history]),
        flags=[flag for flag, applies in applying.items() if applies],
    )
