"""Cleaning and smoothing of scans, each on its own."""

from dataclasses import dataclass

import numpy as np

from barstress.ingest.fibre.anomalies import NOISE_REACH, mask_anomalies, restore_yielded
from barstress.ingest.fibre.dropouts import repair_dropouts
from barstress.ingest.fibre.flanks import mask_flank_anomalies, restore_narrow_peaks
from barstress.models.arrays import FloatArray, IntArray
from barstress.models.compiled import kernel

# Gauges further apart than this many pitches belong to separate pieces of fibre.
MAX_STEP_PITCHES = 4


@dataclass(frozen=True)
class GaugeGrid:
    """Gauges in rising order, with the length over which they are smoothed."""

    position_mm: FloatArray
    pitch_mm: float
    window_mm: float
    on_bar: bool
    # Piece k is the gauges from bounds[k] up to bounds[k + 1].
    bounds: IntArray
    # Each gauge stands for the fibre up to halfway to its neighbours.
    cell_mm: FloatArray
    # [2, gauge]: the cells in which a gauge's window starts and ends, and how far into them.
    window_cell: IntArray
    window_offset_mm: FloatArray
    window_length_mm: FloatArray
    # On a bar: the readings from which it is about to yield, and has yielded.
    yield_microstrain: tuple[float, float] | None


def make_grid(
    position_mm: FloatArray,
    pitch_mm: float,
    window_mm: float,
    on_bar: bool,
    yield_microstrain: tuple[float, float] | None = None,
) -> GaugeGrid:
    n = len(position_mm)
    breaks = np.flatnonzero(np.diff(position_mm) > MAX_STEP_PITCHES * pitch_mm) + 1
    bounds = np.r_[0, breaks, n].astype(np.int64)
    first = np.repeat(bounds[:-1], np.diff(bounds))
    last = np.repeat(bounds[1:] - 1, np.diff(bounds))
    gauges = np.arange(n)
    middles = (position_mm[1:] + position_mm[:-1]) / 2
    starts = np.where(gauges == first, position_mm - pitch_mm / 2, np.r_[0.0, middles][:n])
    ends = np.where(gauges == last, position_mm + pitch_mm / 2, np.r_[middles, 0.0][:n])
    low = np.maximum(position_mm - window_mm / 2, starts[first])
    high = np.minimum(position_mm + window_mm / 2, ends[last])
    cell = np.stack([np.searchsorted(ends, low, "right"), np.searchsorted(starts, high) - 1])
    offset_mm = np.stack([low, high]) - starts[cell]
    return GaugeGrid(
        position_mm,
        pitch_mm,
        window_mm,
        on_bar,
        bounds,
        ends - starts,
        cell,
        offset_mm,
        high - low,
        yield_microstrain,
    )


def clean(grid: GaugeGrid, raw: FloatArray) -> FloatArray:
    """Microstrain as [scan, gauge], with anomalies masked and holes repaired."""
    microstrain = raw.copy()
    # An anomaly under the floor moves the average on a bar by 4 microstrain at most.
    floor = min(max(4 * grid.window_mm / grid.pitch_mm, 30.0), 200.0) if grid.on_bar else 200.0
    size = len(grid.position_mm) + 2 * NOISE_REACH + 1
    work, gauge, trusted = np.empty((4, size)), np.empty(size, np.int64), np.empty(size, np.bool_)
    x, bounds, pitch_mm = grid.position_mm, grid.bounds, grid.pitch_mm
    if grid.on_bar:
        mask_anomalies(x, microstrain, bounds, pitch_mm, floor, True, work, gauge, trusted)
        if grid.yield_microstrain is not None and (raw > grid.yield_microstrain[1]).any():
            restore_yielded(raw, microstrain, *grid.yield_microstrain)
    else:
        mask_flank_anomalies(x, microstrain, floor, work, gauge)
        mask_anomalies(x, microstrain, bounds, pitch_mm, floor, False, work, gauge, trusted)
        # With the gross anomalies gone, more flanks can be followed.
        mask_flank_anomalies(x, microstrain, floor, work, gauge)
        restore_narrow_peaks(x, raw, microstrain, floor, work, gauge)
    repair_dropouts(x, microstrain, bounds, pitch_mm, grid.window_mm, grid.on_bar)
    return microstrain


def smooth(grid: GaugeGrid, microstrain: FloatArray) -> FloatArray:
    """The moving average over exactly the window's length; NaN where it meets a hole."""
    smoothed = np.empty_like(microstrain)
    size = len(grid.position_mm) + 1
    _smooth(
        microstrain,
        grid.cell_mm,
        grid.window_cell,
        grid.window_offset_mm,
        grid.window_length_mm,
        np.zeros(size),
        np.zeros(size, np.int64),
        smoothed,
    )
    return smoothed


@kernel
def _smooth(
    microstrain: FloatArray,
    cell_mm: FloatArray,
    window_cell: IntArray,
    offset_mm: FloatArray,
    length_mm: FloatArray,
    integral: FloatArray,
    holes: IntArray,
    smoothed: FloatArray,
) -> None:
    for scan in range(len(microstrain)):
        strain = microstrain[scan]
        # Summing departures from one reading keeps a uniform strain exact.
        base = 0.0
        for value in strain:
            if value == value:
                base = value
                break
        total, missing = 0.0, 0
        for i in range(len(strain)):
            if strain[i] == strain[i]:
                total += (strain[i] - base) * cell_mm[i]
            else:
                missing += 1
            integral[i + 1], holes[i + 1] = total, missing
        for i in range(len(strain)):
            # Unsigned indices spare numba its check for negative ones.
            a, b = np.uint64(window_cell[0, i]), np.uint64(window_cell[1, i])
            area = integral[b] - integral[a]
            area += (strain[b] - base) * offset_mm[1, i] - (strain[a] - base) * offset_mm[0, i]
            smoothed[scan, i] = base + area / length_mm[i] if holes[b] == holes[a] else np.nan
