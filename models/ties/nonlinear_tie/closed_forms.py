"""Crack width and tension stiffening of a tie in closed form (Vollum Eqs. 4 to 14)."""

from typing import NamedTuple

TRANSFER_LENGTH_COVERS = 3.05


class AxialStiffness(NamedTuple):
    """Modulus times area of the bar, and of the net concrete."""

    steel_n: float
    concrete_n: float


def max_width_mm(transfer_length_mm: float, strain_difference: float) -> float:
    """Eq. 4: the mean strain of the bar less that of the concrete, over both sides of a crack."""
    return 2 * transfer_length_mm * strain_difference


def beeby_scott_width_mm(transfer_length_mm: float, bar_strain: float) -> float:
    """Eq. 5: uniform bond that grows with the load, and no interference between cracks."""
    return max_width_mm(transfer_length_mm, bar_strain / 2)


def stabilised_width_mm(
    transfer_length_mm: float, bar_strain: float, cracking_bar_strain: float
) -> float:
    """Eq. 6: the concrete keeps the stress that it had when it cracked."""
    return max_width_mm(transfer_length_mm, bar_strain - cracking_bar_strain / 2)


def mean_concrete_force_n(load_n: float, mean_strain: float, stiffness: AxialStiffness) -> float:
    """Eq. 7, times the concrete's area. With the mean strain of Eq. 8 it is Eq. 14."""
    return load_n - stiffness.steel_n * mean_strain


def distribution_coefficient(load_n: float, cracking_load_n: float, beta: float) -> float:
    """Eq. 9: how far the tie has gone from uncracked, 0, to a bare bar, 1."""
    return 1 - beta * (cracking_load_n / load_n) ** 2 if load_n > cracking_load_n else 0.0


def uncracked_strain(load_n: float, stiffness: AxialStiffness) -> float:
    """Eq. 10, with (1 + m rho) where the paper prints (1 - m rho)."""
    return load_n / (stiffness.concrete_n + stiffness.steel_n)


def bare_bar_strain(load_n: float, stiffness: AxialStiffness) -> float:
    """Eq. 11."""
    return load_n / stiffness.steel_n


def mean_strain(load_n: float, zeta: float, stiffness: AxialStiffness) -> float:
    """Eq. 8."""
    uncracked, bare = uncracked_strain(load_n, stiffness), bare_bar_strain(load_n, stiffness)
    return (1 - zeta) * uncracked + zeta * bare
