"""What a run gives: the shapes that the command line, Python and HTTP share."""

from collections.abc import Sequence
from datetime import datetime
from functools import lru_cache
from typing import TYPE_CHECKING, Literal

from pydantic import BaseModel, ConfigDict, Field

from barstress.models.fatigue.life import Rates, Recording

if TYPE_CHECKING:
    import pandas

Severity = Literal["warning", "critical"]
Verdict = Literal["exceeded", "warning", "unverified", "within_limits"]
# Worst first.
VERDICTS: tuple[Verdict, ...] = ("exceeded", "warning", "unverified", "within_limits")


class Result(BaseModel):
    model_config = ConfigDict(frozen=True, json_schema_serialization_defaults_required=True)


class FileOutcome(Result):
    id: int
    source: str
    path: str
    status: Literal["stored", "unchanged", "rejected", "waiting", "withdrawn"]
    samples: int = Field(description="Valid readings of cracks, fibre scans, or points of a frame")
    dropped: int
    conflicts: int = Field(description="Readings for which another file has another value")
    message: str


class Step(Result):
    """A lasting jump of the width that temperature does not explain."""

    time: datetime
    size_mm: float


class GrowthValues(Result):
    """How a crack's width changes apart from temperature. Null where the record cannot tell."""

    thermal_mm_per_c: float | None = Field(None, description="The lasting effect of one degree")
    growth_mm_per_year: float | None = None
    growth_low_mm_per_year: float | None = Field(None, description="5 % bound of the rate")
    growth_high_mm_per_year: float | None = Field(None, description="95 % bound of the rate")
    growth_state: Literal["growing", "steady", "unknown"] = "unknown"
    growth_note: str = Field("", description="What the record shows, or why it cannot tell")
    steps: list[Step] = []


class LifeValues(Result):
    """Null where the record or the site file cannot tell."""

    damage_per_year: float | None = None
    damage_per_year_upper: float | None = Field(None, description="By the upper ranges")
    damage_past: float | None = Field(None, description="From the start of traffic until now")
    life_years: float | None = Field(None, description="1 / damage_per_year")
    life_least_years: float | None = Field(None, description="The life by the upper ranges")
    remaining_years: float | None = Field(None, description="From the last reading on")
    remaining_least_years: float | None = Field(None, description="By the upper ranges")
    life_note: str = Field("", description="Why a value is missing, or in doubt")


class CrackRow(GrowthValues, LifeValues):
    """One crack as one source sees it. Values are null until there is a reading."""

    crack: str
    source: str | None = Field(description="Null for a crack that no source measures")
    member: str
    measured: Literal["width", "strain"] | None = None
    position_mm: float | None = None
    spacing_mm: float | None = None
    samples: int = 0
    suspect: int = Field(0, description="Of the samples: set aside, as they cannot be real")
    excluded: int = Field(0, description="Of the samples: left out by a person")
    unmeasured: int = Field(0, description="Scans or frames too damaged to measure this crack")
    first_time: datetime | None = None
    last_time: datetime | None = None
    interval_s: float | None = Field(None, description="Typical time between readings")
    monitored_s: float = Field(0, description="Time covered by readings, without the gaps")
    recording: Recording | None = Field(None, description="Null if unknown, or too slow to matter")
    width_max_mm: float | None = None
    width_as_typed: str | None = Field(None, description="If an inspector gave that as a bound")
    width_last_mm: float | None = None
    stress_max_mpa: float | None = None
    stress_max_time: datetime | None = None
    stress_last_mpa: float | None = None
    cycles: float = 0
    range_max_mpa: float | None = None
    range_max_upper_mpa: float | None = None
    traffic_range_mpa: float | None = Field(
        None, description="The greatest change within traffic_window_s; the range limit is for it"
    )
    traffic_range_upper_mpa: float | None = None
    passages: int = Field(0, description="Vehicles or trains")
    range_limit_mpa: float | None = None
    damage: float | None = None
    damage_upper: float | None = None
    utilisation: float | None = Field(
        None, description="The greatest ratio of a value to its limit"
    )
    nearest_limit: str | None = Field(None, description="The quantity with that ratio")
    flags: list[str] = []
    stale: bool = Field(False, description="The last reading is older than the source allows")
    verdict: Verdict = "unverified"


