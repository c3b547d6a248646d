"""A rectangular section: its effective tie, its stiffness and its bar stress at a crack.

Depths run from the face opposite the bars that are watched, called the top here even over a
support. Both materials are elastic, and cracked concrete takes no tension.
"""

import math
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from barstress.models.errors import InputError
from barstress.models.quantities import Between, Strict
from barstress.models.ties.tie import Materials

SectionWidth = Annotated[float, Between(20, 50_000, "width of the section, in mm")]
SectionHeight = Annotated[float, Between(20, 20_000, "height of the section, in mm")]
Depth = Annotated[float, Between(10, 20_000, "depth from the top to the tension bars' axis, in mm")]
TopDepth = Annotated[float, Between(5, 10_000, "depth from the top to the top bars' axis, in mm")]
SteelArea = Annotated[float, Between(10, 1e7, "area of the tension bars, in mm2")]
TopSteelArea = Annotated[float, Between(0, 1e7, "area of the top bars, in mm2")]
BarCount = Annotated[float, Between(1, 5000, "number of tension bars in the section's width")]
Moment = Annotated[
    float, Between(0, 1e7, "moment about mid-height, in kNm, positive when it stretches the bars")
]
AxialForce = Annotated[float, Between(-1e7, 1e7, "force at mid-height, in kN, positive in tension")]
Loading = Annotated[
    Literal["bending", "tension"], Field(description="whether the member bends or is pulled")
]

RATIO_RANGE = (0.0005, 0.25)
MAX_STRESS_MPA = 2000
UNLOADED_MPA = 1e-6
CENTRAL_SHARE = 0.05


class Section(Strict):
    """The site file's `[members.X.section]` table."""

    width_mm: SectionWidth
    height_mm: SectionHeight
    depth_mm: Depth
    steel_area_mm2: SteelArea | None = None
    bar_count: BarCount | None = None
    top_steel_area_mm2: TopSteelArea = 0
    top_depth_mm: TopDepth | None = None
    loading: Loading = "bending"
    moment_knm: Moment | None = None
    axial_force_kn: AxialForce | None = None

    @model_validator(mode="after")
    def _bars_are_in_place(self) -> Self:
        if (self.steel_area_mm2 is None) == (self.bar_count is None):
            raise ValueError("give either steel_area_mm2 or bar_count")
        if self.depth_mm >= self.height_mm:
            raise ValueError("depth_mm puts the bars outside the section. Keep it below height_mm")
        if self.depth_mm < (0.5 - CENTRAL_SHARE) * self.height_mm:
            raise ValueError(
                "depth_mm puts the bars in the upper half. Measure it from the face opposite them"
            )
        if self.top_steel_area_mm2 and self.top_depth_mm is None:
            raise ValueError("top_steel_area_mm2 needs top_depth_mm. Add it")
        if self.top_depth_mm is not None and self.top_depth_mm >= self.depth_mm:
            raise ValueError(
                "top_depth_mm is not above the tension bars. Measure both depths from the top"
            )
        return self

    @model_validator(mode="after")
    def _load_suits_the_loading(self) -> Self:
        if self.loading == "bending":
            if self.axial_force_kn is not None and self.moment_knm is None:
                raise ValueError(
                    'axial_force_kn alone is no bending. Add moment_knm, or set loading = "tension"'
                )
            return self
        if not (self.top_steel_area_mm2 or self.has_central_bars):
            raise ValueError(
                "a section in tension needs bars at both faces or at mid-height. Give one face's "
                "bars as steel_area_mm2 or bar_count, and the other's as top_steel_area_mm2"
            )
        loaded = self.axial_force_kn is not None or self.moment_knm is not None
        if loaded and (self.axial_force_kn or 0) <= 0:
            raise ValueError('loading = "tension" needs a positive axial_force_kn, or no load')
        return self

    @property
    def has_central_bars(self) -> bool:
        """Whether a single layer at mid-height serves both faces."""
        central = abs(self.depth_mm / self.height_mm - 0.5) <= CENTRAL_SHARE
        return central and not self.top_steel_area_mm2


class Stiffness(NamedTuple):
    """Depth of the neutral axis in pure bending, and the inertia about it in concrete units."""

    neutral_axis_mm: float
    inertia_mm4: float


def steel_area_mm2(section: Section, materials: Materials) -> float:
    """Area of the tension bars, once they are known to fit in the section."""
    diameter = materials.bar_diameter_mm
    area = section.steel_area_mm2 or (section.bar_count or 0) * math.pi * diameter**2 / 4
    axis_mm = section.height_mm - section.depth_mm
    # A millimetre is allowed for a rounded depth.
    if axis_mm + 1 < diameter / 2 + (materials.cover_mm or 0):
        raise InputError(
            f"depth_mm leaves {axis_mm:g} mm from the bars' axis to the face, less than cover_mm "
            "plus half of bar_diameter_mm. Correct one of them, or height_mm."
        )
    if area + section.top_steel_area_mm2 > RATIO_RANGE[1] * section.width_mm * section.height_mm:
        raise InputError(
            "The bars fill over a quarter of the section. Give areas in mm2 and lengths in mm."
        )
    return area


def _layers(section: Section, materials: Materials) -> list[tuple[float, float]]:
    """Area and depth of each layer of bars."""
    return [
        (steel_area_mm2(section, materials), section.depth_mm),
        (section.top_steel_area_mm2, section.top_depth_mm or 0.0),
    ]


