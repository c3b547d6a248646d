"""The site file's `[sources.*]` tables."""

from dataclasses import fields
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from barstress.ingest.fibre.setup import FibreSetup
from barstress.ingest.field.setup import FieldSetup, Line
from barstress.ingest.readings import ReadOptions
from barstress.ingest.remote.address import checked_patterns
from barstress.ingest.remote.setup import ServerSetup
from barstress.ingest.site.values import (
    Duration,
    Encoding,
    LengthUnit,
    Moment,
    Name,
    Text,
    Zone,
    moment_ns,
)
from barstress.ingest.units import to_datetime
from barstress.models.fatigue.life import Recording
from barstress.models.quantities import MAX_WIDTH_MM, Between, Strict

Zero = Annotated[float, Between(-1e12, 1e12, "the reading at the initial width, in its own unit")]
Scale = Annotated[float, Between(-1e6, 1e6, "factor from reading to width")]
InitialWidth = Annotated[
    float, Between(0, MAX_WIDTH_MM, "the crack's width when the gauge read zero, in mm")
]
WidthBound = Annotated[float, Between(-100, 100, "a crack width, in mm")]
TemperatureCoefficient = Annotated[
    float, Between(-0.1, 0.1, "what the gauge itself adds to the width per degree, in mm/°C")
]
Temperature = Annotated[float, Between(-60, 100, "a temperature, in °C")]
Angle = Annotated[float, Between(15, 90, "angle between crack and bar, in degrees (90 is square)")]
Interval = Annotated[float, Between(1e-6, 1e8, "time between rows or frames, in seconds")]
PixelSize = Annotated[float, Between(1e-5, 100, "size of one pixel, in mm")]
Resolution = Annotated[float, Between(0.001, 1, "one division of the crack card, in mm")]


class Rezero(Strict):
    """A gauge that was replaced or reset. Without `zero`, the width carries on with no step."""

    time: Moment
    zero: Zero | None = None
    scale: Scale | None = None
    initial_width_mm: InitialWidth | None = None


class Channel(Strict):
    """How one crack's width follows from a source's columns."""

    column: Text | None = None
    minus_column: Text | None = None
    zero: Zero = 0
    scale: Scale | None = None
    # None is not 0: a stated 0 says that the crack was closed.
    initial_width_mm: InitialWidth | None = None
    valid_range_mm: tuple[WidthBound, WidthBound] = (-1, MAX_WIDTH_MM)
    angle_deg: Angle = 90
    temperature_column: Text | None = None
    temperature_coefficient_mm_per_c: TemperatureCoefficient | None = None
    reference_temperature_c: Temperature | None = None
    rezero: tuple[Rezero, ...] = ()

    @property
    def has_zero(self) -> bool:
        return bool(self.zero) or any(rezero.zero for rezero in self.rezero)

    @model_validator(mode="after")
    def _keys_fit_together(self) -> Self:
        if 0 in (self.scale, *(rezero.scale for rezero in self.rezero)):
            raise ValueError("a scale of 0 would hide every reading. Give mm per unit of reading")
        if self.valid_range_mm[0] >= self.valid_range_mm[1]:
            raise ValueError("valid_range_mm is empty. Write it as [least, greatest]")
        thermal = ("temperature_coefficient_mm_per_c", "reference_temperature_c")
        missing = [key for key in thermal if getattr(self, key) is None]
        if len(missing) == 1:
            raise ValueError(f"temperature compensation also needs {missing[0]}")
        return self


def _patterns(given: Any) -> Any:
    patterns = [given] if isinstance(given, str) else given
    if (
        not isinstance(patterns, list | tuple)
        or not patterns
        or not all(
            isinstance(pattern, str) and pattern.strip() and "\0" not in pattern
            for pattern in patterns
        )
    ):
        raise ValueError('give a pattern such as "inbox/dic/*.csv", or a list of them')
    return [pattern.replace("\\", "/") for pattern in patterns]


