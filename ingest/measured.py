"""What is measured at the cracks of a fibre or a DIC field."""

from dataclasses import dataclass, field

from barstress.models.arrays import FloatArray


@dataclass(frozen=True)
class CrackPlace:
    """A crack along a fibre or a bar's line."""

    position_mm: float
    # The time of the scan or frame that first showed it; None for a crack in the site file.
    found_ns: int | None = None


@dataclass(frozen=True)
class Measured:
    """One value per scan or frame and crack: width in mm, or bar strain in microstrain."""

    # [row, crack]: the cracks that were given, then `new_cracks`. NaN where nothing
    # trustworthy was measured, and before a crack was found.
    values: FloatArray
    new_cracks: list[CrackPlace] = field(default_factory=list)