def uncracked_stiffness(section: Section, materials: Materials) -> Stiffness:
    """The whole section, with each bar in place of the concrete that it displaces."""
    height, gross = section.height_mm, section.width_mm * section.height_mm
    extra = materials.modular_ratio - 1
    parts = [(gross, height / 2), *((extra * a, y) for a, y in _layers(section, materials))]
    axis = sum(a * y for a, y in parts) / sum(a for a, _ in parts)
    return Stiffness(axis, gross * height**2 / 12 + sum(a * (y - axis) ** 2 for a, y in parts))


def cracked_stiffness(section: Section, materials: Materials) -> Stiffness:
    """The section at a crack, in pure bending."""
    top, bottom = _face_stresses(section, materials, force_n=0, moment_nmm=1)
    return Stiffness(section.height_mm * top / (top - bottom), section.height_mm / (bottom - top))


def cracking_moment_knm(section: Section, materials: Materials) -> float:
    """The moment that brings the bottom face to the tensile strength, with no axial force."""
    axis_mm, inertia_mm4 = uncracked_stiffness(section, materials)
    return materials.tensile_strength_mpa * inertia_mm4 / (section.height_mm - axis_mm) / 1e6


def _face_stresses(
    section: Section, materials: Materials, *, force_n: float, moment_nmm: float
) -> tuple[float, float]:
    """Strain times the concrete's modulus at the top and bottom of the cracked section.

    The load is the gradient of a convex energy, so it turns steadily with the pair of face
    strains and stays within a right angle of it. Bisection on that angle cannot fail.
    """
    height, n = section.height_mm, materials.modular_ratio
    layers = [(area, depth / height) for area, depth in _layers(section, materials)]

    def face_forces(top: float, bottom: float) -> tuple[float, float]:
        # Two Gauss points integrate the compressed concrete exactly.
        start = top / (top - bottom) if top > 0 > bottom else 0.0
        end = top / (top - bottom) if top < 0 < bottom else 1.0
        half = (end - start) / 2
        points = [start + half * (1 + side / math.sqrt(3)) for side in (-1, 1)]
        concrete = [(section.width_mm * height * half, y) for y in points]
        forces = [(a * min(top + (bottom - top) * y, 0), y) for a, y in concrete]
        for area, y in layers:
            stress = top + (bottom - top) * y
            forces.append((area * stress * (n if stress > 0 else n - 1), y))
        return sum(f * (1 - y) for f, y in forces), sum(f * y for f, y in forces)

    load = force_n / 2 - moment_nmm / height, force_n / 2 + moment_nmm / height
    aim = math.atan2(load[1], load[0])
    low, high = aim - math.pi / 2, aim + math.pi / 2
    for _ in range(60):
        angle = (low + high) / 2
        forces = face_forces(math.cos(angle), math.sin(angle))
        past = math.cos(aim) * forces[1] > math.sin(aim) * forces[0]
        low, high = (low, angle) if past else (angle, high)
    scale = math.hypot(*load) / math.hypot(*forces)
    return scale * math.cos(angle), scale * math.sin(angle)


def _loaded_face_stresses(section: Section, materials: Materials) -> tuple[float, float]:
    force_n, moment_nmm = 1e3 * (section.axial_force_kn or 0), 1e6 * (section.moment_knm or 0)
    return _face_stresses(section, materials, force_n=force_n, moment_nmm=moment_nmm)


def section_stress_mpa(section: Section, materials: Materials) -> float | None:
    """Stress of the tension bars at a crack, or None where the section has no load."""
    if section.moment_knm is None and section.axial_force_kn is None:
        return None
    top, bottom = _loaded_face_stresses(section, materials)
    stress = materials.modular_ratio * (top + (bottom - top) * section.depth_mm / section.height_mm)
    if stress < 0:
        raise InputError(
            "moment_knm and axial_force_kn leave the bars in compression, so no crack opens. "
            "Give the load that opens the cracks; axial_force_kn is positive in tension."
        )
    if section.loading == "bending" and top > 0:
        raise InputError('The load leaves no concrete in compression. Set loading = "tension".')
    if stress > MAX_STRESS_MPA:
        raise InputError(
            f"The load gives {stress:.3g} MPa in the bars, which no bar carries. "
            "Give moment_knm in kNm and axial_force_kn in kN, for the section's width."
        )
    return stress


def compression_depth_mm(section: Section, materials: Materials) -> float:
    """Depth of the compressed concrete at a crack, under the load if there is one."""
    if section.loading == "tension":
        return 0.0
    if (section_stress_mpa(section, materials) or 0) < UNLOADED_MPA:
        return cracked_stiffness(section, materials).neutral_axis_mm
    top, bottom = _loaded_face_stresses(section, materials)
    return section.height_mm * top / (top - bottom)


def effective_height_mm(section: Section, materials: Materials) -> float:
    """Height of the concrete that acts with the tension bars (EN 1992-1-1:2004, 7.3.2)."""
    height = section.height_mm
    around_bars = 2.5 * (height - section.depth_mm)
    if section.loading == "bending":
        return min(around_bars, (height - compression_depth_mm(section, materials)) / 3)
    return height if section.has_central_bars else min(around_bars, height / 2)


def effective_ratio(section: Section, materials: Materials) -> float:
    """Steel share of the effective tie, for a member's `reinforcement_ratio`."""
    concrete_mm2 = section.width_mm * effective_height_mm(section, materials)
    ratio = steel_area_mm2(section, materials) / concrete_mm2
    if not RATIO_RANGE[0] <= ratio <= RATIO_RANGE[1]:
        raise InputError(
            f"The section gives a reinforcement ratio of {ratio:.3g}, outside {RATIO_RANGE[0]} to "
            f"{RATIO_RANGE[1]}. Give areas in mm2 and lengths in mm, all for the same width."
        )
    return ratio
