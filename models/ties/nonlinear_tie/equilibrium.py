"""Finite elements for the slip along a tie, and their equilibrium at one load.

The bar and the concrete share the load at every section, so slip is the only unknown and the
stiffness matrix is tridiagonal. A crack is an element of no length: its width is the jump in slip.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from barstress.models.arrays import FloatArray, IntArray
from barstress.models.errors import InputError
from barstress.models.ties.nonlinear_tie.laws import BondLaw, bridging_stress

# In node evaluations, so that the same input is refused on every machine.
WORK_LIMIT = 7_000_000
OVERHEAD_NODES = 900


@dataclass(frozen=True)
class Prism:
    """A concrete prism with one central bar. It is pulled by the bar at x = 0."""

    length_mm: float
    bar_diameter_mm: float
    concrete_area_mm2: float
    es_mpa: float
    ec_mpa: float
    fct_mpa: float
    fracture_energy_n_per_mm: float
    bond: BondLaw
    strength_gradient: float
    far_end_held: bool

    @property
    def steel_area_mm2(self) -> float:
        return np.pi * self.bar_diameter_mm**2 / 4

    @property
    def compliance_per_n(self) -> float:
        """Difference in strain that one newton makes when it passes from bar to concrete."""
        return 1 / (self.es_mpa * self.steel_area_mm2) + 1 / (self.ec_mpa * self.concrete_area_mm2)

    @property
    def free_width_mm(self) -> float:
        """Width at which a crack carries no more stress (Vollum Eq. 2)."""
        return 2 * self.fracture_energy_n_per_mm / self.fct_mpa

    def strength_mpa(self, x_mm: FloatArray) -> FloatArray:
        """Tensile strength: `fct_mpa` on average, and weakest at x = 0."""
        return self.fct_mpa * (1 + self.strength_gradient * (x_mm / self.length_mm - 0.5))


@dataclass(frozen=True)
class Mesh:
    """Nodes along the prism. A crack has two nodes at one place."""

    prism: Prism
    x_mm: FloatArray

    @cached_property
    def lengths_mm(self) -> FloatArray:
        return np.diff(self.x_mm)

    @cached_property
    def centres_mm(self) -> FloatArray:
        return self.x_mm[:-1] + self.lengths_mm / 2

    @cached_property
    def strength_mpa(self) -> FloatArray:
        return self.prism.strength_mpa(self.centres_mm)

    @cached_property
    def cracks(self) -> IntArray:
        return np.flatnonzero(self.lengths_mm == 0)

    @cached_property
    def stiffness_n_per_mm(self) -> FloatArray:
        lengths = np.where(self.lengths_mm == 0, np.inf, self.lengths_mm)
        return 1 / (self.prism.compliance_per_n * lengths)

    @cached_property
    def bond_area_mm2(self) -> FloatArray:
        halves = np.pi * self.prism.bar_diameter_mm * self.lengths_mm / 2
        return np.asarray(np.append(halves, 0.0) + np.append(0.0, halves))


@dataclass(frozen=True)
class State:
    """Slip and bond at the nodes, force in the elements, and each crack's widest opening so far."""

    mesh: Mesh
    load_n: float
    slip_mm: FloatArray
    bond_mpa: FloatArray
    concrete_force_n: FloatArray
    widest_mm: FloatArray

    @property
    def widths_mm(self) -> FloatArray:
        return self.slip_mm[self.mesh.cracks] - self.slip_mm[self.mesh.cracks + 1]

    @property
    def strength_used(self) -> FloatArray:
        """Concrete stress over strength in each element."""
        mesh = self.mesh
        return self.concrete_force_n / (mesh.prism.concrete_area_mm2 * mesh.strength_mpa)

    @property
    def mean_concrete_force_n(self) -> float:
        return float(self.concrete_force_n @ self.mesh.lengths_mm) / self.mesh.prism.length_mm

    @property
    def mean_strain(self) -> float:
        """Elongation of the bar over the length of the prism."""
        prism = self.mesh.prism
        return (self.load_n - self.mean_concrete_force_n) / (prism.es_mpa * prism.steel_area_mm2)


