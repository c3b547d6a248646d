"""Slip and bond between two cracks, by numerical integration (Corres and Muttoni 2024, Eq. A.1).

Both materials are elastic. The slip is zero midway between the cracks, and bond fades linearly to
nothing over the last diameter before the crack (Figure 11c). The paper stops at first loading;
the rule for unloading and reloading is this project's own.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from barstress.models.arrays import FloatArray
from barstress.models.bond.bond_slip import BondSlipLaw
from barstress.models.errors import InputError
from barstress.models.ties.tie import Tie

ELEMENTS = 200
MAX_ITERATIONS = 5000
TOLERANCE = 1e-9
# The law is infinitely stiff at zero slip, so it is taken as straight below this.
LEAST_SLIP_MM = 1e-12

# From slips to the straight line, intercept and slope, that stands for the bond law at each node.
Linearised = Callable[[FloatArray], tuple[FloatArray, FloatArray]]


@dataclass(frozen=True)
class TieStretch:
    """The tie from a crack to the midpoint between it and the next."""

    tie: Tie
    spacing_mm: float
    law: BondSlipLaw
    elements: int = ELEMENTS

    @cached_property
    def distance_mm(self) -> FloatArray:
        """The nodes' distances from the crack. They crowd near it, where the slip bends most."""
        diameter = self.tie.bar_diameter_mm
        nodes = np.geomspace(diameter, diameter + self.spacing_mm / 2, self.elements + 1)
        return np.asarray(nodes - diameter, dtype=np.float64)

    @cached_property
    def reduction(self) -> FloatArray:
        """The share of bond left at each node: lambda of Figure 11c."""
        return np.minimum(self.distance_mm / self.tie.bar_diameter_mm, 1.0)

    @cached_property
    def compliance(self) -> FloatArray:
        """The step in slip gradient across each node, per MPa of the law's bond stress there."""
        tie, lengths = self.tie, np.diff(self.distance_mm)
        tributary_mm = (np.append(lengths, 0.0) + np.append(0.0, lengths)) / 2
        per_mpa = 4 * tie.stiffness_factor / (tie.es_mpa * tie.bar_diameter_mm)
        return np.asarray(per_mpa * self.reduction * tributary_mm)


@dataclass(frozen=True)
class TieState:
    """A segment in equilibrium. Arrays hold one value per node."""

    segment: TieStretch
    slip_mm: FloatArray
    # Before the reduction near the crack.
    law_stress_mpa: FloatArray

    @property
    def width_mm(self) -> float:
        return 2 * float(self.slip_mm[0])

    @property
    def stress_mpa(self) -> float:
        """Bar stress at the crack, where the concrete is free and the bar carries all."""
        tie = self.segment.tie
        gradient = (self.slip_mm[0] - self.slip_mm[1]) / self.segment.distance_mm[1]
        return tie.es_mpa * (float(gradient) + tie.shrinkage_strain)

    @property
    def bond_stress_mpa(self) -> FloatArray:
        return self.segment.reduction * self.law_stress_mpa

    @property
    def transferred_mpa(self) -> FloatArray:
        """The bar stress that bond has handed to the concrete, from the crack to each node."""
        bond, lengths = self.bond_stress_mpa, np.diff(self.segment.distance_mm)
        integral = np.append(0.0, np.cumsum((bond[1:] + bond[:-1]) / 2 * lengths))
        return 4 / self.segment.tie.bar_diameter_mm * integral

    @property
    def steel_stress_mpa(self) -> FloatArray:
        return self.stress_mpa - self.transferred_mpa

    @property
    def concrete_stress_mpa(self) -> FloatArray:
        rho = self.segment.tie.reinforcement_ratio
        return self.transferred_mpa * (rho / (1 - rho))

    @property
    def mean_bond_stress_mpa(self) -> float:
        """The mean from the crack to the midpoint."""
        diameter = self.segment.tie.bar_diameter_mm
        return float(self.transferred_mpa[-1]) * diameter / (2 * self.segment.spacing_mm)


