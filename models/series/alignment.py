"""Line up two series from instruments with their own rates, gaps and clocks."""

from typing import NamedTuple

import numpy as np

from barstress.models.arrays import BoolArray, FloatArray, IntArray

MAX_OFFSET_S = 75.0
LEAST_PAIRS = 10
# A step longer than this many usual steps is a gap, and nothing is interpolated across it.
GAP_STEPS = 3.5
MAX_CELLS = 100_000
LEAST_CELL_S = 0.01
# Drift matches at any offset, so only what is quicker than this counts.
DRIFT_S = 30.0
LEAST_CHANGE_MPA = 0.05
LEAST_CORRELATION = 0.5


class Signal(NamedTuple):
    """Finite values at rising times."""

    time_s: FloatArray
    values: FloatArray

    @property
    def step_s(self) -> float:
        return float(np.median(np.diff(self.time_s)))

    def at(self, time_s: FloatArray) -> FloatArray:
        """Values between the samples; NaN in gaps and outside the series."""
        step_s = self.step_s
        after = np.clip(np.searchsorted(self.time_s, time_s), 1, len(self.time_s) - 1)
        since, until = time_s - self.time_s[after - 1], self.time_s[after] - time_s
        between = (since >= 0) & (until >= 0) & (since + until <= GAP_STEPS * step_s)
        on_sample = np.minimum(np.abs(since), np.abs(until)) < 1e-6
        return np.where(between | on_sample, np.interp(time_s, *self), np.nan)

    def where(self, kept: BoolArray) -> "Signal":
        return Signal(self.time_s[kept], self.values[kept])


class Offset(NamedTuple):
    """How far the second clock is ahead, and whether another offset matches as well."""

    seconds: float
    ambiguous: bool


def clean_series(time_ns: IntArray, values: FloatArray, origin_ns: int) -> Signal:
    """Sorted, without missing values or repeated times."""
    valid = np.isfinite(values)
    times, first = np.unique(time_ns[valid], return_index=True)
    return Signal((times - origin_ns) / 1e9, values[valid][first])


def paired(first: Signal, second: Signal, offset_s: float) -> tuple[FloatArray, FloatArray]:
    """Both series at the slower one's samples, wherever both have a value."""
    if first.step_s >= second.step_s:
        one, other = first.values, second.at(first.time_s + offset_s)
    else:
        one, other = first.at(second.time_s - offset_s), second.values
    both = np.isfinite(one + other)
    return one[both], other[both]


def clock_offset(first: Signal, second: Signal) -> Offset | None:
    """The offset of best correlation, or None if two stresses share no quick changes.

    Where several match alike, as under a periodic load, it is the one nearest to zero.
    """
    first, second = first.where(_near(first, second)), second.where(_near(second, first))
    if min(len(first.time_s), len(second.time_s)) < LEAST_PAIRS:
        return None
    first, second = _close_gaps(first, second)
    cell_s = max(first.step_s, second.step_s, LEAST_CELL_S)
    if cell_s > DRIFT_S / 3:
        return None
    first, second = _busiest(first, second, MAX_CELLS * cell_s)
    if min(len(first.time_s), len(second.time_s)) < LEAST_PAIRS:
        return None
    cells = int(max(first.time_s[-1], second.time_s[-1]) / cell_s) + 2
    reach = int(MAX_OFFSET_S / cell_s) + 1
    match = _correlations(_quick(first, cell_s, cells), _quick(second, cell_s, cells), reach)

    before, middle, after = match[:-2], match[1:-1], match[2:]
    peaks = np.flatnonzero((middle > before) & (middle >= after) & (middle >= LEAST_CORRELATION))
    if not len(peaks):
        return None
    # A parabola through each peak and its neighbours places it between the cells.
    before, middle, after = before[peaks], middle[peaks], after[peaks]
    shifts = (after - before) / (2 * (2 * middle - before - after))
    misfit = np.maximum(1 - middle - (after - before) * shifts / 4, 0)
    offsets_s = ((peaks + 1 - reach + shifts) * cell_s)[misfit <= 1.5 * misfit.min() + 0.002]
    nearest_s = float(offsets_s[np.abs(offsets_s).argmin()])
    if cell_s > 2 * min(first.step_s, second.step_s) and cell_s > LEAST_CELL_S:
        nearest_s = _refined(first, second, nearest_s, cell_s)
    return Offset(nearest_s, ambiguous=bool(np.ptp(offsets_s) > 3 * cell_s))


def _near(series: Signal, other: Signal) -> BoolArray:
    """Which samples have one of the other series within the largest offset."""
    start = np.searchsorted(other.time_s, series.time_s - MAX_OFFSET_S)
    return np.asarray(np.searchsorted(other.time_s, series.time_s + MAX_OFFSET_S) > start)


def _close_gaps(first: Signal, second: Signal) -> tuple[Signal, Signal]:
    """Shorten the gaps that both share, so that bursts months apart fit on one grid."""
    times_s = np.union1d(first.time_s, second.time_s)
    closed_s = np.append(0.0, np.cumsum(np.minimum(np.diff(times_s), MAX_OFFSET_S + DRIFT_S)))
    return (
        Signal(closed_s[np.searchsorted(times_s, first.time_s)], first.values),
        Signal(closed_s[np.searchsorted(times_s, second.time_s)], second.values),
    )


