"""The site file's tables, and the rules that tie them together."""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from barstress.ingest.site.sources import Source
from barstress.ingest.site.values import Duration, Name, Text, Zone, channel_key
from barstress.models.bond.uncertainty import Spreads
from barstress.models.codes.spacing import BarClearSpacing, BarsPerFace
from barstress.models.errors import suggestion
from barstress.models.fatigue.life import Traffic
from barstress.models.fatigue.limits import Detail, FatigueRules, Limits, limits_for
from barstress.models.quantities import (
    Between,
    BondFactor,
    BondStiffness,
    Cover,
    ReinforcementRatio,
    Spacing,
    SplittingWidth,
    SteelStress,
    Strict,
)
from barstress.models.ties.section import Section, effective_ratio, section_stress_mpa
from barstress.models.ties.tie import Materials, Tie

DEFAULT_EVERY_S = 300.0
MAX_CRACKS = 20_000
MIN_SPACING_MM = 10

Position = Annotated[float, Between(-1e7, 1e7, "place along the bar or fibre, in mm")]
MandrelDiameter = Annotated[
    float, Between(10, 5000, "diameter that the bar was bent around, in mm")
]


class Structure(Strict):
    id: Name
    name: Annotated[Text, Field(max_length=200)] | None = None
    timezone: Zone = "UTC"


class Member(Materials):
    cover_mm: Cover
    reinforcement_ratio: ReinforcementRatio | None = None
    section: Section | None = None
    bar_type: Literal["ribbed", "plain"] = "ribbed"
    detail: Detail = "straight"
    mandrel_diameter_mm: MandrelDiameter | None = None
    design_stress_mpa: SteelStress | None = None
    bar_clear_spacing_mm: BarClearSpacing | None = None
    bars_per_face: BarsPerFace | None = None

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.reinforcement_ratio is None and self.section is None:
            raise ValueError("give reinforcement_ratio, or a section from which it is computed")
        if (self.detail == "bent") != (self.mandrel_diameter_mm is not None):
            raise ValueError('detail = "bent" and mandrel_diameter_mm go together. Give both')
        if self.section is not None:
            # Both raise, with the fix, for a section that cannot be.
            effective_ratio(self.section, self)
            section_stress_mpa(self.section, self)
        return self

    @cached_property
    def tie(self) -> Tie:
        ratio = self.reinforcement_ratio
        if ratio is None:
            assert self.section is not None
            ratio = effective_ratio(self.section, self)
        materials = self.model_dump(include=set(Materials.model_fields))
        return Tie(**materials, reinforcement_ratio=ratio)

    def limits(self, rules: FatigueRules) -> Limits:
        return limits_for(rules, self, self.detail, self.mandrel_diameter_mm)


class Crack(Strict):
    member: Name
    position_mm: Position | None = None
    spacing_mm: Spacing | None = None
    splitting_width_mm: SplittingWidth = 0
    secondary_of: Name | None = None
    bond_factor: BondFactor | None = None
    unloading_stiffness_mpa_per_mm: BondStiffness | None = None
    apply_fit: bool = False


class Schedule(Strict):
    every_seconds: Annotated[float, Between(1, 4e7, "time between runs, in seconds")] | None = None
    cron: str | None = None
    settle_s: Annotated[
        float, Between(0, 86_400, "how long a file must rest to count as written, in seconds")
    ] = 2
    # Called after each good run. It may hold a secret.
    heartbeat_url: str | None = Field(None, repr=False, min_length=1)

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.every_seconds is not None and self.cron is not None:
            raise ValueError("every_seconds and cron are both set. Keep one")
        return self


class Target(Strict):
    """Where alerts go. The URL may hold a password, so it is never shown."""

    url: str = Field(repr=False, min_length=1)
    min_severity: Literal["warning", "critical"] = "warning"
    remind_after_s: Duration = 86_400


def _not_too_many(cracks: Any) -> Any:
    if isinstance(cracks, dict) and len(cracks) > MAX_CRACKS:
        raise ValueError(
            f"{len(cracks):,} cracks are listed, and the limit is {MAX_CRACKS:,}. "
            "Split the structure into several, each with its own site file"
        )
    return cracks


class Site(Strict):
    structure: Structure
    members: dict[Name, Member]
    cracks: Annotated[dict[Name, Crack], BeforeValidator(_not_too_many)] = {}
    sources: dict[Name, Source] = {}
    fatigue: FatigueRules = FatigueRules()
    traffic: Traffic = Traffic()
    uncertainty: Spreads = Spreads()
    schedule: Schedule = Schedule()
    notify: tuple[Target, ...] = ()

    @model_validator(mode="after")
    def _names_agree(self) -> Self:
        problems = [*self._crack_problems(), *self._source_problems(), *self._crowding_problems()]
        if problems:
            raise ValueError("\n".join(problems[:20]))
        return self

    @property
    def title(self) -> str:
        return self.structure.name or self.structure.id

    @cached_property
    def main_cracks(self) -> dict[str, Crack]:
        return {name: crack for name, crack in self.cracks.items() if crack.secondary_of is None}

    def timezone_of(self, source: Source) -> str:
        return source.timezone or self.structure.timezone

    def placed_cracks(self, member: str) -> list[tuple[float, str]]:
        """Position and name of a member's main cracks that have a position, in order."""
        return sorted(
            (crack.position_mm, name)
            for name, crack in self.main_cracks.items()
            if crack.member == member and crack.position_mm is not None
        )

    def _crack_problems(self) -> Iterator[str]:
        keys: dict[str, str] = {}
        for name, crack in self.cracks.items():
            if (twin := keys.setdefault(channel_key(name), name)) != name:
                yield f"[cracks.{name}]: columns cannot tell it from {twin}. Rename one."
            if crack.member not in self.members:
                fix = suggestion(crack.member, self.members)
                yield f"[cracks.{name}] member: there is no member {crack.member}. {fix}"
            if crack.secondary_of is None:
                continue
            main = self.main_cracks.get(crack.secondary_of)
            if main is None or main.member != crack.member:
                yield (
                    f"[cracks.{name}] secondary_of: {crack.secondary_of} is not a main crack of "
                    f"the member {crack.member}. Name one that is."
                )

    def _source_problems(self) -> Iterator[str]:
        for name, source in self.sources.items():
            if source.member is not None and source.member not in self.members:
                fix = suggestion(source.member, self.members)
                yield f"[sources.{name}] member: there is no member {source.member}. {fix}"
            for crack in sorted(source.channels.keys() - self.cracks.keys()):
                yield (
                    f"[sources.{name}.channels.{crack}]: there is no crack {crack}. "
                    f"{suggestion(crack, self.cracks)} Or add [cracks.{crack}]."
                )

    def _crowding_problems(self) -> Iterator[str]:
        for member in self.members:
            for (left_mm, left), (right_mm, right) in pairwise(self.placed_cracks(member)):
                if right_mm - left_mm < MIN_SPACING_MM:
                    yield (
                        f"[cracks.{right}] position_mm: it lies {right_mm - left_mm:g} mm from "
                        f'{left}. Give positions in mm, or set secondary_of = "{left}".'
                    )
