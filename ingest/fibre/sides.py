"""From a file's gauges to strain along the member: stretch, tare, temperature and two sides."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from barstress.ingest.fibre.cleaning import MAX_STEP_PITCHES, GaugeGrid, clean, make_grid, smooth
from barstress.ingest.fibre.setup import FibreSetup
from barstress.ingest.readings import FibreLayout, FileRejectedError, ScanBlock
from barstress.models.arrays import BoolArray, FloatArray, IntArray
from barstress.models.errors import suggestion
from barstress.models.ties.tie import Tie

# On concrete, smoothing serves only to find peaks and minima.
CONCRETE_WINDOW_MM = 20.0
# How far a peak's tip may lie from the crack's stated place.
SEARCH_MM = 8.0
MAX_PITCH_MM = 26.0
MIN_GAUGES = 3
# Beside a plastic zone, the last elastic gauge has at least this share of the yield strength.
NEAR_YIELD_SHARE = 0.9
# Scans are worked on in batches that fit the processor's cache.
BATCH_VALUES = 100_000
# Files give positions to six digits, so the ends of a stretch get this much slack.
SLACK_MM = 0.06


@dataclass(frozen=True)
class Side:
    """The gauges of a file that lie along one side of the member."""

    gauges: IntArray
    grid: GaugeGrid
    # Added to the readings to refer them to the source's first tare.
    tare_shift: FloatArray


@dataclass(frozen=True)
class Installation:
    """Where a file's gauges lie on the member."""

    first: Side
    second: Side | None
    # For each gauge of the first side, the place on the second side that faces it.
    facing_mm: FloatArray
    temperature: Side | None
    temperature_factor: float


@dataclass(frozen=True)
class Strains:
    """Some scans as [scan, gauge of the first side], in microstrain, free of temperature."""

    rows: slice
    # The first side before and after cleaning.
    raw: FloatArray
    repaired: FloatArray
    # Means of the two sides, where there are two.
    cleaned: FloatArray
    smoothed: FloatArray
    smoothed_second_side: FloatArray | None


def window_mm(setup: FibreSetup, tie: Tie) -> float:
    if setup.mounting == "concrete":
        return CONCRETE_WINDOW_MM
    return float(setup.smoothing_mm or 2 * tie.bar_diameter_mm)


def locate(
    layout: FibreLayout,
    reference: FibreLayout,
    setup: FibreSetup,
    tie: Tie,
    around_mm: FloatArray | None = None,
) -> Installation:
    """Apply the site file to a file's gauges, keeping only those near `around_mm` if given."""
    x = layout.position_mm
    segments = reference.segments | layout.segments
    tare_shift = _tare_shift(layout, reference)
    window, on_bar = window_mm(setup, tie), setup.mounting == "bar"

    def side(chosen: BoolArray, pitch_mm: float) -> Side:
        gauges = np.flatnonzero(chosen)
        grid = make_grid(x[gauges], pitch_mm, window, on_bar, _yield_microstrain(setup, tie))
        return Side(gauges, grid, tare_shift[gauges])

    ends = (x[0], x[-1]) if setup.segment is None else _ends(setup.segment, segments, "segment")
    chosen = _within(x, ends, "segment")
    temperature = None
    if setup.temperature_segment is not None:
        key = "temperature_segment"
        unloaded = _within(x, _ends(setup.temperature_segment, segments, key), key)
        temperature = side(unloaded, _pitch_mm(x[unloaded]))
        chosen &= ~unloaded
    pitch_mm = _pitch_mm(x[chosen])
    if pitch_mm > MAX_PITCH_MM:
        raise FileRejectedError(
            f"the gauges are {pitch_mm:.4g} mm apart, too far to show a crack. Record with a "
            f"pitch of {MAX_PITCH_MM:g} mm at most, or check the unit of the positions."
        )
    # Past the window and the search for the peak, cleaning needs some gauges to lean on.
    margin_mm = SEARCH_MM + 0.75 * window + 12 * pitch_mm
    if around_mm is not None:
        chosen &= _near(x, around_mm, margin_mm)
    first = side(chosen, pitch_mm)
    if setup.second_side is None:
        return Installation(first, None, np.empty(0), temperature, setup.temperature_factor)

    back = _ends(setup.second_side, segments, "second_side")
    back = back[::-1] if isinstance(setup.second_side, str) else back
    scale = (back[1] - back[0]) / (ends[1] - ends[0])
    _check_sides(ends, back, pitch_mm)
    facing_mm = back[0] + (first.grid.position_mm - ends[0]) * scale
    second = side(_within(x, back, "second_side") & _near(x, facing_mm, 2 * pitch_mm), pitch_mm)
    return Installation(first, second, facing_mm, temperature, setup.temperature_factor)


