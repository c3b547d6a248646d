"""The site-file keys that say how a fibre is installed."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, model_validator

from barstress.models.bond.fibre import HARDENING_MODULUS_MPA
from barstress.models.quantities import MAX_WIDTH_MM, Between, Strict

MIN_SEGMENT_MM = 10.0
MAX_POSITION_MM = 1e8


def _name_or_ends(given: object) -> object:
    if isinstance(given, str) and given.strip():
        return given.strip()
    if (
        isinstance(given, list | tuple)
        and len(given) == 2
        and all(type(end) in (int, float) and abs(end) <= MAX_POSITION_MM for end in given)
    ):
        if abs(given[1] - given[0]) < MIN_SEGMENT_MM:
            raise ValueError(f"{list(given)} is under {MIN_SEGMENT_MM:g} mm long. Give it in mm")
        return tuple(given)
    raise ValueError(
        'give a segment\'s name in quotes ("A1"), or its two ends on the fibre in mm ([80, 1330])'
    )


Segment = Annotated[str | tuple[float, float], BeforeValidator(_name_or_ends)]
InitialStress = Annotated[float, Between(-2000, 2000, "bar stress at the fibre's tare, in MPa")]
InitialWidth = Annotated[float, Between(0, MAX_WIDTH_MM, "crack width at the fibre's tare, in mm")]
HardeningModulus = Annotated[float, Between(50, 50_000, "slope of the steel past yield, in MPa")]
SmoothingLength = Annotated[float, Between(2, 500, "length of the moving average, in mm")]
TemperatureFactor = Annotated[
    float,
    Between(0.1, 10, "thermal response of the bonded fibre over that of the reference segment"),
]

_KEYS_OF_ONE_MOUNTING = {
    "initial_stress_mpa": "bar",
    "second_side": "bar",
    "hardening_modulus_mpa": "bar",
    "smoothing_mm": "bar",
    "initial_width_mm": "concrete",
}


class FibreSetup(Strict):
    """How a fibre is installed. Positions are places on the fibre, in mm."""

    mounting: Literal["bar", "concrete"] = "bar"
    initial_stress_mpa: InitialStress | None = None
    initial_width_mm: InitialWidth = 0
    # The stretch that measures; all of the fibre by default.
    segment: Segment | None = None
    # The stretch on the far side of the bar. Its ends face those of `segment` in the order
    # given; a named one is taken to run back.
    second_side: Segment | None = None
    # A stretch that feels temperature but no load.
    temperature_segment: Segment | None = None
    temperature_factor: TemperatureFactor = 1
    hardening_modulus_mpa: HardeningModulus = HARDENING_MODULUS_MPA
    # Two bar diameters by default.
    smoothing_mm: SmoothingLength | None = None
    # By default, only where no crack is declared.
    find_cracks: bool | None = None

    @model_validator(mode="after")
    def _keys_fit_together(self) -> Self:
        for key, mounting in _KEYS_OF_ONE_MOUNTING.items():
            is_set = getattr(self, key) != FibreSetup.model_fields[key].default
            if is_set and self.mounting != mounting:
                raise ValueError(f'{key} needs mounting = "{mounting}". Remove it, or set that')
        if self.second_side is not None and self.segment is None:
            raise ValueError("second_side needs segment, the stretch on the first side. Add it")
        if self.temperature_factor != 1 and self.temperature_segment is None:
            raise ValueError("temperature_factor needs temperature_segment. Add it")
        return self
