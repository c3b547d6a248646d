"""`crack-width` and `code-stress`: each code's width from a stress, and its inverse."""

from typing import Self

from pydantic import model_validator

from barstress.models import codes
from barstress.models.bond.validity import NEGATIVE_WIDTH_MM, RESOLUTION_MM
from barstress.models.calculators.code_member import CodeInputs, answers
from barstress.models.codes.layout import predict
from barstress.models.quantities import Spacing, SteelStress, Strict, Width
from barstress.models.ties.section import section_stress_mpa


class CrackWidthInputs(CodeInputs):
    stress_mpa: SteelStress | None = None

    @model_validator(mode="after")
    def _stress_is_given_once(self) -> Self:
        if (self.stress_mpa is None) == (self.moment_knm is None and self.axial_force_kn is None):
            raise ValueError("give either stress_mpa, or a section's moment_knm or axial_force_kn")
        return self


class CrackWidth(Strict):
    """Largest widths. Those of 2023 and MC2020 hold `curvature_factor`: they are at the face."""

    ec2_2004_max_mm: float | None
    ec2_2023_max_mm: float | None
    mc2010_max_mm: float | None
    mc2020_max_mm: float | None
    tension_chord_max_mm: float | None
    stress_mpa: float
    curvature_factor: float | None
    missing: dict[str, list[str]]
    flags: list[str]


def crack_width(member: CrackWidthInputs) -> CrackWidth:
    materials, layout, section = member.materials, member.layout, member.section
    stress_mpa = member.stress_mpa or (section and section_stress_mpa(section, materials)) or 0.0
    widths = {
        f"{name}_max_mm": codes.code_width(code, stress_mpa, materials, layout, at_face=True)
        for name, code in codes.CODES.items()
    }
    curvature = predict("mean", lambda: codes.CODES["ec2_2023"].curvature_factor(layout))
    return CrackWidth(stress_mpa=stress_mpa, **answers(widths | {"curvature_factor": curvature}))


class CodeStressInputs(CodeInputs):
    width_mm: Width
    spacing_mm: Spacing | None = None


class CodeStress(Strict):
    ec2_2004_mpa: float | None
    ec2_2023_mpa: float | None
    mc2010_mpa: float | None
    mc2020_mpa: float | None
    tension_chord_mpa: float | None
    missing: dict[str, list[str]]
    flags: list[str]


def code_stress(crack: CodeStressInputs) -> CodeStress:
    materials, layout, width_mm = crack.materials, crack.layout, crack.width_mm
    stresses = {
        f"{name}_mpa": codes.code_stress(code, width_mm, crack.spacing_mm, materials, layout)
        for name, code in codes.CODES.items()
    }
    result = answers(stresses)
    result["flags"] += ["below_resolution"] if width_mm < RESOLUTION_MM else []
    result["flags"] += ["negative_width"] if width_mm < NEGATIVE_WIDTH_MM else []
    return CodeStress(**result)
