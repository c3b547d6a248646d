"""Mechanics of a bar that carries a strain-sensing fibre (Corres and Muttoni 2024, 3.4)."""

from collections.abc import Sequence

import numpy as np

from barstress.models.arrays import FloatArray, Floats
from barstress.models.ties.tie import Materials

MICROSTRAIN = 1e-6
# Each of the two fibres lies at the bottom of a groove.
GROOVE_DEPTH_MM = 2.0
# About a B500B bar: 8 % above yield at a strain of 5 %.
HARDENING_MODULUS_MPA = 850.0


def stress_from_strain(
    microstrain: Floats,
    tie: Materials,
    initial_stress_mpa: float | None = None,
    hardening_modulus_mpa: float = HARDENING_MODULUS_MPA,
) -> FloatArray:
    """Stress in MPa on the bilinear loading curve, alike in tension and compression.

    `microstrain` counts from the tare, at which the bar carried `initial_stress_mpa`.
    """
    initial_mpa = initial_stress_mpa or 0.0
    softening = hardening_modulus_mpa / tie.es_mpa
    initial_elastic_mpa = min(max(initial_mpa, -tie.fy_mpa), tie.fy_mpa)
    trial_mpa = np.asarray(microstrain, dtype=np.float64) * tie.es_mpa / 1e6
    trial_mpa += initial_elastic_mpa + (initial_mpa - initial_elastic_mpa) / softening
    elastic_mpa = np.clip(trial_mpa, -tie.fy_mpa, tie.fy_mpa)
    return np.asarray(elastic_mpa + (trial_mpa - elastic_mpa) * softening)


def bond_stress_mpa(position_mm: FloatArray, stress_mpa: FloatArray, tie: Materials) -> FloatArray:
    """(d/4) d(sigma)/dx, positive where stress rises along the fibre. NaN at and beside yield."""
    if len(position_mm) < 2:
        return np.full(len(position_mm), np.nan)
    elastic_mpa = np.where(np.abs(stress_mpa) <= tie.fy_mpa, stress_mpa, np.nan)
    gradient = np.gradient(elastic_mpa, position_mm)
    return np.where(np.isnan(elastic_mpa), np.nan, tie.bar_diameter_mm / 4 * gradient)


def curvature_per_mm(first: FloatArray, second: FloatArray, tie: Materials) -> FloatArray:
    """Curvature from the microstrain of two opposite sides; positive if the first is longer."""
    lever_mm = tie.bar_diameter_mm - 2 * GROOVE_DEPTH_MM
    if lever_mm <= 0:
        return np.full_like(first, np.nan)
    return (first - second) * MICROSTRAIN / lever_mm


def crack_reaches_mm(
    position_mm: FloatArray, microstrain: FloatArray, cracks_mm: Sequence[float]
) -> list[tuple[float, float]]:
    """For each crack, in the order given, the two places where the bar does not slip.

    Towards a neighbour that is the midpoint. An end crack reaches as far outward as inward.
    A lone crack reaches to where the strain has lost 98 % of its fall on that side.
    """
    places = np.unique(cracks_mm)
    if len(places) == 0:
        return []
    if len(places) == 1:
        return [_transfer_zone_mm(position_mm, microstrain, places[0])] * len(cracks_mm)
    middles = (places[1:] + places[:-1]) / 2
    edges = np.r_[2 * places[0] - middles[0], middles, 2 * places[-1] - middles[-1]]
    edges = np.clip(edges, position_mm[0], position_mm[-1])
    return [(edges[i], edges[i + 1]) for i in np.searchsorted(places, cracks_mm)]


def _transfer_zone_mm(
    position_mm: FloatArray, microstrain: FloatArray, crack_mm: float
) -> tuple[float, float]:
    ends = []
    for side, step in ((position_mm <= crack_mm, -1), (position_mm >= crack_mm, 1)):
        known = side & np.isfinite(microstrain)
        outward_mm, strain = position_mm[known][::step], microstrain[known][::step]
        if len(strain) == 0:
            return crack_mm, crack_mm
        settled = strain <= strain.min() + 0.02 * (strain[0] - strain.min())
        ends.append(outward_mm[settled.argmax()])
    return ends[0], ends[1]


def slip_mm(
    position_mm: FloatArray, microstrain: FloatArray, cracks_mm: Sequence[float]
) -> FloatArray:
    """Bar strain integrated from the ends of each crack's reach; concrete strain is neglected.

    Slip is positive before a crack and negative after it, like the bond stress, and its jump
    at the crack is the bar's elongation over the reach.
    """
    slip = np.full(len(position_mm), np.nan)
    reaches = crack_reaches_mm(position_mm, microstrain, cracks_mm)
    for crack_mm, (start_mm, end_mm) in zip(cracks_mm, reaches, strict=True):
        before = np.flatnonzero((position_mm >= start_mm) & (position_mm <= crack_mm))
        after = np.flatnonzero((position_mm > crack_mm) & (position_mm <= end_mm))[::-1]
        for gauges, origin_mm in ((before, start_mm), (after, end_mm)):
            path_mm = np.r_[origin_mm, position_mm[gauges]]
            strain = np.r_[np.interp(origin_mm, position_mm, microstrain), microstrain[gauges]]
            slip[gauges] = np.cumsum(np.diff(path_mm) * (strain[1:] + strain[:-1]) / 2)
    return slip * MICROSTRAIN


def mean_bond_stress_mpa(
    position_mm: FloatArray,
    microstrain: FloatArray,
    bond_mpa: FloatArray,
    cracks_mm: Sequence[float],
) -> FloatArray:
    """Mean bond stress over each crack's reach, positive where stress falls away from the crack.

    NaN unless the bond stress is known over nine tenths of the reach.
    """
    means = np.full(len(cracks_mm), np.nan)
    for i, (start_mm, end_mm) in enumerate(crack_reaches_mm(position_mm, microstrain, cracks_mm)):
        inside = (position_mm >= start_mm) & (position_mm <= end_mm)
        towards = bond_mpa[inside] * np.sign(cracks_mm[i] - position_mm[inside])
        if len(towards) > 2 and np.isfinite(towards).mean() >= 0.9:
            means[i] = np.nanmean(towards)
    return means
