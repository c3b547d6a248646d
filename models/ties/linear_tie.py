"""A tie with linear bond, in closed form (Yankelevsky, Karinski and Feldgun 2022).

Cracks split the tie into equal pieces, each of which cracks again at its middle. Hyperbolic
functions are written with decaying exponentials, so a long tie cannot overflow. Loads are in N.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from barstress.models.arrays import FloatArray

LINEAR_SLIP_MM = 0.1


@dataclass(frozen=True)
class LinearTie:
    """One bar and its concrete. The concrete area is net of the bar."""

    bar_diameter_mm: float
    concrete_area_mm2: float
    ec_mpa: float
    es_mpa: float
    fct_mpa: float
    bond_stiffness_mpa_per_mm: float

    @property
    def steel_area_mm2(self) -> float:
        return math.pi * self.bar_diameter_mm**2 / 4

    @property
    def bar_stiffness_n(self) -> float:
        return self.es_mpa * self.steel_area_mm2

    @property
    def stiffness_ratio(self) -> float:
        """n rho of Eqs. 12 and 13."""
        return self.bar_stiffness_n / (self.ec_mpa * self.concrete_area_mm2)

    @property
    def decay_per_mm(self) -> float:
        """alpha of Eq. 15."""
        bond = math.pi * self.bar_diameter_mm * self.bond_stiffness_mpa_per_mm
        return math.sqrt(bond * (1 + self.stiffness_ratio) / self.bar_stiffness_n)

    @property
    def least_cracking_load_n(self) -> float:
        """The load that cracks an endless tie: the constant term of Eq. 41."""
        return self.fct_mpa * self.concrete_area_mm2 * (1 + self.stiffness_ratio)


class Profiles(NamedTuple):
    slip_mm: FloatArray
    bond_stress_mpa: FloatArray
    stress_mpa: FloatArray
    concrete_stress_mpa: FloatArray


class State(NamedTuple):
    """The tie at one load."""

    load_n: float
    crack_count: int
    piece_mm: float
    width_mm: float
    elongation_mm: float


def profiles(tie: LinearTie, piece_mm: float, load_n: float, position_mm: FloatArray) -> Profiles:
    """Eqs. 32 and 35 to 37, at positions from 0 to `piece_mm`. Slip changes sign at the middle."""
    alpha, n_rho = tie.decay_per_mm, tie.stiffness_ratio
    left, right = np.exp(-alpha * position_mm), np.exp(-alpha * (piece_mm - position_mm))
    ends = 1 + math.exp(-alpha * piece_mm)
    slip_mm = load_n / (tie.bar_stiffness_n * alpha) * (right - left) / ends
    concrete_n = load_n * (1 - (right + left) / ends) / (1 + n_rho)
    return Profiles(
        slip_mm,
        tie.bond_stiffness_mpa_per_mm * slip_mm,
        (load_n - concrete_n) / tie.steel_area_mm2,
        concrete_n / tie.concrete_area_mm2,
    )


def crack_width_mm(tie: LinearTie, piece_mm: float, load_n: float) -> float:
    """Width of a crack between two pieces: twice the slip at a piece's end (Eq. 42)."""
    alpha = tie.decay_per_mm
    return 2 * load_n * math.tanh(alpha * piece_mm / 2) / (tie.bar_stiffness_n * alpha)


def elongation_mm(tie: LinearTie, piece_mm: float, load_n: float) -> float:
    """Elongation of the bar over one piece (Eq. 43)."""
    n_rho, bare_mm = tie.stiffness_ratio, load_n * piece_mm / tie.bar_stiffness_n
    return (crack_width_mm(tie, piece_mm, load_n) + n_rho * bare_mm) / (1 + n_rho)


def cracking_load_n(tie: LinearTie, piece_mm: float) -> float:
    """The load that cracks a piece at its middle (Eq. 41)."""
    half = tie.decay_per_mm * piece_mm / 2
    return tie.least_cracking_load_n * (1 + math.exp(-2 * half)) / math.expm1(-half) ** 2


def min_spacing_mm(tie: LinearTie, load_n: float) -> float | None:
    """Half the shortest piece that this load cracks (Eq. 40), or None if it cracks none.

    No piece longer than twice this stays whole.
    """
    spare = 1 - tie.least_cracking_load_n / load_n if load_n > 0 else 0
    return math.acosh(1 / spare) / tie.decay_per_mm if spare > 0 else None


def cracking_loads_n(tie: LinearTie, length_mm: float, load_n: float) -> list[float]:
    """The load of each stage of cracking up to `load_n`. Each stage halves every piece."""
    loads: list[float] = []
    while (next_n := cracking_load_n(tie, length_mm / 2 ** len(loads))) <= load_n:
        loads.append(next_n)
    return loads


def load_history(tie: LinearTie, length_mm: float, load_n: float) -> list[State]:
    """The states at no load, before and after each stage, and at `load_n` (Table 3).

    Width and elongation are linear between them.
    """
    ends = [0.0, *cracking_loads_n(tie, length_mm, load_n), load_n]
    states = []
    for stage in range(len(ends) - 1):
        pieces = 2**stage
        piece_mm = length_mm / pieces
        for load in ends[stage : stage + 2]:
            width_mm = crack_width_mm(tie, piece_mm, load) if stage else 0.0
            total_mm = pieces * elongation_mm(tie, piece_mm, load)
            states.append(State(load, pieces - 1, piece_mm, width_mm, total_mm))
    return states
