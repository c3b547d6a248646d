"""Mean bond stress beside a crack (Corres and Muttoni 2024, section 5)."""

import math

import numpy as np

from barstress.models.arrays import FloatArray, Floats
from barstress.models.ties.tie import Materials

BOND_EXPONENT = 0.4
SPACING_ADJUSTMENT = 1.3


def pull_out_strength_mpa(bar: Materials) -> float:
    """Peak bond stress of a well-confined bar (Eq. 5)."""
    fcm, diameter = bar.fcm_mpa, bar.bar_diameter_mm
    return 0.5 * fcm * math.pow(30 / fcm, 1 / 6) * math.pow(20 / diameter, 1 / 8)


def pull_out_slip_mm(bar: Materials) -> float:
    """Slip at the peak bond stress of a well-confined bar (Eq. 6)."""
    concrete, ribs = math.pow(30 / bar.fcm_mpa, 1 / 3), math.pow(0.08 / bar.bond_index, 1 / 5)
    return bar.bar_diameter_mm / 20 * concrete * ribs


def splitting_strength_mpa(bar: Materials) -> float:
    """Peak bond stress of an unconfined bar (Table B1)."""
    return 7.1 * math.pow(bar.fcm_mpa / 30, 0.25) * math.pow(20 / bar.bar_diameter_mm, 0.2)


def confinement_factor(cover_min_mm: float, cover_max_mm: float, bar_diameter_mm: float) -> float:
    """0 for a cover of one diameter, 1 from five diameters on (Eq. B.2)."""
    factor = math.pow(cover_min_mm / bar_diameter_mm, 0.25) * math.pow(
        cover_max_mm / cover_min_mm, 0.1
    )
    return min(max(2 * (factor - 1), 0), 1)


def peak_bond(bar: Materials, confinement: float) -> tuple[float, float]:
    """Bond stress and slip where the rising branch ends (Table B1)."""
    pull_out = pull_out_strength_mpa(bar)
    splitting = min(splitting_strength_mpa(bar), pull_out)
    strength = splitting + (pull_out - splitting) * confinement
    return strength, pull_out_slip_mm(bar) * math.pow(strength / pull_out, 1 / BOND_EXPONENT)


def casting_factor(bar: Materials) -> float:
    """eta_2 of Eq. 9."""
    return 1.0 if bar.casting == "good" else 0.7


def cyclic_factor(cycles: Floats) -> FloatArray:
    """Share of bond left after load cycles (Eq. 4). The paper tested up to 60 cycles."""
    return np.asarray(np.maximum(1 - 0.08 * np.log10(np.maximum(cycles, 1.0)), 0.0))


def splitting_factor(splitting_width_mm: Floats, bar: Materials) -> FloatArray:
    """Share of bond left by a crack along the bar (Eq. 8)."""
    rib_height_mm = bar.bond_index * bar.bar_diameter_mm
    return np.asarray(1 / (1 + 0.75 * bar.rib_lugs * splitting_width_mm / rib_height_mm))


def mean_bond_stress(
    width_mm: Floats, bar: Materials, *, splitting_width_mm: Floats = 0.0, cycles: Floats = 0.0
) -> FloatArray:
    """Mean bond stress in MPa (Eq. 9), after `cycles` on top of the bar's prior cycles.

    The rising branch is one curve for every confinement, so the pull-out pair describes it.
    """
    shape = SPACING_ADJUSTMENT * (1 - BOND_EXPONENT) / (1 + BOND_EXPONENT)
    scale = bar.bond_factor * casting_factor(bar) * shape * pull_out_strength_mpa(bar)
    reduction = splitting_factor(splitting_width_mm, bar) * cyclic_factor(bar.prior_cycles + cycles)
    relative_slip = np.maximum(width_mm, 0.0) / (2 * pull_out_slip_mm(bar))
    return np.asarray(scale * reduction * np.power(relative_slip, BOND_EXPONENT))
