"""Moment and curvature of a cracked section with a rectangular stress block (Temesgen 3.4.4.5)."""

from typing import NamedTuple

import numpy as np

from barstress.models.arrays import FloatArray, Floats
from barstress.models.ties.section import Section, cracked_stiffness, steel_area_mm2
from barstress.models.ties.tie import Materials

BLOCK_DEPTH = 0.8
EMBEDMENT_DIAMETERS = 7.5


class Parabola(NamedTuple):
    """The parabola-rectangle law of concrete in compression."""

    exponent: float
    peak_strain: float
    crushing_strain: float


class MomentCurvature(NamedTuple):
    moments_nmm: FloatArray
    curvatures_per_mm: FloatArray


def parabola(strength_mpa: float) -> Parabola:
    """Eq. 3.17, as in EN 1992-1-1:2004, Table 3.1, which ends at 90 MPa."""
    if strength_mpa <= 50:
        return Parabola(2, 0.002, 0.0035)
    strength_mpa = min(strength_mpa, 90)
    margin = ((90 - strength_mpa) / 100) ** 4
    peak_strain = 0.002 + 0.000085 * (strength_mpa - 50) ** 0.53
    return Parabola(1.4 + 23.4 * margin, peak_strain, 0.0026 + 0.035 * margin)


def tension_zone_ratio(section: Section, materials: Materials) -> float:
    """Steel over concrete in a zone 7.5 diameters high (Figure 3-14), below the neutral axis."""
    cracked_mm = section.height_mm - cracked_stiffness(section, materials).neutral_axis_mm
    height_mm = min(EMBEDMENT_DIAMETERS * materials.bar_diameter_mm, cracked_mm)
    return steel_area_mm2(section, materials) / (section.width_mm * height_mm)


def _compression(
    top_strain: Floats, axis_mm: FloatArray, section: Section, materials: Materials
) -> tuple[FloatArray, FloatArray]:
    """Force above the neutral axis, and its moment about the tension bars (Eqs. 3.13 to 3.19).

    The whole block takes the stress of the top fibre, as in the thesis.
    """
    law, fy_mpa, top_mm = parabola(materials.fcm_mpa), materials.fy_mpa, section.top_depth_mm or 0
    to_peak = np.maximum(1 - top_strain / law.peak_strain, 0)
    block_mm = BLOCK_DEPTH * axis_mm
    concrete_n = materials.fcm_mpa * (1 - to_peak**law.exponent) * section.width_mm * block_mm
    steel_mpa = np.clip(materials.es_mpa * top_strain * (1 - top_mm / axis_mm), -fy_mpa, fy_mpa)
    steel_n, depth_mm = section.top_steel_area_mm2 * steel_mpa, section.depth_mm
    moment_nmm = concrete_n * (depth_mm - block_mm / 2) + steel_n * (depth_mm - top_mm)
    return concrete_n + steel_n, moment_nmm


def moment_curvature(
    strains: FloatArray, stresses_mpa: FloatArray, section: Section, materials: Materials
) -> MomentCurvature:
    """The section at each point of the bars' stress-strain curve, until the concrete crushes."""
    tension_n, depth_mm = steel_area_mm2(section, materials) * stresses_mpa, section.depth_mm
    low, high = np.zeros_like(strains), np.full_like(strains, depth_mm)
    for _ in range(40):
        axis_mm = (low + high) / 2
        curvature = strains / (depth_mm - axis_mm)
        force_n, moment_nmm = _compression(curvature * axis_mm, axis_mm, section, materials)
        too_deep = force_n >= tension_n
        low, high = np.where(too_deep, low, axis_mm), np.where(too_deep, axis_mm, high)
    whole = np.logical_and.accumulate(
        curvature * axis_mm <= parabola(materials.fcm_mpa).crushing_strain
    )
    return MomentCurvature(np.maximum.accumulate(moment_nmm[whole]), curvature[whole])


def capacity_nmm(section: Section, materials: Materials) -> float:
    """The moment that crushes the concrete, from the strengths as given, with no safety factor."""
    strain, depth_mm = parabola(materials.fcm_mpa).crushing_strain, section.depth_mm
    area_mm2, low, high = steel_area_mm2(section, materials), 0.0, depth_mm
    for _ in range(40):
        axis_mm = (low + high) / 2
        bar_mpa = min(materials.es_mpa * strain * (depth_mm / axis_mm - 1), materials.fy_mpa)
        force_n, moment_nmm = _compression(strain, np.asarray(axis_mm), section, materials)
        low, high = (low, axis_mm) if force_n >= area_mm2 * bar_mpa else (axis_mm, high)
    return float(moment_nmm)
