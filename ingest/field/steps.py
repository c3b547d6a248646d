"""A profile split into plateaus, which are whole concrete, and the steps between them."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from barstress.ingest.field.plateaus import find_plateaus
from barstress.ingest.field.profile import MAD_TO_SIGMA, LineProfile, nearby_median
from barstress.models.arrays import FloatArray, IntArray

# The concrete's strain and the noise are taken as even within this distance.
_EVEN_MM = 150.0
# Adds 0.001 mm between the gauges of a crack.
_SETTLED_STRAIN = 30e-6


@dataclass(frozen=True)
class Step:
    """What lies between two plateaus: a crack, several close ones, or noise."""

    # Where half of the step is done.
    position_mm: float
    # The last sample of the plateau before, and the first of the one after.
    start_mm: float
    end_mm: float
    size_mm: float
    # From a quarter to three quarters done: long where a crack kinks or branches at the line.
    core_mm: tuple[float, float]


@dataclass(frozen=True)
class Stairs:
    """Step i lies between plateaus i and i + 1."""

    profile: LineProfile
    # The shift along the line, less what the concrete's own strain accounts for.
    level_mm: FloatArray
    plateaus: list[slice]
    steps: list[Step]


def find_stairs(profile: LineProfile, resolution_mm: float) -> Stairs:
    """Steps well below `resolution_mm` are left inside the plateaus, however clean the field."""
    position_mm = profile.position_mm
    shift_mm = _despiked(profile.shift_along_mm)
    strain = np.full(len(position_mm), _commonest_slope(position_mm, shift_mm))
    for _ in range(3):
        stretch_mm = np.cumsum(np.diff(position_mm, prepend=position_mm[0]) * strain)
        level_mm = shift_mm - stretch_mm
        raw_mm = profile.shift_along_mm - stretch_mm
        noise_mm = np.maximum(_sample_noise_mm(profile, raw_mm), resolution_mm / 4)
        plateaus = find_plateaus(profile, level_mm, noise_mm)
        rest = _plateau_slope(profile, raw_mm, plateaus)
        if np.abs(rest).max() < _SETTLED_STRAIN:
            break
        strain = strain + rest
    steps = [_step(profile, level_mm, before, after) for before, after in pairwise(plateaus)]
    return Stairs(profile, raw_mm, plateaus, steps)


def divided(stairs: Stairs, low_mm: float, high_mm: float) -> Stairs:
    """With a step that spans two known cracks cut in two, if it levels off between them."""
    profile = stairs.profile
    for index, step in enumerate(stairs.steps):
        if not step.start_mm < low_mm < high_mm < step.end_mm:
            continue
        before, after = stairs.plateaus[index : index + 2]
        position_mm = profile.position_mm[before.stop - 1 : after.start + 1]
        gap_mm = np.diff(position_mm)
        slope = np.abs(np.diff(stairs.level_mm[before.stop - 1 : after.start + 1])) / gap_mm
        between = (position_mm[:-1] > low_mm) & (position_mm[1:] < high_mm)
        flat = between & (gap_mm < 2.5 * profile.pitch_mm) & (slope < 0.25 * slope.max())
        if flat.any():
            first = before.stop - 1 + int(np.where(flat, slope, np.inf).argmin())
            plateaus = stairs.plateaus.copy()
            plateaus.insert(index + 1, slice(first, first + 2))
            steps = stairs.steps.copy()
            steps[index : index + 1] = [
                _step(profile, stairs.level_mm, *pair)
                for pair in pairwise(plateaus[index : index + 3])
            ]
            return Stairs(profile, stairs.level_mm, plateaus, steps)
    return stairs


def gauge(profile: LineProfile, plateau: slice, edge_mm: float, side: int) -> IntArray:
    """The samples of a plateau that stand for one lip of a crack; `side` is -1 or 1.

    They keep clear of the edge, where a subset still overlaps the crack, if there is room.
    """
    samples = np.arange(plateau.start, plateau.stop)[::side]
    beyond_mm = side * (profile.position_mm[samples] - edge_mm)
    first = min(int(np.searchsorted(beyond_mm, profile.pitch_mm / 2)), max(len(samples) - 3, 0))
    return samples[first : first + max(4, round(20 / profile.pitch_mm))]


def level(values_mm: FloatArray) -> float:
    """The mean of the middle half: nearly as steady as the mean, and as robust as needed."""
    trim = (len(values_mm) + 1) // 4
    return float(np.sort(values_mm)[trim : len(values_mm) - trim].mean())


def step_noise_mm(stairs: Stairs, least_mm: float) -> FloatArray:
    """At each sample, the standard deviation of the step that noise alone would show there.

    DIC noise is correlated over a subset or more, so it is measured as a step is: between two
    gauges, wherever no crack lies between them. What is a crack depends on the noise in turn.
    """
    profile = stairs.profile
    position_mm = profile.position_mm
    noise_mm = 0.8 * _sample_noise_mm(profile, stairs.level_mm)
    span = max(2, round(10 / profile.pitch_mm))
    mean_mm = np.convolve(stairs.level_mm, np.ones(span) / span, mode="valid")
    typical_mm, middle_mm, quiet_mm = 0.0, np.empty(0), np.empty(0)
    # The short gap fits between close cracks; the long one sees all of a slow wave.
    for gap_mm in (10, 10, 10, 30, 30, 30):
        lag = span + max(1, round(gap_mm / profile.pitch_mm))
        rise_mm = np.abs(mean_mm[lag:] - mean_mm[:-lag])
        first_mm, last_mm = position_mm[: len(rise_mm)], position_mm[lag + span - 1 :]
        whole = np.ones(len(rise_mm), dtype=bool)
        for step in stairs.steps:
            if abs(step.size_mm) > max(least_mm, 5 * typical_mm):
                whole &= (last_mm <= step.start_mm) | (first_mm >= step.end_mm)
        # The few places left between close cracks may well be the narrower of them.
        if whole.sum() < max(lag, len(whole) / 5):
            break
        middle_mm, quiet_mm = (first_mm + last_mm)[whole] / 2, rise_mm[whole]
        typical_mm = max(typical_mm, MAD_TO_SIGMA * float(np.median(quiet_mm)))
    local_mm = MAD_TO_SIGMA * nearby_median(middle_mm, quiet_mm, position_mm, _EVEN_MM)
    np.fmax(noise_mm.clip(min=typical_mm), local_mm, out=noise_mm)
    return noise_mm


def _despiked(values: FloatArray) -> FloatArray:
    """A running median of three, which leaves steps and ramps as they are."""
    inner = np.median([values[:-2], values[1:-1], values[2:]], axis=0)
    return np.concatenate([values[:1], inner, values[-1:]])


def _commonest_slope(position_mm: FloatArray, shift_mm: FloatArray) -> float:
    """The middle of the densest third, since smeared cracks may cover more than half the line."""
    slopes = np.sort((shift_mm[2:] - shift_mm[:-2]) / (position_mm[2:] - position_mm[:-2]))
    third = len(slopes) // 3
    first = np.argmin(slopes[third:] - slopes[: len(slopes) - third])
    return float(slopes[first + third // 2])


def _sample_noise_mm(profile: LineProfile, level_mm: FloatArray) -> FloatArray:
    position_mm = profile.position_mm
    bend_mm = np.abs(np.diff(level_mm, n=2)) / np.sqrt(6)
    along_mm = MAD_TO_SIGMA * nearby_median(position_mm[1:-1], bend_mm, position_mm, _EVEN_MM)
    across_mm = nearby_median(position_mm, profile.scatter_mm, position_mm, 10 * profile.pitch_mm)
    noise_mm: FloatArray = np.fmax(np.minimum(along_mm, 3 * across_mm), across_mm)
    return noise_mm


def _plateau_slope(profile: LineProfile, level_mm: FloatArray, plateaus: list[slice]) -> FloatArray:
    """The strain that is left in the plateaus around each sample."""
    position_mm = profile.position_mm
    pairs = [np.empty((2, 0), dtype=int)]
    for plateau in plateaus:
        lag = min((plateau.stop - plateau.start) // 2, max(3, round(40 / profile.pitch_mm)))
        if lag >= 2:
            pairs.append(np.arange(plateau.start, plateau.stop - lag) + np.array([[0], [lag]]))
    first, last = np.concatenate(pairs, axis=1)
    slope = (level_mm[last] - level_mm[first]) / (position_mm[last] - position_mm[first])
    middle_mm = (position_mm[first] + position_mm[last]) / 2
    return np.nan_to_num(nearby_median(middle_mm, slope, position_mm, _EVEN_MM))


def _step(profile: LineProfile, level_mm: FloatArray, before: slice, after: slice) -> Step:
    between = slice(before.stop - 1, after.start + 1)
    position_mm = profile.position_mm[between]
    start_mm, end_mm = float(position_mm[0]), float(position_mm[-1])
    low_mm = level(level_mm[gauge(profile, before, start_mm, -1)])
    size_mm = level(level_mm[gauge(profile, after, end_mm, 1)]) - low_mm
    # The lengths over which the step is less than so far done, whatever the order of the samples.
    done = (level_mm[between] - low_mm) / (size_mm or 1.0)
    short = np.array([[0.25], [0.5], [0.75]]) - np.minimum(done[:-1], done[1:])
    share = (short / (np.abs(np.diff(done)) + 1e-12)).clip(0, 1)
    first_mm, half_mm, last_mm = (start_mm + share @ np.diff(position_mm)).tolist()
    return Step(half_mm, start_mm, end_mm, size_mm, (first_mm, last_mm))
