"""The inputs that `crack-spacing`, `crack-width` and `code-stress` share, and their answers."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationError, model_validator

from barstress.models.codes.layout import K_W, SECTION_KEYS, BarLayout, Prediction
from barstress.models.codes.spacing import BarClearSpacing
from barstress.models.errors import InputError, describe_problem
from barstress.models.quantities import (
    BarDiameter,
    Between,
    Casting,
    CompressiveStrength,
    ConcreteModulus,
    Cover,
    ReinforcementRatio,
    ShrinkageStrain,
    SteelModulus,
    Strict,
    TensileStrength,
    YieldStrength,
)
from barstress.models.ties import section as sections
from barstress.models.ties.tie import Materials

LoadDuration = Annotated[
    Literal["short", "long"], Field(description="long also stands for repeated load")
]


class MemberInputs(Strict):
    """A member by its reinforcement ratio, or by a section whose keys stand beside the others."""

    cover_mm: Cover | None = None
    bar_diameter_mm: BarDiameter | None = None
    fcm_mpa: CompressiveStrength | None = None
    reinforcement_ratio: ReinforcementRatio | None = None
    bar_clear_spacing_mm: BarClearSpacing | None = None
    casting: Casting = "good"
    loading: sections.Loading | None = None
    section_width_mm: sections.SectionWidth | None = None
    height_mm: sections.SectionHeight | None = None
    depth_mm: sections.Depth | None = None
    steel_area_mm2: sections.SteelArea | None = None
    bar_count: sections.BarCount | None = None
    top_steel_area_mm2: sections.TopSteelArea | None = None
    top_depth_mm: sections.TopDepth | None = None
    moment_knm: sections.Moment | None = None
    axial_force_kn: sections.AxialForce | None = None
    es_mpa: SteelModulus = 200_000
    ec_mpa: ConcreteModulus | None = None
    k_w: Annotated[float, Between(1, 2.5, "largest over mean width in the 2023 code")] = K_W

    @model_validator(mode="after")
    def _section_is_possible(self) -> Self:
        _ = self.layout
        return self

    def _given(self, names: Mapping[str, Any]) -> dict[str, Any]:
        return self.model_dump(include=set(names), exclude_none=True)

    @property
    def materials(self) -> Materials:
        return Materials(**self._given(Materials.model_fields))

    @property
    def section(self) -> sections.Section | None:
        given = self._given(sections.Section.model_fields) | {"width_mm": self.section_width_mm}
        if self.section_width_mm is None and given.keys() <= {"width_mm", "loading"}:
            return None
        needed = (*SECTION_KEYS[:3], "bar_diameter_mm", "fcm_mpa")
        if absent := [name for name in needed if getattr(self, name) is None]:
            raise InputError(f"a section also needs {', '.join(absent)}")
        try:
            return sections.Section(**given)
        except ValidationError as error:
            raise InputError(describe_problem(error.errors()[0])) from None

    @property
    def layout(self) -> BarLayout:
        layout, given = BarLayout(**self._given(BarLayout.__dataclass_fields__)), self.section
        return layout if given is None else layout.with_section(given, self.materials)


class CodeInputs(MemberInputs):
    bar_diameter_mm: BarDiameter
    fcm_mpa: CompressiveStrength
    fct_mpa: TensileStrength | None = None
    fy_mpa: YieldStrength = 500
    shrinkage_strain: ShrinkageStrain = 0
    load_duration: LoadDuration = "long"

    @model_validator(mode="after")
    def _ratio_can_be_had(self) -> Self:
        if self.layout.reinforcement_ratio is None:
            raise ValueError(f"give reinforcement_ratio, or a section: {', '.join(SECTION_KEYS)}")
        return self


def answers(predictions: Mapping[str, Prediction]) -> dict[str, Any]:
    """Each method's value under its name, with `missing` and `flags` for all of them."""
    found = predictions.items()
    return {name: prediction.value for name, prediction in found} | {
        "missing": {name: list(p.missing) for name, p in found if p.missing},
        "flags": sorted({flag for _, prediction in found for flag in prediction.flags}),
    }
