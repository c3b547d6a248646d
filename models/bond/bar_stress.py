"""Bar stress from crack width, and back (Corres and Muttoni 2024, Eqs. 3, 9 and A.6)."""

from typing import NamedTuple

import numpy as np

from barstress.models.arrays import FloatArray, Floats
from barstress.models.bond.mean_bond import mean_bond_stress
from barstress.models.ties.tie import Tie


class StressRanges(NamedTuple):
    """Two values for the stress range of a cycle, and the stress at its lower end."""

    range_mpa: FloatArray
    range_upper_mpa: FloatArray
    stress_min_mpa: FloatArray


def stress_at_bond(width_mm: Floats, spacing_mm: Floats, bond_mpa: Floats, tie: Tie) -> FloatArray:
    """Eq. 3 without shrinkage, or Eq. A.6 where the bond zones do not reach the neighbours'.

    The two meet with the same value and slope. Eq. 3 alone overestimates narrow cracks.
    """
    opening = tie.es_mpa * np.maximum(width_mm, 0.0)
    bond = bond_mpa * (tie.stiffness_factor / tie.bar_diameter_mm)
    stretch, transfer = opening / spacing_mm, bond * spacing_mm
    return np.where(transfer <= stretch, stretch + transfer, 2 * np.sqrt(opening * bond))


def stress_from_width(
    width_mm: Floats,
    spacing_mm: Floats,
    tie: Tie,
    *,
    splitting_width_mm: Floats = 0.0,
    cycles: Floats = 0.0,
) -> FloatArray:
    """Bar stress at the crack, in MPa. A width at or below zero counts as zero.

    `cycles` are those on top of the tie's `prior_cycles`. Arrays broadcast.
    """
    bond_mpa = mean_bond_stress(width_mm, tie, splitting_width_mm=splitting_width_mm, cycles=cycles)
    return stress_at_bond(width_mm, spacing_mm, bond_mpa, tie) + tie.es_mpa * tie.shrinkage_strain


def width_from_stress(
    stress_mpa: Floats,
    spacing_mm: Floats,
    tie: Tie,
    *,
    splitting_width_mm: Floats = 0.0,
    cycles: Floats = 0.0,
) -> FloatArray:
    """Crack width in mm at a bar stress: the forward form of `stress_from_width`."""
    net_mpa = np.maximum(stress_mpa - tie.es_mpa * tie.shrinkage_strain, 0.0)
    # Without bond the whole spacing stretches, and no width is larger than that.
    low, high = 0.0 * net_mpa, net_mpa * spacing_mm / tie.es_mpa
    for _ in range(64):
        middle = (low + high) / 2
        bond = mean_bond_stress(middle, tie, splitting_width_mm=splitting_width_mm, cycles=cycles)
        too_wide = stress_at_bond(middle, spacing_mm, bond, tie) > net_mpa
        low, high = np.where(too_wide, low, middle), np.where(too_wide, middle, high)
    return np.asarray((low + high) / 2)


def elastic_range(width_range_mm: Floats, spacing_mm: Floats, tie: Tie) -> FloatArray:
    """Stress range in MPa under linear bond (Yankelevsky et al. 2022, Eq. 42)."""
    stiffness = tie.unloading_stiffness_mpa_per_mm * tie.stiffness_factor
    decay = np.sqrt(4 * stiffness / (tie.es_mpa * tie.bar_diameter_mm))
    return np.asarray(width_range_mm * (tie.es_mpa * decay / (2 * np.tanh(decay * spacing_mm / 2))))


def stress_ranges(
    width_min_mm: Floats,
    width_max_mm: Floats,
    spacing_mm: Floats,
    tie: Tie,
    *,
    splitting_width_mm: Floats = 0.0,
    cycles: Floats = 0.0,
) -> StressRanges:
    """The range read off the loading curve, and an upper value that allows for unloading.

    Bond drops faster on unloading than the loading curve says. The upper value takes the lesser
    of a stiff linear bond and a full reversal of bond. No experiment backs it yet.
    """
    low, high = np.maximum(width_min_mm, 0.0), np.maximum(width_max_mm, 0.0)
    ends = np.empty((2, *np.broadcast(low, high, splitting_width_mm, cycles).shape))
    ends[0], ends[1] = low, high
    bond_low, bond_high = mean_bond_stress(
        ends, tie, splitting_width_mm=splitting_width_mm, cycles=cycles
    )
    stress_low = stress_at_bond(low, spacing_mm, bond_low, tie)
    loading = stress_at_bond(high, spacing_mm, bond_high, tie) - stress_low
    opening = high - low
    reversal = stress_at_bond(opening, spacing_mm, 2 * bond_high, tie)
    upper = np.maximum(loading, np.minimum(elastic_range(opening, spacing_mm, tie), reversal))
    return StressRanges(loading, upper, stress_low + tie.es_mpa * tie.shrinkage_strain)
