"""The stretches of a profile that are whole concrete: level, and alike across the strip."""

from itertools import pairwise

import numpy as np

from barstress.ingest.field.profile import LineProfile
from barstress.models.arrays import FloatArray

# A stretch up to this long may be part of a smeared step.
_SHORT_MM = 25.0
# And one up to this long may be a patch of bad points.
_PATCH_MM = 60.0


def find_plateaus(profile: LineProfile, level_mm: FloatArray, noise_mm: FloatArray) -> list[slice]:
    """Runs of samples, in order. `noise_mm` is each level's standard deviation."""
    plateaus = _level_pieces(profile, level_mm, noise_mm)
    pauses = [p for pair in pairwise(plateaus) for p in _pauses(profile, level_mm, noise_mm, *pair)]
    plateaus = sorted(plateaus + pauses, key=lambda plateau: plateau.start)
    while unsound := _first_unsound(profile, level_mm, noise_mm, plateaus):
        plateaus.remove(unsound)
    return plateaus


def _partition(values: FloatArray, noise: FloatArray) -> list[slice]:
    """The constant pieces of least squared error, at a price per piece (optimal partitioning)."""
    price = 14.0
    # Far-off values would swamp the sums, and are cut apart from their neighbours all the same.
    rise = np.diff(values, prepend=values[0]).clip(-1e3 * noise, 1e3 * noise)
    values, weight = np.cumsum(rise), noise**-2.0
    mass, total, square = (np.append(0, np.cumsum(weight * values**n)) for n in range(3))
    cost = np.zeros(len(values) + 1)
    start = np.zeros(len(values) + 1, dtype=int)
    for stop in range(1, len(cost)):
        error = (total[stop] - total[:stop]) ** 2 / (mass[:stop] - mass[stop]) - square[:stop]
        start[stop] = best = (cost[:stop] + error).argmin()
        cost[stop] = cost[best] + error[best] + square[stop] + price
    cuts = [len(values)]
    while cuts[-1]:
        cuts.append(int(start[cuts[-1]]))
    return [slice(first, stop) for first, stop in pairwise(reversed(cuts))]


def _level_pieces(profile: LineProfile, level_mm: FloatArray, noise_mm: FloatArray) -> list[slice]:
    pieces = _partition(level_mm, noise_mm)
    means_mm = [float(level_mm[piece].mean()) for piece in pieces]
    plateaus = []
    for index, piece in enumerate(pieces):
        values_mm = level_mm[piece]
        count, length_mm = len(values_mm), len(values_mm) * profile.pitch_mm
        inner = 0 < index < len(pieces) - 1
        if count < (2 if inner else 3) or length_mm < 7:
            continue
        if inner and (count <= 3 or length_mm <= _SHORT_MM):
            before_mm = means_mm[index] - means_mm[index - 1]
            after_mm = means_mm[index + 1] - means_mm[index]
            if before_mm * after_mm < 0:
                continue
            middle_mm = values_mm[1:-1] if count > 3 else values_mm
            rise_mm = float(np.diff(middle_mm).mean()) * count * np.sign(after_mm)
            if rise_mm > 0.5 * min(abs(before_mm), abs(after_mm)):
                continue
        plateaus.append(piece)
    return plateaus


def _pauses(
    profile: LineProfile, level_mm: FloatArray, noise_mm: FloatArray, before: slice, after: slice
) -> list[slice]:
    """Where a step levels off between two clear rises: the subsets of two cracks nearly meet."""
    between = slice(before.stop - 1, after.start + 1)
    rise_mm = np.diff(level_mm[between]) * np.sign(level_mm[after.start] - level_mm[between.start])
    if len(rise_mm) < 3:
        return []
    pitches = np.maximum(np.diff(profile.position_mm[between]) / profile.pitch_mm, 1)
    rise_mm /= pitches
    flank_mm = np.minimum(
        np.maximum.accumulate(rise_mm), np.maximum.accumulate(rise_mm[::-1])[::-1]
    )
    flat_mm = np.abs(rise_mm)
    clear = (flat_mm < flank_mm / 3) & (flank_mm - flat_mm > 3 * noise_mm[between][1:])
    clear &= pitches < 2.5
    if not clear.any():
        return []
    first = between.start + int(np.where(clear, flat_mm, np.inf).argmin())
    pause = slice(first, first + 2)
    return [
        *_pauses(profile, level_mm, noise_mm, before, pause),
        pause,
        *_pauses(profile, level_mm, noise_mm, pause, after),
    ]


def _first_unsound(
    profile: LineProfile, level_mm: FloatArray, noise_mm: FloatArray, plateaus: list[slice]
) -> slice | None:
    for before, plateau, after in zip(plateaus, plateaus[1:], plateaus[2:], strict=False):
        length_mm = (plateau.stop - plateau.start) * profile.pitch_mm
        if length_mm > _PATCH_MM:
            continue
        out_mm, back_mm = np.diff([level_mm[each].mean() for each in (before, plateau, after)])
        across_mm, noise = abs(out_mm + back_mm), noise_mm[plateau.start]
        # A patch of bad points leaves the level and comes back to it.
        if min(abs(out_mm), abs(back_mm)) > max(2 * across_mm, 12 * noise):
            return plateau
        # Where one crack runs along the line for a while, the points beside it disagree.
        if length_mm <= _SHORT_MM and _discord_mm(profile, plateau, before, after) > max(
            0.1 * across_mm, 2 * noise
        ):
            return plateau
    return None


def _discord_mm(profile: LineProfile, plateau: slice, before: slice, after: slice) -> float:
    """A plateau's scatter, with any apparent rotation that neither neighbour shares."""
    own, *others = (np.median(profile.rotation_rad[each]) for each in (plateau, before, after))
    excess_rad = max(own - max(others), min(others) - own, 0.0)
    return float(profile.scatter_mm[plateau].mean() + excess_rad * profile.pitch_mm)
