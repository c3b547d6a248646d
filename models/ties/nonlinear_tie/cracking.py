"""Raise the load on a tie, and open a crack wherever the concrete reaches its strength."""

import math
from dataclasses import dataclass, replace

import numpy as np

from barstress.models.errors import InputError
from barstress.models.ties.nonlinear_tie.equilibrium import Mesh, Prism, Solver, State

MAX_CRACKS = 100
LOAD_STEPS = 40
SOFTENING_STEP = 0.01
STRENGTH_TOLERANCE = 1e-6
# A new crack loses this share of its strength at once. Otherwise, where bond is stiffer than the
# softening is steep, every element would crack, and the pattern would follow the mesh.
FIRST_DROP = 0.2


@dataclass(frozen=True)
class History:
    """The last state, the path to it, and the cracks in the order in which they formed.

    `cracked_gradually` says that a crack formed before another had opened past its first drop, so
    that `FIRST_DROP` had a say in the pattern.
    """

    state: State
    loads_n: list[float]
    mean_strains: list[float]
    cracking_loads_n: list[float]
    crack_positions_mm: list[float]
    cracked_gradually: bool


def default_element_mm(prism: Prism) -> float:
    """A tenth of the length over which elastic bond stress decays, or less in a short tie."""
    bond_n_per_mm2 = math.pi * prism.bar_diameter_mm * prism.bond.slope_mpa_per_mm
    decay_mm = 1 / math.sqrt(bond_n_per_mm2 * prism.compliance_per_n)
    return min(decay_mm / 10, prism.length_mm / 100)


def pull(prism: Prism, load_n: float, element_mm: float, step_share: float = 1) -> History:
    """Load the tie from zero under load control, as the Durham tests did.

    `step_share` shortens every load step, to check that the result has converged.
    """
    nodes = max(math.ceil(prism.length_mm / element_mm), 4) + 1
    mesh = Mesh(prism, np.linspace(0, prism.length_mm, nodes, dtype=np.float64))
    state = State(mesh, 0.0, np.zeros(nodes), np.zeros(nodes), np.zeros(nodes - 1), np.zeros(0))
    solver = Solver()
    path, gradual = [(0.0, 0.0)], False
    cracks: list[tuple[float, float]] = []
    while state.load_n < load_n:
        step_n = load_n / LOAD_STEPS
        # Beside a softening crack the stress can rise and fall again, and a long step misses that.
        if np.any(state.widest_mm < prism.free_width_mm):
            step_n = min(step_n, SOFTENING_STEP * state.load_n)
        target_n = state.load_n + step_n * step_share
        state = _load_until_crack(solver, state, target_n if target_n < 0.999 * load_n else load_n)
        path.append((state.load_n, state.mean_strain))
        while _overstress(state) >= -STRENGTH_TOLERANCE:
            if len(cracks) == MAX_CRACKS:
                raise InputError(
                    f"This tie has over {MAX_CRACKS} cracks at {state.load_n / 1000:.4g} kN, which "
                    "would run long. Lower length_mm: a shorter tie has much the same spacing."
                )
            gradual |= bool(np.any(state.widest_mm <= FIRST_DROP * prism.free_width_mm))
            position_mm, cracked = _open_crack(state)
            state = solver.balance(cracked, state.load_n, cracked.slip_mm)
            cracks.append((state.load_n, position_mm))
            path.append((state.load_n, state.mean_strain))
    return History(
        state,
        loads_n=[load for load, _ in path],
        mean_strains=[strain for _, strain in path],
        cracking_loads_n=[load for load, _ in cracks],
        crack_positions_mm=[position for _, position in cracks],
        cracked_gradually=gradual,
    )


def mean_spacing_mm(state: State) -> float | None:
    """Vollum's measure: the length between the outermost minima of bar strain, per crack."""
    cracks, centres_mm = state.mesh.cracks, state.mesh.centres_mm
    if not len(cracks):
        return None
    first = np.argmax(state.concrete_force_n[: cracks[0]])
    last = cracks[-1] + 1 + np.argmax(state.concrete_force_n[cracks[-1] + 1 :])
    return float(centres_mm[last] - centres_mm[first]) / len(cracks)


def _overstress(state: State) -> float:
    return float(state.strength_used.max()) - 1


def _load_until_crack(solver: Solver, last: State, target_n: float) -> State:
    """The state at the target load, or at the lower load at which the next crack forms."""
    low = last
    high = solver.balance(last, target_n, last.slip_mm * (target_n / (last.load_n or target_n)))
    below, above, kept = _overstress(low), _overstress(high), None
    # The Illinois method, on states. The bracket closes on a jump if a crack snaps open.
    while _overstress(high) > STRENGTH_TOLERANCE and high.load_n > low.load_n * (1 + 1e-6):
        share = below / (below - above)
        state = solver.balance(
            last,
            low.load_n + share * (high.load_n - low.load_n),
            low.slip_mm + share * (high.slip_mm - low.slip_mm),
        )
        excess = _overstress(state)
        if excess >= -STRENGTH_TOLERANCE:
            high, above, below, kept = state, excess, below / (2 if kept is low else 1), low
        else:
            low, below, above, kept = state, excess, above / (2 if kept is high else 1), high
    return high


def _open_crack(state: State) -> tuple[float, State]:
    """Split the most stressed element at the peak of stress, which need not be at its centre."""
    mesh, used = state.mesh, state.strength_used
    element = int(np.argmax(used))
    position_mm = float(mesh.centres_mm[element])
    if 0 < element < len(used) - 1:
        around = slice(element - 1, element + 2)
        centres_mm = mesh.centres_mm[around]
        rise, fall = np.diff(used[around]) / np.diff(centres_mm)
        before_mm, after_mm = (centres_mm[:-1] + centres_mm[1:]) / 2
        peak_mm = before_mm + (after_mm - before_mm) * rise / (rise - fall)
        reach_mm = 0.49 * mesh.lengths_mm[element]
        position_mm = float(np.clip(peak_mm, position_mm - reach_mm, position_mm + reach_mm))
    x_mm = np.insert(mesh.x_mm, element + 1, [position_mm, position_mm])
    slip_mm, bond_mpa = (
        np.insert(values, element + 1, np.interp([position_mm] * 2, mesh.x_mm, values))
        for values in (state.slip_mm, state.bond_mpa)
    )
    order = np.searchsorted(mesh.cracks, element)
    return position_mm, replace(
        state,
        mesh=Mesh(mesh.prism, x_mm),
        slip_mm=slip_mm,
        bond_mpa=bond_mpa,
        concrete_force_n=np.insert(
            state.concrete_force_n, element, [state.concrete_force_n[element]] * 2
        ),
        widest_mm=np.insert(state.widest_mm, order, FIRST_DROP * mesh.prism.free_width_mm),
    )