def strains(block: ScanBlock, installation: Installation) -> Iterator[Strains]:
    """The block's scans in batches. No scan's result depends on another scan."""
    first, second = installation.first, installation.second
    batch = max(1, BATCH_VALUES // max(1, len(first.gauges)))
    for start in range(0, len(block.time_ns), batch):
        rows = slice(start, start + batch)
        scans = block.microstrain[rows]
        thermal = None
        if installation.temperature is not None:
            unloaded = _readings(scans, installation.temperature, None)
            thermal = installation.temperature_factor * _median(unloaded)
        raw = _readings(scans, first, thermal)
        cleaned = clean(first.grid, raw)
        smoothed = smooth(first.grid, cleaned)
        if second is None:
            yield Strains(rows, raw, cleaned, cleaned, smoothed, None)
            continue
        back = clean(second.grid, _readings(scans, second, thermal))
        back_smoothed = _resample(second.grid, smooth(second.grid, back), installation.facing_mm)
        back = _resample(second.grid, back, installation.facing_mm)
        # One side alone would show the bar's bending as a change of its stress.
        yield Strains(
            rows, raw, cleaned, (cleaned + back) / 2, (smoothed + back_smoothed) / 2, back_smoothed
        )


def _yield_microstrain(setup: FibreSetup, tie: Tie) -> tuple[float, float]:
    """The readings at which the bar is close to yield, and at which it yields."""
    initial_mpa = min(setup.initial_stress_mpa or 0.0, tie.fy_mpa)
    near_mpa, yield_mpa = NEAR_YIELD_SHARE * tie.fy_mpa - initial_mpa, tie.fy_mpa - initial_mpa
    return 1e6 * near_mpa / tie.es_mpa, 1e6 * yield_mpa / tie.es_mpa


def _readings(scans: FloatArray, side: Side, thermal: FloatArray | None) -> FloatArray:
    readings = np.take(scans, side.gauges, axis=1, mode="clip").astype(np.float64, copy=False)
    if side.tare_shift.any():
        readings += side.tare_shift
    if thermal is not None:
        readings -= thermal[:, None]
    return readings


def _median(readings: FloatArray) -> FloatArray:
    """Each scan's median; NaN where too few gauges are left to outvote a damaged one."""
    ranked = np.sort(readings, axis=1)
    count = (~np.isnan(readings)).sum(axis=1)
    scans = np.arange(len(readings))
    median = (ranked[scans, (count - 1) // 2] + ranked[scans, count // 2]) / 2
    return np.where(count >= MIN_GAUGES, median, np.nan)


def _resample(grid: GaugeGrid, values: FloatArray, at_mm: FloatArray) -> FloatArray:
    """Linear interpolation of [scan, gauge]; NaN where the grid has no gauges."""
    x = grid.position_mm
    if len(x) < 2:
        return np.full((len(values), len(at_mm)), np.nan)
    upper = np.clip(np.searchsorted(x, at_mm), 1, len(x) - 1)
    share = np.clip((at_mm - x[upper - 1]) / (x[upper] - x[upper - 1]), 0, 1)
    below, above = np.take(values, upper - 1, axis=1), np.take(values, upper, axis=1)
    covered = _near(at_mm, x, MAX_STEP_PITCHES / 2 * grid.pitch_mm)
    return below + np.where(covered, share, np.nan) * (above - below)


def _tare_shift(layout: FibreLayout, reference: FibreLayout) -> FloatArray:
    tare, first_tare = layout.tare_microstrain, reference.tare_microstrain
    if np.array_equal(layout.position_mm, reference.position_mm):
        return np.where(np.isnan(tare) & np.isnan(first_tare), 0.0, tare - first_tare)
    if not first_tare.any():
        return tare
    # Interpolation would smear an anomaly of the tare into a shape like a crack's.
    grid = make_grid(
        reference.position_mm, _pitch_mm(reference.position_mm), CONCRETE_WINDOW_MM, on_bar=False
    )
    cleaned = clean(grid, np.array([first_tare], dtype=np.float64))
    return np.asarray(tare - _resample(grid, cleaned, layout.position_mm)[0])


def _pitch_mm(position_mm: FloatArray) -> float:
    if len(position_mm) < MIN_GAUGES:
        raise FileRejectedError(
            f"only {len(position_mm)} gauges are left to measure with. Export the whole fibre."
        )
    return float(np.median(np.diff(position_mm)))


def _near(position_mm: FloatArray, places_mm: FloatArray, distance_mm: float) -> BoolArray:
    places_mm = np.sort(places_mm)
    below = np.searchsorted(places_mm, position_mm - distance_mm)
    return np.asarray(np.searchsorted(places_mm, position_mm + distance_mm, "right") > below)


def _ends(
    segment: str | tuple[float, float], named: dict[str, tuple[float, float]], key: str
) -> tuple[float, float]:
    if not isinstance(segment, str):
        return segment
    if segment not in named:
        fix = suggestion(segment, named) if named else "It names none: give the two ends in mm."
        raise FileRejectedError(f'the file has no segment "{segment}". {fix}', key=key)
    return named[segment]


def _within(position_mm: FloatArray, ends: tuple[float, float], key: str) -> BoolArray:
    inside = (position_mm >= min(ends) - SLACK_MM) & (position_mm <= max(ends) + SLACK_MM)
    if inside.sum() < MIN_GAUGES:
        raise FileRejectedError(
            f"fewer than {MIN_GAUGES} gauges lie between {min(ends):g} and {max(ends):g} mm; "
            f"the fibre runs from {position_mm[0]:g} to {position_mm[-1]:g} mm.",
            key=key,
        )
    return inside


def _check_sides(out: tuple[float, float], back: tuple[float, float], pitch_mm: float) -> None:
    out_mm, back_mm = abs(out[1] - out[0]), abs(back[1] - back[0])
    if abs(out_mm - back_mm) > 0.02 * out_mm + 2 * pitch_mm:
        raise FileRejectedError(
            f"the two sides of the bar are {out_mm:g} and {back_mm:g} mm long, so their gauges "
            "cannot be paired. Give ends that face each other.",
            key="second_side",
        )
    if min(max(out), max(back)) - max(min(out), min(back)) > pitch_mm:
        raise FileRejectedError("the two sides of the bar overlap on the fibre.", key="second_side")
