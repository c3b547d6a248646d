"""The assessment of a run, on pandas objects and without a database."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from barstress.flows.assess.growth_values import growth_findings, growth_values
from barstress.flows.assess.judgement import judge
from barstress.flows.assess.parameters import Parameters, crack_parameters
from barstress.flows.export.cycles import cycle_columns
from barstress.flows.export.passages import passage_columns
from barstress.flows.results import CrackRow, Finding, GrowthResult, TrackResult, to_pandas
from barstress.ingest.calibration import Calibration, calibrate
from barstress.ingest.site.schema import Crack, Member, Site, Structure
from barstress.ingest.site.sources import Channel, TableSource
from barstress.ingest.site.spacing import crack_periods
from barstress.library.checking import checked, in_range
from barstress.library.reading import on_times, time_index
from barstress.models.errors import InputError, suggestion
from barstress.models.fatigue.life import Recording, Traffic
from barstress.models.fatigue.limits import Detail, FatigueRules
from barstress.models.quantities import Width
from barstress.models.series.assessment import (
    AssessedSegment,
    assess_series,
    open_cycles,
    with_open_cycles,
)
from barstress.models.series.conversion import FromWidth
from barstress.models.series.growth.gauge import gauge_growth
from barstress.models.series.growth.outcome import Hourly
from barstress.models.series.growth.robust import hourly_medians
from barstress.models.series.growth.visits import visit_growth
from barstress.models.series.hours import join_hours
from barstress.models.series.totals import NO_TOTALS
from barstress.models.series.values import Values, join
from barstress.models.ties.tie import Tie

SOURCE, MEMBER = "widths", "member"
PerCrack = float | Mapping[str, float] | None


@dataclass(frozen=True)
class Assessment:
    """In mm, MPa and UTC."""

    # A row per crack, with the fields of a run's rows.
    cracks: pd.DataFrame
    # A column per crack, on the index of the widths. NaN where a reading is missing or suspect.
    stress: pd.DataFrame
    cycles: pd.DataFrame
    passages: pd.DataFrame
    # What would raise an alert in a run.
    findings: pd.DataFrame


def assess(
    widths: "pd.DataFrame | pd.Series[float]",
    tie: Tie | Mapping[str, Any],
    spacing_mm: PerCrack = None,
    *,
    initial_width_mm: PerCrack = None,
    temperature: "pd.Series[float] | str | None" = None,
    recording: Recording | None = None,
    inspection: bool = False,
    detail: Detail | None = None,
    fatigue: Mapping[str, Any] | None = None,
    traffic: Mapping[str, Any] | None = None,
) -> Assessment:
    """Stress, cycles, damage, growth, life and a verdict for each crack, as a run gives them.

    The stress is that of Corres and Muttoni (2024), and the cycles those of ASTM E1049. The
    verdict holds as of the last reading, however old that is.

    Args:
        widths: Crack widths in mm, a column per crack, on an index of times. Times without a
            zone are UTC. NaN is skipped.
        tie: The bar and its concrete, or the keys of a site file's `[members.*]` table.
        spacing_mm: The distance between cracks in mm, for all or by crack. By default it is
            estimated from the tie's `cover_mm`, and flagged.
        initial_width_mm: Added to the widths, for a gauge that was zeroed on an open crack.
        temperature: In °C, or the name of its column. By default the one that `read` was given.
        recording: "continuous", "scheduled", "triggered" or "passages". By default it is
            continuous if the readings cover most of their span.
        inspection: True for visits with a crack card, which give no cycles.
        detail: "straight" by default, or "bent", "welded" or "coupler".
        fatigue: Keys of `[fatigue]`. The code is EN 1992-1-1:2004 by default.
        traffic: Keys of `[traffic]`. The remaining life needs `since`.

    >>> times = pd.date_range("2026-03-01", periods=5, freq="s")
    >>> widths = pd.Series([0.1, 0.1, 0.2, 0.1, 0.1], times, name="C1")
    >>> tie = Tie(bar_diameter_mm=18, reinforcement_ratio=0.025, fcm_mpa=43)
    >>> row = assess(widths, tie, spacing_mm=150).cracks.iloc[0]
    >>> row["verdict"], round(row["traffic_range_mpa"])
    ('exceeded', 145)
    """
    table = widths.to_frame(widths.name or "C1") if isinstance(widths, pd.Series) else widths
    if not isinstance(table, pd.DataFrame) or not table.columns.is_unique:
        raise InputError(
            "widths: give a pandas Series, or a DataFrame with a name for each column."
        )
    column = table.attrs.get("temperature_column")
    temperature = column if temperature is None and column in table else temperature
    if isinstance(temperature, str):
        if temperature not in table:
            fix = suggestion(temperature, map(str, table.columns))
            raise InputError(f"temperature: there is no column {temperature!r}. {fix}")
        table, temperature = table.drop(columns=temperature), table[temperature]
    celsius = (
        None if temperature is None else hourly_medians(*_readings("temperature", temperature))
    )

    keys = tie.model_dump(exclude_none=True) if isinstance(tie, Tie) else dict(tie)
    has_cover = keys.get("cover_mm") is not None
    # An unknown cover counts as one diameter, which flags soonest.
    keys["cover_mm"] = keys.get("cover_mm") or keys.get("bar_diameter_mm")
    names = list(map(str, table.columns))
    channels = {name: {"initial_width_mm": _of(name, initial_width_mm, names)} for name in names}
    source = {
        "kind": "inspection" if inspection else "crack-width",
        "files": "*",
        "recording": recording,
    }
    setup = checked(TableSource, source).model_copy(
        update={"channels": {name: checked(Channel, each) for name, each in channels.items()}}
    )
    site = Site.model_construct(
        structure=Structure(id="notebook"),
        members={MEMBER: checked(Member, keys | ({"detail": detail} if detail else {}))},
        sources={SOURCE: setup},
        fatigue=checked(FatigueRules, fatigue or {}),
        traffic=checked(Traffic, traffic or {}),
    )
    results, stress, cycles, passages = [], {}, [], []
    for name, (label, series) in zip(names, table.items(), strict=True):
        crack = checked(Crack, {"member": MEMBER, "spacing_mm": _of(name, spacing_mm, names)})
        if crack.spacing_mm is None and not has_cover:
            raise InputError(f"{name}: give spacing_mm, or cover_mm so that it can be estimated.")
        parameters = _parameters(site, name, crack)
        readings = _calibrated(name, series, parameters.channels[0])
        segments = list(assess_series([readings], NO_TOTALS, parameters.method))
        results.append(_judged(parameters, segments, celsius))
        stress[label] = _stress(segments).reindex(time_index(_times_ns(name, series))).to_numpy()
        counted = [(each.counted.closed, 1.0) for each in segments]
        counted.append(
            (open_cycles(segments[-1].totals if segments else NO_TOTALS, parameters.method), 0.5)
        )
        cycles += [_frame(name, cycle_columns(*each, "width")) for each in counted]
        passages += [
            _frame(name, passage_columns(s.passages, "width")) for s in segments if s.passages
        ]
    return Assessment(
        cracks=to_pandas([each.row for each in results], CrackRow),
        stress=pd.DataFrame(stress, table.index),
        cycles=pd.concat(cycles or [pd.DataFrame()], ignore_index=True),
        passages=pd.concat(passages or [pd.DataFrame()], ignore_index=True),
        findings=to_pandas([f for each in results for f in each.findings], Finding),
    )


def _of(crack: str, given: PerCrack, cracks: list[str]) -> float | None:
    if not isinstance(given, Mapping | pd.Series):
        return given
    if unknown := next((str(name) for name in given.keys() if str(name) not in cracks), None):  # noqa: SIM118
        raise InputError(f"The widths have no column {unknown!r}. {suggestion(unknown, cracks)}")
    return given.get(crack)


def _parameters(site: Site, name: str, crack: Crack) -> Parameters:
    member = site.members[MEMBER]
    conversion = FromWidth(tie=member.tie, periods=crack_periods(crack, member.tie, [], [], []))
    channel = calibrate(name, site.sources[SOURCE].channels[name], (), "", "UTC")
    return crack_parameters(
        site, SOURCE, name, crack, conversion, member.limits(site.fatigue), (channel,)
    )


def _times_ns(name: str, series: "pd.Series[float]") -> Any:
    if not isinstance(series.index, pd.DatetimeIndex) or series.index.hasnans:
        raise InputError(f"{name}: its index must be times, none missing. Use pandas.to_datetime.")
    return series.index.as_unit("ns").asi8


def _readings(name: str, series: "pd.Series[float]") -> Values:
    """In order of time. Of two for one time the last counts, as in a file."""
    try:
        values = series.to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError):
        raise InputError(f"{name} holds text. Keep only columns of numbers.") from None
    known = Values(_times_ns(name, series), values.astype(float)).take(~np.isnan(values))
    known = known.take(np.argsort(known.time_ns, kind="stable"))
    return known.take(np.diff(known.time_ns, append=known.time_ns[-1:] + 1) > 0)


def _calibrated(name: str, series: "pd.Series[float]", channel: Calibration) -> Values:
    time_ns, values = _readings(name, series)
    return Values(time_ns, in_range(name, channel.openings(time_ns, values), Width))


def _judged(
    parameters: Parameters, segments: list[AssessedSegment], celsius: Hourly | None
) -> TrackResult:
    method = parameters.method
    if not segments:
        return judge(parameters, NO_TOTALS)
    widths = Hourly(*join_hours([each.hours for each in segments])[:2])
    if parameters.resolution_mm is not None:
        growth = visit_growth(*widths, parameters.resolution_mm, [])
    else:
        growth = gauge_growth(widths, celsius, (), parameters.growth_limit_mm)
    findings = growth_findings(growth, parameters.crack, SOURCE, method.is_inspection)
    grown = GrowthResult(values=growth_values(growth), findings=findings)
    return judge(parameters, with_open_cycles(segments[-1].totals, method), growth=grown)


def _stress(segments: list[AssessedSegment]) -> "pd.Series[float]":
    points = (each.counted.points(np.arange(len(each.counted.values))) for each in segments)
    return on_times(*join([Values(each.time_ns, each.stress_mpa) for each in points]))


def _frame(crack: str, columns: Mapping[str, Any]) -> pd.DataFrame:
    times = {
        key: time_index(columns[key] * 1000) for key in ("time", "start", "end") if key in columns
    }
    return pd.DataFrame({"crack": crack, **columns, **times})
