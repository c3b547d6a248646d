"""`deflection`: short-term bending deflection of a simply supported beam, by five methods."""

from typing import Annotated, Self

import numpy as np
from pydantic import ValidationError, model_validator

from barstress.models.arrays import FloatArray
from barstress.models.deflection import code_methods, smeared_bar, stress_block
from barstress.models.deflection.span import Span
from barstress.models.errors import InputError, describe_problem
from barstress.models.quantities import (
    BarDiameter,
    Between,
    CompressiveStrength,
    ConcreteModulus,
    SteelModulus,
    Strict,
    TensileStrength,
    YieldStrength,
)
from barstress.models.ties import section as sections
from barstress.models.ties.tie import Materials

SHAPE_EVERY = 10
SHORT_SPAN_HEIGHTS = 10
THINNEST_BAR_MM = 4

UniformLoad = Annotated[float, Between(0, 1e5, "load along the span with self-weight, in kN/m")]
PointLoad = Annotated[float, Between(0, 1e6, "load at midspan, in kN")]


class DeflectionInputs(Strict):
    span_mm: Annotated[float, Between(100, 100_000, "distance between the supports, in mm")]
    width_mm: sections.SectionWidth
    height_mm: sections.SectionHeight
    depth_mm: sections.Depth
    steel_area_mm2: sections.SteelArea
    fcm_mpa: CompressiveStrength
    uniform_load_kn_per_m: UniformLoad | None = None
    point_load_kn: PointLoad | None = None
    bar_diameter_mm: BarDiameter | None = None
    top_steel_area_mm2: sections.TopSteelArea = 0
    top_depth_mm: sections.TopDepth | None = None
    fct_mpa: TensileStrength | None = None
    ec_mpa: ConcreteModulus | None = None
    es_mpa: SteelModulus = 200_000
    fy_mpa: YieldStrength = 500

    @model_validator(mode="after")
    def _beam_is_possible(self) -> Self:
        if self.uniform_load_kn_per_m is None and self.point_load_kn is None:
            raise ValueError("give uniform_load_kn_per_m, point_load_kn or both")
        if self.span_mm < 2 * self.height_mm:
            raise ValueError("span_mm is under twice height_mm, which is no beam. Give both in mm")
        try:
            sections.steel_area_mm2(self.section, self.materials)
        except ValidationError as error:
            raise ValueError(describe_problem(error.errors()[0])) from None
        return self

    @property
    def section(self) -> sections.Section:
        return sections.Section(**self.model_dump(include=set(sections.Section.model_fields)))

    @property
    def materials(self) -> Materials:
        """The code methods use the diameter only to check that the bars fit."""
        given = self.model_dump(include=set(Materials.model_fields), exclude_none=True)
        return Materials(**{"bar_diameter_mm": THINNEST_BAR_MM, **given})


class DeflectedShape(Strict):
    position_mm: list[float]
    ec2_mm: list[float]
    branson_mm: list[float]
    bischoff_mm: list[float]
    tension_stiffening_mm: list[float] | None = None
    bond_deterioration_mm: list[float] | None = None


class SmearedCurve(Strict):
    """Force in the tension zone over the bars' area, and the mean strain that it causes."""

    stress_mpa: list[float]
    bare_bar_strain: list[float]
    tension_stiffening_strain: list[float]
    bond_deterioration_strain: list[float]


class Deflection(Strict):
    """At midspan, downward. The last two methods need a bar diameter, and end at yield."""

    ec2_mm: float
    branson_mm: float
    bischoff_mm: float
    tension_stiffening_mm: float | None
    bond_deterioration_mm: float | None
    moment_knm: float
    cracking_moment_knm: float
    capacity_knm: float
    stress_mpa: float
    uncracked_inertia_mm4: float
    cracked_inertia_mm4: float
    shape: DeflectedShape
    smeared_curve: SmearedCurve | None
    flags: list[str]