def load(segment: TieStretch, target: float, *, by_width: bool = False) -> TieState:
    """First loading to a bar stress in MPa, or `by_width` to a crack width in mm."""
    tie, law = segment.tie, segment.law
    end = target / 2 if by_width else target / tie.es_mpa - tie.shrinkage_strain
    end, zeros = max(end, 0.0), np.zeros(segment.elements + 1)

    def secant(curve: Callable[[FloatArray], FloatArray], slip_mm: FloatArray) -> FloatArray:
        floored = np.maximum(slip_mm, LEAST_SLIP_MM)
        return curve(floored) / floored

    # The secant stiffness only falls as the slip grows, so each iteration closes in from one side.
    # A softening law can have several solutions. Loading reaches the one with the least slip, and
    # so does the iteration if it starts from below: from the rising branch's single solution.
    unbonded = _solve_linear(segment, zeros, zeros, end, by_width)
    slip = _solve(segment, lambda s: (zeros, secant(law.rising_mpa, s)), unbonded, end, by_width)
    slip = _solve(segment, lambda s: (zeros, secant(law.bond_stress_mpa, s)), slip, end, by_width)
    return TieState(segment, slip, secant(law.bond_stress_mpa, slip) * slip)


def cycle(
    peak: TieState,
    start: TieState,
    target: float,
    reverse_friction: float,
    *,
    by_width: bool = False,
    at_least_secant: bool = True,
) -> TieState:
    """Unload or reload from `start` to a stress or width that is no more than that of `peak`.

    Bond follows the tie's unloading stiffness. It stays between its value at the peak and
    `reverse_friction` (0 to 1) times that value in the other direction. With `at_least_secant` it
    follows the secant to the peak where that is steeper, or else it would outlast its slip.
    """
    segment, tie = peak.segment, peak.segment.tie
    change = (target - start.width_mm) / 2 if by_width else (target - start.stress_mpa) / tie.es_mpa
    direction = 1.0 if change > 0 else -1.0
    bound_mpa = peak.law_stress_mpa * (1.0 if change > 0 else -reverse_friction)
    room_mpa = np.abs(bound_mpa - start.law_stress_mpa)
    secant = peak.law_stress_mpa / np.where(peak.slip_mm > 0, peak.slip_mm, np.inf)
    stiffness = np.maximum(secant * at_least_secant, tie.unloading_stiffness_mpa_per_mm)

    def tangent(step_mm: FloatArray) -> tuple[FloatArray, FloatArray]:
        sliding = stiffness * step_mm > room_mpa
        return np.where(sliding, room_mpa, 0.0), np.where(sliding, 0.0, stiffness)

    step = _solve(segment, tangent, np.zeros_like(room_mpa), abs(change), by_width)
    return TieState(
        segment,
        start.slip_mm + direction * step,
        start.law_stress_mpa + direction * np.minimum(stiffness * step, room_mpa),
    )


def _solve(
    segment: TieStretch, linearised: Linearised, slip_mm: FloatArray, end: float, by_width: bool
) -> FloatArray:
    for _ in range(MAX_ITERATIONS):
        previous, slip_mm = slip_mm, _solve_linear(segment, *linearised(slip_mm), end, by_width)
        if np.abs(slip_mm - previous).max() <= TOLERANCE * max(slip_mm[0], LEAST_SLIP_MM):
            return slip_mm
    raise InputError(
        "The bond is on the point of giving way at this load, so the slip has no stable value. "
        "Change the stress or the width slightly."
    )


def _solve_linear(
    segment: TieStretch, intercept_mpa: FloatArray, slope: FloatArray, end: float, by_width: bool
) -> FloatArray:
    """Slips under linear bond. `end` is the slip at the crack if `by_width`, else its gradient."""
    from scipy.linalg.lapack import dgtsv

    # The midpoint does not slip, so it is left out of the unknowns.
    links = 1 / np.diff(segment.distance_mm)
    diagonal = links + (segment.compliance * slope)[:-1]
    diagonal[1:] += links[:-1]
    below, above = -links[:-1], -links[:-1]
    loads = -(segment.compliance * intercept_mpa)[:-1]
    loads[0] = end
    if by_width:
        above[0], loads[0] = 0.0, end * diagonal[0]
    return np.append(np.maximum(dgtsv(below, diagonal, above, loads)[3], 0.0), 0.0)