class Trial(NamedTuple):
    slip_mm: FloatArray
    bond_mpa: FloatArray
    concrete_force_n: FloatArray
    unbalanced_n: FloatArray
    bond_slope: FloatArray
    crack_slope: FloatArray


class Solver:
    """Newton's method, with a limit on the work of one whole analysis."""

    def __init__(self) -> None:
        self._work = 0

    def balance(self, last: State, load_n: float, guess_mm: FloatArray) -> State:
        """The stable state that `last` reaches at this load. A softening crack may jump open."""
        trial = self._try(last, load_n, guess_mm)
        while not np.abs(trial.unbalanced_n).sum() <= 1e-7 * load_n:
            trial = self._descend(last, load_n, trial, _newton_step(last.mesh, trial))
        state = State(last.mesh, load_n, *trial[:3], last.widest_mm)
        return replace(state, widest_mm=np.maximum(last.widest_mm, state.widths_mm))

    def _descend(self, last: State, load_n: float, start: Trial, step_mm: FloatArray) -> Trial:
        """Go along the step until the energy has nearly stopped falling."""
        first_slope = float(start.unbalanced_n @ step_mm)
        short, long, share = 0.0, np.inf, 1.0
        for _ in range(40):
            trial = self._try(last, load_n, start.slip_mm + share * step_mm)
            slope_left = float(trial.unbalanced_n @ step_mm) / first_slope
            if abs(slope_left) <= 0.6:
                break
            short, long = (share, long) if slope_left > 0 else (short, share)
            share = min(2 * share, (short + long) / 2)
        return trial

    def _try(self, last: State, load_n: float, slip_mm: FloatArray) -> Trial:
        self._work += OVERHEAD_NODES + len(slip_mm)
        if self._work > WORK_LIMIT:
            raise InputError(
                f"The analysis of this tie would run long: it had {len(last.mesh.cracks)} cracks "
                f"at {load_n / 1000:.4g} kN. Lower length_mm or load_kn."
            )
        mesh, prism, cracks = last.mesh, last.mesh.prism, last.mesh.cracks
        bond_mpa, bond_slope = prism.bond.respond(slip_mm, last.slip_mm, last.bond_mpa)
        opening_mm = slip_mm[:-1] - slip_mm[1:]
        bridging_mpa, crack_slope = bridging_stress(
            opening_mm[cracks], last.widest_mm, mesh.strength_mpa[cracks], prism.free_width_mm
        )
        bonded_n = load_n / (prism.es_mpa * prism.steel_area_mm2 * prism.compliance_per_n)
        force_n = bonded_n + mesh.stiffness_n_per_mm * opening_mm
        force_n[cracks] = bridging_mpa * prism.concrete_area_mm2
        unbalanced_n = mesh.bond_area_mm2 * bond_mpa
        unbalanced_n[:-1] += force_n
        unbalanced_n[1:] -= force_n
        if prism.far_end_held:
            unbalanced_n[-1] = 0
        return Trial(slip_mm, bond_mpa, force_n, unbalanced_n, bond_slope, crack_slope)


def _newton_step(mesh: Mesh, trial: Trial) -> FloatArray:
    """A change of slip that lowers the energy. Where softening is unstable, it is left out."""
    from scipy.linalg.lapack import dptsv

    for crack_slope in (trial.crack_slope, np.maximum(trial.crack_slope, 0.0)):
        links = mesh.stiffness_n_per_mm.copy()
        links[mesh.cracks] = crack_slope * mesh.prism.concrete_area_mm2
        diagonal = mesh.bond_area_mm2 * trial.bond_slope
        diagonal[:-1] += links
        diagonal[1:] += links
        if mesh.prism.far_end_held:
            diagonal[-1], links[-1] = 1, 0
        *_, step_mm, indefinite = dptsv(diagonal, -links, -trial.unbalanced_n)
        if not indefinite:
            break
    return np.asarray(step_mm)
