"""What the cracking formulas know about a member, and what they answer when it is too little."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from barstress.models.ties.section import (
    Section,
    compression_depth_mm,
    effective_ratio,
    steel_area_mm2,
)
from barstress.models.ties.tie import Materials

Statistic = Literal["mean", "maximum"]

K_W = 1.7
SECTION_KEYS = ("section_width_mm", "height_mm", "depth_mm", "steel_area_mm2")


class MissingInputsError(Exception):
    """Raised by a formula, with the names of the inputs that it lacks as its arguments."""


class CrackedSection(NamedTuple):
    section: Section
    steel_area_mm2: float
    neutral_axis_mm: float

    @property
    def cracked_height_mm(self) -> float:
        return self.section.height_mm - self.neutral_axis_mm


@dataclass(frozen=True)
class BarLayout:
    """The bars' place in the member, as far as it is known, and the codes' own settings."""

    cover_mm: float | None = None
    bar_diameter_mm: float | None = None
    reinforcement_ratio: float | None = None
    bar_clear_spacing_mm: float | None = None
    bars_per_face: float | None = None
    casting: Literal["good", "poor"] = "good"
    loading: Literal["bending", "tension"] = "tension"
    load_duration: Literal["short", "long"] = "long"
    k_w: float = K_W
    cracked: CrackedSection | None = None
    ratio_from_section: bool = False

    def need(self, *names: str) -> list[float]:
        """The named values. Raises MissingInputsError with all those that are not known."""
        if missing := [name for name in names if getattr(self, name) is None]:
            raise MissingInputsError(*missing)
        return [getattr(self, name) for name in names]

    def with_section(self, section: Section, materials: Materials) -> "BarLayout":
        """Add a section. A stated ratio that is not the section's own holds for every code."""
        area_mm2 = steel_area_mm2(section, materials)
        cracked = CrackedSection(section, area_mm2, compression_depth_mm(section, materials))
        own, stated = effective_ratio(section, materials), self.reinforcement_ratio
        return replace(
            self,
            loading=section.loading,
            cracked=cracked,
            reinforcement_ratio=stated or own,
            ratio_from_section=stated is None or math.isclose(stated, own),
        )


class Prediction(NamedTuple):
    """One method's value, or None and the inputs that it lacks."""

    predicts: Statistic
    value: float | None
    missing: tuple[str, ...] = ()
    flags: tuple[str, ...] = ()


def predict(
    predicts: Statistic, formula: Callable[[], float], flags: tuple[str, ...] = ()
) -> Prediction:
    try:
        return Prediction(predicts, formula(), flags=flags)
    except MissingInputsError as error:
        return Prediction(predicts, None, missing=error.args)


@dataclass(frozen=True)
class Code:
    """One edition's formulas. Widths are at the level of the bars."""

    predicts: Statistic
    spacing_mm: Callable[[BarLayout], float]
    max_spacing_mm: Callable[[BarLayout], float]
    width_mm: Callable[[float, float, Materials, BarLayout], float]
    """From the stress and a spacing."""
    stress_mpa: Callable[[float, float, Materials, BarLayout], float]
    """From the width and a spacing."""
    curvature_factor: Callable[[BarLayout], float] = lambda _: 1.0
    spacing_flags: Callable[[BarLayout], tuple[str, ...]] = lambda _: ()
