"""`crack-spacing`: the spacing by every method that the inputs allow."""

from typing import Self

from pydantic import model_validator

from barstress.models.calculators.code_member import MemberInputs, answers
from barstress.models.codes.spacing import BarsPerFace, predict_spacings
from barstress.models.quantities import Strict


class CrackSpacingInputs(MemberInputs):
    bars_per_face: BarsPerFace | None = None

    @model_validator(mode="after")
    def _a_method_applies(self) -> Self:
        if all(found.value is None for found in predict_spacings(self.layout).values()):
            raise ValueError(
                "no method has its inputs. Give cover_mm, with bar_clear_spacing_mm and "
                "bars_per_face for Naotunna, or bar_diameter_mm and reinforcement_ratio for codes"
            )
        return self


class CrackSpacing(Strict):
    naotunna_mean_mm: float | None
    broms_mean_mm: float | None
    beeby_scott_mean_mm: float | None
    ec2_2004_max_mm: float | None
    ec2_2023_mean_mm: float | None
    mc2010_max_mm: float | None
    mc2020_mean_mm: float | None
    tension_chord_max_mm: float | None
    missing: dict[str, list[str]]
    flags: list[str]


def crack_spacing(member: CrackSpacingInputs) -> CrackSpacing:
    spacings = {
        f"{method}_{'mean' if found.predicts == 'mean' else 'max'}_mm": found
        for method, found in predict_spacings(member.layout).items()
    }
    return CrackSpacing(**answers(spacings))