class _Files(Strict):
    files: Annotated[tuple[str, ...], BeforeValidator(_patterns), AfterValidator(checked_patterns)]
    server: ServerSetup = ServerSetup()
    timezone: Zone | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    start: Moment | None = None
    start_from_name: str | None = None
    interval_s: Interval | None = None
    time_log: str | None = None
    time_column: Text | None = None
    time_unit: Literal["s", "ms", "us", "ns", "min", "h", "d", "excel", "matlab"] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: Encoding | None = None
    missing_values: tuple[float, ...] = ()
    silent_after_s: Duration | None = None
    stuck_after_s: Duration = 6 * 3600
    recording: Recording | None = None
    # A finished campaign is never silent or stale.
    ended: Moment | None = None
    # Of this source or, failing that, of another. It explains movement and changes no width.
    temperature_column: Text | None = None

    @model_validator(mode="after")
    def _one_start(self) -> Self:
        if self.start and self.start_from_name:
            raise ValueError("start and start_from_name are both set. Keep one")
        return self

    def read_options(self, structure_timezone: str) -> ReadOptions:
        keys = {field.name for field in fields(ReadOptions)} & type(self).model_fields.keys()
        timezone = self.timezone or structure_timezone
        start = self.start and to_datetime(moment_ns(self.start, timezone))
        given = {key: getattr(self, key) for key in keys}
        given |= {"timezone": timezone, "source_timezone": self.timezone, "start": start}
        return ReadOptions(**given | {"time_unit": "µs"} if self.time_unit == "us" else given)


class TableSource(_Files):
    kind: Literal["crack-width", "inspection"]
    unit: LengthUnit | None = None
    sheet: Text | None = None
    mm_per_pixel: PixelSize | None = None
    line_mm: Line | None = None
    # For the cracks of an inspection that the site file does not list.
    member: Name | None = None
    resolution_mm: Resolution = 0.05
    channels: dict[Name, Channel] = {}

    @model_validator(mode="after")
    def _compensation_has_a_temperature(self) -> Self:
        for crack, channel in self.channels.items():
            column = channel.temperature_column or self.temperature_column
            if channel.temperature_coefficient_mm_per_c is not None and column is None:
                raise ValueError(
                    f"channels.{crack}: temperature compensation also needs temperature_column"
                )
        return self


class _Located(_Files):
    """A source that covers a member, on which cracks are known by their position."""

    member: Name
    position_unit: Literal["mm", "m"] | None = None
    channels: dict[Name, Channel] = {}

    @model_validator(mode="after")
    def _channels_have_no_columns(self) -> Self:
        for crack, channel in self.channels.items():
            if others := channel.model_dump(exclude_defaults=True).keys() - {"initial_width_mm"}:
                raise ValueError(
                    f"channels.{crack} has {min(others)}, which only a table's channel takes. "
                    "Keep initial_width_mm alone"
                )
        return self


class FibreSource(_Located, FibreSetup):
    kind: Literal["fibre"]
    unit: str | None = None
    sheet: Text | None = None

    @model_validator(mode="after")
    def _strain_has_no_width(self) -> Self:
        if self.mounting == "bar" and self.channels:
            raise ValueError("a fibre on the bar measures no width. Remove its channels")
        return self


class FieldSource(_Located, FieldSetup):
    kind: Literal["dic-field"]
    unit: LengthUnit | None = None
    mm_per_pixel: PixelSize | None = None


Source = Annotated[TableSource | FibreSource | FieldSource, Field(discriminator="kind")]
SOURCE_KINDS: dict[str, type[Strict]] = {
    "crack-width": TableSource,
    "inspection": TableSource,
    "fibre": FibreSource,
    "dic-field": FieldSource,
}


def measures_strain(source: Source) -> bool:
    return isinstance(source, FibreSource) and source.mounting == "bar"
