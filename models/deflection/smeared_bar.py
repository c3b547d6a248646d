"""Stress against mean strain of a bar in cracked concrete (Temesgen 3.3, Appendices A and B).

The stress is the force in the whole tie over the bar's area (Eq. 3.1).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from barstress.models.arrays import FloatArray, Floats
from barstress.models.ties.tie import Materials

FRACTURE_ENERGY_N_PER_MM = 0.15
WIDTH_PER_SLIP = 2 / 1.3
DETERIORATION_DIAMETERS = 5
STRESS_LEVELS = 120
MARCHING_STEPS = 24
MAX_SPACINGS = 200


@dataclass(frozen=True)
class TensionZone:
    """The bars with the concrete around them. The ratio is their area over the concrete's."""

    materials: Materials
    ratio: float
    length_mm: float
    deteriorates: bool

    @property
    def cracking_stress_mpa(self) -> float:
        bar = self.materials
        return bar.tensile_strength_mpa * (1 / self.ratio + bar.modular_ratio)


class BarStretch(NamedTuple):
    """The tie between two cracks. The concrete stress is that midway between them."""

    mean_strain: FloatArray
    concrete_stress_mpa: FloatArray


def shima_bond_mpa(slip_mm: Floats, strain: Floats, bar: Materials) -> FloatArray:
    """Eqs. 3.5 to 3.7, with k = 0.73 as in the thesis's program, where the text prints 0.3."""
    logarithm = np.log1p(5000 * slip_mm / bar.bar_diameter_mm)
    return np.asarray(0.73 * bar.fcm_mpa * logarithm**3 / (1 + 1e5 * strain))


def softening_stress_mpa(width_mm: Floats, fct_mpa: float) -> FloatArray:
    """Stress that bridges a crack (Eq. 2.2)."""
    return np.asarray(fct_mpa / (1 + 0.5 * fct_mpa / FRACTURE_ENERGY_N_PER_MM * width_mm) ** 3)


def deterioration_length_mm(spacing_mm: Floats, bar_diameter_mm: float) -> FloatArray:
    """Five diameters, shrinking to none as the spacing falls from ten to five (Figure 2-9)."""
    full_mm = DETERIORATION_DIAMETERS * bar_diameter_mm
    return np.asarray(np.clip(spacing_mm - full_mm, 0, full_mm))


def solve_segment(
    middle_strain: FloatArray, spacing_mm: FloatArray, zone: TensionZone
) -> BarStretch:
    """Integrate Eq. 3.4 from the middle, where the bar does not slip, to the crack."""
    bar = zone.materials
    zone_mm = deterioration_length_mm(spacing_mm, bar.bar_diameter_mm) * zone.deteriorates
    step_mm = (spacing_mm / 2 - zone_mm) / MARCHING_STEPS
    strain_per_bond = 4 / (bar.bar_diameter_mm * bar.es_mpa)

    def gradient(slip_mm: FloatArray, strain: FloatArray) -> FloatArray:
        return strain_per_bond * shima_bond_mpa(slip_mm, strain, bar)

    strain, slip_mm = middle_strain, np.zeros_like(middle_strain * spacing_mm)
    for _ in range(MARCHING_STEPS):
        halfway = strain + gradient(slip_mm, strain) * step_mm / 2
        strain = strain + gradient(slip_mm + strain * step_mm / 2, halfway) * step_mm
        slip_mm = slip_mm + halfway * step_mm
    # Eq. 2.6 in closed form: bond falls to half over the first half of the zone, and is then lost.
    gain = gradient(slip_mm, strain) * zone_mm
    slip_mm = slip_mm + (strain + 7 / 24 * gain) * zone_mm
    strain = strain + 3 / 8 * gain
    bridging_mpa = softening_stress_mpa(WIDTH_PER_SLIP * slip_mm, bar.tensile_strength_mpa)
    by_bond_mpa = zone.ratio * bar.es_mpa * (strain - middle_strain)
    return BarStretch(2 * slip_mm / spacing_mm, by_bond_mpa + bridging_mpa)


def stress_levels_mpa(zone: TensionZone) -> FloatArray:
    """Stresses from zero to yield. The cracking stress stands twice, as the strain jumps there."""
    yield_mpa, cracking_mpa = zone.materials.fy_mpa, zone.cracking_stress_mpa
    uncracked = np.linspace(0, min(cracking_mpa, yield_mpa), 11, dtype=np.float64)
    if cracking_mpa >= yield_mpa:
        return uncracked
    return np.append(uncracked, np.geomspace(cracking_mpa, yield_mpa, STRESS_LEVELS))


def mean_strains(zone: TensionZone) -> FloatArray:
    """Mean strain of the bar at each of `stress_levels_mpa`, under a rising load."""
    bar, stress_mpa = zone.materials, stress_levels_mpa(zone)
    strains = stress_mpa / (bar.es_mpa + bar.concrete_modulus_mpa / zone.ratio)
    if zone.cracking_stress_mpa < bar.fy_mpa:
        strains[-STRESS_LEVELS:] = _cracked_strains(stress_mpa[-STRESS_LEVELS:], zone)
    return np.maximum.accumulate(strains)


def _middle_strain(stress_mpa: FloatArray, concrete_mpa: Floats, zone: TensionZone) -> FloatArray:
    return (stress_mpa - concrete_mpa / zone.ratio) / zone.materials.es_mpa


def crack_spacings_mm(stress_mpa: FloatArray, zone: TensionZone) -> FloatArray:
    """At each rising stress, add evenly spaced cracks until the concrete between them holds."""
    fct_mpa = zone.materials.tensile_strength_mpa
    most = max(zone.length_mm / zone.materials.bar_diameter_mm, 1)
    spacings_mm = zone.length_mm / np.unique(np.geomspace(1, most, MAX_SPACINGS).round())
    at_strength = _middle_strain(stress_mpa, fct_mpa, zone)[:, np.newaxis]
    holds = solve_segment(at_strength, spacings_mm, zone).concrete_stress_mpa <= fct_mpa
    holds[:, -1] = True
    chosen = [0]
    for row in holds:
        chosen.append(chosen[-1] + int(np.argmax(row[chosen[-1] :])))
    return np.asarray(spacings_mm[chosen[1:]])


def _cracked_strains(stress_mpa: FloatArray, zone: TensionZone) -> FloatArray:
    """Bisect on the concrete stress between the cracks, which lies between 0 and the strength."""
    spacing_mm = crack_spacings_mm(stress_mpa, zone)
    low = np.zeros_like(stress_mpa)
    high = low + zone.materials.tensile_strength_mpa
    for _ in range(24):
        guess = (low + high) / 2
        segment = solve_segment(_middle_strain(stress_mpa, guess, zone), spacing_mm, zone)
        too_low = segment.concrete_stress_mpa > guess
        low, high = np.where(too_low, guess, low), np.where(too_low, high, guess)
    return segment.mean_strain