def _busiest(first: Signal, second: Signal, span_s: float) -> tuple[Signal, Signal]:
    """The stretch of at most `span_s` in which the second series moves most, timed from zero."""
    within_burst = np.diff(second.time_s) < DRIFT_S
    moved = np.append(0.0, np.cumsum(np.diff(second.values) ** 2 * within_burst))
    ends = np.searchsorted(second.time_s, second.time_s + span_s - 2 * MAX_OFFSET_S) - 1
    start_s = second.time_s[np.argmax(moved[ends] - moved)] - MAX_OFFSET_S

    def cut(series: Signal) -> Signal:
        time_s = series.time_s - start_s
        return Signal(time_s, series.values).where((time_s >= 0) & (time_s <= span_s))

    return cut(first), cut(second)


def _refined(first: Signal, second: Signal, offset_s: float, cell_s: float) -> float:
    """The best offset within half a cell, which the faster series can resolve."""
    slow, fast, sign = (first, second, 1) if first.step_s > second.step_s else (second, first, -1)
    time_s, values = (part[:: len(part) // 2000 + 1] for part in slow)
    offsets_s = offset_s + cell_s * np.linspace(-0.5, 0.5, 51)
    others = fast.at(time_s + sign * offsets_s[:, None])
    shared = np.isfinite(others).all(axis=0)
    if shared.sum() < LEAST_PAIRS:
        return offset_s
    # Differences, because drift matches at any offset.
    changes, other_changes = np.diff(values[shared]), np.diff(others[:, shared])
    match = other_changes @ changes / np.maximum(np.linalg.norm(other_changes, axis=1), 1e-12)
    return float(offsets_s[match.argmax()]) if match.max() > 0 else offset_s


def _quick(series: Signal, cell_s: float, cells: int) -> FloatArray:
    """The series on a grid, less its drift. Cells without data are NaN."""
    # Each sample is shared between the two nearest cells, which keeps its time.
    place = series.time_s / cell_s
    index = np.concatenate([place.astype(np.int64), place.astype(np.int64) + 1])
    share = np.concatenate([1 - place % 1, place % 1])
    weights = np.bincount(index, share, cells)
    sums = np.bincount(index, share * np.tile(series.values - series.values.mean(), 2), cells)
    filled = weights > 0.25
    grid = np.where(filled, sums / np.maximum(weights, 0.25), 0.0)

    return np.where(filled, grid - _drift(grid, filled, int(DRIFT_S / 2 / cell_s)), np.nan)


def _drift(grid: FloatArray, filled: BoolArray, half: int) -> FloatArray:
    """A moving straight line. A moving mean would bend at a record's ends, and the bends match."""

    def moving_sum(values: np.ndarray) -> np.ndarray:
        totals = np.cumsum(np.pad(values, (half + 1, half)))
        return np.asarray(totals[2 * half + 1 :] - totals[: len(values)])

    cell = np.arange(len(grid), dtype=np.int64)
    count, first, second = (moving_sum(filled * cell**power) for power in range(3))
    # Moments about each window's centre, in whole numbers so that nothing cancels.
    first, second = first - cell * count, second - 2 * cell * first + cell**2 * count
    total = moving_sum(grid)
    moment = moving_sum(grid * cell) - cell * total
    determinant = count * second.astype(float) - first.astype(float) ** 2
    line = (total * second - moment * first) / np.maximum(determinant, 1)
    return np.where(determinant > 0, line, grid)


def _correlations(first: FloatArray, second: FloatArray, reach: int) -> FloatArray:
    """Pearson's coefficient over the shared cells, for each lag from -reach to reach."""
    size = 1 << (len(first) + 2 * reach).bit_length()

    def spectra(grid: FloatArray) -> list[np.ndarray]:
        values = np.nan_to_num(grid)
        return [np.fft.rfft(part, size) for part in (np.isfinite(grid) * 1.0, values, values**2)]

    ones, others = spectra(first), spectra(second)

    def total(power: int, other_power: int) -> FloatArray:
        product = ones[power].conj() * others[other_power]
        return np.asarray(np.fft.irfft(product, size)[np.arange(-reach, reach + 1)])

    count, sum_one, sum_other = np.maximum(total(0, 0), 1), total(1, 0), total(0, 1)
    spread_one = total(2, 0) - sum_one**2 / count
    spread_other = total(0, 2) - sum_other**2 / count
    # A short or quiet overlap can match by chance.
    telling = count >= max(LEAST_PAIRS, count.max() / 4)
    for spread in (spread_one, spread_other):
        telling &= spread > np.maximum(spread.max() / 10, count * LEAST_CHANGE_MPA**2)
    scale = np.sqrt(np.where(telling, spread_one * spread_other, np.nan))
    return np.asarray((total(1, 1) - sum_one * sum_other / count) / scale)