def _smeared_methods(
    beam: DeflectionInputs, span: Span, rigidity: code_methods.Rigidity
) -> tuple[dict[str, FloatArray], SmearedCurve, list[str]]:
    """The thesis's two curvatures where the load is on their curves, the curves, and flags."""
    section, materials, moments_nmm = beam.section, beam.materials, span.moments_nmm
    ratio = stress_block.tension_zone_ratio(section, materials)
    uncracked = moments_nmm / rigidity.uncracked_nmm2
    cracked = moments_nmm > rigidity.cracking_moment_nmm
    curvatures, strains, flags = {}, {}, []
    for method, deteriorates in (("tension_stiffening", False), ("bond_deterioration", True)):
        zone = smeared_bar.TensionZone(materials, ratio, beam.span_mm, deteriorates)
        stresses_mpa, strain = smeared_bar.stress_levels_mpa(zone), smeared_bar.mean_strains(zone)
        strains[f"{method}_strain"] = strain.tolist()
        curve = stress_block.moment_curvature(strain, stresses_mpa, section, materials)
        if moments_nmm.max() > max(curve.moments_nmm[-1], rigidity.cracking_moment_nmm):
            flags.append("beyond_smeared_curve")
            continue
        on_curve = np.maximum(np.interp(moments_nmm, *curve), uncracked)
        curvatures[f"{method}_mm"] = np.where(cracked, on_curve, uncracked)
        peak_mpa = np.interp(moments_nmm.max(), curve.moments_nmm, stresses_mpa[: len(curve[0])])
        if cracked.any() and peak_mpa < zone.cracking_stress_mpa:
            flags.append("tension_zone_uncracked")
    smeared = SmearedCurve(
        stress_mpa=stresses_mpa.tolist(),
        bare_bar_strain=(stresses_mpa / beam.es_mpa).tolist(),
        **strains,
    )
    return curvatures, smeared, sorted(set(flags))


def deflection(beam: DeflectionInputs) -> Deflection:
    section, materials = beam.section, beam.materials
    span = Span(beam.span_mm, beam.uniform_load_kn_per_m or 0, 1000 * (beam.point_load_kn or 0))
    moments_nmm, ec_mpa = span.moments_nmm, materials.concrete_modulus_mpa
    moment_nmm, capacity_nmm = moments_nmm.max(), stress_block.capacity_nmm(section, materials)
    whole = sections.uncracked_stiffness(section, materials)
    split = sections.cracked_stiffness(section, materials)
    cracking_knm = sections.cracking_moment_knm(section, materials)
    acting = split if moment_nmm > 1e6 * cracking_knm else whole
    lever_mm = beam.depth_mm - acting.neutral_axis_mm
    stress_mpa = materials.modular_ratio * moment_nmm * lever_mm / acting.inertia_mm4
    if stress_mpa > sections.MAX_STRESS_MPA:
        raise InputError(
            f"The load gives {stress_mpa:.3g} MPa in the bars, which no bar carries. "
            "Give uniform_load_kn_per_m in kN/m and point_load_kn in kN."
        )
    rigidity = code_methods.Rigidity(
        ec_mpa * whole.inertia_mm4, ec_mpa * split.inertia_mm4, 1e6 * cracking_knm
    )
    smeared_curvatures, smeared, smeared_flags = (
        _smeared_methods(beam, span, rigidity) if beam.bar_diameter_mm else ({}, None, [])
    )
    curvatures = {
        "ec2_mm": code_methods.ec2_curvature(moments_nmm, rigidity),
        "branson_mm": code_methods.branson_curvature(moments_nmm, rigidity),
        "bischoff_mm": code_methods.bischoff_curvature(moments_nmm, rigidity),
        **smeared_curvatures,
    }
    shapes = {
        method: span.deflection_mm(curvature)[::SHAPE_EVERY].tolist()
        for method, curvature in curvatures.items()
    }
    midspan = {method: shape[len(shape) // 2] for method, shape in shapes.items()}
    applying = {
        "above_yield": stress_mpa > beam.fy_mpa,
        "beyond_capacity": moment_nmm > capacity_nmm,
        "short_span": beam.span_mm < SHORT_SPAN_HEIGHTS * beam.height_mm,
    }
    return Deflection(
        ec2_mm=midspan["ec2_mm"],
        branson_mm=midspan["branson_mm"],
        bischoff_mm=midspan["bischoff_mm"],
        tension_stiffening_mm=midspan.get("tension_stiffening_mm"),
        bond_deterioration_mm=midspan.get("bond_deterioration_mm"),
        moment_knm=moment_nmm / 1e6,
        cracking_moment_knm=cracking_knm,
        capacity_knm=capacity_nmm / 1e6,
        stress_mpa=stress_mpa,
        uncracked_inertia_mm4=whole.inertia_mm4,
        cracked_inertia_mm4=split.inertia_mm4,
        shape=DeflectedShape(position_mm=span.x_mm[::SHAPE_EVERY].tolist(), **shapes),
        smeared_curve=smeared,
        flags=[flag for flag, applies in applying.items() if applies] + smeared_flags,
    )