class CrackVerdict(GrowthValues, LifeValues):
    """One crack's verdict, with the worst values over all its sources."""

    crack: str
    member: str
    verdict: Verdict
    reasons: list[str] = Field(description="In plain words, the weightiest first")
    source: str | None = Field(description="The source that decides the verdict")
    sources: list[str]
    origins: dict[str, str] = Field({}, description="The source of each value, by its field")
    position_mm: float | None = None
    last_time: datetime | None = None
    width_last_mm: float | None = Field(None, description="The latest reading of any source")
    width_max_mm: float | None = None
    width_as_typed: str | None = Field(None, description="If an inspector gave that as a bound")
    stress_max_mpa: float | None = None
    range_max_mpa: float | None = None
    range_max_upper_mpa: float | None = None
    traffic_range_mpa: float | None = None
    traffic_range_upper_mpa: float | None = None
    range_limit_mpa: float | None = None
    passages: int = 0
    suspect: int = 0
    excluded: int = 0
    damage: float | None = Field(None, description="From all sources, no moment counted twice")
    damage_upper: float | None = None
    utilisation: float | None = None
    flags: list[str] = Field([], description="Of all its sources")


class Finding(Result):
    """Something that calls for an alert."""

    kind: str
    severity: Severity
    crack: str | None = None
    source: str | None = None
    value: float | None = None
    limit: float | None = None
    unit: str = ""
    limit_source: str = ""
    count: float = Field(1, description="Cycles or rises above the limit, or files")
    time: datetime | None = Field(None, description="When the worst value occurred")
    message: str
    # The count over all of a crack's sources, where it has several.
    exceedances: float | None = Field(None, exclude=True)


class AlertRow(Finding):
    id: int
    structure: str
    status: Literal["open", "acknowledged", "cleared"]
    opened_time: datetime
    acknowledged_time: datetime | None
    acknowledged_by: str | None = None
    comment: str | None = Field(None, description="Given with the acknowledgement")
    cleared_time: datetime | None


class GrowthResult(Result):
    values: GrowthValues = GrowthValues()
    findings: list[Finding] = []
    # What the next run needs of this one.
    state: str = ""


class TrackResult(Result):
    """What is stored for one crack and source."""

    version: str = "0.1.0"
    row: CrackRow
    findings: list[Finding] = []
    # The run of equal values that the series ends in.
    steady_s: float = 0
    steady_samples: int = 0
    widest_rest_mm: float | None = None
    sees_traffic: bool = False
    rates: Rates | None = None
    growth_state: str = ""


@lru_cache(maxsize=20_000)
def parse_result(stored: str) -> TrackResult:
    """Most results are the same from run to run, and from request to request."""
    return TrackResult.model_validate_json(stored)


class RunResult(Result):
    """A structure's whole state after a run."""

    structure: str
    version: str
    files: list[FileOutcome]
    cracks: list[CrackRow]
    verdicts: list[CrackVerdict] = []
    alerts: list[AlertRow]
    errors: list[str] = Field(description="Steps that failed, and left their results as they were")
    undelivered: list[str] = Field(description="Targets that are still owed a message, and why")

    def to_pandas(self) -> "pandas.DataFrame":
        """The cracks as a table, with a row per crack and source."""
        return to_pandas(self.cracks, CrackRow)


def to_pandas(rows: Sequence[Result], kind: type[Result]) -> "pandas.DataFrame":
    import pandas

    fields = (name for name, field in kind.model_fields.items() if not field.exclude)
    # A row's own fields come before those that it shares with others.
    shared = GrowthValues.model_fields.keys() | LifeValues.model_fields.keys()
    columns = sorted(fields, key=shared.__contains__)
    table = pandas.DataFrame([row.model_dump() for row in rows], columns=columns)
    # Pydantic has a UTC of its own, which pandas would take for another zone.
    times = table.select_dtypes("datetimetz")
    return table.assign(**{str(name): times[name].dt.tz_convert("UTC") for name in times})
